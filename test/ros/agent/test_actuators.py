"""What every `Actuator` does, and then what each does alone. They run in this process, on real DDS."""

import time
import types

import pytest
from geometry_msgs.msg import Twist, TwistStamped
from lab import Base, far_to_go
from navigator import ABORTED, EXECUTING, Navigator

from distopt_ros import build
from distopt_ros.agent import Agent, State
from distopt_ros.core.body import Command, Pose
from distopt_ros.core.fault import Kind
from distopt_ros.ros.agent import nav2_output
from distopt_ros.ros.agent.outputs import actuator_for
from distopt_ros.ros.common.graph import Graph
from distopt_ros.ros.common.node import BaseNode
from distopt_ros.ros.common.runtime import Runtime
from distopt_ros.scenario.parameters import agent_setup

FORWARDS, FAR = Command((0.2, 0.0, 0.0), 0.0), Pose((500.0, 0.0, 0.0), 0.0, 0.0)


class Rig:
    """An actuator of a robot on call, and the ticks to give it. A subclass adds what listens."""

    def __init__(self, lab, node, **keys):
        setup = agent_setup(build(far_to_go(**self.keys, **keys) | {"on_call": True}), "r1")
        self.lab, self.actuator = lab, actuator_for(node, setup, lambda: 0.0)
        self.idle = Agent(setup.config, 1.0).before_the_first_tick()._replace(state=State.IDLE, fault=None)
        self.driving = self.idle._replace(state=State.DRIVING, command=FORWARDS, goal=FAR)

    def poll_until(self, condition):
        self.lab.until(lambda: self.actuator.poll_graph() or condition(self.actuator.fault))
        return self.actuator.fault

    def send_until(self, tick, condition):
        self.lab.until(lambda: self.actuator.send(tick) or condition())

    def connect(self):
        self.listen()
        self.poll_until(lambda fault: fault is None)

    def drive(self):
        self.send_until(self.driving, self.is_driven)


class BaseRig(Rig):
    keys, lack = {}, Kind.NO_BASE

    def listen(self):
        self.base = Base(self.lab, "r1")

    def is_driven(self):
        return self.base.moving

    def first_heard_was_to_drive(self):
        return any(self.base.commands[0][1:])


class Nav2Rig(Rig):
    keys, lack = {"base": "turtlebot4", "navigator": "nav2"}, Kind.NAV2

    def listen(self):
        self.navigator = Navigator(self.lab, "r1", (0, 0, 0))

    def is_driven(self):
        return EXECUTING in self.navigator.statuses

    def first_heard_was_to_drive(self):
        return self.navigator.places == [FAR.position[:2]] and not self.navigator.cancels


@pytest.fixture
def node(lab, monkeypatch):
    """Alone in its process, as far as the shared answers about the graph go."""
    monkeypatch.setattr(Graph, "_nodes", 0)
    with Runtime([]) as runtime:
        yield runtime.add(BaseNode("agent", "/r1"))


@pytest.fixture(params=[BaseRig, Nav2Rig])
def rig(request, lab, node):
    return request.param(lab, node)


def test_it_has_a_fault_until_somebody_listens(rig):
    rig.actuator.poll_graph()
    assert rig.actuator.fault.kind is rig.lack
    rig.connect()
    assert not rig.actuator.warning and not rig.actuator.navigation.fault


def test_an_idle_tick_sends_nothing_and_ends_a_drive(rig):
    rig.connect()
    for _ in range(10):
        rig.actuator.send(rig.idle)
        rig.actuator.hold()
        time.sleep(0.02)  # or a later message could take its place in a queue
    rig.drive()
    assert rig.first_heard_was_to_drive()
    rig.send_until(rig.idle, lambda: not rig.is_driven())


def test_nothing_drives_after_a_hold_or_the_last_words(rig):
    rig.connect()
    rig.drive()
    rig.lab.until(lambda: rig.actuator.hold() or not rig.is_driven())
    rig.drive()
    rig.actuator.say_last()
    rig.actuator.await_delivery()
    rig.lab.until(lambda: not rig.is_driven())


def test_a_base_that_wants_another_type_is_named(lab, node):
    Base(lab, "r1", command=TwistStamped)
    fault = BaseRig(lab, node, cmd_vel_type="Twist").poll_until(lambda fault: "wants TwistStamped" in fault.cause)
    assert fault.kind is Kind.NO_BASE and "cmd_vel_type" in fault.remedy


def test_a_recorder_is_no_base(lab, node):
    lab.other_node("rosbag2_recorder").create_subscription(Twist, "/r1/cmd_vel", lambda message: None, 1)
    fault = BaseRig(lab, node).poll_until(lambda fault: fault and "/r1/cmd_vel but /rosbag2_recorder" in fault.cause)
    assert fault.kind is Kind.NO_BASE


def test_a_navigator_that_is_inactive_or_gives_up_is_named_and_asked_again(lab, node, monkeypatch):
    clock = types.SimpleNamespace(skipped=0.0, monotonic=lambda: time.monotonic() + clock.skipped)
    monkeypatch.setattr(nav2_output, "time", clock)
    rig = Nav2Rig(lab, node)
    rig.connect()

    def until_named(words):
        rig.send_until(rig.driving, lambda: words in str(rig.actuator.navigation.fault))
        assert rig.actuator.navigation.fault.kind is Kind.NAV2

    rig.navigator.active, rig.navigator.gives_up = False, True
    rig.send_until(rig.driving, lambda: rig.navigator.ignored)
    clock.skipped += 3.0
    until_named("has not taken the goal")
    rig.navigator.active = True
    clock.skipped += 7.0
    until_named("gave up")
    assert rig.navigator.statuses == [ABORTED]
