"""The simulator: bodies, a faulty network, events and the recording."""
