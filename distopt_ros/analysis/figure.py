"""What all our plots share, so that they are fit for a paper."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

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


def legend_above(axes: Any, most_columns: int, handles: Sequence[Any] = ()) -> None:
    """Outside the axes, where it can hide no curve."""
    handles = handles or axes.get_legend_handles_labels()[0]
    place = {"loc": "lower left", "bbox_to_anchor": (0.0, 1.0), "borderaxespad": 0.2, "columnspacing": 1.0}
    if handles:
        axes.legend(handles=handles, ncol=min(len(handles), most_columns), fontsize="small", frameon=False, **place)
