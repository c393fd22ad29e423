"""Read and check a scenario, and cut out one robot's share."""
