"""A rosbag2 as people have it: a folder or one file, perhaps renamed, compressed, or from a clock that was set."""

from __future__ import annotations

import contextlib
import itertools
import re
import shutil
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path

import yaml

from ...core.errors import InputError
from .storage import McapFile, SqliteFile, StoredMessage, StoredTopic, zstd

# Seconds without any message, from which the recorder's clock is taken to have been set. Less hides a real outage of
# the network; more replays that much silence.
CLOCK_STEP = 120.0
_AFTER_A_STEP = 10_000_000  # nanoseconds that are left of it

_FILE = re.compile(r"(?P<name>.*?)(?:_(?P<part>\d+))?\.(?P<kind>mcap|db3)(?P<zstd>\.zstd)?", re.DOTALL)
_ZSTD = b"\x28\xb5\x2f\xfd"  # begins a compressed message, and no plain one
_MEND = "If the recorder was killed, `mcap recover` mends an MCAP file, and SQLite's `.recover` a .db3 file"


class Bag:
    """`counts` has the number of messages of each channel. What was assumed is added to `notes`."""

    def __init__(self, path: Path, stack: contextlib.ExitStack, notes: list[str]) -> None:
        path, self._notes = path.parent if path.name == "metadata.yaml" and path.exists() else path, notes
        listed, self._listed = _metadata(path)
        files = _files_in(path, listed, notes) if path.is_dir() else [_checked(path)]
        self._files = [_opened(file, stack) for file in files]
        self.counts = Counter[StoredTopic]()
        for file in self._files:
            self.counts.update(file.counts)

    def messages(self, wanted: Collection[StoredTopic]) -> list[StoredMessage]:
        """In the order in which they were written."""
        messages = [
            one._replace(data=zstd.ZstdDecompressor().decompress(one.data)) if one.data.startswith(_ZSTD) else one
            for file in self._files
            for one in file.messages(wanted)
        ]
        if len(messages) < (listed := sum(max(self.counts[one], self._listed[one]) for one in wanted)):
            raise InputError(f"it is cut short: it has {len(messages)} of the {listed} messages that it lists. {_MEND}")
        return messages

    def read(self, wanted: Collection[StoredTopic]) -> tuple[int, list[StoredMessage]]:
        """The time of the bag's start, and those messages in order, on a clock that was never set."""
        first, *later = _stretches(self.messages(wanted))
        starts = [file.start for file in self._files if 0 <= first[0].time - file.start < CLOCK_STEP * 1e9]
        start, clock = min(starts, default=first[0].time), first[-1].time
        for stretch in later:
            self._notes.append(
                f"at {(first[-1].time - start) / 1e9:.1f} s the bag's clock steps by "
                f"{(stretch[0].time - clock) / 1e9:+.0f} s, which the times here leave out"
            )
            shift, clock = first[-1].time + _AFTER_A_STEP - stretch[0].time, stretch[-1].time
            first += [one._replace(time=one.time + shift) for one in stretch]
        return start, first


@contextlib.contextmanager
def open_bag(path: Path, notes: list[str]) -> Iterator[Bag]:
    """A damaged file raises whatever the decoder underneath does: SQLite's errors, zstd's, struct's and more."""
    try:
        with contextlib.ExitStack() as stack:
            yield Bag(path, stack, notes)
    except (InputError, MemoryError):
        raise
    except PermissionError as error:
        raise InputError(f"it cannot be read: {error.strerror}") from None
    except Exception as error:
        cause = str(error).rstrip(".") or type(error).__name__
        raise InputError(f"it is cut short or damaged ({cause}). {_MEND}") from None


def _stretches(messages: list[StoredMessage]) -> list[list[StoredMessage]]:
    """Between the steps of the clock, each in the order of time. They follow each other as they were written."""
    order = sorted(range(len(messages)), key=lambda index: messages[index].time)
    stretches = [order[:1]]
    for before, index in itertools.pairwise(order):
        if messages[index].time - messages[before].time > CLOCK_STEP * 1e9:
            stretches.append([])
        stretches[-1].append(index)
    return [[messages[index] for index in stretch] for stretch in sorted(stretches, key=min)]


def _metadata(folder: Path) -> tuple[list[str], Counter[StoredTopic]]:
    """The files and the messages that it lists. The files hold all that is needed, so it may be missing or broken."""
    counts = Counter[StoredTopic]()
    try:
        about = yaml.safe_load((folder / "metadata.yaml").read_bytes())["rosbag2_bagfile_information"]
        for topic in about["topics_with_message_count"]:
            counts[StoredTopic(topic["topic_metadata"]["name"], topic["topic_metadata"]["type"])] += topic[
                "message_count"
            ]
        return [Path(name).name for name in about["relative_file_paths"]], counts
    except (OSError, yaml.YAMLError, LookupError, TypeError):
        return [], Counter()


def _files_in(folder: Path, listed: list[str], notes: list[str]) -> list[Path]:
    found = {file.name: parts for file in sorted(folder.iterdir()) if (parts := _FILE.fullmatch(file.name))}
    if listed and found.keys() >= set(listed):
        return [folder / name for name in listed]
    # A player leaves the unpacked file beside the packed one, and macOS a file of its own beside each.
    names = [name for name in found if f"{name}.zstd" not in found and not name.startswith("._")]
    cause = "it has no readable metadata.yaml"
    if listed:
        cause = f"its metadata.yaml names {next(name for name in listed if name not in found)}, which is not there"
    if not names:
        raise InputError(f"this folder is no rosbag2: {cause}, and it has no MCAP or SQLite file")
    if len(names) < len(listed):
        raise InputError(f"it is cut short: {cause}. Give one of the files that are: {', '.join(names)}")
    if len({found[name].group("name", "kind") for name in names}) > 1:
        raise InputError(f"{cause}, and its files are not named as parts of one bag; give one of {', '.join(names)}")
    names.sort(key=lambda name: int(found[name]["part"] or 0))
    notes.append(f"{cause}, so the bag is read from {', '.join(names)}")
    return [folder / name for name in names]


def _checked(path: Path) -> Path:
    if not path.exists():
        raise InputError("there is no such file or folder")
    if path.suffix == ".bag":
        raise InputError("this is a bag of ROS 1; convert it with `rosbags-convert`")
    if not _FILE.fullmatch(path.name):
        raise InputError("this is no rosbag2; give the folder that `ros2 bag record` made, or its .mcap or .db3 file")
    if not path.stat().st_size:
        raise InputError("it is empty: the file has no bytes")
    return path


def _opened(path: Path, stack: contextlib.ExitStack) -> McapFile | SqliteFile:
    if path.suffix == ".zstd":
        packed, path = path, Path(stack.enter_context(tempfile.TemporaryDirectory()), path.stem)
        with zstd.open(packed) as source:
            try:
                with path.open("wb") as unpacked:
                    shutil.copyfileobj(source, unpacked)
            except OSError as error:
                cause = f"it cannot be unpacked into {tempfile.gettempdir()}: {error.strerror}"
                raise InputError(f"{cause}; TMPDIR chooses another folder") from None
    return McapFile(path) if path.suffix == ".mcap" else SqliteFile(path)
