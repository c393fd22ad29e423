"""A flow on the agent: its clock, its graph, its trigger, and what it and a `Protocol` know."""

import numpy as np
import pytest
from flows import Clocked, example, four, pair
from support import states

from distopt_ros import Flow, Protocol, build, load, simulate
from distopt_ros.agent import Agent, Readings
from distopt_ros.core.body import STOP, Pose
from distopt_ros.core.fault import Kind
from distopt_ros.laws.user.law import Runner
from distopt_ros.sim.simulator import Simulator


def test_the_loop_is_closed_through_the_robots_limits():
    run = simulate(pair(Clocked, gains={"velocity": [2]}, defaults={"max_speed": 0.5}), 2)
    assert run.signals["u"][-1] == pytest.approx(2) and np.diff(run.positions[-10:, 0, 0]) == pytest.approx(0.5 / 20)
    assert run.plans == pytest.approx(run.positions, abs=1e-9)


def test_its_time_begins_with_the_quorum_and_stands_still_while_halted():
    events = [{"at": 0, "stop": "b"}, {"at": 1, "start": "b"}, {"at": 2, "halt": True}, {"at": 3, "halt": False}]
    run = simulate(pair(Clocked, events=events), 4)
    t, s, x = run.signals["t"], run.signals["s"], run.positions[..., 0]
    assert np.isnan(t[:20]).all() and np.ptp(x[:21], axis=0).max() == 0
    assert np.ptp(t[42:60], axis=0).max() == np.ptp(x[42:60], axis=0).max() == 0
    assert t[-1] == pytest.approx(1.8, abs=0.15) and s[-1] == pytest.approx(t[-1]) and np.ptp(t[-1]) <= 0.05


def test_it_stops_without_its_quorum_and_a_robot_that_restarts_takes_the_teams_time():
    simulator = Simulator(pair(Clocked, events=[{"at": 2, "stop": "b"}, {"at": 6, "start": "b"}]))
    simulator.run(6)
    assert states(simulator) == {"waiting"} and np.ptp(simulator.recording.positions[-20:, 0, 0]) == 0
    simulator.run(7)
    a, b = (simulator.last[name].signals() for name in "ab")
    assert b["t"] == pytest.approx(a["t"], abs=0.06) and b["s"] < 1 < a["s"] == pytest.approx(a["t"])


