"""A map's walls in Gazebo: a box for each straight piece of their faces, or one mesh of them all."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ...problem.maps.grid import Grid
from .elements import BUMPS, at, collision, visual

WALL_HEIGHT = 0.5  # metres
GREY = 0.35, 0.35, 0.4

Box = tuple[float, float, float, float, float]  # x, y and yaw of its middle, its length and its width

# A box's corners are numbered anticlockwise, from 0 on the floor and from 4 on top. It needs no underside.
_CORNERS = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j] * 2) / 2.0
_SIDES = [(k, (k + 1) % 4, (k + 1) % 4 + 4, k + 4) for k in range(4)] + [(4, 5, 6, 7)]
_TRIANGLES = np.array([triangle for a, b, c, d in _SIDES for triangle in ((a, b, c), (a, c, d))])


def boxes_of(grid: Grid) -> list[Box]:
    left, bottom, right, top = np.array(grid.face_rectangles(), float).reshape(-1, 4).T
    middles = grid.points((left + right + 1j * (bottom + top)) / 2.0)
    sizes = zip(((right - left) * grid.resolution).tolist(), ((top - bottom) * grid.resolution).tolist())
    return [(middle.real, middle.imag, grid.yaw, *size) for middle, size in zip(middles.tolist(), sizes)]


def add_boxes(link: Element, boxes: Sequence[Box]) -> None:
    for number, (x, y, yaw, length, width) in enumerate(boxes):
        pose, size = at(x, y, WALL_HEIGHT / 2.0, yaw), (length, width, WALL_HEIGHT)
        collision(link, f"wall_{number}", pose, BUMPS, 0.0, "box", size=size)
        visual(link, f"face_{number}", pose, GREY, "box", size=size)


def add_mesh(link: Element, boxes: Sequence[Box], file: Path) -> None:
    """A real building has thousands of boxes, which Gazebo steps and draws fifty times as fast like this."""
    if boxes:
        file.write_bytes(_stl(boxes))
        collision(link, "wall", at(), BUMPS, 0.0, "mesh", uri=file)
        visual(link, "face", at(), GREY, "mesh", uri=file)


def _stl(boxes: Sequence[Box]) -> bytes:
    """The binary kind: a header, the count, and each triangle's normal and corners."""
    x, y, yaw, length, width = np.array(boxes).T[..., None]
    flat = x + 1j * y + np.exp(1j * yaw) * (length * _CORNERS.real + 1j * width * _CORNERS.imag)
    heights = np.broadcast_to(np.repeat([0.0, WALL_HEIGHT], 4), flat.shape)
    corners = np.stack([flat.real, flat.imag, heights], axis=-1)[:, _TRIANGLES].reshape(-1, 3, 3)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    records = np.zeros(len(corners), [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("unused", "<u2")])
    records["normal"], records["corners"] = normals / np.linalg.norm(normals, axis=1, keepdims=True), corners
    return bytes(80) + len(records).to_bytes(4, "little") + records.tobytes()
