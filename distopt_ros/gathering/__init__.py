"""A place of its own for each robot around the meeting point, whoever drives it there."""
