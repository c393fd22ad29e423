"""How far the crowd at the meeting point reaches, for a team that is too large for all to hear of each other."""

from __future__ import annotations

import cmath
import math

from .gossip import LIFE, is_outdated
from .team import TeamView
from .wire import Extension

# Of the bearings around the meeting point. Fewer take a crowd in one corridor for one in the next; more lengthen every
# message, and leave a sector without a robot of its own.
SECTORS = 8
_UNKNOWN = SECTORS  # in place of a sector: some robot stands that does not tell of the crowd
_SIZE = 3  # values for each sector: its number, the team's clock, and the metres


class CrowdExtent:
    """A max-consensus for each sector, on how far from the point a robot stands that is joined to the crowd.

    A robot joins only within a link of what is known, so the extent grows outwards from the point and has no gaps. It
    lapses unless its robot keeps saying so. A robot of an earlier release does not, and then the extent is unknown.
    """

    def __init__(self) -> None:
        self._known: dict[int, tuple[float, float]] = {}  # by sector: the metres, and the team's clock
        self._mute_since: dict[str, float] = {}  # of the neighbours that have arrived, and do not tell of the crowd

    def reach(self, bearing: complex) -> float:
        """Metres of route from the point, in the direction of `bearing`; -inf if nobody stands there."""
        return math.inf if _UNKNOWN in self._known else self._known.get(_sector(bearing), (-math.inf,))[0]

    def stand(self, team: TeamView, bearing: complex, metres: float) -> None:
        """This robot is at rest in the crowd."""
        self._take(_sector(bearing), metres, team.clock)

    def update(self, team: TeamView, has_a_body: bool) -> None:
        """On each tick. A robot with no body only passes the news on, so a team of points sends none."""
        is_told = has_a_body
        for link in team.links.alive:
            extensions = link.message.extensions if link.message else {}
            values = extensions.get(Extension.CROWD)
            is_told = is_told or values is not None
            for at in range(0, len(values) - _SIZE + 1, _SIZE) if values else ():
                if values and values[at] <= _UNKNOWN and not is_outdated(team, values[at + 1]):
                    self._take(int(values[at]), values[at + 2], values[at + 1])
            if values is not None or Extension.ARRIVED not in extensions:
                self._mute_since.pop(link.name, None)
            elif is_told and team.clock - self._mute_since.setdefault(link.name, team.clock) > LIFE:
                self._take(_UNKNOWN, 0.0, team.clock)
        if is_told:
            self._known = {sector: said for sector, said in self._known.items() if not is_outdated(team, said[1])}
            told = [value for sector, (metres, at) in self._known.items() for value in (sector, at, metres)]
            team.post(Extension.CROWD, told)

    def _take(self, sector: int, metres: float, said_at: float) -> None:
        if (metres, said_at) > self._known.get(sector, (-math.inf, 0.0)):
            self._known[sector] = metres, said_at


def _sector(bearing: complex) -> int:
    """The axes, along which corridors tend to lie, are in the middle of theirs."""
    return round(cmath.phase(bearing) * SECTORS / math.tau) % SECTORS
