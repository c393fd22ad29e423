"""Bags as people have them give the same drive as a plain one, and one robot's topics are told from another's."""

import functools
import shutil
import sqlite3
import struct
from contextlib import closing
from pathlib import Path

import pytest

from benchmarks.bags import joystick_drive, write_bag
from distopt_ros import InputError
from distopt_ros.analysis.inspection.drive import read_drive
from distopt_ros.analysis.inspection.findings import inspect
from distopt_ros.analysis.inspection.topics import COMMANDS, POSE, Topic, choose_topics

STORAGES = pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    pytest.importorskip("rosbags", reason="reading bags needs the extra 'bags'")
    monkeypatch.chdir(tmp_path)


@functools.cache
def messages():
    return list(joystick_drive(10))


def read(path, notes=None):
    drive = read_drive(Path(path), {}, [] if notes is None else notes)
    return drive.commands, drive.poses, [(at, scan.ranges.tobytes()) for at, scan in drive.scans]


@pytest.fixture
def plain():
    drive = read(write_bag(Path("plain"), messages()))
    assert len(drive[0]) == 200 and drive[1] and drive[2]
    return drive


def stored(folder):
    return next(file for file in Path(folder).iterdir() if file.name != "metadata.yaml")


@pytest.mark.parametrize(
    "storage, mode", [("MCAP", "STORAGE"), *((s, m) for s in ("MCAP", "SQLITE3") for m in ("MESSAGE", "FILE"))]
)
def test_a_compressed_bag_and_its_file_alone(plain, storage, mode):
    write_bag(Path("bag"), messages(), storage, compression=mode)
    assert read("bag") == read(stored("bag")) == plain


@STORAGES
def test_any_path_a_renamed_file_and_no_metadata(plain, storage):
    folder, notes = write_bag(Path("bag"), messages(), storage).rename("run #2 at 50%25?"), []
    assert read(folder, notes) == plain and not notes
    file = stored(folder).rename(folder / f"tidy{stored(folder).suffix}")
    assert read(folder, notes) == plain and file.name in notes[0]
    (folder / "metadata.yaml").unlink()
    assert read(folder) == plain and list(folder.iterdir()) == [file]


def test_a_bag_in_parts_but_not_a_folder_of_several_bags(plain):
    Path("bag").mkdir()
    for part, some in ((9, messages()[:150]), (10, messages()[150:])):
        shutil.copy(stored(write_bag(Path(f"part{part}"), some)), f"bag/run_{part}.mcap")
    assert read("bag") == plain
    Path("bag/run_10.mcap").rename("bag/other.mcap")
    with pytest.raises(InputError, match=r"give one of other\.mcap, run_9\.mcap"):
        read("bag")


def test_a_file_with_fewer_messages_than_the_metadata_lists(plain):
    shutil.copy(stored(write_bag(Path("half"), messages()[:150])), stored("plain"))
    with pytest.raises(InputError, match="cut short: it has 150 of"):
        read("plain")


def test_definitions_of_an_unknown_encoding_in_sqlite(plain):
    with closing(sqlite3.connect(stored(write_bag(Path("bag"), messages(), "SQLITE3")))) as database, database:
        database.execute("UPDATE message_definitions SET encoding = 'unknown'")
    assert read("bag") == plain


def test_a_killed_recorders_messages_that_are_only_in_sqlites_journal(plain):
    with closing(sqlite3.connect(stored(write_bag(Path("bag"), messages(), "SQLITE3")))) as database:
        database.executescript("ALTER TABLE messages RENAME TO later; PRAGMA journal_mode = WAL")
        database.executescript("CREATE TABLE messages AS SELECT * FROM later")
        shutil.copytree("bag", "killed", ignore=shutil.ignore_patterns("*.yaml"))
    assert read("killed") == plain


@pytest.mark.parametrize("in_a_chunk", [False, True])
def test_an_mcap_with_unknown_definitions_and_no_summary_whose_messages_are_out_of_order(plain, in_a_chunk):
    def record(kind, content):
        return struct.pack("<BQ", kind, len(content)) + content

    def texts(*words):
        return b"".join(struct.pack("<I", len(word)) + word.encode() for word in words)

    records = [record(1, texts("ros2", "test"))]
    with closing(sqlite3.connect(stored(write_bag(Path("bag"), messages(), "SQLITE3")))) as database:
        for key, name, kind in database.execute("SELECT id, name, type FROM topics"):
            records.append(record(3, struct.pack("<H", key) + texts(kind, "unknown", "")))
            records.append(record(4, struct.pack("<HH", key, key) + texts(name, "cdr", "")))
        for key, time, data in database.execute("SELECT topic_id, timestamp, data FROM messages ORDER BY topic_id"):
            records.append(record(5, struct.pack("<HIQQ", key, 0, time, time) + data))
    if in_a_chunk:
        content = b"".join(records[1:])
        packed = pytest.importorskip("lz4.frame").compress(content)
        head = struct.pack("<16xQI", len(content), 0) + texts("lz4") + struct.pack("<Q", len(packed))
        records[1:] = [record(6, head + packed)]
    magic = b"\x89MCAP0\r\n"
    Path("bag.mcap").write_bytes(b"".join([magic, *records, record(15, bytes(4)), record(2, bytes(20)), magic]))
    assert read("bag.mcap") == plain


@STORAGES
@pytest.mark.parametrize("days, stamps_too", [(400, True), (-3, True), (3, False)])
def test_a_clock_that_steps_by_days(storage, days, stamps_too):
    def stepped(at, topic, value):
        has_stamp = stamps_too and topic != "/cmd_vel"
        return at + 86400 * days, topic, value._replace(at=value.at + 86400 * days) if has_stamp else value

    bag, notes = write_bag(Path("bag"), [stepped(*m) if m[0] > 5 else m for m in messages()], storage), []
    found = inspect(read_drive(bag, {}, notes), 0.1, notes)
    assert found.drive.end == pytest.approx(10, abs=0.15) and f"steps by {86400 * days:+d} s" in notes[0]
    assert not found.stops and found.delay == pytest.approx(0.15, abs=0.05)


def chosen(names):
    topics = {name: Topic((COMMANDS if "cmd_vel" in name else POSE).types[0], 1) for name in names.split()}
    return " ".join(choose_topics(topics, {}, []).values())


@pytest.mark.parametrize(
    "taken, others",
    [
        ("/cmd_vel /odom", "/diffdrive_controller/cmd_vel"),
        ("/cmd_vel /odom", "/diffdrive_controller/cmd_vel /diffdrive_controller/odom"),
        ("/cmd_vel /odom", "/joy_teleop/cmd_vel /nav/cmd_vel"),
        ("/r1/cmd_vel /r1/odom", "/r1/teleop/cmd_vel /cmd_vel"),
        ("/a200/cmd_vel /a200/platform/odom", "/a200/joy_teleop/cmd_vel"),
        ("/a200/cmd_vel /a200/platform/odom", "/a200/platform/cmd_vel"),
    ],
)
def test_one_robot_with_several_command_topics(taken, others):
    assert chosen(f"{others} {taken}") == taken


@pytest.mark.parametrize(
    "names, words",
    [
        ("/cmd_vel /odom /r2/cmd_vel /r2/odom", "several robots"),
        ("/r1/cmd_vel /r2/cmd_vel /mocap/r1/pose /mocap/r2/pose", "several robots"),
        ("/teleop/cmd_vel /nav/cmd_vel /odom", "several topics"),
    ],
)
def test_where_the_user_must_choose(names, words):
    with pytest.raises(InputError, match=f"{words}.*--cmd-vel-topic"):
        chosen(names)
