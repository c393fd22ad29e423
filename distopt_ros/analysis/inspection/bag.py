"""Read one robot's drive from a rosbag2, with the package rosbags."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from .drive import Drive, Listener
from .topics import COMMANDS, POSE, SCANS, Role, Topic, choose

_STORES = (".mcap", ".db3")
_MEND = "If the recorder was killed, `mcap recover` mends an MCAP file, and `ros2 bag reindex` the folder"


def read_drive(path: Path, named: Mapping[Role, str | None], notes: list[str]) -> Drive:
    """Only the chosen topics are read. Raises InputError, whose words do not name the bag."""
    try:
        from rosbags.rosbag2 import Reader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise InputError("reading a bag needs the package rosbags; `pip install rosbags` installs it") from None
    # These types are the same in every distribution, and Humble's bags do not describe them.
    types, drive = get_typestore(Stores.ROS2_HUMBLE), Drive()
    with _damage_named(), Reader(_bag_at(path)) as reader:
        topics: dict[str, Topic] = {}
        for source in reader.connections:  # a topic may be listed more than once
            before = topics.get(source.topic, Topic(source.msgtype, 0))
            topics[source.topic] = Topic(
                source.msgtype if source.msgcount else before.type, before.messages + source.msgcount
            )
        if not any(topic.messages for topic in topics.values()):
            raise InputError("it is empty: no message was recorded. Was the recorder on the robot's ROS_DOMAIN_ID?")
        chosen = choose(topics, named, notes)
        drive.topics, listener = (
            {role.noun: name for role, name in chosen.items()},
            Listener(drive, reader.start_time / 1e9),
        )
        hears = {COMMANDS: listener.hear_command, POSE: listener.hear_pose, SCANS: listener.hear_scan}
        wanted: dict[Any, Any] = {(name, kind): hears[role] for role, name in chosen.items() for kind in role.types}
        sources = [source for source in reader.connections if (source.topic, source.msgtype) in wanted]
        count, began_at = 0, reader.start_time
        for source, time, data in reader.messages(sources):
            wanted[source.topic, source.msgtype]((time - began_at) / 1e9, types.deserialize_cdr(data, source.msgtype))
            count += 1
        if count < (listed := sum(source.msgcount for source in sources)):
            raise InputError(f"it is cut short: it has {count} of the {listed} messages that it lists. {_MEND}")
    return drive


def _bag_at(path: Path) -> Path:
    if not path.exists():
        raise InputError("there is no such file or folder")
    if path.name == "metadata.yaml":
        return path.parent
    if path.is_dir() and not (path / "metadata.yaml").exists():
        if any(file.suffix in _STORES for file in path.iterdir()):
            raise InputError(f"it has no metadata.yaml, so the recording was cut short or still goes on. {_MEND}")
        raise InputError("this folder is no rosbag2: it has no metadata.yaml, nor an MCAP or SQLite file")
    if path.suffix == ".bag" and path.is_file():
        raise InputError("this is a bag of ROS 1; convert it with `rosbags-convert`")
    if path.is_file() and path.suffix not in _STORES:
        raise InputError("this is no rosbag2; give the folder that `ros2 bag record` made, or its .mcap or .db3 file")
    if path.is_file() and not path.stat().st_size:
        raise InputError("it is empty: the file has no bytes")
    return path


@contextlib.contextmanager
def _damage_named() -> Iterator[None]:
    """A damaged file raises whatever the decoder underneath does: SQLite's errors, zstd's, struct's and more."""
    try:
        yield
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"it cannot be read: {error.strerror}") from None
    except Exception as error:
        raise InputError(
            f"it is cut short or damaged ({str(error).rstrip('.') or type(error).__name__}). {_MEND}"
        ) from None
