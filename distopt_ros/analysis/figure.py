"""What all our plots share, so that they are fit for a paper."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..scenario.names import colour

MOST_NAMED = 16  # robots; beyond that, names hide the picture
_HANDLE, _LETTER = 0.37, 0.068  # inches across, in a legend: a sample with the space around it, and an average letter

_TRUE_TYPE: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}  # publishers refuse matplotlib's default, Type 3


class PrintableFigure(Figure):
    """It needs no display, and embeds its fonts as TrueType, also when a user saves it."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        FigureCanvasAgg(self)

    def savefig(self, *arguments: Any, **options: Any) -> None:  # type: ignore[override]
        with matplotlib.rc_context(_TRUE_TYPE):
            super().savefig(*arguments, **options)


def plain(text: str) -> str:
    """A user's text as a label. matplotlib would read mathematics between dollars, and skip a leading underscore."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def robot_key(names: Sequence[str]) -> list[Any]:
    """Handles for a legend of the robots' colours."""
    return [Line2D([], [], color=colour(index), label=plain(name)) for index, name in enumerate(names[:MOST_NAMED])]


def legend_above(axes: Any, inches: float, handles: Sequence[Any] = (), is_centred: bool = False) -> int:
    """Outside the axes, where it can hide no curve, and in as few rows as fit this width. Returns their number."""
    handles = handles or axes.get_legend_handles_labels()[0]
    if not handles:
        return 0
    widths = np.array([_HANDLE + _LETTER * len(handle.get_label()) for handle in handles])
    for rows in range(1, len(handles) + 1):
        columns = math.ceil(len(handles) / rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= inches:
            break
    axes.legend(
        handles=handles,
        ncol=columns,
        loc="lower center" if is_centred else "lower left",
        bbox_to_anchor=(0.5 if is_centred else 0.0, 1.0),
        fontsize="small",
        frameon=False,
        borderaxespad=0.2,
        columnspacing=1.0,
        handlelength=1.6,
        handletextpad=0.5,
    )
    return rows
