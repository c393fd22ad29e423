# The problem on which CPU time is measured: planar, with a disc and a half-plane for each robot.
graph: ring
robots:
  r1:
    start: [0, 0]
    cost: (x + 2)^2 + y^2
    constraints: [x <= 1, 'norm(x, y) <= 4']
  r2:
    start: [1, 2]
    cost: x^2 + (y - 3)^2
    constraints: [x + y <= 4, 'norm(x - 1, y - 1) <= 3']
  r3:
    start: [3, -1]
    cost: (x - 10)^2 + (y + 2)^2
    constraints: [y >= -2, 'norm(x - 2, y) <= 3']
  r4:
    start: [-2, -1]
    cost: (x - 2)^2 + (y - 1)^2
    constraints: [y - x <= 2, 'norm(x + 1, y - 1) <= 4']
