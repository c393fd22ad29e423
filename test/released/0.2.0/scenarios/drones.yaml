# Three dimensions. Three numbers in `start` make it so. One drone is on a tether, and one has a ceiling.
graph: ring
defaults: {max_speed: 1, max_acceleration: 2, radius: 0.15}
robots:
  d1:
    start: [-3, -3, 1]
    cost: norm(x + 3, y + 3, z - 1)^2
    constraints: [z <= 2]
  d2:
    start: [3, -2, 0.5]
    cost: norm(x - 3, y + 2, z - 0.5)^2
    constraints: ["norm(x - 2, y + 1, z - 1) <= 2.2"]
  d3:
    start: [3, 3, 4]
    cost: norm(x - 3, y - 3, z - 4)^2
  d4:
    start: [-3, 2, 5]
    cost: norm(x + 3, y - 2, z - 5)^2
