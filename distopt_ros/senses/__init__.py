"""The robot's own state and the obstacles around it, from sensors that are checked before they are believed."""
