"""How a recorded laser is mounted: the mounting with which its scans agree best as the robot moves."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...core.linalg import wrapped
from ...senses.scan import Mount, Sweep
from ...senses.scan_checks import FEWEST_HITS, FURTHEST_HIT, has_moved, misses
from .drive import Drive

MOST_PAIRS = 30  # of scans that are compared. More only cost time
FEWEST_PAIRS = 3
YAWS = 24  # that are tried at first. With fewer, the right one may lie between two that fit badly
# By how much of the score, which runs from 0 to 1, a mounting must beat all that are unlike it. Less names one by
# chance; more says nothing in a corridor.
CLEARLY = 0.08
UNLIKE = 0.6  # radians of yaw
SQUARE = 0.12  # radians within which a yaw is taken to be a quarter turn, as nearly all are
WORTH_A_MOVE = 0.001  # of the score. Less lets the pose's timing move the laser about


class Mounting(NamedTuple):
    """The best, and what the drive shows of it."""

    mount: Mount
    shows_sense: bool  # whether it is upside down; a drive without turns does not


def find_mounting(drive: Drive) -> Mounting | None:
    """None if no yaw is clearly the best."""
    pairs = _pairs(drive)
    if len(pairs) < FEWEST_PAIRS:
        return None
    mounts = [Mount(0j, wrapped(math.tau * k / YAWS), flip) for flip in (False, True) for k in range(YAWS)]
    scores = {mount: _score(mount, pairs) for mount in mounts}
    best = max(mounts, key=scores.__getitem__)
    flipped = max(score for mount, score in scores.items() if mount.upside_down != best.upside_down)
    shows_sense = scores[best] - flipped > CLEARLY
    if not shows_sense:
        best = max(mounts[:YAWS], key=scores.__getitem__)
    unlike = [m for m in mounts if m.upside_down == best.upside_down and abs(wrapped(m.yaw - best.yaw)) > UNLIKE]
    if scores[best] - max(scores[mount] for mount in unlike) < CLEARLY:
        return None
    best = _refined(best, pairs)
    square = wrapped(round(best.yaw / (math.pi / 2.0)) * math.pi / 2.0)
    return Mounting(best._replace(yaw=square) if abs(wrapped(best.yaw - square)) < SQUARE else best, shows_sense)


def _pairs(drive: Drive) -> list[tuple[Sweep, Sweep]]:
    """Scans between which the robot moved enough, spread over the drive."""
    (at, places, headings), pairs = drive.track(), []
    before: Sweep | None = None
    for _, scan in drive.scans:
        ranges, times = scan.returns(), scan.at + scan.time_increment * np.arange(len(scan.ranges))
        if not scan.has_angles or (ranges < FURTHEST_HIT).sum() < FEWEST_HITS or not at[0] <= scan.at <= at[-1]:
            continue
        sweep = Sweep(scan, ranges, np.interp(times, at, places), np.interp(times, at, headings))
        if before is None or any(has_moved(before, sweep)):
            pairs += [(before, sweep)] if before else []
            before = sweep
    return pairs[:: 1 + len(pairs) // MOST_PAIRS]


def _score(mount: Mount, pairs: list[tuple[Sweep, Sweep]]) -> float:
    """The mean of exp(-miss^2) over all hits: 1 if each scan predicts the one before exactly."""
    off = np.concatenate([misses(mount, *pair) for pair in pairs])
    return float(np.exp(-(off**2)).mean()) if len(off) else 0.0


def _refined(mount: Mount, pairs: list[tuple[Sweep, Sweep]]) -> Mount:
    """A pattern search, in metres and radians alike."""
    score = _score(mount, pairs)
    for step in (0.16, 0.08, 0.04, 0.02):
        while True:
            moved = [mount._replace(offset=mount.offset + step * way) for way in (1, -1, 1j, -1j)]
            moved += [mount._replace(yaw=wrapped(mount.yaw + step * way)) for way in (1, -1)]
            scores = [_score(other, pairs) for other in moved]
            if max(scores) < score + WORTH_A_MOVE:
                break
            mount, score = moved[int(np.argmax(scores))], max(scores)
    return mount
