# Regions. Each robot would like to stay at home, and has an area that it may not leave.
# The best point for all lies where two of the boundaries cross.
graph: ring
robots:
  r1:
    start: [-3, -2]
    cost: (x + 3)^2 + (y + 2)^2
    constraints: [x + y <= 0.5]
  r2:
    start: [3, -2]
    cost: (x - 3)^2 + (y + 2)^2
    constraints: ["norm(x - 3, y + 2) <= 4"]
  r3:
    start: [3, 3]
    cost: 3*((x - 3)^2 + (y - 3)^2)
    constraints: [-1 <= x <= 4, y >= -1]
  r4:
    start: [-3, 3]
    cost: 2*((x + 3)^2 + (y - 3)^2)
