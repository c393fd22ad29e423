"""The nodes around the agents: the watchdog, the monitor, and the stand-ins for hardware."""
