"""A request: who meets, where and by when."""

from __future__ import annotations

import math
import zlib
from typing import Any, NamedTuple

import numpy as np

from ...core.linalg import Vector, vector
from . import plain_data as plain

MOST_STATIONS = MOST_ROWS = 100
PRESENT = "present"

Timetable = tuple[tuple[float, Vector], ...]  # seconds from the call, and where the vehicle is then


class Request(NamedTuple):
    """docs/requests.md gives the keys. With no `robots`, it is for the whole team."""

    robots: tuple[str, ...] = ()  # sorted
    present: bool = False  # whoever is idle and is heard
    stations: tuple[tuple[str, Vector], ...] = ()  # sorted by name
    within: float = math.inf
    intercept: Timetable = ()
    go_on: bool = False  # if cut off

    @property
    def is_empty(self) -> bool:
        return self == Request()

    @property
    def is_for_all(self) -> bool:
        return not (self.robots or self.present)

    @property
    def has_candidates(self) -> bool:
        return bool(self.stations or self.intercept)

    @property
    def fixes_the_point(self) -> bool:
        """Once and for all. Otherwise the point follows the optimum, as it does after /meet."""
        return self.has_candidates or self.within < math.inf

    @property
    def checksum(self) -> str:
        return f"{zlib.crc32(plain.as_text(self.as_data()).encode()):08x}"

    def vehicle_at(self, seconds: float) -> Vector:
        """Before its timetable and after, it stands at that end."""
        times, places = zip(*self.intercept)
        return vector([float(np.interp(seconds, times, axis)) for axis in zip(*places)])

    def as_data(self, dimension: int = 3) -> dict[str, Any]:
        """With the keys that a user writes."""
        keys = {
            "robots": PRESENT if self.present else list(self.robots),
            "stations": {name: list(place[:dimension]) for name, place in self.stations},
            "within": self.within if self.within < math.inf else None,
            "intercept": [[at, *place[:dimension]] for at, place in self.intercept],
            "if_cut_off": "go_on" if self.go_on else None,
        }
        return {key: value for key, value in keys.items() if value}

    @staticmethod
    def from_data(data: Any) -> Request:
        """The inverse, for what another agent has sent. Raises ValueError."""
        keys = plain.by_name(lambda value: value, data)
        present = keys.get("robots") == PRESENT
        rows = plain.each(_row, keys.get("intercept", []), MOST_ROWS)
        if any(later[0] <= earlier[0] for earlier, later in zip(rows, rows[1:])):
            raise ValueError("a timetable's times must rise")
        return Request(
            () if present else tuple(sorted(set(plain.names(keys.get("robots", []))))),
            present,
            tuple(sorted(plain.by_name(plain.place, keys.get("stations", {}), MOST_STATIONS).items())),
            plain.number(keys["within"]) if "within" in keys else math.inf,
            rows,
            keys.get("if_cut_off") == "go_on",
        )


def _row(data: Any) -> tuple[float, Vector]:
    return plain.number(plain.parts(data, 2)[0]), plain.place(data[1:])
