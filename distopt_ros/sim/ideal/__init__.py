"""Ideal runs: a team of points with x' = u, with no limits, ticks or network."""
