# The keys for bases and lasers that release 0.3.0 added.
defaults: {drive: differential, radius: 0.15, max_speed: 0.3, max_wheel_speed: 0.3, wheel_separation: 0.25}
plant: {turn_slip: 0.3, acceleration: 1, turn_acceleration: 3, axle: 0.03, stray_hits: 0.2, glass: [[1, 2, 0.1]]}
events:
  - {at: 1, fault: r1, held: true}
  - {at: 2, fault: r1, held: false}
robots:
  r1: {start: [0, 0], cost: x^2 + y^2}
  r2: {start: [2, 0], heading: pi, cost: (x - 2)^2 + y^2}
