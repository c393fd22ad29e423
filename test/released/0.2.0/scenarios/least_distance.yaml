# Least total distance. A norm costs what the drive costs; r4 is heavy, and pays double for each metre.
graph: path
robots:
  r1: {start: [0, 0], cost: "norm(x, y)"}
  r2: {start: [5, 0], cost: "norm(x - 5, y)"}
  r3: {start: [6, 4], cost: "norm(x - 6, y - 4)"}
  r4: {start: [1, 5], cost: "2*norm(x - 1, y - 5)"}
  r5: {start: [-2, 2], cost: "norm(x + 2, y - 2)"}
