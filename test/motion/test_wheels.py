"""Each wheel has a limit: in the presets, the drive and the simulator."""

import math

import pytest
from support import homes, states

from distopt_ros import InputError, build, check
from distopt_ros.core.body import Command
from distopt_ros.sim.simulator import Simulator

OWN = {"drive": "differential", "radius": 0.2, "max_wheel_speed": 0.3, "wheel_separation": 0.35}


def alone(**keys):
    return build({"robots": {"r1": {"start": [0, 0], "cost": "x^2 + y^2", **keys}}})


@pytest.mark.parametrize(
    "keys, limit, separation",
    [
        ({"base": "turtlebot3_burger"}, 0.2097, 0.16),
        ({"base": "turtlebot3_burger", "max_speed": 0.5, "min_speed": 0.15, "min_turn_rate": 1}, 0.2097, 0.16),
        ({"base": "turtlebot3_waffle"}, 0.2611, 0.287),
        ({"base": "turtlebot4"}, 0.306, 0.233),
        ({"base": "turtlebot4", "max_speed": 0.46}, 0.46, 0.233),
        (OWN, 0.3, 0.35),
    ],
)
def test_no_command_asks_a_wheel_for_more_than_its_limit(keys, limit, separation):
    simulator, commands = Simulator(build(homes((0, 0), (3, 1), (0, 3), defaults=keys | {"heading": 3}))), []
    simulator.run(watch=lambda: commands.extend(tick.command for tick in simulator.last.values()))
    fastest = max(abs(command.linear[0]) + abs(command.turn) * separation / 2 for command in commands)
    assert 0.999 * limit < fastest <= limit and states(simulator) == {"arrived"}


def driven(base, *commands):
    """The speed and the turn rate after the last of these commands."""
    body = Simulator(alone(base=base)).bodies["r1"]
    for speed, turn in commands:
        body.command(0.0, Command((speed, 0.0, 0.0), turn))
    body.advance(0.1)
    return body.driven / 0.1, body.heading / 0.1


def test_a_simulated_burger_keeps_the_speed_of_a_wheel_that_is_asked_too_much():
    assert driven("turtlebot3_burger", (0.22, 0.0)) == (0.0, 0.0)
    assert driven("turtlebot3_burger", (0.1, 0.0), (0.2, 0.5)) == pytest.approx((0.13, -0.375))


def test_a_simulated_turtlebot4_slows_down_on_the_same_curve():
    speed, turn = driven("turtlebot4", (0.3, 1.0))
    assert speed / turn == pytest.approx(0.3) and speed + turn * 0.233 / 2 == pytest.approx(0.306)


def test_formulas_keep_the_speed_of_the_brochure():
    assert alone(base="turtlebot3_burger", cost="max_speed").robots["r1"].cost.jet((0, 0, 0), 0).value == 0.22


def test_a_speed_that_the_wheels_cannot_give_is_warned_of():
    assert not check(alone(base="turtlebot3_burger")).warnings
    assert "raise 'max_wheel_speed'" in check(alone(base="turtlebot3_burger", max_speed=0.3)).warnings[0]
    assert alone(base="turtlebot3_burger", max_wheel_speed=math.inf).robots["r1"].body.top_speed == 0.22


@pytest.mark.parametrize(
    "keys, words",
    [
        ({"drive": "differential", "max_wheel_speed": 0.3}, "needs 'wheel_separation'"),
        (OWN | {"drive": "holonomic"}, "is for 'drive: differential'"),
        (OWN | {"min_speed": 0.4}, "that 'max_wheel_speed' allows"),
        (OWN | {"min_turn_rate": 1.9}, "that 'max_wheel_speed' allows"),
    ],
)
def test_wheel_keys_that_cannot_work(keys, words):
    with pytest.raises(InputError, match=words):
        alone(**keys)
