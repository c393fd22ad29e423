"""The release, as package.xml and setup.py have it."""

VERSION = "0.3.0"
