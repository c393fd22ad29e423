"""The simulator: bodies, a faulty network and events."""
