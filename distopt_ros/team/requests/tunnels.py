"""The robots of a meeting need not be neighbours. Those in between pass their `nu` messages on, unread.

A message floods through the robots that are not in its meeting, and stops at those that are. So two robots of a meeting
are linked wherever only others stand between them, and a relay that fails needs no new route.
"""

from __future__ import annotations

import base64
import struct
from array import array
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..wire import MOST_VALUES, Packet
from . import plain_data as plain

# Ticks on which a robot sends a message, unless a newer one has come. With one, the losses of all hops multiply; more
# only cost traffic.
REPEATS = 3
# Seconds of silence after which a sender's numbers may start lower, as when its clock went back in a reboot.
FORGOTTEN_AFTER = 2.0
_LONGEST = 11 * MOST_VALUES  # characters; base64 takes 10.7 for each value


class Parcel(NamedTuple):
    """One `nu` message in a tunnel."""

    channel: int
    sender: str
    epoch: float
    sequence: float
    content: str  # its values, as little-endian doubles in base64

    @staticmethod
    def of(channel: int, sender: str, message: array[float]) -> Parcel:
        content = base64.b64encode(struct.pack(f"<{len(message)}d", *message)).decode()
        return Parcel(channel, sender, message[1], message[2], content)

    @staticmethod
    def from_data(data: Any) -> Parcel:
        """Raises ValueError."""
        channel, sender, epoch, sequence, content = plain.parts(data, 5)
        channel, epoch, sequence = (plain.number(one, most=2.0**53) for one in (channel, epoch, sequence))
        return Parcel(int(channel), plain.text(sender), epoch, sequence, plain.text(content, _LONGEST))

    def opened(self) -> array[float]:
        """No values, if it is spoilt."""
        try:
            packed = base64.b64decode(self.content)
            return array("d", struct.unpack(f"<{len(packed) // 8}d", packed))
        except (ValueError, struct.error):
            return array("d")


class Tunnels:
    """Keeps only the newest message of each robot of each open meeting."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._rosters: Mapping[int, tuple[str, ...]] = {}
        self._newest: dict[tuple[int, str], tuple[Parcel, float]] = {}  # and when each came
        self._repeats: dict[tuple[int, str], int] = {}  # that are still due

    def set_meetings(self, rosters: Mapping[int, tuple[str, ...]]) -> None:
        """The robots of each open meeting, by its channel."""
        self._rosters = rosters
        self._newest = {key: value for key, value in self._newest.items() if key[0] in rosters}
        self._repeats = {key: value for key, value in self._repeats.items() if key[0] in rosters}

    def hear(self, parcel: Parcel, at: float, has_other_neighbours: bool) -> Packet | None:
        """Returns a new message for this robot's own meeting."""
        key, robots = parcel[:2], self._rosters.get(parcel.channel, ())
        last, heard_at = self._newest.get(key, (None, at))
        is_old = last and parcel[2:4] <= last[2:4] and at - heard_at < FORGOTTEN_AFTER
        if is_old or parcel.sender not in robots or parcel.sender == self._name:
            return None
        self._newest[key] = parcel, at
        if self._name in robots:
            return Packet(parcel.sender, parcel.opened(), at)
        if has_other_neighbours:
            self._repeats[key] = REPEATS
        return None

    def send(self, now: float, channel: int, message: array[float]) -> None:
        """This robot's own."""
        key = channel, self._name
        self._newest[key], self._repeats[key] = (Parcel.of(channel, self._name, message), now), 1

    def due(self) -> list[Parcel]:
        """Once in a tick."""
        parcels = [self._newest[key][0] for key in self._repeats]
        self._repeats = {key: count - 1 for key, count in self._repeats.items() if count > 1}
        return parcels
