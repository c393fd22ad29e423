"""From the team's setpoint to a safe command: goal allocators, path planners and controllers."""
