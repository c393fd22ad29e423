/r2/agent:
  ros__parameters:
    drive: "differential"
    max_acceleration: 0.9
    max_speed: 0.306
    max_turn_rate: 1.9
    radius: 0.175
    scan_pose: [-0.04, 0.0, 1.5707963267948966]
    base: "turtlebot4"
    navigator: "nav2"
    pose_frame: "base_link"
    world_frame: "map"
    tf_topic: "tf"
    map_topic: "map"
    map: "r2.map.yaml"
    cost: "travel/max_speed"
    values:
      battery: 1.0
    follow:
      battery: "battery_state"
    constraints: ["travel <= 500*battery"]
    start: [0.8, 0.7]
    protocol: "search"
    rate: 20.0
    quorum: 3
    gather: true
    nearby_radius: 0.175
    objective: "worst"
    on_call: true
    own_place: true
    neighbours: ["r1", "r3"]