@pytest.mark.parametrize(
    "level", [{"ideal": True}, {"ideal": True, "step": 0.01}, {}], ids=["ideal", "euler", "sampled"]
)
def test_weights_directions_and_switches(level):
    turns = [[["r1", "r2", 0.5], ["r3", "r4", 2]], {"directed": [["r2", "r3", 3], ["r3", "r2", 4]]}]
    run = simulate(four(Clocked, graph={"switch": turns, "every": 0.4}), 2, **level)
    t, heard = run.signals["t"][10:], run.signals["heard"][10:]
    expected = np.where((t + 1e-6) // 0.4 % 2, [0, 4, 3, 0], [0.5, 0.5, 2, 2])
    assert (heard == expected)[:-1].all() and t.max() > 1.7 and (np.diff(t, axis=0) > 0).all()


def test_a_trigger_saves_most_bytes_and_a_lost_message_is_made_good():
    def run(law, **keys):
        simulator = Simulator(pair(example(law), **keys))
        simulator.run(12)
        return simulator

    always, seldom = run("private_integral"), run("triggered_integral")
    assert seldom.network.bytes_sent < 0.5 * always.network.bytes_sent
    assert always.outcome().sent["a"] > 230 and 3 < seldom.outcome().sent["a"] < 40

    class Once(Flow):
        def send(self, t, state):
            return {"late": float(t > 2)}

        def trigger(self, t, state, neighbours):
            return t > 2 and not self.sent["late"]

        def rates(self, t, state, neighbours):
            return {"x": 0, "heard": neighbours[0]["late"]}

    cut = [{"at": 1.9, "cut": ["a", "b"]}, {"at": 2.6, "mend": ["a", "b"]}]
    result = simulate(pair(Once, events=cut), 3.2)
    assert not result.signals["heard"][51].any() and result.signals["heard"][-1].all()
    assert [robot["sent"] for robot in result.summary["robots"].values()] == [2, 2]


def test_a_command_that_is_not_renewed_in_time_becomes_zero():
    scenario, runner = build({"protocol": Clocked, "robots": {"a": {"start": [0], "cost": "x^2"}}}), Runner()
    agent, x, now = Agent(scenario.config_of("a"), 1.0, runner=runner), 0.0, 0.0

    def after(ticks):
        nonlocal x, now
        for _ in range(ticks):
            tick = agent.tick(now, (), Readings(Pose((x, 0.0, 0.0), 0.0, now)))
            x, now = x + 0.05 * tick.command.linear[0], now + 0.05
        return tick

    assert after(10).command.linear[0] == pytest.approx(0.1)
    runner.is_busy = True
    assert after(3).command != STOP
    late = after(5)
    assert late.command == STOP and late.fault.kind is Kind.PLUGIN
    runner.is_busy = False
    assert after(2).command != STOP


def test_a_call_starts_it_afresh():
    events = [{"at": 0.5, "meet": True}, {"at": 1.5, "meet": False}, {"at": 2, "meet": True}]
    run = simulate(pair(Clocked, on_call=True, events=events), 3)
    assert np.ptp(run.positions[32:40], axis=0).max() == 0 and run.signals["t"][-1] == pytest.approx(0.8, abs=0.15)


@pytest.mark.long
def test_it_meets_on_a_bad_network():
    run = simulate(four("shared_integral", network={"loss": 0.2, "delay": 0.05}))
    assert run.met and run.positions[-1] == pytest.approx(2.5, abs=0.02)


def test_the_derivatives_in_time_and_the_barrier():
    found = {}

    class Looking(Flow):
        def rates(self, t, state, neighbours):
            found[t] = (
                self.cost([0.5]),
                self.constraints[0]([0.5]),
                self.barrier([0.5], 2 + t, 3 * t, dt_weight=1, dt_slack=3),
            )
            return {"x": 0}

    robot = {"start": [0], "cost": "(x - t^2)^2", "constraints": "x <= 1 + t"}
    simulate(build({"protocol": Looking, "robots": {"a": robot}}), 1, ideal=True, step=0.5)

    def barrier(x, t):
        return (x - t**2) ** 2 - (2 + t) * np.log(3 * t - (x - 1 - t))

    def slope(f, at):
        return (f(at + 1e-4) - f(at - 1e-4)) / 2e-4

    def gradient(x, t):
        return slope(lambda u: barrier(u, t), x)

    cost, constraint, own = found[0.5]
    value, (first,), ((second,),) = own
    assert (cost.dt_value, *cost.dt_gradient, constraint.dt_value) == pytest.approx((-0.5, -2, -1))
    assert (value, first, second) == pytest.approx(
        (barrier(0.5, 0.5), gradient(0.5, 0.5), slope(lambda x: gradient(x, 0.5), 0.5)), rel=1e-5
    )
    in_time = slope(lambda t: barrier(0.5, t), 0.5), slope(lambda t: gradient(0.5, t), 0.5)
    assert (own.dt_value, *own.dt_gradient) == pytest.approx(in_time, rel=1e-5)


def test_a_protocol_has_a_period_and_logs_signals():
    class Logging(Protocol):
        def step(self, inbox):
            self.log(steps=[self.period, self.dt])
            return 0

    steps = simulate(pair(Logging, network={"delay": 0.12}), 2).signals["steps"]
    assert np.isnan(steps[0]).all() and (steps[-1, :, 0] == 0.05).all() and steps[-1, :, 1].max() > 0.12


def test_a_protocol_keeps_a_period_and_a_log_of_its_own():
    class Older(Protocol):
        period = 3

        def first_message(self):
            self.log = []
            return 0

        def step(self, inbox):
            self.log.append(self.period)
            self.plan = [self.log[-1]]
            return 0

    class Assigning(Older):
        period = Protocol.period

        def __init__(self):
            self.period = 2

    assert [simulate(pair(law), 0.6).plans[-1, 0, 0] for law in (Older, Assigning)] == pytest.approx([3, 2])


def test_the_sampled_paper_gives_nu_and_kappa():
    signals = simulate(load("four_agents"), 8).signals
    assert signals["nu"].shape == signals["kappa"].shape == (161, 4, 3) and signals["u"].shape == (161, 4, 1)
    assert np.ptp(signals["nu"][-1, :, 0]) < 0.1 and signals["kappa"][-1, 2, 0] == pytest.approx(18, abs=0.5)
