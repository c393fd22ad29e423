from pathlib import Path

import numpy as np
import pytest

from distopt_ros import InputError
from distopt_ros.sim.recording_reader import read_recording


def cut_short(distopt, lost):
    """Returns the whole recording."""
    distopt("simulate", "regions", "--duration", 1, "--csv", "run.csv")
    whole, _ = read_recording(Path("run.csv"))
    Path("run.csv").write_bytes(Path("run.csv").read_bytes()[:-lost])
    return whole


@pytest.mark.parametrize("lost", [1, 30, 70, 100])
def test_a_recording_that_was_cut_short_keeps_its_earlier_ticks(distopt, lost):
    whole, (rest, _) = cut_short(distopt, lost), read_recording(Path("run.csv"))
    assert rest.names == whole.names and (rest.positions[:20] == whole.positions[:20]).all()


@pytest.mark.parametrize("lost", [100, 70, 30, 1])
@pytest.mark.long(but_every=4)
def test_a_recording_that_was_cut_short_is_plotted(distopt, lost):
    cut_short(distopt, lost)
    assert distopt("plot", "run.csv", "--scenario", "regions")[0] == 0 and Path("run.png").exists()


def test_a_recording_saved_by_a_spreadsheet_with_names_of_its_own(distopt):
    rows = ["t;robot;x;y;z;heading;plan_x;plan_y;plan_z", "0;$a^$;0,5;1;0;0;1;1;0", "0,05;$a^$;0,6;1;0;0;1;1;0"]
    Path("run.csv").write_text("\r\n".join(rows), encoding="utf-8-sig")
    assert distopt("plot", "run.csv", "-o", "run.svg")[0] == 0 and "$a^" in Path("run.svg").read_text().replace(
        "\\", ""
    )


HEADER = "t,robot,x,y,z,heading,plan_x,plan_y,plan_z\n"
ROWS = ["0,a,0.5,1,0,0,1,1,0\n", "0,b,2,3,0,0,,,\n", "0.05,a,1.125,1,0,0,1,1,0\n", "0.05,b,2,4,0,0,1,1,0\n"]
PLAIN = HEADER + "".join(ROWS)


def read(tmp_path, data):
    (tmp_path / "run.csv").write_bytes(data)
    return read_recording(tmp_path / "run.csv")


@pytest.mark.parametrize(
    "data",
    [
        ("Tuesday, in the hall\n\n" + PLAIN).encode(),
        ("sep=;\r\n" + PLAIN.replace(",", ";").replace(".", ",").replace("\n", "\r\n")).encode("utf-8-sig"),
        ("K\xfcche\n" + PLAIN).encode("cp1252"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        (HEADER + "".join([ROWS[2], ROWS[0], ROWS[3], ROWS[1]])).encode(),
        PLAIN.encode() + bytes(300_000),
        PLAIN.replace("plan_", "Plan ").encode(),
    ],
    ids=["title", "sep", "windows", "tabs", "sorted", "power cut", "words"],
)
def test_as_spreadsheets_and_crashes_leave_it(tmp_path, data):
    recording, notes = read(tmp_path, data)
    assert (recording.names, recording.times.tolist(), notes) == (["a", "b"], [0, 0.05], [])
    assert recording.positions[..., :2].tolist() == [[[0.5, 1], [2, 3]], [[1.125, 1], [2, 4]]]
    assert np.isnan(recording.plans[..., 0]).tolist() == [[False, True], [False, False]]


def test_wherever_a_crash_cuts_the_last_row_no_wrong_number_is_read(tmp_path):
    for lost in range(2, len(ROWS[-1])):
        recording, notes = read(tmp_path, PLAIN.encode()[:-lost])
        assert recording.positions[-1, 1].tolist() == [2, 3, 0] and "run.csv:5: the last row is cut short" in notes[0]


@pytest.mark.parametrize(
    "text, words",
    [
        (PLAIN.replace("0.5", "0,5"), "run.csv:2: .* 10 cells under 9 headers"),
        (PLAIN.replace("0.5", "far"), "run.csv:2: 'x' is 'far'"),
        (PLAIN.replace("heading", "yaw"), "not a recording.* it lacks heading"),
        (HEADER + "".join(f"{i},r{i},0,0,0,0,,,\n" for i in range(3000)), "3,000 times and 3,000 robots"),
    ],
    ids=["decimal comma", "word", "column", "no ticks"],
)
def test_an_error_names_its_cause(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text.encode())
