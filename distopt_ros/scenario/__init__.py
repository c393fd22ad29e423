"""Read and check a scenario, and cut out what one robot is told."""
