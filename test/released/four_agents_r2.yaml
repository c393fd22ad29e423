/r2/agent:
  ros__parameters:
    max_speed: .inf
    start: [1.0]
    cost: "x^2"
    constraints: ["x <= 2"]
    protocol: "paper"
    rate: 20.0
    quorum: 4
    gains:
      alpha: 2.0
      beta1: 5.0
      beta2: 2.0
      c: 1000.0
      as_printed: false
    neighbours: ["r1", "r3"]
