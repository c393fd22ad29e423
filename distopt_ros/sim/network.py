"""A network that loses, delays and reorders messages, and whose links can be cut."""

from __future__ import annotations

import random
from array import array
from collections import defaultdict
from collections.abc import Iterable
from operator import attrgetter

from ..scenario.model import Network
from ..team.requests.relay import Relayed
from ..team.wire import Packet

_BYTES_A_VALUE = 8

Letter = Packet | Relayed  # on `nu`, or on `relay`


class FaultyNetwork:
    """Each message is lost with the chance `loss`, or arrives after `delay` plus a uniform draw up to `jitter`."""

    def __init__(self, faults: Network, rng: random.Random) -> None:
        self.cuts: set[frozenset[str]] = set()
        self.bytes_sent = 0  # of `nu`'s values and `relay`'s text, to each receiver, lost or not
        self._heard: dict[str, set[str]] = defaultdict(set)
        self._faults, self._rng = faults, rng
        self._under_way: dict[str, list[Letter]] = defaultdict(list)

    def carries(self, a: str, b: str) -> bool:
        return not self.cuts or frozenset((a, b)) not in self.cuts

    def has_carried(self, a: str, b: str) -> bool:
        """Whether a message has ever come through, in each direction."""
        return b in self._heard[a] and a in self._heard[b]

    def send(self, now: float, sender: str, receivers: Iterable[str], message: array[float] | str) -> None:
        loss, delay, jitter = self._faults
        for receiver in receivers:
            self.bytes_sent += len(message) * (1 if isinstance(message, str) else _BYTES_A_VALUE)
            if self.carries(sender, receiver) and not (loss and self._rng.random() < loss):
                arrival = now + delay + (jitter * self._rng.random() if jitter else 0.0)
                self._under_way[receiver].append(
                    Relayed(sender, message, arrival) if isinstance(message, str) else Packet(sender, message, arrival)
                )

    def collect(self, now: float, receiver: str) -> list[Letter]:
        """What has arrived before `now`, in the order of arrival."""
        packets = self._under_way.pop(receiver, [])
        if packets and (self._faults.jitter or packets[-1].received_at >= now):
            self._under_way[receiver] = [packet for packet in packets if packet.received_at >= now]
            packets = sorted((packet for packet in packets if packet.received_at < now), key=attrgetter("received_at"))
        self._heard[receiver].update([packet.sender for packet in packets])
        return packets
