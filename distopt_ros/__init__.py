"""Optimal multi-robot rendezvous. The names below are the public Python API; docs/python.md describes them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import Flow, InputError, Protocol, Result, Scenario, build, check, compare, load, simulate

__all__ = ["Flow", "InputError", "Protocol", "Result", "Scenario", "build", "check", "compare", "load", "simulate"]


def __getattr__(name: str) -> Any:
    """Import on first use: a node must set its signal handlers early, and should not carry the plotting code."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name == "Protocol":  # all that a plug-in needs, also in a node
        from .laws.user.protocol import Protocol

        return Protocol
    if name == "Flow":
        from .laws.user.flow import Flow

        return Flow
    from . import api

    return getattr(api, name)
