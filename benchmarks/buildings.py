"""Floor plans that the benchmarks draw: rooms on a grid, with doors, closed walls and furniture."""

from __future__ import annotations

import random
from pathlib import Path

import numpy as np
from PIL import Image

RESOLUTION = 0.05  # metres
ROOM = 5.0  # metres, from wall to wall
_KEYS = f"resolution: {RESOLUTION}\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"


def draw(path: Path, columns: int, rows: int, seed: int) -> Path:
    """Write a map_server file and its image. Every room can be reached, and the middle of each is free."""
    rng, side = random.Random(seed), round(ROOM / RESOLUTION)
    free = np.ones((rows * side + 2, columns * side + 2), bool)
    for wall in (0, 1):
        free[wall::side] = free[:, wall::side] = False
    for row in range(rows):
        for column in range(columns):
            bottom, left = row * side, column * side
            sides = [name for name, has in (("left", column), ("bottom", row)) if has]
            for name in rng.sample(sides, len(sides))[: 1 + (rng.random() < 0.4)]:
                at, width = rng.randint(8, side - 32), rng.randint(16, 24)
                if name == "left":
                    free[bottom + at : bottom + at + width, left : left + 2] = True
                else:
                    free[bottom : bottom + 2, left + at : left + at + width] = True
            x, y = (corner + rng.choice((18, side - 30)) for corner in (left, bottom))
            free[y : y + rng.randint(6, 12), x : x + rng.randint(6, 12)] = False
    Image.fromarray(np.uint8(254 * free[::-1])).save(path.with_suffix(".png"))
    path.write_text(f"image: {path.stem}.png\n{_KEYS}")
    return path


def middle(column: int, row: int) -> list[float]:
    return [ROOM * (column + 0.5), ROOM * (row + 0.5)]
