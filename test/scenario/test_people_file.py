"""The file of people, and the event `world`."""

import re

import pytest
from floors import draw, people

from distopt_ros import InputError, build, check, simulate

PLAIN = "t,person,x,y\n0,Zoë,1.5,2\n4,Zoë,3.5,-2\n1,b,0,0\n"
ROBOTS = {"r1": {"base": "turtlebot4", "start": [1, 1], "cost": "x^2 + y^2"}}


def read(tmp_path, data):
    (tmp_path / "people.csv").write_bytes(data)
    return build({"robots": ROBOTS, "plant": {"people": str(tmp_path / "people.csv")}}).plant.persons


@pytest.mark.parametrize(
    "data",
    [
        PLAIN.encode(),
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.replace("ë", "e\u0308", 1).encode(),
        PLAIN.replace(",", ";").replace(".", ",").encode("cp1252"),
        ("Tuesday's walkers\n\n" + PLAIN.replace(",", "\t") + "\n\t\t\n").encode(),
        ("sep=;\n" + PLAIN.replace(",", ";")).encode(),
        b't,person,x,y\n0,Zo\xc3\xab,"1,5",2,seen at the door\n4,Zo\xc3\xab,"3,500",-2\n1,b,0,0\n',
        'Y, X, Person, T, note\n-2,3.5,"Zoë",4,late\n2,1.5,Zoë,0,\n0,0,b,1,\n'.encode(),
    ],
)
def test_as_people_save_it(tmp_path, data):
    zoe, other = read(tmp_path, data)
    assert (zoe.name, zoe.times, zoe.places) == ("Zoë", [0, 4], [1.5 + 2j, 3.5 - 2j]) and other.name == "b"
    assert zoe.stride_at(1)[:2] == (2 + 1j, 0.5 - 1j) and not zoe.exists_at(4.1)


@pytest.mark.parametrize(
    "text, words",
    [
        ("0,a,1,2\n", "people.csv:1: .* names the columns t,person,x,y"),
        (PLAIN + "2,b,far,0\n", "people.csv:5: 'x' is 'far'"),
        (PLAIN + "2,b,nan,0\n", "people.csv:5: 'x' is 'nan'"),
        (PLAIN + "2,b,1\n", "people.csv:5: .* too few columns"),
        (PLAIN + "1,b,1,1\n", "people.csv:5: 'b' is in two places at t = 1"),
        (PLAIN + "2,b,0,5,3,0\n", "people.csv:5: .* 6 cells under 4 headers.* decimal commas"),
        (PLAIN + "1,200,7,0.5,3\n", "people.csv:5: .* 5 cells under 4 headers"),
        (PLAIN + '"1,200",b,0,0\n', "people.csv:5: 't' is '1,200', which could be 1.2 or 1200"),
        ("t;person;x;y\n0;a;1;2\n1,200;a;3;4\n", "people.csv:3: 't' is '1,200'"),
        ("t;person;x;y\n0;a;1,5;2\n1.200;a;3;4\n", "people.csv:3: 't' is '1.200'"),
        ("t,person,x,y,x\n", "people.csv:1: two columns are named 'x'"),
    ],
)
def test_an_error_names_the_line(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text.encode())


@pytest.mark.parametrize("time", ["1,200.5", "1.200,5", "1 200,5", "1\xa0200.5", "1'200.5"])
def test_thousands_that_can_mean_only_one_thing(tmp_path, time):
    assert read(tmp_path, f"t;person;x;y\n0;a;1;2\n{time};a;3;4\n".encode())[0].times == [0, 1200.5]


@pytest.mark.parametrize(
    "rows, words",
    [
        ("", "no row below its header"),
        ("1700000000,a,0,3\n1700000010,a,0,-3\n", "nobody is there during the run.*Unix times"),
        ("50400,a,0,3\n50410,a,0,-3\n", "nobody is there during the run.*from 50400 to 50410"),
        ("0,a,0,3\n9,a,0,4\n1.7e12,b,0,3\n1.8e12,b,0,4\n", "it lacks b .*Unix times"),
        ("3,a,0,3\n", "one row is too few for a"),
        ("0,a,0,3\n9,a,0,4\n4000,b,0,3\n4001,b,0,4\n", "^$"),
    ],
)
def test_people_who_never_come_are_warned_of(tmp_path, rows, words):
    (tmp_path / "people.csv").write_text("t,person,x,y\n" + rows)
    scenario = build({"robots": ROBOTS, "plant": {"people": str(tmp_path / "people.csv")}})
    assert re.search(words, "".join(check(scenario).warnings))


def test_the_summary_says_if_the_run_was_over_before_anybody_came(tmp_path):
    scenario = build({"robots": ROBOTS, "plant": {"people": people(tmp_path, a=[(600, 0, 3), (610, 0, 4)])}})
    assert "nobody" in simulate(scenario, 0.1).summary["warnings"][0]


def test_files_that_are_not_there(tmp_path):
    with pytest.raises(InputError, match="nobody.csv"):
        build({"robots": ROBOTS, "plant": {"people": str(tmp_path / "nobody.csv")}})
    with pytest.raises(InputError, match="nowhere.yaml"):
        build({"robots": ROBOTS, "events": [{"at": 1, "world": str(tmp_path / "nowhere.yaml")}]})


def test_worlds_follow_in_the_order_of_their_times(tmp_path):
    events = [{"at": 9, "world": draw(tmp_path, "late", 3, 3)}, {"at": 2, "world": draw(tmp_path, "early", 2, 2)}]
    scenario = build({"robots": ROBOTS, "events": events})
    worlds = [scenario.plant.world_at(scenario.robots["r1"], time) for time in (1, 2, 10)]
    assert [world and world.free.sum() for world in worlds] == [None, 40 * 40, 60 * 60]
