# Four turtles. turtlesim's world runs from 0 to 11.089 on each axis.
graph: ring
defaults: {base: turtlesim}
robots:
  r1: {start: [1, 1], heading: pi/2, cost: "norm(x - 1, y - 1)^2"}
  r2: {start: [10, 1.5], heading: pi, cost: "norm(x - 10, y - 1.5)^2", constraints: [y <= 6]}
  r3: {start: [9.5, 10], heading: pi, cost: "3*norm(x - 9.5, y - 10)^2"}
  r4: {start: [1.5, 9.5], heading: -pi/2, cost: "norm(x - 1.5, y - 9.5)^2"}
