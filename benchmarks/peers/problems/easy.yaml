# The paper's example. A peer that does not solve it is set up wrongly.
graph: path
robots:
  r1: {start: [0], cost: (x + 2)^2, constraints: [x <= 1]}
  r2: {start: [1], cost: x^2, constraints: [x <= 2]}
  r3: {start: [3], cost: (x - 10)^2, constraints: [x <= 4]}
  r4: {start: [0], cost: (x - 2)^2}
