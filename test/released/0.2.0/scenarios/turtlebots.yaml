# Four TurtleBot3 Burgers in a 4 m room: the file to copy for real robots, and Gazebo's default.
graph: ring
defaults:
  base: turtlebot3_burger
  pose_origin: start   # wheel odometry: put each robot down at its `start` and `heading`, then switch it on
  constraints: [-2 <= x <= 2, -2 <= y <= 2]
robots:
  r1: {start: [-1.5, -1.5], heading: 0, cost: "norm(x + 1.5, y + 1.5)^2"}
  r2: {start: [1.5, -1.5], heading: pi/2, cost: "norm(x - 1.5, y + 1.5)^2"}
  r3: {start: [1.5, 1.5], heading: pi, cost: "3*norm(x - 1.5, y - 1.5)^2"}   # its battery is low
  r4: {start: [-1.5, 1.5], heading: -pi/2, cost: "norm(x + 1.5, y - 1.5)^2"}
