/r2/agent:
  ros__parameters:
    drive: "differential"
    max_acceleration: 1.0
    max_speed: 0.22
    max_turn_rate: 2.84
    radius: 0.1
    scan_pose: [-0.032, 0.0, 0.0]
    base: "turtlebot3_burger"
    pose_origin: "start"
    constraints: ["-2 <= x <= 2", "-2 <= y <= 2"]
    start: [1.5, -1.5]
    heading: 1.5707963267948966
    cost: "norm(x - 1.5, y + 1.5)^2"
    protocol: "tree"
    rate: 20.0
    quorum: 4
    gather: true
    nearby_radius: 0.1
    neighbours: ["r1", "r3"]
