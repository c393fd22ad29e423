/r4/agent:
  ros__parameters:
    drive: "differential"
    max_acceleration: 1.0
    max_speed: 0.22
    max_turn_rate: 2.84
    radius: 0.1
    scan_pose: [-0.032, 0.0, 0.0]
    base: "turtlebot3_burger"
    map: "r4.map.yaml"
    cost: "travel/max_speed"
    constraints: ["travel <= 7", "clearance >= 0.6"]
    start: [8.4, 0.8]
    protocol: "search"
    rate: 20.0
    quorum: 5
    gather: true
    nearby_radius: 0.22
    objective: "worst"
    neighbours: ["r3", "r5"]
