"""Protocols that users write: the class that they extend, the law that runs it, and how it is loaded and timed."""
