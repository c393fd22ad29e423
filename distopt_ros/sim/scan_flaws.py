"""What a cheap laser and its driver do to a scan."""

from __future__ import annotations

import numpy as np

from ..scenario.plant import Plant
from ..senses.scan import Scan

STRAY_RANGES = 0.15, 1.0  # metres, from and to


def spoilt(scan: Scan, flaws: Plant, chance: np.random.Generator) -> Scan:
    """The ranges are changed in place."""
    ranges = scan.ranges
    if flaws.blind or (flaws.empty_scans and chance.random() < flaws.empty_scans):
        return scan._replace(ranges=np.zeros(len(ranges)))
    too_near = ranges < flaws.near_sector
    if flaws.range_noise:
        ranges += chance.normal(0.0, flaws.range_noise, len(ranges)) * (ranges > 0.0)
    if flaws.lost_beams:
        ranges[chance.random(len(ranges)) < flaws.lost_beams] = np.nan
    if flaws.stray_hits:
        strays = chance.integers(0, len(ranges), chance.poisson(flaws.stray_hits))
        ranges[strays] = np.fmin(ranges[strays], chance.uniform(*STRAY_RANGES, len(strays)))
    if not too_near.any():
        return scan
    # As a Burger's driver does: no range for what is too near, and the scan runs from its first range to its last.
    ranges[too_near] = np.nan
    first, end = int(too_near.argmin()), len(ranges) - int(too_near[::-1].argmin())
    return scan._replace(
        ranges=ranges[first:end], angle_min=scan.angle_min + first * scan.angle_increment, range_min=0.0
    )
