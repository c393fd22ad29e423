# Eight robots on a mesh, each drawn to a point that sways in its own way, and held by a circle that drifts.
graph: [[r1, r2], [r2, r3], [r3, r4], [r5, r6], [r6, r7], [r7, r8], [r1, r5], [r2, r6], [r3, r7], [r4, r8]]
defaults: {max_speed: inf}
robots:
  r1: {start: [0, 0], cost: "1*(x - 0 - sin(0.2*t))^2 + (y - 0 - cos(0.70*t))^2", constraints: ["norm(x - 0.05*t, y) <= 2.6"]}
  r2: {start: [2, 0], cost: "2*(x - 2 - sin(0.3*t))^2 + (y - 0 - cos(0.65*t))^2"}
  r3: {start: [4, 0], cost: "3*(x - 4 - sin(0.4*t))^2 + (y - 0 - cos(0.60*t))^2"}
  r4: {start: [6, 0], cost: "1*(x - 6 - sin(0.5*t))^2 + (y - 0 - cos(0.55*t))^2"}
  r5: {start: [0, 3], cost: "2*(x - 0 - sin(0.6*t))^2 + (y - 3 - cos(0.50*t))^2"}
  r6: {start: [2, 3], cost: "3*(x - 2 - sin(0.7*t))^2 + (y - 3 - cos(0.45*t))^2"}
  r7: {start: [4, 3], cost: "1*(x - 4 - sin(0.8*t))^2 + (y - 3 - cos(0.40*t))^2"}
  r8: {start: [6, 3], cost: "2*(x - 6 - sin(0.9*t))^2 + (y - 3 - cos(0.35*t))^2"}
