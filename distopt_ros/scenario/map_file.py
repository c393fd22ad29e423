"""Read map_server's files as Nav2 does: a YAML file, and the image that it names."""

from __future__ import annotations

import functools
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from ..core.errors import InputError
from ..maps.grid import MOST_CELLS, Grid
from .document import parse_document
from .text import read_text

_MOST_BYTES = 100_000
_REQUIRED = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_ROWS_AT_ONCE = 256
_IMAGES = (".pgm", ".png", ".bmp", ".jpg", ".jpeg")


class MapFile(NamedTuple):
    """The keys of a map's YAML file. `image` is a whole path."""

    image: Path
    mode: str
    resolution: float
    origin: tuple[float, float, float]
    negate: bool
    occupied_thresh: float
    free_thresh: float

    def text(self, image: str) -> str:
        """The YAML for a copy whose image has this name."""
        keys = self._asdict() | {"image": image, "origin": list(self.origin), "negate": int(self.negate)}
        return yaml.safe_dump(keys, default_flow_style=None, sort_keys=False)


def read_map_keys(path: Path) -> MapFile:
    """The YAML file alone. Keys that Nav2 would pass over are passed over."""
    if path.suffix.lower() in _IMAGES:
        raise InputError(f"{path}: this is a map's image; give the YAML file that names it")
    root = parse_document(read_text(path, _MOST_BYTES)[0], str(path))
    fields = root.fields((*_REQUIRED, "mode"), _REQUIRED, others_allowed=True)
    if len(fields["origin"].point()) != 3:
        raise fields["origin"].error("needs three numbers: x, y and yaw")
    x, y, yaw = fields["origin"].point()
    image = Path(fields["image"].text())
    return MapFile(
        path.parent / image if not str(image).startswith("~") else image.expanduser(),
        fields["mode"].choice(("trinary", "scale", "raw")) if "mode" in fields else "trinary",
        fields["resolution"].number(1e-4, 10.0),
        (x, y, yaw),
        fields["negate"].flag(),
        fields["occupied_thresh"].number(0.0, 1.0),
        fields["free_thresh"].number(0.0, 1.0),
    )


def read_map(path: Path) -> Grid:
    """Robots that name the same file share one grid."""
    keys = read_map_keys(path)
    try:
        status = keys.image.stat()
        return _grid(keys._replace(image=keys.image.resolve()), (status.st_mtime_ns, status.st_size))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (OSError, ValueError, SyntaxError) as error:  # Pillow raises each of these for a broken file
        cause = getattr(error, "strerror", None) or "it is broken, or no image"
        raise InputError(f"{path}: the image {keys.image} cannot be read: {cause}") from None


def grid_of_occupancy(occupancy: np.ndarray, resolution: float, origin: tuple[float, float, float]) -> Grid:
    """From an OccupancyGrid's values, where -1 is unknown. As in Nav2's static layer, all below 100 is free."""
    return Grid((occupancy >= 0) & (occupancy < 100), resolution, origin)


@functools.lru_cache(maxsize=8)
def _grid(keys: MapFile, version: tuple[int, int]) -> Grid:
    from PIL import Image  # slow to import

    too_large = InputError(f"the image has more cells than the limit of {MOST_CELLS:,}; crop it, or make it coarser")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(keys.image)
    except Image.DecompressionBombError:
        raise too_large from None
    with image:
        width, height = image.size
        if width * height > MOST_CELLS:
            raise too_large
        strips = (
            image.crop((0, top, width, min(top + _ROWS_AT_ONCE, height))) for top in range(0, height, _ROWS_AT_ONCE)
        )
        occupancy = np.concatenate([_occupancy(strip, keys) for strip in strips])
    return grid_of_occupancy(occupancy[::-1], keys.resolution, keys.origin)  # the image's top row is the grid's last


def _occupancy(image: Any, keys: MapFile) -> np.ndarray:
    if image.mode.startswith("I"):  # sixteen bits
        shade, opaque = np.asarray(image, float) / 65535.0, True
    else:
        pixels = np.asarray(image.convert("RGBA"))
        shade, opaque = pixels[..., :3].mean(axis=-1) / 255.0, pixels[..., 3] == 255
    if keys.mode == "raw":
        values = np.round(255.0 * shade)
        return np.where(opaque & (values <= 100), values, -1).astype(np.int8)
    dark, span = shade if keys.negate else 1.0 - shade, max(keys.occupied_thresh - keys.free_thresh, 1e-9)
    between = np.rint(100.0 * (dark - keys.free_thresh) / span) if keys.mode == "scale" else -1
    values = np.where(dark > keys.occupied_thresh, 100, np.where(dark < keys.free_thresh, 0, between))
    return np.where(opaque, values, -1).astype(np.int8)
