"""Lengths in words."""

from __future__ import annotations


def metres(value: float) -> str:
    """In the unit that suits it."""
    return f"{value:.2f} m" if abs(value) >= 0.1 else f"{1000.0 * value:.2f} mm"
