# Two meetings at once in one building. Three robots meet at the better of two docks within a minute, and two others
# catch a cart that goes up and down the corridor. r6 is not called: it stands still, and passes the others' messages on.
on_call: true
graph: ring
defaults:
  base: turtlebot4
  map: maps/office.yaml
  cost: travel^2
robots:
  r1: {start: [3.2, 8], heading: pi}
  r2: {start: [10.2, 2.9], heading: -pi/2}
  r3: {start: [0.8, 0.7]}
  r4: {start: [9, 6.2], heading: pi/2}
  r5: {start: [1, 4.5]}
  r6: {start: [8.4, 0.8]}
events:
  - at: 1
    meet: {robots: [r1, r3, r5], stations: {west dock: [2.5, 4.5], east dock: [7.2, 6.5]}, within: 60}
  - at: 2
    meet: {robots: [r2, r4], intercept: [[0, 13, 4.5], [14, 6, 4.5], [28, 13, 4.5], [42, 6, 4.5], [56, 13, 4.5]]}
