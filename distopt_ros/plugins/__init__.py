"""The one place where users' code is loaded, and timed."""
