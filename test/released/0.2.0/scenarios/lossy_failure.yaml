# A network that fails. While r3 is dead the other four make a quorum, and head for their own optimum;
# when it is back they turn to the whole team's. `network` and `events` are for `distopt simulate`.
graph: ring
quorum: 3
network: {loss: 0.3, delay: 0.1, jitter: 0.05}
events:
  - {at: 4, stop: r3}
  - {at: 14, start: r3}
  - {at: 16, cut: [r1, r5]}
robots:
  r1: {start: [-4, 0], cost: (x + 4)^2 + y^2}
  r2: {start: [0, 4], cost: x^2 + (y - 4)^2}
  r3: {start: [6, 4], cost: 3*((x - 6)^2 + (y - 4)^2)}
  r4: {start: [3, -3], cost: (x - 3)^2 + (y + 3)^2}
  r5: {start: [-2, -4], cost: (x + 2)^2 + (y + 4)^2, constraints: [y <= 0.5]}
