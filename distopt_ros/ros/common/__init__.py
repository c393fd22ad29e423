"""What every node is built on: the base class, message helpers, and a process's start and end."""
