"""A team that stays running, and is called when it is needed."""

import math
import re
import signal
import time

import pytest
import yaml
from geometry_msgs.msg import PoseStamped, Twist
from lab import Base, assert_stopped
from std_msgs.msg import Bool, Float64MultiArray

from distopt_ros import build
from distopt_ros.ros import fleet
from distopt_ros.ros.common.messages import LATCHED

KINDS = ("agent", "watchdog")


def on_call(*names, **keys):
    return {"on_call": True, "defaults": {"cost": "travel^2", "max_speed": 1, **keys}, "robots": {n: {} for n in names}}


def assert_silent(lab, bases):
    lab.until_state("idle", *bases)
    if any(base.commands for base in bases.values()):
        lab.until_ticked("r1", 12)  # the last zeros
    counts = [len(base.commands) for base in bases.values()]
    lab.until_ticked("r1", 7)
    assert counts == [len(base.commands) for base in bases.values()] and not any(b.moving for b in bases.values())


def drive_r1_elsewhere_and_meet_again(lab, bases):
    (lab.folder / "team.yaml").write_text(yaml.safe_dump(on_call(*bases)))
    teleop, forwards = lab.other_node("teleop").create_publisher(Twist, "/r1/cmd_vel", 1), Twist()
    forwards.linear.x = 1.5
    lab.until(lambda: teleop.publish(forwards) or bases["r1"].x > 3.5)
    lab.until(lambda: teleop.publish(Twist()) or not bases["r1"].moving)
    assert lab.diagnostics["r1"]["message"] == "idle"

    best = [sum(getattr(base, axis) for base in bases.values()) / 3 for axis in "xy"]
    called_at = time.monotonic()
    call = lab.distopt("meet", lab.folder / "team.yaml")
    assert call.wait(90) == 0 and "The team met" in lab.log(call), lab.log(call)
    assert float(re.search(r"after ([0-9.]+) s", lab.log(call))[1]) < time.monotonic() - called_at
    assert best[0] > 1.8 and all(math.dist((base.x, base.y), best) < 0.03 for base in bases.values())

    assert lab.distopt("meet", "--let-go").wait(60) == 0
    assert_silent(lab, bases)


@pytest.mark.parametrize("again", [False, pytest.param(True, marks=pytest.mark.long)])
def test_a_team_with_no_starts_meets_is_let_go_and_may_be_driven_elsewhere_to_meet_again(lab, again):
    bases = {name: Base(lab, name, at=at) for name, at in {"r1": (0, 0, 0), "r2": (2, 0, 1), "r3": (1, 3, 2)}.items()}
    mets, places = lab.listen(Bool, "/r1/met", LATCHED), lab.listen(PoseStamped, "/r3/place", LATCHED)
    reports = lab.listen(Float64MultiArray, "/r2/report")
    children = lab.team(on_call(*bases), kinds=KINDS)
    assert_silent(lab, bases)
    assert not any(base.commands for base in bases.values()) and reports[-1].data[1] == 5
    assert [message.data for message in mets] == [False] and not places

    call = lab.distopt("meet")
    assert call.wait(90) == 0 and "The team met at (1, 1)" in lab.log(call), lab.log(call)
    assert all(math.dist((base.x, base.y), (1, 1)) < 0.03 for base in bases.values())
    assert mets[-1].data and math.dist((places[-1].pose.position.x, places[-1].pose.position.y), (1, 1)) < 0.01

    assert lab.distopt("meet", "--let-go").wait(60) == 0
    assert_silent(lab, bases)
    assert not mets[-1].data
    if again:
        drive_r1_elsewhere_and_meet_again(lab, bases)
    counts = [len(base.commands) for base in bases.values()]
    for child in children.values():
        child.send_signal(signal.SIGINT)
    assert not any(child.wait(30) for child in children.values())
    assert counts == [len(base.commands) for base in bases.values()]


def test_a_sigkill_ends_in_zero_in_a_meeting_and_in_silence_outside_one(lab):
    bases, team = {"r1": Base(lab, "r1"), "r2": Base(lab, "r2", at=(90, 0, 0))}, on_call("r1", "r2")
    children, meet = lab.team(team, kinds=KINDS), lab.node.create_publisher(Bool, "/meet", 1)
    assert_silent(lab, bases)
    lab.until(lambda: lab.node.count_subscribers("/r2/report") and lab.node.count_subscribers("/r1/report"))
    children["r2_agent"].kill()
    lab.until_said("r1", "no link to r2")
    assert not bases["r2"].commands
    lab.until(lambda: meet.publish(Bool(data=True)) or lab.diagnostics["r1"]["state"] != "idle")
    lab.start(fleet.processes(build(team), plant=False, only=["r2"])[0])  # it has missed the call
    lab.until(lambda: bases["r1"].moving and bases["r2"].moving)
    children["r1_agent"].kill()
    assert_stopped(lab, bases["r1"])
    lab.until(lambda: time.monotonic() - bases["r1"].commands[-1][0] > 1.0, 15)  # the watchdog has let go of it
    assert not bases["r1"].moving


def test_meet_says_why_a_team_cannot_and_lets_it_go(lab):
    nobody = lab.distopt("meet", "--patience", 1)
    assert nobody.wait(60) == 1 and "no agent is heard" in lab.log(nobody)
    bases, team = {"r1": Base(lab, "r1"), "r2": Base(lab, "r2", at=(3, 0, 0))}, on_call("r1", "r2")
    team["robots"] = {"r1": {"constraints": "x <= 1"}, "r2": {"constraints": "x >= 2"}}
    lab.team(team)
    assert_silent(lab, bases)
    call = lab.distopt("meet")
    assert call.wait(90) == 1 and "no common point" in lab.log(call)
    assert_silent(lab, bases)


def test_meet_outwaits_a_halt_that_is_longer_than_its_patience(lab):
    base, stop = Base(lab, "r1"), lab.node.create_publisher(Bool, "/stop", 1)
    lab.team(on_call("r1", cost="(x - 1)^2 + y^2"))
    lab.until(lambda: stop.publish(Bool(data=True)) or lab.diagnostics.get("r1", {}).get("halted") == "true")
    call = lab.distopt("meet", "--patience", 4)
    lab.until_state("waiting", "r1")
    lab.until_ticked("r1", 100)
    assert call.poll() is None and "r1: halted by /stop" in lab.log(call) and not base.has_moved
    stop.publish(Bool(data=False))
    assert call.wait(60) == 0 and base.x == pytest.approx(1, abs=0.03)
