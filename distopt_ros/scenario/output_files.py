"""The one way to write a user's file: never over an input, nor over an earlier result until the new one is whole."""

from __future__ import annotations

import contextlib
import itertools
import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from ..core.errors import InputError
from .map_file import read_map_keys
from .model import Scenario

_OPEN_FILES = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/")  # names for what the shell has opened for us


def inputs_of(scenario: Scenario | None) -> list[Path]:
    """Every file that it was read from."""
    if scenario is None:
        return []
    plant = scenario.plant
    maps = [plant.map, *(file for _, file in plant.worlds)]
    for robot in scenario.robots.values():
        given = robot.settings.get("map", [])
        maps += [given] if isinstance(given, str) else given
    map_files = [Path(file) for file in dict.fromkeys(maps) if file]
    named = [scenario.source, plant.people, *scenario.team.plugins.files]
    if scenario.team.runs_users_code:  # a plug-in may be installed, or import the modules beside it
        named += [
            vars(module).get("__file__") or "" for module in list(sys.modules.values()) if hasattr(module, "__dict__")
        ]
    return [*map(Path, filter(None, named)), *map_files, *filter(None, map(_image_of, map_files))]


def prepare_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path]) -> None:
    """Before any work is done, refuse a file that cannot be written or would replace an input; make its folder."""
    paths, taken = list(filter(None, outputs)), {_identity(path): path for path in inputs}
    for path in paths:
        if is_stream(path) and not path.is_file():
            continue
        if other := taken.get(_identity(path)):
            raise InputError(f"{path}: writing there would overwrite {other}; choose another name")
        taken[_identity(path)] = path
    for path in paths:
        _require_writable(path)


def map_that_shows(picture: Path) -> Path | None:
    """A map's YAML file beside this picture that has it for its image. A command need not have read that map."""
    target = _target(picture)
    beside = (file for folder in (picture.parent, target.parent) for file in folder.glob("*.y*ml") if file.is_file())
    images = ((file, _image_of(file)) for file in beside) if target.is_file() else ()
    return next((file for file, image in images if image and _identity(image) == _identity(target)), None)


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Each is written under another name, and only then are all put in place. An OSError names the file that failed."""
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            with naming(path):
                if is_stream(path):
                    path.write_bytes(content)
                    continue
                drafts[path] = _target(path).with_name(f".distopt-{secrets.token_hex(8)}")
                with open(drafts[path], "xb") as file:
                    file.write(content)
                    file.flush()
                    os.fsync(file.fileno())  # some disks say only now that they are full
        for path, draft in drafts.items():
            put_in_place(draft, path)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def put_in_place(draft: Path, path: Path) -> None:
    """In one step. A link stays a link, and the earlier file's permissions are kept."""
    with naming(path):
        with contextlib.suppress(OSError):  # there is none, or the disk has no permissions
            shutil.copymode(path, draft)
        os.replace(draft, _target(path))


def free_name(path: Path, word: str) -> Path:
    """Beside the file that `path` leads to: run.WORD.csv for run.csv, or else run.WORD2.csv, and so on."""
    path = _target(path) if path.is_symlink() else path
    names = (path.with_name(f"{path.stem}.{word}{n if n > 1 else ''}{path.suffix}") for n in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


def is_stream(path: Path) -> bool:
    """Such as a pipe or /dev/null, which holds no earlier result and must not be replaced."""
    return os.path.abspath(path).startswith(_OPEN_FILES) or (path.exists() and not (path.is_file() or path.is_dir()))


def holds_something(path: Path) -> bool:
    return not is_stream(path) and path.exists() and path.stat().st_size > 0


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    """The error of a full disk names no file, and that of a draft names one that the user never gave."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def _target(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _identity(path: Path) -> object:
    """The same for all names of one file, through links of either kind."""
    try:
        status = _target(path).stat()
    except OSError:
        return _target(path)
    return status.st_dev, status.st_ino


def _image_of(map_file: Path) -> Path | None:
    with contextlib.suppress(InputError):
        return read_map_keys(map_file).image
    return None


def _require_writable(path: Path) -> None:
    if is_stream(path):
        return
    target = _target(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    if target.is_dir():
        raise InputError(f"{path}: cannot be written: it is a folder")
    if os.path.lexists(target) and not os.access(target, os.W_OK):
        raise InputError(f"{path}: cannot be written: no permission")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"{path}: cannot be written: no permission to make a file in {target.parent}")
