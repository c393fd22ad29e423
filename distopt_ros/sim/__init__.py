"""Simulated and recorded runs: bodies, sensors, a faulty network and events; and what a run leaves behind."""
