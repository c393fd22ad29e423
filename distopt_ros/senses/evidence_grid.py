"""What stands still and is not on the map: an evidence grid, of which only the cells that were hit are kept."""

from __future__ import annotations

import math

import numpy as np

from ..problem.maps.scalar_field import SPACING
from .coverage import EDGE_OF_IT
from .laser import Sight
from .scan import NOTHING, WIDEST_PERSON

# Evidence, as log-odds. A hit that is alone in its scan may be a stray, so it takes two to make a cell blocked.
HIT, LONE_HIT, BLOCKED, CERTAIN = 2.0, 1.0, 1.7, 5.0
# What a beam that passes takes off. Most beams pass glass, so a faint cell loses little, and only to a beam from about
# the direction in which it was last hit. More forgets glass; less keeps stray hits until they meet another.
PASS, FAINT_PASS, SAME_VIEW = 2.5, 0.15, 0.08  # and radians
# Metres: a segment that is so narrow, and so near, is faint. A leg is wider; and further off everything is narrow.
FAINT_WIDTH, FAINT_RANGE = 0.06, 1.5
SEEN_THROUGH = 0.08  # metres by which beams must pass a cell's hit. Less clears a surface in noise; more keeps ghosts
SAME_SURFACE = 0.12  # metres between such hits. Less starts the clock anew at each correction; more ages what is new

# Seconds for which a cell is kept unseen: one that was only glimpsed, a leg, a faint one, and any other. Less drives
# into what has passed out of view; more avoids what has long gone.
GLIMPSED, LEG_MEMORY, FAINT_MEMORY, MEMORY = 1.5, 8.0, 60.0, 180.0
GLIMPSE = 0.5  # seconds between a cell's first hit and its last, below which it was only glimpsed
_ROWS = 1 << 28  # of the lattice, for one whole number to name a cell

CELL = np.dtype(
    [("key", np.int64), ("point", complex), ("way", complex)]  # its last hit, and the direction of that beam
    + [("evidence", float), ("since", float), ("seen", float)]  # and its first hit and its last, in time
    + [("faint", bool), ("leg", bool), ("kept", bool)]
)


