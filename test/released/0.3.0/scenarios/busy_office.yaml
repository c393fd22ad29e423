# The office while people use it. Somebody stands in r1's doorway for a while, and others walk along the corridor.
# The door that r3 would take shuts and stays shut, so the team's point moves.
objective: worst
graph: ring
defaults:
  base: turtlebot4
  map: maps/office.yaml
  cost: travel/max_speed
robots:
  r1: {start: [1.4, 7.4], heading: -pi/2}
  r2: {start: [0.8, 2.9], base: turtlebot3_waffle}
  r3: {start: [11.2, 0.9], heading: pi}
  r4: {start: [7.2, 8.2], base: turtlebot3_burger, heading: -pi/2}
plant:
  people: maps/office_people.csv
events:
  - {at: 2, world: maps/office_door_shut.yaml}
