"""Team membership, the `tree` and `paper` protocols, and the wire format."""
