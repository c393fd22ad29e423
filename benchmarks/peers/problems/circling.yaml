# Nine robots on a ring. The optimum circles at 5 m/s, and is cut off by a line that only three of them know of.
graph: ring
defaults: {max_speed: inf}
robots:
  r1: {start: [1, 0], cost: "(x - 1*cos(t))^2 + (y - 1*sin(t))^2", constraints: [y <= 2]}
  r2: {start: [2, 0], cost: "(x - 2*cos(t))^2 + (y - 2*sin(t))^2", constraints: [y <= 2]}
  r3: {start: [3, 0], cost: "(x - 3*cos(t))^2 + (y - 3*sin(t))^2", constraints: [y <= 2]}
  r4: {start: [4, 0], cost: "(x - 4*cos(t))^2 + (y - 4*sin(t))^2"}
  r5: {start: [5, 0], cost: "(x - 5*cos(t))^2 + (y - 5*sin(t))^2"}
  r6: {start: [6, 0], cost: "(x - 6*cos(t))^2 + (y - 6*sin(t))^2"}
  r7: {start: [7, 0], cost: "(x - 7*cos(t))^2 + (y - 7*sin(t))^2"}
  r8: {start: [8, 0], cost: "(x - 8*cos(t))^2 + (y - 8*sin(t))^2"}
  r9: {start: [9, 0], cost: "(x - 9*cos(t))^2 + (y - 9*sin(t))^2"}