class EvidenceGrid:
    """Hits raise a cell, and beams that pass lower it. `cells` is sorted by its keys."""

    def __init__(self) -> None:
        self.cells = np.zeros(0, CELL)

    @property
    def blocked(self) -> np.ndarray:
        return self.cells[self.cells["evidence"] >= BLOCKED]

    def update(self, sight: Sight, chosen: np.ndarray, legs: np.ndarray) -> None:
        """Take the `chosen` ones of a sight's hits, of which some may be `legs`. Both are masks."""
        if len(self.cells):
            self._lower(sight)
        if chosen.any():
            self._raise(sight, chosen, legs)
        cells = self.cells
        if len(cells):
            brief = cells["seen"] - cells["since"] < GLIMPSE
            memory = np.where(cells["leg"], LEG_MEMORY, np.where(cells["faint"], FAINT_MEMORY, MEMORY))
            memory[brief] = GLIMPSED
            self._keep((cells["evidence"] > 0.0) & (cells["kept"] | (sight.at - cells["seen"] < memory)))

    def clear(self, robots: list[tuple[complex, float, float]]) -> None:
        """Nothing is where a robot or a walker is. Each is a centre, a radius, and another for faint cells."""
        if len(self.cells):
            centres, radii, wider = np.array(robots).T
            within = np.where(self.cells["faint"][:, None], wider.real, radii.real)
            self._keep((np.abs(self.cells["point"][:, None] - centres) >= within).all(axis=1))

    def _keep(self, mask: np.ndarray) -> None:
        if not mask.all():
            self.cells = self.cells[mask]

    def _lower(self, sight: Sight) -> None:
        cells, scan, origin = self.cells, sight.sweep.scan, sight.segments.origin
        beams, distances = sight.sweep.beams_towards(sight.mount, cells["point"])
        ranges = sight.sweep.ranges_beside(beams)
        # Many lasers give no range for a beam that met nothing; nor for one that met something too near.
        passed = ~(ranges <= distances + SEEN_THROUGH).any(axis=0) & (beams >= 0)
        passed &= (distances < (NOTHING * scan.range_max or math.inf) - SEEN_THROUGH) & (distances > scan.range_min)
        passed &= ~(np.isnan(ranges[1]) & ((distances < EDGE_OF_IT) | _hidden(sight, cells["point"])))
        if passed.any():
            same_view = np.abs(np.angle((cells["point"] - origin) * cells["way"].conj())) < SAME_VIEW
            doubted = same_view | (cells["evidence"] < BLOCKED)
            cells["evidence"] -= passed * np.where(cells["faint"], FAINT_PASS * doubted, PASS)

    def _raise(self, sight: Sight, chosen: np.ndarray, legs: np.ndarray) -> None:
        segments = sight.segments
        points = segments.points[chosen]
        keys = np.floor(points.real / SPACING).astype(np.int64) * _ROWS + np.floor(points.imag / SPACING).astype(
            np.int64
        )
        keys, first = np.unique(keys, return_index=True)
        hits = np.flatnonzero(chosen)[first]
        cells = self.cells
        index = np.searchsorted(cells["key"], keys)
        known = cells["key"].take(index, mode="clip") == keys if len(cells) else np.zeros(len(keys), bool)
        if not known.all():
            new = np.zeros(np.count_nonzero(~known), CELL)
            new["key"], new["since"] = keys[~known], sight.at
            _inherit(new, segments.points[hits[~known]], segments.widths[hits[~known]] > WIDEST_PERSON, cells)
            cells = _merged(cells, new, index[~known])
            index = np.searchsorted(cells["key"], keys)
        widths, point = segments.widths[hits], segments.points[hits]
        cells["evidence"][index] = np.minimum(
            np.maximum(cells["evidence"][index], 0.0) + np.where(widths > 0.0, HIT, LONE_HIT), CERTAIN
        )
        cells["point"][index], cells["way"][index], cells["seen"][index] = point, point - segments.origin, sight.at
        cells["faint"][index] = (widths < FAINT_WIDTH) & (segments.ranges[hits] < FAINT_RANGE)
        cells["leg"][index] = legs[hits]
        self.cells = cells


def _inherit(new: np.ndarray, points: np.ndarray, is_wide: np.ndarray, cells: np.ndarray) -> None:
    """A wide surface is as old as its neighbouring cells: noise and corrections move its hits from cell to cell."""
    old = cells[(cells["evidence"] >= CERTAIN) & ~(cells["leg"] | cells["faint"])] if is_wide.any() else cells[:0]
    if len(old):
        apart = np.abs(points[:, None] - old["point"])
        nearest, heirs = old[apart.argmin(axis=1)], is_wide & (apart.min(axis=1) < SAME_SURFACE)
        new["since"][heirs], new["kept"][heirs] = nearest["since"][heirs], nearest["kept"][heirs]


def _hidden(sight: Sight, points: np.ndarray) -> np.ndarray | bool:
    """From the laser."""
    if sight.view is None:
        return False
    ahead = np.exp(1j * (sight.sweep.headings[-1] + sight.view.centre))
    return np.abs(np.angle((points - sight.segments.origin) / ahead)) > sight.view.half_width


def _merged(cells: np.ndarray, new: np.ndarray, before: np.ndarray) -> np.ndarray:
    """As numpy's `insert`. Rows are moved as plain bytes, which is many times quicker than field by field."""
    plain = f"V{CELL.itemsize}"
    merged, is_old = np.empty(len(cells) + len(new), plain), np.ones(len(cells) + len(new), bool)
    is_old[before + np.arange(len(new))] = False
    merged[is_old], merged[~is_old] = cells.view(plain), new.view(plain)
    return merged.view(CELL)
