"""The ground floor: vectors, and the error that bad input raises."""
