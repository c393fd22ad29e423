"""`distopt split`: each robot's own files, in a folder where an earlier split may have been edited by hand.

Each text ends in a checksum of itself, and a map's YAML file has its image's too. So an edit shows.
"""

from __future__ import annotations

import re
import sys
import zlib
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..core.errors import InputError
from ..scenario.map_file import read_map_keys
from ..scenario.model import Scenario
from ..scenario.output_files import free_name, holds_something, inputs_of, prepare_outputs, write_files
from ..scenario.parameter_files import parameter_file
from ..scenario.parameters import agent_setup
from ..scenario.policy import policy
from .common import sound_scenario, warn

_SEAL = re.compile(
    rb"^(?:#|<!--) written by distopt split; checksums ([0-9a-f ]*[0-9a-f])(?: -->)?\r?\n?", re.MULTILINE
)


class SplitFile(NamedTuple):
    """One text of a split, with the image that it names if it is a map."""

    path: Path
    text: bytes
    keyword: bytes  # that every release's text of this kind has; a file without it is somebody else's
    image: tuple[Path, bytes] | None = None

    def contents(self) -> dict[Path, bytes]:
        images = dict([self.image] if self.image else [])
        seal = b"written by distopt split; checksums " + b" ".join(map(_checksum, [self.text, *images.values()]))
        return {self.path: self.text + (b"<!-- %s -->\n" if self.path.suffix == ".xml" else b"# %s\n") % seal, **images}

    def edits(self) -> dict[Path, bytes]:
        """What is in its place now, and may have been edited. Raises InputError if no split wrote that."""
        found = {path: path.read_bytes() for path in self.contents() if holds_something(path)}
        seal = _SEAL.search(found.get(self.path, b""))
        is_ours = bool(seal) or self.keyword in found.get(self.path, b"")
        edits = {}
        for path, content in found.items():
            bare, new = (_SEAL.sub(b"", content), self.text) if path == self.path else (content, self.contents()[path])
            if bare == new or (seal and _checksum(bare) in seal[1].split()):
                continue
            if not is_ours:
                cause = "writing there would overwrite a file that `distopt split` did not write"
                raise InputError(f"{path}: {cause}; move it, or choose another folder")
            edits[path] = content
        return edits


def split_command(arguments: Namespace) -> int:
    scenario = sound_scenario(arguments)
    files = list(_files_of(scenario, arguments.folder, arguments.namespace))
    contents = {path: content for file in files for path, content in file.contents().items()}
    prepare_outputs(contents, inputs_of(scenario))
    edits = {path: content for file in files for path, content in file.edits().items()}
    copies = {path: free_name(path.with_name(f"{path.name}.bak"), "edited") for path in edits}
    write_files({copies[path]: content for path, content in edits.items()} | contents)
    print(*contents, sep="\n")
    warn(
        f"{path} was edited by hand, or is from an earlier release. It is replaced, and what it held is kept in {copy}"
        for path, copy in copies.items()
    )
    for file in scenario.team.plugins.files:
        print(f"copy {file} to each robot too, and launch it there with plugin:=FILE", file=sys.stderr)
    return 0


def _files_of(scenario: Scenario, folder: Path, namespace: str) -> Iterator[SplitFile]:
    for name in scenario.robots:
        parameters, maps = agent_setup(scenario, name).parameters, []
        given = parameters.get("map", [])
        for number, file in enumerate([given] if isinstance(given, str) else given):
            # A robot's name has no dot, so these cannot be another's files.
            keys, stem = read_map_keys(Path(file)), f"{name}.mask{number}" if number else f"{name}.map"
            image = folder / f"{stem}{keys.image.suffix}"
            text = keys.text(image.name).encode()
            maps.append(SplitFile(folder / f"{stem}.yaml", text, b"free_thresh", (image, keys.image.read_bytes())))
        names = [one.path.name for one in maps]
        parameters |= {"map": names if len(names) > 1 else names[0]} if names else {}
        text = parameter_file({f"{namespace}/{name}/agent": parameters}).encode()
        yield SplitFile(folder / f"{name}.yaml", text, b"ros__parameters")
        yield from maps
    yield SplitFile(folder / "policy.xml", policy(scenario, namespace).rstrip("\n").encode() + b"\n", b"<policy")


def _checksum(content: bytes) -> bytes:
    return b"%08x" % zlib.crc32(content)
