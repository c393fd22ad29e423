"""The types that all packages share: vectors, errors, faults, a robot's body and its state."""

VERSION = "0.4.0"
