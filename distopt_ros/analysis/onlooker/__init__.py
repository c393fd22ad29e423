"""For someone who looks on with no scenario file: who holds a fleet up now, and who did in a recording."""
