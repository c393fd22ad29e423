"""Protocols that users write: the class that they extend, and the law that runs it."""
