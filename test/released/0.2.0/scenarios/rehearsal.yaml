# The keys of release 0.2.0 that no shipped scenario has.
quorum: 2
goal_tolerance: 0.2
defaults: {base: turtlebot4_lite, reaction_time: 0.2, min_speed: 0.02, min_turn_rate: 0.1, scan_topic: front/scan}
plant: {noise: 0.005, lag: 0.1, slip: 0.1, pose_rate: 10, sweep: true, obstacles: [[1, 1.5, 0.1]], odometry: [0, 0, 1]}
events:
  - {at: 1, halt: true}
  - {at: 2, halt: false}
  - {at: 3, set: r1, values: {home: [0.5, 0]}}
  - {at: 4, fault: r2, scan_delay: 0.1}
robots:
  r1: {start: [0, 0], pose_origin: first, values: {home: [0, 0]}, cost: "norm(x - home.x, y - home.y)^2"}
  r2: {start: [3, 0], pose_origin: first, max_speed: 0.46, scan_upside_down: true, cost: travel^2}
