"""Requests to real agents: by the command, on the topic, and through the action."""

import json
import math
import signal

import pytest
from geometry_msgs.msg import Point
from lab import Base
from rclpy.action import ActionClient
from std_msgs.msg import String

from distopt_ros import build
from distopt_ros.ros import fleet
from distopt_ros.scenario.parameters import agent_setup

STARTS = {"r1": (0, 0, 0), "r2": (5, 5, 0), "r3": (2, 0, 0)}


def team(**keys):
    robots = {name: {} for name in STARTS}
    return {
        "on_call": True,
        "graph": "path",
        "defaults": {"cost": "travel^2", "max_speed": 1},
        "robots": robots,
        **keys,
    }


def start(lab, **keys):
    bases = {name: Base(lab, name, at=at) for name, at in STARTS.items()}
    children = lab.team(team(**keys), kinds=("agent",))
    lab.until(lambda: all(lab.diagnostics.get(name, {}).get("robots connected") == "3" for name in STARTS))
    return bases, children


def are_at(bases, point):
    return all(math.dist((bases[name].x, bases[name].y), point) < 0.05 for name in ("r1", "r3"))


def meet(lab, *flags):
    call = lab.distopt("meet", *flags)
    return call.wait(90), lab.log(call)


def test_the_command_has_two_robots_meet_at_a_station_through_a_third_that_sends_no_command(lab):
    bases, _ = start(lab)
    status, log = meet(
        lab, "--robots", "r1,r3", "--station", "dock=1,1", "--station", "far=9,9", "--within", 40, "--json"
    )
    meeting = json.loads(next(line for line in log.splitlines() if line.startswith("{")))
    assert status == 0 and (meeting["outcome"], meeting["station"], meeting["point"]) == ("met", "dock", [1, 1])
    assert are_at(bases, (1, 1)) and not bases["r2"].commands and 0 < meeting["eta"] < 40
    for name, others in {"r1": ["r2"], "r2": ["r1", "r3"]}.items():
        heard_by = lab.node.get_subscriptions_info_by_topic(f"/{name}/relay")
        assert sorted(info.node_namespace[1:] for info in heard_by) == others

    for flags in (["--robots", "r2,r3"], []):
        status, log = meet(lab, *flags)
        assert status == 1 and "is in another meeting" in log
    assert lab.diagnostics["r1"]["state"] == "arrived" and not bases["r2"].has_moved
    status, log = meet(lab, "--robots", "r2", "--station", "dock=2,4,4")
    assert status == 2 and "the team is in 2-D" in log
    assert meet(lab, "--let-go", "--robots", "r3")[0] == 0
    lab.until_state("idle", *STARTS)


@pytest.mark.long
def test_an_interrupted_command_lets_its_robots_go(lab):
    bases, _ = start(lab)
    call = lab.distopt("meet", "--robots", "r1,r3", "--station", "far=90,0")
    lab.until(lambda: bases["r1"].moving)
    call.send_signal(signal.SIGINT)
    assert call.wait(30) == 1
    lab.until_state("idle", *STARTS)


def test_an_agent_says_why_it_ignores_a_message_and_takes_the_next(lab):
    bases, children = start(lab)
    publisher = lab.node.create_publisher(String, "/meet_request", 10)
    first = next(iter(children.values()))
    lab.until(lambda: publisher.publish(String(data='{"robots": [')) or "is not JSON" in lab.log(first))
    lab.until(lambda: publisher.publish(String(data='{"robots": ["r1", "r3"]}')) or are_at(bases, (1, 0)))
    lab.until_arrived("r1", "r3")
    lab.until(lambda: publisher.publish(String(data='{"let_go": ["r1"]}')) or lab.diagnostics["r3"]["state"] == "idle")


@pytest.mark.long
def test_a_plain_call_makes_the_teams_own_request(lab):
    bases, _ = start(lab, meeting={"robots": ["r1", "r3"], "stations": {"dock": [1, -1]}})
    status, log = meet(lab)
    assert status == 0 and "r1, r3 met at dock" in log and are_at(bases, (1, -1)) and not bases["r2"].commands


def test_neighbours_from_different_splits_name_the_key(lab):
    setups = [
        agent_setup(build(team(objective=objective)), name) for name, objective in (("r1", "total"), ("r2", "worst"))
    ]
    lab.start(fleet.agent_process(setups))
    lab.until_said("r1", "'objective' is worst on r2, but total here")


def test_the_action_succeeds_aborts_and_is_cancelled(lab):
    meet_action = pytest.importorskip("distopt_interfaces.action", reason="interfaces/ has not been built").Meet
    bases, _ = start(lab)
    lab.start(fleet.action_process("world"))
    client, feedback = ActionClient(lab.node, meet_action, "/rendezvous"), []
    assert client.wait_for_server(60)

    def result_of(future):
        lab.until(future.done)
        return future.result()

    def send(**fields):
        return result_of(client.send_goal_async(meet_action.Goal(**fields), lambda one: feedback.append(one.feedback)))

    def ending(handle):
        response = result_of(handle.get_result_async())
        return response.status, response.result

    succeeded, cancelled, aborted = 4, 5, 6
    status, result = ending(send(within=-1.0))
    assert (status, result.error_code) == (aborted, result.INVALID)
    status, result = ending(send(robots=["r1", "r9"]))
    assert (status, result.error_code) == (aborted, result.REFUSED) and "r9" in result.error_msg

    handle = send(robots=["r1", "r3"], station_names=["far"], stations=[Point(x=90.0)])
    lab.until(lambda: feedback and feedback[-1].states == ["driving"] * 2 and min(feedback[-1].seconds_to_go) > 60)
    result_of(handle.cancel_goal_async())
    assert ending(handle)[0] == cancelled
    lab.until_state("idle", *STARTS)

    status, result = ending(send(robots=["r1", "r3"], station_names=["dock"], stations=[Point(x=2.0, y=1.0)]))
    assert (status, result.station, result.point.point.y) == (succeeded, "dock", 1.0) and are_at(bases, (2, 1))
