"""Which files a picture may be saved in, and saving it there. Importing this does not load matplotlib."""

from __future__ import annotations

import io
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any

from ..core.errors import InputError, shorten, suggest
from ..scenario.output_files import map_that_shows, write_files
from ..scenario.plot_mark import PLOT_MARK

STILL = (".png", ".svg", ".pdf")
STILL_OR_ANIMATED = (*STILL, ".gif")


def check_picture(path: Path | None, formats: Sequence[str] = STILL_OR_ANIMATED) -> None:
    """Refuse a name whose suffix is none of these, and the image of any map that lies beside it."""
    if path is None:
        return
    if path.suffix.lower() not in formats:
        raise InputError(f"{path}: a plot's name must end in one of {', '.join(formats)}")
    if owner := map_that_shows(path):
        raise InputError(f"{path}: writing there would overwrite the image of the map {owner}; choose another --plot")


def is_animated(path: Path) -> bool:
    return path.suffix.lower() == ".gif"


def signal_names(show: str | Iterable[str]) -> list[str]:
    """From a list, or from a text such as "nu,kappa"."""
    names = [name.strip() for name in show.split(",")] if isinstance(show, str) else list(show)
    return list(dict.fromkeys(filter(None, names)))


def require_signals(shown: Iterable[str], known: Collection[str]) -> None:
    """`x` is no signal, but may be shown like one."""
    for name in shown:
        if name != "x" and name not in known:
            raise InputError(f"--show: this run has no signal {shorten(name)}; {suggest(name, ['x', *known])}")


def save_figure(figure: Any, path: Path, **options: Any) -> None:
    """The `options` are those of matplotlib's `savefig`."""
    kind, drawn = path.suffix.lower().lstrip("."), io.BytesIO()
    figure.savefig(drawn, format=kind, metadata=PLOT_MARK if kind == "png" else None, **options)
    write_files({path: drawn.getvalue()})
