"""Write names beside points of a scene, each where it hides no other name and as little else as it can."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.text import Annotation
from mpl_toolkits.mplot3d.proj3d import proj_transform

from .figure import plain

# Typographic points between a place and its name. The first clears a marker; the last leaves room for 16 names at one
# place. Beyond the first, a line joins the two.
_GAPS = (6.0, 16.0, 28.0, 42.0, 58.0, 76.0)
_DIRECTIONS = np.exp(1j * np.radians([45, 135, -45, -135, 0, 180, 90, -90, 22, 158, -22, -158]))  # the best first
_PADDING = 2.0  # points around a name, so that two do not read as one
# What a place costs: for each step outwards, for lying on a line, and for lying wholly on a wall. A name
# goes two steps further to keep off a line, but no more, since it is then hard to tell whose it is.
_STEP, _ON_A_LINE, _ON_A_WALL = 1.0, 2.5, 3.0
_ON_A_PLACE, _MARKER = 10.0, 4.0  # the cost of hiding another name's own marker, and the radius of that in points
_UNREADABLE = 100.0  # the cost of lying on another name, or beyond the axes
_SAMPLES = 400  # along a line. With fewer, a name fits between two of them


class Label(NamedTuple):
    """A name, as the user wrote it, for a point of two or three axes."""

    text: str
    point: Sequence[float]
    colour: Any
    radius: float = 0.0  # metres, of a body that stands there
    offset: complex = 0j  # typographic points from there to the text's middle
    is_far: bool = False


def placed(
    axes: Any, labels: Sequence[Label], lines: Sequence[np.ndarray], is_wall: Callable[[np.ndarray], np.ndarray] | None
) -> list[Label]:
    """With their offsets, for axes whose limits and position are final. `is_wall` takes points as x + iy."""
    axes.apply_aspect()
    scale, renderer = 72.0 / axes.figure.dpi, axes.figure.canvas.get_renderer()

    def on_paper(points: np.ndarray) -> np.ndarray:
        return axes.transData.transform(_flat(axes, points)) @ (scale, 1j * scale)

    ink = np.concatenate([np.zeros(0, complex), *(_evenly(on_paper(line)) for line in lines if len(line))])
    places = np.array([on_paper(np.array([label.point]))[0] for label in labels])
    frame, taken, done = axes.bbox, list[tuple[complex, complex]](), []
    middle, room = scale * complex(*frame.get_points().mean(axis=0)), scale * complex(*frame.size) / 2.0
    for label in labels:
        box = (text := _write(axes, label)).get_window_extent(renderer)
        text.remove()
        half, point = scale * complex(*box.size) / 2.0 + _PADDING * (1 + 1j), np.array([label.point])
        anchor, beside = on_paper(np.concatenate([point, point + label.radius * np.eye(point.shape[1])[:1]]))
        offsets = _offsets(half, max(0.0, abs(beside - anchor) - _PADDING))
        centres = anchor + offsets
        costs = _STEP * np.repeat(np.arange(len(_GAPS)), len(_DIRECTIONS))
        costs += _ON_A_LINE * _within(centres[:, None] - ink, half).any(axis=1)
        others = places[abs(places - anchor) > _MARKER]
        costs += _ON_A_PLACE * _within(centres[:, None] - others, half + _MARKER * (1 + 1j)).any(axis=1)
        costs += _UNREADABLE * ~_within(centres - middle, room - half)
        for centre, other in taken:
            costs += _UNREADABLE * _within(centres - centre, half + other)
        if is_wall:
            across = np.linspace(-1.0, 1.0, 7)
            spots = (centres[:, None] + (half.real * across + 1j * half.imag * across[:, None]).ravel()) / scale
            metres = axes.transData.inverted().transform(np.column_stack([spots.real.ravel(), spots.imag.ravel()]))
            costs += _ON_A_WALL * np.sqrt(is_wall(metres @ (1.0, 1j)).reshape(spots.shape).mean(axis=1))
        best = int(costs.argmin())
        taken.append((centres[best], half))
        done.append(label._replace(offset=complex(offsets[best]), is_far=best >= len(_DIRECTIONS)))
    return done


def write_labels(axes: Any, labels: Sequence[Label]) -> None:
    for label in labels:
        _write(axes, label)


class _Name(Annotation):
    """It follows its point if a view of three dimensions is turned."""

    point: Sequence[float]

    def draw(self, renderer: Any) -> None:
        self.xy = tuple(_flat(self.axes, np.array([self.point]))[0])
        super().draw(renderer)


def _write(axes: Any, label: Label) -> Any:
    line = {"arrowstyle": "-", "color": label.colour, "linewidth": 0.5, "shrinkA": 0.0, "shrinkB": 3.0}
    name = _Name(
        plain(label.text).strip(),
        tuple(_flat(axes, np.array([label.point]))[0]),
        (label.offset.real, label.offset.imag),
        textcoords="offset points",
        arrowprops=line if label.is_far else None,
        color=label.colour,
        horizontalalignment="center",
        verticalalignment="center",
        bbox={"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": "none", "alpha": 0.7},
        zorder=1000,  # also above what a view of three dimensions sorts by depth
        in_layout=False,
    )
    name.point = label.point
    return axes.add_artist(name)


def _flat(axes: Any, points: np.ndarray) -> np.ndarray:
    """In the two coordinates that the axes' `transData` takes."""
    return np.column_stack(proj_transform(*points.T, axes.get_proj())[:2]) if points.shape[1] == 3 else points


def _offsets(half: complex, radius: float) -> np.ndarray:
    """From a point to the middle of a box of this half size, for each gap and direction."""
    square = _DIRECTIONS / np.maximum(abs(_DIRECTIONS.real), abs(_DIRECTIONS.imag))
    touching = square.real * (half.real - _PADDING) + 1j * square.imag * (half.imag - _PADDING)
    return np.concatenate([touching + (radius + gap) * _DIRECTIONS for gap in _GAPS])


def _within(offsets: np.ndarray, half: complex) -> np.ndarray:
    return (abs(offsets.real) < half.real) & (abs(offsets.imag) < half.imag)


def _evenly(line: np.ndarray) -> np.ndarray:
    along = np.concatenate([[0.0], np.cumsum(abs(np.diff(line)))])
    return np.interp(np.linspace(0.0, along[-1], _SAMPLES if along[-1] else 1), along, line)
