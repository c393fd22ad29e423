# A formation. Each robot stands at its offset from the meeting point, and its formulas are about that place.
# The wall at x = 1.5 holds back the tip, and with it the whole wedge.
graph: star
defaults:
  base: turtlebot3_burger
  cost: (x - 2)^2 + y^2
  constraints: [x <= 1.5]
robots:
  tip: {start: [-2, -1.5], offset: [0.6, 0]}
  left: {start: [-1, -1], offset: [0.1, 0.45]}
  right: {start: [-2, 1], offset: [0.1, -0.45]}
  far_left: {start: [-1.5, 0], offset: [-0.4, 0.9]}
  far_right: {start: [-1, 1.5], offset: [-0.4, -0.9]}
