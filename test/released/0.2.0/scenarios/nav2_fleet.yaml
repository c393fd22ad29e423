# TurtleBots that run Nav2, stay on call, and meet as soon as they can: see docs/nav2.md.
# `map` and the starts are only for `distopt check` and the simulator. On your own floor, leave them out or make them yours.
on_call: true
objective: worst
graph: ring
defaults:
  base: turtlebot4
  navigator: nav2
  pose_frame: base_link
  world_frame: map
  tf_topic: tf
  map_topic: map
  map: maps/office.yaml
  cost: travel/max_speed
  values: {battery: 1}
  follow: {battery: battery_state}
  constraints: [travel <= 500*battery]
robots:
  r1: {start: [3.2, 8], heading: pi}
  r2: {start: [0.8, 0.7]}
  r3: {start: [9, 6.2], heading: pi/2}
