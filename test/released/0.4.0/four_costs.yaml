# The paper's four robots without their constraints, for feedback laws that know of none. The optimum is x = 2.5.
graph: path
defaults: {max_speed: .inf}
robots:
  r1: {start: [0], cost: (x + 2)^2}
  r2: {start: [1], cost: x^2}
  r3: {start: [3], cost: (x - 10)^2}
  r4: {start: [0], cost: (x - 2)^2}
