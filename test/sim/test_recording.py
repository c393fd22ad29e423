from pathlib import Path

import pytest

from distopt_ros.sim.recording import read_recording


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
