"""From a plan to a velocity command that is safe: tracking, limits, drives and collision avoidance."""
