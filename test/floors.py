"""Floor plans for tests, drawn from rectangles, and the true gaps to their walls."""

import numpy as np
from PIL import Image

RESOLUTION = 0.05
KEYS = "resolution: 0.05\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"


def draw(folder, name, width, height, *walls):
    """A room of this size, from the origin. Each wall is (left, bottom, right, top). Returns the YAML's path."""
    free = np.ones((round(height / RESOLUTION), round(width / RESOLUTION)), bool)
    for left, bottom, right, top in np.round(np.array(walls).reshape(-1, 4) / RESOLUTION).astype(int):
        free[bottom:top, left:right] = False
    Image.fromarray(np.uint8(254 * free[::-1])).save(folder / f"{name}.png")
    (folder / f"{name}.yaml").write_text(f"image: {name}.png\n{KEYS}")
    return str(folder / f"{name}.yaml")


def partition(x, height, *doors):
    """A wall 10 cm thick across the room, but for doors given as (bottom, top)."""
    edges = [0, *(edge for door in doors for edge in door), height]
    return [(x, bottom, x + 0.1, top) for bottom, top in zip(edges[::2], edges[1::2])]


def least_clearance(positions, width, height, *walls):
    """Of each robot's centre, over a run."""
    x, y = positions[..., 0], positions[..., 1]
    gaps = [x, y, width - x, height - y]
    for left, bottom, right, top in walls:
        gaps.append(np.hypot(np.clip(x, left, right) - x, np.clip(y, bottom, top) - y))
    return np.min(gaps, axis=(0, 1))


def people(folder, **walks):
    """Each walk is rows of (t, x, y). Returns the CSV's path."""
    rows = [f"{t},{name},{x},{y}" for name, walk in walks.items() for t, x, y in walk]
    (folder / "people.csv").write_text("\n".join(["t,person,x,y", *rows]))
    return str(folder / "people.csv")
