"""`--states` and `distopt explain`, on simulated runs whose hold-ups are known, and on files as people save them."""

import csv
import json
from pathlib import Path

import pytest
import yaml
from requests_support import fleet
from support import homes

from benchmarks.bags import BEGAN_AT

TEAM = {"defaults": {"base": "turtlebot3_burger"}, **homes([0, 0], [4, 0], [2, 4])}
HEADER = "t,robot,state,fault,reason,meeting\n"


@pytest.fixture
def explained(distopt):
    def run(data, *flags):
        Path("team.yaml").write_text(yaml.safe_dump(data))
        status, _, err = distopt("simulate", "team.yaml", "--states", "states.csv", *flags)
        assert status in (0, 1), err
        return json.loads(distopt("explain", "states.csv", "--json")[1])["meetings"]

    return run


def rows():
    with open("states.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_row_for_each_change_and_nobody_is_blamed_in_a_sound_run(explained):
    (meeting,) = explained(TEAM)
    assert Path("states.csv").read_text().startswith(HEADER)
    for name in TEAM["robots"]:
        own = [(row["state"], row["fault"], row["meeting"]) for row in rows() if row["robot"] == name]
        assert all(a != b for a, b in zip(own, own[1:])) and own[-1][0] == "arrived" and len(own) < 10
    assert meeting["robots"] == ["r1", "r2", "r3"] and not meeting["held_up_by"]
    assert meeting["called_at"] < meeting["agreed_at"] < 2 < meeting["met_at"] == max(meeting["arrivals"].values())


@pytest.mark.parametrize(
    "begin, end, who, fault",
    [
        ({"stop": "r3"}, {"start": "r3"}, "r3", "stopped"),
        ({"halt": True}, {"halt": False}, "/stop", "halted"),
        ({"cut": ["r2", "r3"]}, {"mend": ["r2", "r3"]}, "r2, r3", "no_quorum"),
    ],
)
def test_who_held_it_up_and_for_how_long(distopt, explained, begin, end, who, fault):
    (meeting,) = explained(TEAM | {"events": [{"at": 2, **begin}, {"at": 9, **end}]})
    longest = max(meeting["held_up_by"], key=lambda one: one["seconds"])
    assert (longest["who"], longest["fault"]) == (who, fault) and not longest["to_the_end"]
    assert 2 <= longest["from"] < 3.5 and 5.5 < longest["seconds"] < 8.5 and meeting["met_at"] > 9
    assert f"held up by {who} for {longest['seconds']:.1f} s: " in distopt("explain", "states.csv")[1]


def test_a_fault_that_never_ends(distopt, explained):
    (meeting,) = explained(TEAM | {"events": [{"at": 2, "fault": "r2", "frozen": True}]}, "--duration", 25)
    assert {one["who"] for one in meeting["held_up_by"]} == {"r2"} and meeting["met_at"] is None
    printed = distopt("explain", "states.csv")[1]
    assert "until the recording ended" in printed and "does not follow" in printed and "had not met" in printed


def test_a_robot_that_the_quorum_can_do_without_is_not_blamed(explained):
    (meeting,) = explained(TEAM | {"quorum": 2, "events": [{"at": 1, "stop": "r3"}]})
    assert not meeting["held_up_by"] and sorted(meeting["arrivals"]) == ["r1", "r2"] and meeting["met_at"]


def test_each_request_is_a_meeting_of_its_own(explained):
    requests = [{"robots": ["r1", "r2"]}, {"robots": ["r3", "r4"], "within": 1}]
    first, second = explained(fleet(*({"at": 2 + k, "meet": one} for k, one in enumerate(requests))))
    assert first["robots"] == ["r1", "r2"] and first["met_at"] and first["called_at"] == pytest.approx(2, abs=0.3)
    assert second["robots"] == ["r3", "r4"] and second["ending"].startswith("refused: ") and not second["met_at"]
    assert not [row for row in rows() if "knows no requests" in row["reason"]]  # of one whose reply is on its way


def test_an_id_that_looks_like_a_formula_stays_text(distopt, explained):
    (meeting,) = explained(fleet({"at": 2, "meet": {"id": '=1+"x"', "robots": ["r1", "r2"]}}), "--duration", 4)
    assert meeting["meeting"] == '=1+"x"' and {row["meeting"] for row in rows()} == {"", '\'=1+"x"'}


def test_a_file_that_a_spreadsheet_has_saved_again_or_a_crash_has_cut_short(distopt, explained):
    expected = explained(TEAM | {"events": [{"at": 2, "halt": True}, {"at": 4, "halt": False}]})
    with open("saved.csv", "w", newline="", encoding="utf-8-sig") as file:
        writer = csv.DictWriter(file, ["robot", "t", "meeting", "state", "fault", "reason"], delimiter=";")
        writer.writeheader()
        writer.writerows(row | {"t": row["t"].replace(".", ",")} for row in sorted(rows(), key=lambda r: r["robot"]))
        file.write("r1;99")
    status, out, err = distopt("explain", "saved.csv", "--json")
    assert (status, json.loads(out)["meetings"]) == (0, expected) and "cut short" in err


@pytest.mark.parametrize(
    "text, words",
    [
        (None, "No such file"),
        (HEADER, "has no rows"),
        ("t,robot,x,y\n0,r1,0,0\n", "not a file from --states"),
        (HEADER + "soon,r1,idle,,,\n", "f.csv:2: 't' is 'soon'"),
        (HEADER + "1,r1\n2,r1,idle,,,\n", "f.csv:2: the row has too few"),
    ],
)
def test_a_bad_file(distopt, text, words):
    if text:
        Path("f.csv").write_text(text)
    status, _, err = distopt("explain", "f.csv")
    assert status == 2 and words.lower() in err.lower()


def test_states_replace_no_input_and_need_agents(distopt):
    Path("team.yaml").write_text(yaml.safe_dump(TEAM))
    assert "would overwrite" in distopt("simulate", "team.yaml", "--states", "team.yaml")[2]
    assert "no agents" in distopt("simulate", "four_agents", "--ideal", "--states", "s.csv")[2]


def bag(said, topic="/diagnostics"):
    """`said` has the second, the node's name and its values."""
    rosbag2, typesys = pytest.importorskip("rosbags.rosbag2"), pytest.importorskip("rosbags.typesys")
    store = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
    make = {name.rpartition("/")[2]: kind for name, kind in store.types.items()}
    with rosbag2.Writer("bag", version=8) as writer:
        connection = writer.add_connection(topic, "diagnostic_msgs/msg/DiagnosticArray", typestore=store)
        for at, node, values in sorted(said, key=lambda one: one[0]):
            status = make["DiagnosticStatus"](0, node, "", "", [make["KeyValue"](*pair) for pair in values.items()])
            message = make["DiagnosticArray"](make["Header"](make["Time"](0, 0), ""), [status])
            writer.write(connection, round((BEGAN_AT + at) * 1e9), store.serialize_cdr(message, connection.msgtype))
    return "bag"


def test_a_bag_of_two_teams_of_an_earlier_release_with_a_robot_that_comes_late(distopt):
    waiting = {
        "state": "waiting",
        "reason": "1 of the 2 robots needed are connected; waiting for r2",
        "link r2": "silent",
    }
    said = [(at, "/a/r1/agent", waiting) for at in range(20)] + [(at, "/battery", {"state": "low"}) for at in range(30)]
    for name in ("/a/r1", "/a/r2", "/b/r1"):
        said += [(at, f"{name}/agent", {"state": "driving" if at < 25 else "arrived"}) for at in range(20, 30)]
    said += [(500, "/battery", {})]
    status, out, err = distopt("explain", bag(said), "--json")
    assert status == 0, err
    first, second = json.loads(out)["meetings"]
    assert [(one["who"], one["from"], one["seconds"]) for one in first["held_up_by"]][-1] == ("a/r2", 5, 15)
    assert (first["robots"], first["met_at"], first["ended_at"]) == (["a/r1", "a/r2"], 25, 33)
    assert (second["team"], second["called_at"], second["held_up_by"]) == ("b", 20, [])
    assert json.loads(out)["began_at"] == BEGAN_AT


def test_a_bag_with_no_agent_in_it(distopt):
    status, _, err = distopt("explain", bag([(0, "/battery", {"state": "low"})]))
    assert status == 2 and "bag: its /diagnostics has nothing from an agent" in err
