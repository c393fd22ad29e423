"""The `distopt` command."""
