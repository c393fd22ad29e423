import math
import sys
import time

import pytest
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist, TwistStamped
from lab import Base, SimulatedClock, assert_stopped, far_to_go
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64MultiArray

from distopt_ros import build
from distopt_ros.scenario.parameter_files import parameter_file
from distopt_ros.scenario.parameters import agent_setup


@pytest.mark.parametrize("command", [Twist, TwistStamped])
def test_the_watchdog_stops_a_robot_whose_agent_was_killed(lab, command, record_property):
    base = Base(lab, "r1", command=command)
    lab.team(far_to_go(), kinds=("watchdog",))
    lab.until(lambda: base.commands)  # so it has discovered the base
    children = lab.team(far_to_go(), kinds=("agent",))
    lab.until(lambda: len(base.commands) > 40 and all(c[1] for c in base.commands[-40:]))  # it has fallen quiet
    killed_at = time.monotonic()
    children["r1_agent"].kill()
    assert_stopped(lab, base)
    delay = next(at for at, forward, *_ in base.commands if at > killed_at and not forward) - killed_at
    record_property("seconds", delay)
    assert delay < 0.5


def test_it_takes_the_file_from_split(lab):
    setup = agent_setup(build(far_to_go(cmd_vel_topic="/{name}_base/drive")), "r1")
    (lab.folder / "r1.yaml").write_text(parameter_file({"/r1/agent": setup.parameters}))
    commands = lab.listen(Twist, "/r1_base/drive")
    options = ["--ros-args", "-r", "__ns:=/r1", "--params-file", lab.folder / "r1.yaml"]
    lab.spawn(sys.executable, "-m", "distopt_ros.ros", "watchdog", *options)
    assert lab.until(lambda: commands)[0] == Twist()


def test_it_does_not_fight_the_agent_in_a_slow_simulation(lab):
    base = Base(lab, "r1", clock=SimulatedClock(lab, rate=0.1, start=5.0).read, pace=0.1)
    children = lab.team(far_to_go(), kinds=("agent", "watchdog"), ros_arguments=("-p", "use_sim_time:=true"))
    lab.until(lambda: lab.node.count_publishers("/r1/cmd_vel") == 2)
    lab.until(lambda: len(base.commands) > 8 and all(command[1] for command in base.commands[-8:]), 40)
    children["r1_agent"].kill()
    assert_stopped(lab, base)


def test_the_first_value_of_the_clock_is_no_time_that_has_passed(lab):
    """A report may come before /clock does."""
    reports, commands = lab.node.create_publisher(Float64MultiArray, "/r1/report", 1), lab.listen(Twist, "/r1/cmd_vel")
    watchdog = lab.team(far_to_go(), kinds=("watchdog",), ros_arguments=("-p", "use_sim_time:=true"))["r1_watchdog"]
    clock = lab.node.create_publisher(Clock, "/clock", 1)
    lab.until(lambda: commands and reports.get_subscription_count() and clock.get_subscription_count())

    def reports_silence_it():
        before = len(commands)
        for _ in range(15):
            reports.publish(Float64MultiArray())
            time.sleep(0.02)
        return len(commands) == before

    lab.until(reports_silence_it)
    clock.publish(Clock(clock=Time(sec=5)))
    lab.until(lambda: "zero goes to" in lab.log(watchdog))
    assert "/clock stands still" in lab.log(watchdog) and "is silent" not in lab.log(watchdog)


@pytest.mark.long
def test_a_clock_that_moves_once_a_second_is_no_silent_agent(lab):
    """A twentieth of real time, in whole ticks."""
    clock = SimulatedClock(lab, rate=0.05, start=5.0)
    smooth = clock.read
    clock.read = lambda: math.floor(smooth() * 20) / 20 + 1e-9
    base = Base(lab, "r1", clock=clock.read, pace=0.05)
    children = lab.team(far_to_go(), kinds=("agent", "watchdog"), ros_arguments=("-p", "use_sim_time:=true"))
    lab.until(lambda: base.moving)
    first = len(base.commands)
    lab.until(lambda: len(base.commands) > first + 10)
    assert all(any(command[1:]) for command in base.commands[first:])
    assert "is silent" not in lab.log(children["r1_watchdog"])
