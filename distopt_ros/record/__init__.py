"""What a run records, whichever host steps the agents: its rows, its outcome, and when it is over."""
