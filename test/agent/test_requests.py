"""Requests in the simulator, judged by the true positions."""

import math

import numpy as np
import pytest
from floors import draw, partition
from requests_support import CALL, CORNERS, fleet, moved, outcomes, played, stand_at

from benchmarks import requests as campaign
from distopt_ros import build, load, simulate
from distopt_ros.core.state import State
from distopt_ros.sim.simulator import Simulator

THREE = CORNERS[:3]


def test_two_meetings_run_at_once_through_robots_that_stay_idle():
    starts = [[-4, 0], [4, 0], [0, 6], [-2, 0], [2, 3]]
    simulator = Simulator(build(fleet({"robots": ["r1", "r4"]}, {"robots": ["r2", "r5"]}, starts=starts)))
    states = set()
    simulator.run(None, lambda: states.add(simulator.last["r3"].state))
    assert states == {State.IDLE} and simulator.bodies["r3"].driven == 0
    for names, point in (("r1 r4", (-3, 0)), ("r2 r5", (3, 1.5))):
        assert all(np.hypot(*np.subtract(simulator.bodies[n].position[:2], point)) < 0.6 for n in names.split())


@pytest.mark.parametrize("objective, station", [("total", "near two"), ("worst", "between")])
def test_the_best_station_goes_by_the_objective(objective, station):
    stations = {"near two": [0.5, 0], "between": [3, 0], "far": [9, 9]}
    starts, keys = [[-1, 0], [0, 1], [6, 0]], {"objective": objective, "defaults": {"cost": "travel"}}
    result = played(fleet({"stations": stations}, starts=starts, **keys))
    (meeting,) = result.summary["meetings"]
    assert result.met and meeting["station"] == station and stand_at(result, stations[station], *result.names)


def test_a_station_that_one_robot_may_not_go_to_is_passed_over():
    request = {"stations": {"best": [0.5, -0.5], "next": [2, 0]}}
    result = played(fleet(request, starts=THREE, own={"r2": {"constraints": ["x >= 1.5"]}}))
    assert result.met and stand_at(result, [2, 0], *result.names)


def test_on_a_map_the_way_round_the_wall_counts(tmp_path):
    floor = draw(tmp_path, "floor", 7, 6, *partition(3.5, 6, (4.6, 5.6)))
    request = {"stations": {"behind the wall": [4.3, 1], "this side": [1.5, 4], "in the wall": [3.5, 1]}}
    result = played(fleet(request, starts=[[2.7, 1], [2, 1.8]], defaults={"map": floor}))
    assert result.met and stand_at(result, [1.5, 4], *result.names)


@pytest.mark.parametrize(
    "request_, own, words",
    [
        ({"robots": ["r1", "r9"]}, {}, "r9 is unknown"),
        ({"robots": ["r8", "r9"]}, {}, "r8, r9 is unknown"),
        ({"stations": {"dock": [-3, 0]}}, {"r2": {"constraints": ["x >= 0"]}}, "r2 cannot reach 'dock'"),
        ({"stations": {"dock": [20, 0]}, "within": 30}, {}, "r1 needs"),
        ({"intercept": [[0, 5, 0], [20, 45, 0]]}, {}, "the vehicle gets away"),
        ({"robots": ["r1", "r2"]}, {"r1": {"constraints": ["x <= -1"]}, "r2": {"constraints": ["x >= 1"]}}, "r1, r2:"),
        ({"within": 0.5}, {}, "no point is in time"),
    ],
)
def test_what_cannot_be_met_is_refused_before_anybody_moves(request_, own, words):
    result = played(fleet(request_, starts=THREE, own=own))
    (meeting,) = result.summary["meetings"]
    assert meeting["outcome"] == "refused" and words in meeting["reason"] and not result.met and not moved(result)
    assert {robot["state"] for robot in result.summary["robots"].values()} == {"idle"}


def test_a_robot_that_is_off_is_named_and_holds_up_nobody_who_is_present():
    events = {"at": 0.5, "stop": "r3"}, {"robots": ["r1", "r3"]}, {"stations": {"a": [0, 0]}}
    result = played(fleet(*events, {"at": 12, "meet": {"robots": "present"}}, starts=THREE))
    named, everybody, present = result.summary["meetings"]
    assert named["outcome"] == everybody["outcome"] == "refused" and "r3 is not heard" in named["reason"]
    assert present["outcome"] == "met" and present["robots"] == ["r1", "r2"] and stand_at(result, [0, -2], "r1", "r2")


def test_a_deadline_moves_the_point_and_the_earliest_that_a_refusal_offers_is_kept():
    def by(seconds):
        return played(fleet({"within": seconds}, starts=[[-4, 0], [4, 0]], own={"r1": {"cost": "100*travel^2"}}))

    earliest = by(5).summary["meetings"][0]["earliest"]
    assert 4 / 0.306 < earliest < 1.25 * 4 / 0.306 + 8
    points = []
    for seconds in (earliest, earliest + 6):
        (meeting,) = (result := by(seconds)).summary["meetings"]
        assert result.met and stand_at(result, meeting["point"], "r1", "r2", time=CALL + seconds)
        points.append(meeting["point"][0])
    assert abs(points[0]) < 0.3 and -3 < points[1] < points[0] - 1.2


def test_a_halt_counts_against_the_deadline_and_the_robots_still_go():
    halts = {"at": 4, "halt": True}, {"at": 30, "halt": False}
    result = played(fleet({"within": 25}, *halts, starts=THREE))
    (meeting,) = result.summary["meetings"]
    assert meeting["outcome"] == "failed" and "deadline" in meeting["reason"] and not result.met
    assert stand_at(result, meeting["point"], *result.names)


