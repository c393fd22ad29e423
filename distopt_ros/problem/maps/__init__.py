"""Floor plans: the room around a robot, its drive to each place, its cost there, and its route."""
