"""Find the scenarios and other files that come with the package."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from ..core.errors import InputError, suggest
from ..laws.user.loading import Plugins, load_plugins


def config_folder() -> Path:
    """config/ in a checkout or an editable install; share/distopt_ros/config after pip or colcon."""
    package = Path(__file__).resolve().parent.parent
    folders = [package.parent / "config"] if (package.parent / "package.xml").exists() else []
    folders += [prefix / "share" / "distopt_ros" / "config" for prefix in package.parents]
    return next((folder for folder in folders if folder.is_dir()), folders[0])


def find_scenario(path: Path) -> Path:
    """The file itself if it exists; or else the shipped scenario given as NAME, NAME.yaml or config/NAME.yaml."""
    try:
        if path.exists() or str(path.parent) not in (".", "config"):
            return path
    except (OSError, ValueError) as error:
        raise InputError(f"{str(path)[:200]!r}: cannot be read: {error}") from None
    shipped = {file.stem: file for file in sorted(config_folder().glob("*.yaml"))}
    name = path.name.removesuffix(".yaml")
    if name not in shipped:
        raise InputError(f"{path}: no such file, and no such shipped scenario; {suggest(name, shipped)}")
    return shipped[name]


def plugins_named(files: Iterable[str | os.PathLike[str]]) -> Plugins:
    return load_plugins(map(_find_plugin, files))


def _find_plugin(file: str | os.PathLike[str]) -> Path:
    """The file itself if it exists; or else the shipped example given as NAME, NAME.py or examples/NAME.py."""
    path = Path(file).expanduser()
    example = config_folder().parent / "examples" / f"{path.name.removesuffix('.py')}.py"
    is_shipped = str(path.parent) in (".", "examples") and not os.path.isfile(path) and os.path.isfile(example)
    return example if is_shipped else path
