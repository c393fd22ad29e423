"""The agent node, and its ports: each `*_input` and `*_output` is one of its connections."""
