"""Read map_server's files as Nav2 does: a YAML file, and the image that it names."""

from __future__ import annotations

import functools
import os
import warnings
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

import numpy as np
import yaml

from ..core.errors import InputError
from ..core.linalg import vector
from ..problem.maps.editing import with_masks
from ..problem.maps.grid import MOST_AREA, MOST_CELLS, Grid, Origin
from .document import parse_document, read_text
from .entry import Entry
from .plot_mark import is_our_plot

UNKNOWN_GREY = 205
_WORTH_A_WORD = 0.01  # of the free cells, with that grey. Less warns of a picture that was scaled down
_MOST_BYTES = 100_000
_REQUIRED = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_ROWS_AT_ONCE = 256
_NO_MEMORY = "there is not enough memory to read the map; crop it, or make it coarser"
_IMAGES = (".pgm", ".png", ".bmp", ".jpg", ".jpeg")


class MapFile(NamedTuple):
    """The keys of a map's YAML file. `image` is a whole path."""

    image: Path
    mode: str
    resolution: float
    origin: Origin
    negate: bool
    occupied_thresh: float
    free_thresh: float
    notes: tuple[str, ...] = ()  # what had to be assumed

    def text(self, image: str) -> str:
        """The YAML for a copy whose image has this name."""
        keys = self._asdict() | {"image": image, "origin": list(self.origin), "negate": int(self.negate)}
        del keys["notes"]
        return yaml.safe_dump(keys, default_flow_style=None, sort_keys=False)


def read_map_keys(path: Path) -> MapFile:
    """The YAML file alone. Keys that Nav2 would pass over are passed over."""
    if path.suffix.lower() in _IMAGES:
        raise InputError(f"{path}: this is a map's image; give the YAML file that names it")
    root = parse_document(read_text(path, _MOST_BYTES)[0], str(path))
    keys = [key.value for key, _ in root.pairs()] if root.is_mapping else []
    if "robots" in keys and "image" not in keys:
        raise InputError(f"{path}: this is a scenario; give a map's YAML file, as map_server takes it")
    fields = root.fields((*_REQUIRED, "mode"), _REQUIRED, others_allowed=True)
    notes: list[str] = []
    return MapFile(
        _image(fields["image"], path.parent, notes),
        fields["mode"].choice(("trinary", "scale", "raw")) if "mode" in fields else "trinary",
        fields["resolution"].number(1e-4, 10.0),
        _origin(fields["origin"], notes),
        fields["negate"].flag(),
        fields["occupied_thresh"].number(0.0, 1.0),
        fields["free_thresh"].number(0.0, 1.0),
        tuple(notes),
    )


def _image(entry: Entry, folder: Path, notes: list[str]) -> Path:
    """A map is often saved with the whole path of its image, and then copied to another machine."""
    names = entry.file_names()
    named = [folder / os.path.expanduser(name) for name in names]
    beside = next(filter(os.path.isfile, (folder / PureWindowsPath(name).name for name in names)), None)
    if any(map(os.path.exists, named)) or not beside:
        return next(filter(os.path.exists, named), named[0])
    notes.append(entry.describe(f"there is no {names[0]} here, so the {beside.name} beside this file is used"))
    return beside


def _origin(entry: Entry, notes: list[str]) -> Origin:
    *place, yaw = entry.items() or [entry]
    if len(place) == 2 and yaw.text().lower().lstrip("+-.") == "nan":
        notes.append(entry.describe(f"the yaw is {yaw.text()}, as map_saver has written it, and is taken as 0"))
        return place[0].number(), place[1].number(), 0.0
    if len(entry.point()) != 3:
        raise entry.error("needs three numbers: x, y and yaw")
    return vector(entry.point())


def read_map(path: Path, is_mask: bool = False) -> Grid:
    """Robots that name the same file share one grid. In a mask, only the occupied cells are not free, as in Nav2."""
    keys = read_map_keys(path)
    try:
        status = keys.image.stat()
        version = status.st_mtime_ns, status.st_size
        return _grid(keys._replace(image=keys.image.resolve()), path.name, version, is_mask)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except MemoryError:
        raise InputError(f"{path}: {_NO_MEMORY}") from None
    except (OSError, ValueError, SyntaxError) as error:  # Pillow raises each of these for a broken file
        cause = getattr(error, "strerror", None) or "it is broken, or no image"
        raise InputError(f"{path}: the image {keys.image} cannot be read: {cause}") from None


