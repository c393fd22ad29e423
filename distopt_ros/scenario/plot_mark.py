"""Tell the PNG pictures that we draw from all others, so that a plot and a map are never taken for each other."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

from ..core import VERSION

PLOT_MARK = {"Software": f"distopt {VERSION}"}
_UNMARKED_SIZE = 1265, 572  # pixels of a run's plot up to release 0.3.0, which had only matplotlib's mark


def is_our_plot(image: Any) -> bool:
    """`image` is one that Pillow has opened."""
    software = str(image.info.get("Software", ""))
    return software.startswith("distopt ") or (software.startswith("Matplotlib") and image.size == _UNMARKED_SIZE)


def holds_our_plot(path: Path) -> bool:
    from PIL import Image  # slow to import

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            with Image.open(path) as image:
                return is_our_plot(image)
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        return False
