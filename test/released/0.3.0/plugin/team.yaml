# team.yaml
protocol: subgradient
gains: {step: 0.6}
graph: ring
robots:
  r1: {start: [0, 0], cost: x^2 + y^2, constraints: [x <= 0.5]}
  r2: {start: [2, 0], cost: (x - 2)^2 + y^2}
  r3: {start: [1, 2], cost: "-2*signal(x, y)"}