def grid_of_occupancy(
    occupancy: np.ndarray, resolution: float, origin: Origin, occupied_from: float = 100, notes: Sequence[str] = ()
) -> Grid:
    """From an OccupancyGrid's values, where -1 is unknown. Of a file all below 100 is free, as in Nav2."""
    try:
        unknown = occupancy < 0
        grid = Grid(~unknown & (occupancy < occupied_from), resolution, origin, unknown, notes=notes)
    except MemoryError:
        raise InputError(_NO_MEMORY) from None
    if not grid.free.any():
        raise InputError("the map has no free cell; check its thresholds, and 'negate'")
    if grid.area > MOST_AREA:
        area = f"{grid.high[0] - grid.low[0]:.0f} by {grid.high[1] - grid.low[1]:.0f} m"
        raise InputError(f"the map covers {area}, and the limit is {MOST_AREA:.0f} square metres")
    return grid


@functools.lru_cache(maxsize=8)
def _grid(keys: MapFile, name: str, version: tuple[int, int], is_mask: bool) -> Grid:
    from PIL import Image  # slow to import

    too_large = InputError(f"the image has more cells than the limit of {MOST_CELLS:,}; crop it, or make it coarser")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(keys.image)
    except Image.DecompressionBombError:
        raise too_large from None
    with image:
        if is_our_plot(image):
            raise InputError(f"its image {keys.image.name} is a plot that distopt drew; put the map's own image back")
        width, height = image.size
        if width * height > MOST_CELLS:
            raise too_large
        strips = (
            image.crop((0, top, width, min(top + _ROWS_AT_ONCE, height))) for top in range(0, height, _ROWS_AT_ONCE)
        )
        occupancy, of_shade = np.empty((height, width), np.int8), _occupancy_of_shades(keys)
        grey = free = 0  # cells
        for top, strip in zip(range(0, height, _ROWS_AT_ONCE), strips):
            shades, opaque = _shades(strip)
            occupancy[top : top + _ROWS_AT_ONCE] = rows = np.where(opaque, of_shade[shades], -1)
            grey += int(np.count_nonzero((shades == UNKNOWN_GREY) & opaque))
            free += int(np.count_nonzero((rows >= 0) & (rows < 100)))
    notes, occupancy = list(keys.notes), occupancy[::-1]  # the image's top row is the grid's last
    if is_mask:
        return Grid(occupancy < 100, keys.resolution, keys.origin, notes=notes)
    if grey and 0 <= of_shade[UNKNOWN_GREY] < 100 and (share := grey / free) > _WORTH_A_WORD:
        cause = f"{name}: {share:.0%} of its free cells have the grey {UNKNOWN_GREY}, which mappers use for unknown"
        notes.append(f"{cause}; to keep robots off those, use the mode trinary with a 'free_thresh' of 0.196")
    return grid_of_occupancy(occupancy, keys.resolution, keys.origin, notes=notes)


def _shades(image: Any) -> tuple[np.ndarray, Any]:
    """From 0 to 255, with colours weighed by their luma, as from Jazzy on; and which pixels are opaque."""
    if image.mode.startswith("I"):  # sixteen bits
        return (np.asarray(image) / 257.0).round().clip(0, 255).astype(np.uint8), True
    if image.mode == "L" and "transparency" not in image.info:
        return np.asarray(image), True
    pixels = image.convert("RGBA")
    return np.asarray(pixels.convert("L")), np.asarray(pixels.getchannel("A")) == 255


def _occupancy_of_shades(keys: MapFile) -> np.ndarray:
    """As from Jazzy on: in single precision, and with both thresholds inclusive."""
    shades = np.arange(256)
    if keys.mode == "raw":
        return np.where(shades <= 100, shades, -1).astype(np.int8)
    light, (free, occupied) = (
        shades.astype(np.float32) / np.float32(255),
        map(np.float32, (keys.free_thresh, keys.occupied_thresh)),
    )
    dark = light if keys.negate else np.float32(1) - light
    between = (
        np.rint(100.0 * (dark - free) / max(float(occupied - free), 1e-9)).clip(0, 100) if keys.mode == "scale" else -1
    )
    return np.where(dark <= free, 0, np.where(dark >= occupied, 100, between)).astype(np.int8)


def read_maps(paths: Sequence[Path]) -> Grid:
    """A map and its keep-out masks, as one grid."""
    first, masks = read_map(paths[0]), [read_map(path, is_mask=True) for path in paths[1:]]
    return first.memo("masked", tuple(masks), lambda: with_masks(first, masks))
