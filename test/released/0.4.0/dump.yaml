/r1/agent:
  ros__parameters:
    base: turtlebot4
    cmd_vel_topic: cmd_vel
    cmd_vel_type: auto
    command_frame: body
    constraints:
    - clearance >= 0.6
    cost: travel/max_speed
    drive: differential
    gather: true
    goal_tolerance: 0.25
    heading: 3.141592653589793
    map: maps/office.yaml
    max_acceleration: 0.9
    max_speed: 0.306
    max_turn_acceleration: 3.0
    max_turn_rate: 1.9
    min_speed: 0.0
    min_turn_rate: 0.0
    navigator: own
    nearby_radius: 0.22
    neighbours:
    - r2
    - r5
    objective: worst
    occupied_from: 65
    on_call: false
    pose_origin: world
    pose_topic: odom
    pose_type: auto
    protocol: search
    publish_region: false
    quorum: 5
    radius: 0.175
    rate: 20.0
    scan_pose:
    - -0.04
    - 0.0
    - 1.5707963267948966
    scan_upside_down: false
    sensor_timeout: 0.5
    start:
    - 3.2
    - 8.0
    start_type_description_service: true
    tf_topic: /tf
    use_sim_time: false
    world_frame: world

