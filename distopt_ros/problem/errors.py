"""The path by which launch files, and users' copies of them, import `InputError`."""

from ..core.errors import InputError

__all__ = ["InputError"]
