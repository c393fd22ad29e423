"""A network that loses, delays and reorders messages, and whose links can be cut."""

from __future__ import annotations

import random
from array import array
from collections import defaultdict
from collections.abc import Iterable
from operator import itemgetter

from ..protocol.member import Letter
from ..scenario.model import Network


class FaultyNetwork:
    def __init__(self, faults: Network, rng: random.Random) -> None:
        self.cuts: set[frozenset[str]] = set()
        self._faults, self._rng = faults, rng
        self._under_way: dict[str, list[Letter]] = defaultdict(list)

    def carries(self, a: str, b: str) -> bool:
        return not self.cuts or frozenset((a, b)) not in self.cuts

    def send(self, now: float, sender: str, receivers: Iterable[str], message: array[float]) -> None:
        loss, delay, jitter = self._faults
        for receiver in receivers:
            if self.carries(sender, receiver) and not (loss and self._rng.random() < loss):
                arrival = now + delay + (jitter * self._rng.random() if jitter else 0.0)
                self._under_way[receiver].append((sender, message, arrival))

    def collect(self, now: float, receiver: str) -> list[Letter]:
        """What has arrived before `now`, in the order of arrival."""
        letters = self._under_way.pop(receiver, [])
        if letters and (self._faults.jitter or letters[-1][2] >= now):
            self._under_way[receiver] = [letter for letter in letters if letter[2] >= now]
            return sorted((letter for letter in letters if letter[2] < now), key=itemgetter(2))
        return letters
