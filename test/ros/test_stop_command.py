"""`distopt stop`, on real DDS."""

import os

import pytest
from lab import Base, assert_stopped

from distopt_ros.ros.discovery import keep_on_this_machine

TEAM = {"quorum": 1, "defaults": {"cost": "(x - 500)^2 + y^2"}, "robots": {"r1": {}, "r2": {}}}


def test_it_halts_a_team_says_who_has_stopped_and_lets_it_go_on(lab):
    bases = [Base(lab, "r1"), Base(lab, "r2", at=(0, 3, 0))]
    lab.team(TEAM)
    lab.until(lambda: all(base.moving for base in bases))
    stop = lab.distopt("stop", "--patience", 60)
    assert stop.wait(90) == 0 and "stopped: r1, r2" in lab.log(stop)
    for base in bases:
        assert_stopped(lab, base)
    go = lab.distopt("stop", "--go", "--patience", 60)
    assert go.wait(90) == 0 and "free to go on: r1, r2" in lab.log(go)
    lab.until(lambda: all(base.moving for base in bases))


@pytest.mark.long
def test_it_waits_out_its_patience_and_names_a_robot_that_is_not_heard(lab):
    bases = [Base(lab, "r1"), Base(lab, "r2", at=(0, 3, 0))]
    children = lab.team(TEAM)
    lab.until(lambda: all(base.moving for base in bases))
    children["r2_agent"].kill()
    stop = lab.distopt("stop", "no_such_file.yaml", "--patience", 12)
    assert stop.wait(90) == 1 and "stopped: r1\nNOT HEARD: r2" in lab.log(stop)
    assert_stopped(lab, bases[0])


def test_on_humble_a_simulated_team_is_kept_to_this_machine(monkeypatch):
    monkeypatch.setattr(os, "environ", {"ROS_DISTRO": "humble", "ROS_LOCALHOST_ONLY": "0"})
    keep_on_this_machine()
    assert os.environ["ROS_LOCALHOST_ONLY"] == "1"


def test_it_does_not_call_an_idle_robot_stopped(lab):
    Base(lab, "r1"), Base(lab, "r2", at=(0, 3, 0))
    lab.team(TEAM | {"on_call": True})
    lab.until_state("idle", "r1", "r2")
    stop = lab.distopt("stop", "--patience", 60)
    assert stop.wait(90) == 0 and lab.log(stop) == "idle, so others may still be driving: r1, r2\n"
