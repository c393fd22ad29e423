# A moving target. Only r1 sees it; the others do not mind where they go. It circles at 0.1 m/s, and t is the team's clock.
# The team has arrived once it keeps up, so give --duration 130 to see a whole lap.
graph: path
defaults: {cost: 0}
robots:
  r1:
    start: [3, 0]
    cost: (x - 2*cos(t/20))^2 + (y - 2*sin(t/20))^2
  r2: {start: [1.5, 2.5]}
  r3: {start: [-1.5, 2.5]}
  r4: {start: [-3, 0]}
  r5: {start: [-1.5, -2.5]}
  r6: {start: [1.5, -2.5]}