def test_a_vehicle_is_met_ahead_of_it():
    result = played(fleet({"intercept": [[0, -20, 3], [80, 20, 3]]}, starts=THREE))
    (meeting,) = result.summary["meetings"]
    when = meeting["vehicle_at"]
    assert result.met and meeting["point"] == pytest.approx([-20 + when / 2, 3])
    assert stand_at(result, meeting["point"], *result.names, time=CALL + when)
    assert when < 1.25 * np.linalg.norm(np.subtract(THREE, meeting["point"]), axis=1).max() / 0.306 + 4


@pytest.mark.parametrize("choice, gets_there", [("go_on", True), ("wait", False)])
def test_robots_that_are_cut_off_go_on_only_if_asked_to(choice, gets_there):
    request = {"stations": {"a": [0, 0]}, "if_cut_off": choice}
    result = played(fleet(request, {"at": 4, "cut": ["r1", "r2"]}, starts=[[-4, 0], [4, 0]]), 25)
    assert stand_at(result, [0, 0], "r1", "r2") == gets_there == result.met


def test_of_two_requests_for_one_robot_one_is_refused_and_so_is_a_call_of_all():
    result = played(fleet({"robots": ["r1", "r3"]}, {"robots": ["r3", "r4"]}, {"at": 6, "meet": True}))
    assert outcomes(result) == ["met", "refused", "refused"] and moved(result) == {"r1", "r3"}
    assert "r3 is in another meeting" in result.summary["meetings"][1]["reason"]


def test_a_request_is_refused_while_the_whole_team_is_called():
    result = played(fleet({"at": 1, "meet": True}, {"robots": ["r1", "r2"]}, starts=THREE))
    assert outcomes(result) == ["met", "refused"]


@pytest.mark.parametrize("ending", [{"let_go": "r3"}, {"meet": False}])
def test_letting_go_cancels_a_meeting_that_has_not_met(ending):
    result = played(fleet({"robots": ["r1", "r3"]}, {"at": 5, **ending}))
    after = result.positions[result.times > 5.5]
    assert outcomes(result) == ["cancelled"] and result.met and not np.ptp(after, axis=0).any()


def test_each_of_two_calls_is_judged_by_itself():
    calls = [{"at": 1, "meet": True}, {"at": 20, "meet": False}, {"at": 22, "meet": True}]
    first, second = played(fleet(*calls, starts=THREE)).summary["meetings"]
    assert (first["called_at"], second["called_at"]) == (1, 22) and first["outcome"] == second["outcome"] == "met"
    assert first["met_at"] - 1 == pytest.approx(first["eta"], rel=0.2) and second["met_at"] < 25


def test_a_member_and_a_relay_restart_and_the_meeting_goes_on():
    restarts = [
        {"at": at + late, verb: n} for at, n in ((4, "r2"), (8, "r3")) for late, verb in enumerate(("stop", "start"))
    ]
    result = played(fleet({"robots": ["r1", "r3"]}, *restarts, network={"loss": 0.2, "delay": 0.05}))
    assert outcomes(result) == ["met"] and stand_at(result, [0, 0], "r1", "r3") and moved(result) == {"r1", "r3"}


@pytest.mark.parametrize("on_call", [True, False])
def test_the_teams_own_request_is_what_a_call_makes(on_call):
    request = {"robots": ["r1", "r3"], "stations": {"dock": [0, 1]}}
    result = played(fleet(starts=THREE, on_call=on_call, meeting=request))
    assert outcomes(result) == ["met"] and stand_at(result, [0, 1], "r1", "r3") and moved(result) == {"r1", "r3"}


def test_a_value_that_changes_moves_the_point_of_a_meeting_of_some():
    own = {"r1": {"cost": "w*travel^2", "values": {"w": 1}}}
    result = played(fleet({"robots": ["r1", "r3"]}, {"at": 4, "set": "r1", "values": {"w": 3}}, starts=THREE, own=own))
    assert result.met and stand_at(result, [-1, -1], "r1", "r3")


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.long(but_every=4)
def test_overlapping_requests_with_loss_and_restarts(seed):
    trial = campaign.trial(seed)
    assert trial.least_gap > 0 and not trial.false_mets and not trial.hanging


@pytest.mark.long
def test_the_shipped_scenario_meets_and_is_drawn_meeting_by_meeting():
    result = simulate(load("dock_and_cart"))
    scene, distances = result.plot().axes[:2]
    assert outcomes(result) == ["met", "met"] and "r6" not in moved(result)
    assert {"west dock", "east dock"} <= {text.get_text().strip() for text in scene.texts}
    assert [label.strip() for label in distances.get_legend_handles_labels()[1]] == ["r1, r3, r5", "r2, r4", "deadline"]


@pytest.mark.parametrize("keys", [{"max_speed": "inf"}, {"drive": "differential", "max_turn_rate": "inf"}], ids=str)
def test_a_robot_with_no_limit_keeps_a_deadline(keys):
    data = fleet({"within": 20}, starts=THREE) | {"defaults": {"cost": "travel^2", **keys}}
    assert outcomes(played(data)) == ["met"]


@pytest.mark.long
def test_idle_robots_that_are_parked_near_the_point_are_no_crowd_to_stand_behind():
    simulator = Simulator(build(campaign.overlapping(202)), 202)
    simulator.run(45)
    tick = simulator.last["r1"]
    apart = math.dist(simulator.bodies["r1"].position, tick.requests.own.appointment.point)
    assert tick.meeting.met == (apart < 1.0)
