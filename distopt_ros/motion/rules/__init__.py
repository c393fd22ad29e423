"""The rules for driving. Each takes the `Situation`, and changes the wish that the rules before it have made.

Every file of this folder is loaded, so a new rule is a new file. The safety filter comes after them all.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from ...core.linalg import ZERO, Vector
from ...core.registry import Registry
from ..right_of_way import Claim
from ..safety import Limit
from ..situation import Situation


@dataclass
class Wish:
    """A move: where the body should be able to stop, from where it is."""

    longest: float  # metres
    move: Vector = ZERO
    limits: list[Limit] = field(default_factory=list)
    claim: Claim | None = None  # for the right of way


Rule = Callable[[Situation, Wish], None]
RULES: Registry[Rule] = Registry(__name__)
