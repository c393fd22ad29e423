# The example of Adibzadeh et al. The costs alone would meet at 2.5; r1's constraint holds the team at x = 1.
protocol: paper
gains: {alpha: 2, beta1: 5, beta2: 2, c: 1000}
graph: path
defaults: {max_speed: .inf}
robots:
  r1:
    start: [0]
    cost: (x + 2)^2
    constraints: [x <= 1]
  r2:
    start: [1]
    cost: x^2
    constraints: [x <= 2]
  r3:
    start: [3]
    cost: (x - 10)^2
    constraints: [x <= 4]
  r4:
    start: [0]
    cost: (x - 2)^2
