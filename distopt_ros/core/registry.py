"""A list of rules that a new file can add to, without a change to any other."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Callable
from functools import cached_property
from typing import Any, Generic, TypeVar

_Rule = TypeVar("_Rule")
_Added = TypeVar("_Added")


class Registry(Generic[_Rule]):
    """The rules that the modules of one package `add`. A rule is a function; or a class, if it has a memory."""

    def __init__(self, package: str) -> None:
        self._package = package
        self._added: list[tuple[float, Any]] = []

    def add(self, order: float) -> Callable[[_Added], _Added]:
        """A decorator. The lower `order` runs first."""

        def note(rule: _Added) -> _Added:
            self._added.append((order, rule))
            return rule

        return note

    def for_one_robot(self) -> list[_Rule]:
        """In their order, with a new instance of each class."""
        return [rule() if isinstance(rule, type) else rule for rule in self._in_order]

    @cached_property
    def _in_order(self) -> list[Any]:
        for module in pkgutil.iter_modules(importlib.import_module(self._package).__path__):
            importlib.import_module(f"{self._package}.{module.name}")
        return [rule for _, rule in sorted(self._added, key=lambda added: added[0])]
