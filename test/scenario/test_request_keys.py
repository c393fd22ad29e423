"""Reading requests, wherever they are written."""

import json

import pytest
from requests_support import fleet

from distopt_ros import InputError, build
from distopt_ros.cli.main import main
from distopt_ros.scenario.checks import check
from distopt_ros.scenario.entry import Entry
from distopt_ros.scenario.parameters import agent_setup, read_agent_parameters
from distopt_ros.scenario.requests import read_order, timetable_rows
from distopt_ros.team.requests.desk import Release
from distopt_ros.team.requests.request import Request

MALFORMED = [
    ({"robot": ["r1"]}, "did you mean 'robots'"),
    ({"robots": []}, "one at least"),
    ({"robots": ["r 1"]}, "ROS cannot take"),
    ({"within": 0}, "at least"),
    ({"within": "soon"}, "not a number"),
    ({"stations": {}}, "one at least"),
    ({"stations": {f"s{k}": [k, 0] for k in range(101)}}, "the limit is 100"),
    ({"stations": {"a": [1]}}, "2-D"),
    ({"stations": {"a": [1, float("nan")]}}, "not a number"),
    ({"intercept": [[k, 0, 0] for k in range(101)]}, "the limit is 100"),
    ({"intercept": [[5, 0, 0], [5, 1, 1]]}, "must rise"),
    ({"intercept": [[0, 0, 0]], "within": 5}, "does not go with 'within'"),
    ({"if_cut_off": "goon"}, "did you mean 'go_on'"),
]


@pytest.mark.parametrize("request_, words", MALFORMED, ids=[words for _, words in MALFORMED])
def test_a_malformed_request_is_refused_alike_in_a_file_and_on_the_topic(request_, words):
    for read in (lambda: build(fleet(request_)), lambda: read_order(json.dumps(request_), 2)):
        with pytest.raises(InputError, match=words):
            read()


@pytest.mark.parametrize(
    "text", ["", "{", "[1]", "[" * 99_999, '{"within": 1, "within": 2}', '{"let_go": [], "within": 1}'], ids=len
)
def test_what_is_no_request_is_an_input_error(text):
    with pytest.raises(InputError):
        read_order(text, 2)


def test_the_other_orders_on_the_topic():
    assert read_order('{"let_go": ["r1"]}', 2) == Release(("r1",))
    assert read_order("{}", 2).request.is_empty and read_order("true", 2).request.is_empty


def test_the_teams_request_reaches_its_agents_as_json():
    request = {"robots": ["R1", "r3"], "stations": {'quai "à"': [1, 2.5]}, "within": 40, "if_cut_off": "go_on"}
    scenario = build(fleet(meeting=request))
    parameters = agent_setup(scenario, "r2").parameters
    read = read_agent_parameters("r2", Entry.of(parameters, "parameters"), []).team.meeting
    assert read == scenario.team.meeting == Request.from_data(json.loads(parameters["meeting"]))
    assert read == Request(("r1", "r3"), False, (('quai "à"', (1, 2.5, 0)),), 40, (), True)


def test_check_bears_with_a_fleet_that_never_meets_as_a_whole_and_warns_of_a_stranger():
    own = {"r1": {"constraints": ["x <= -1"]}, "r2": {"constraints": ["x >= 1"]}}
    findings = check(build(fleet({"robots": ["r1", "r33"]}, own=own)))
    assert not findings.errors and any("did you mean 'r3'" in words for words in findings.warnings)
    assert check(build(fleet({"within": 50}, own=own))).errors


@pytest.mark.parametrize("text", ["t,x,y\n0,1,2\n10,3.5,4\n", "0,1,2\r\n10,3.5,4", "Cart\nX;Y;T\n1;2;0\n3,5;4;10\n"])
def test_a_timetable_as_people_save_it(tmp_path, text):
    (tmp_path / "cart.csv").write_text(text)
    assert timetable_rows(tmp_path / "cart.csv") == [[0, 1, 2], [10, 3.5, 4]]


@pytest.mark.parametrize(
    "flags",
    [
        "--station dock",
        "--station a=1,x",
        "--station a=1,2 --station a=3,4",
        "--robots ,",
        "--let-go --within 5",
        "--intercept none.csv",
    ],
)
def test_the_command_refuses_a_malformed_request_before_it_needs_ros(flags, capsys):
    assert main(["meet", *flags.split()]) == 2 and "distopt: " in capsys.readouterr().err
