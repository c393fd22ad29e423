"""What a recording of one robot says about driving it: its keys, and where the agent would have stopped."""
