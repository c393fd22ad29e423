# A meeting in a building, as soon as possible. `travel` is each robot's own drive round the walls.
# `clearance` keeps all out of the doorways. r4's battery is low, and r2 may not go near the kitchen's door.
objective: worst
graph: ring
defaults:
  base: turtlebot4
  map: maps/office.yaml
  cost: travel/max_speed
  constraints: [clearance >= 0.6]
robots:
  r1: {start: [3.2, 8], heading: pi}
  r2: {start: [0.8, 0.7], base: turtlebot3_waffle, constraints: ["norm(x - 12.8, y - 3.6) >= 1.5", clearance >= 0.6]}
  r3: {start: [9, 6.2], heading: pi/2}
  r4: {start: [8.4, 0.8], base: turtlebot3_burger, constraints: [travel <= 7, clearance >= 0.6]}
  r5: {start: [10.2, 2.9], heading: -pi/2}
