"""Bodies in tight places. `benchmarks/campaign.py` judges with code of its own."""

import crowds
import numpy as np
import pytest
from support import has_fault, homes, least_distance, simulated, states, trespass_in

from benchmarks import campaign
from distopt_ros import InputError, build, simulate
from distopt_ros.agent import State
from distopt_ros.analysis.summary import summarise
from distopt_ros.core.fault import Kind
from distopt_ros.motion import allocators
from distopt_ros.scenario import graph
from distopt_ros.sim.simulator import Simulator

BURGERS = {"base": "turtlebot3_burger", "cost": "x^2 + y^2"}


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.long(but_every=8)
def test_the_campaign(seed):
    verdict = campaign.run(seed)
    assert verdict.met and verdict.claimed and verdict.least_gap > 0.0 and verdict.trespass <= 0.0


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.long(but_every=6)
def test_bodies_stay_inside_a_region_that_moves_at_half_their_speed(seed):
    simulator = simulated(crowds.moving_region(seed), 30, seed)
    assert trespass_in(simulator) <= 0.0


@pytest.mark.parametrize("kind", [crowds.locked_out, crowds.corridor, crowds.out_of_range])
@pytest.mark.parametrize("seed", range(1, 5))
@pytest.mark.long(but_every=4)
def test_they_meet_and_come_to_rest(kind, seed):
    result = simulate(build(kind(seed)), seed=seed)
    assert result.met and not result.summary["warnings"]
    assert {robot["state"] for robot in result.summary["robots"].values()} == {"arrived"}


def test_a_queue_in_a_corridor_stays_at_rest():
    starts = {f"r{i}": {"start": [0.6 * i, 0]} for i in range(5)}
    data = {"defaults": BURGERS | {"constraints": ["-0.05 <= y <= 0.05", "x >= 0"]}, "robots": starts}
    simulator = simulated(data, 60)
    assert states(simulator) == {"arrived"} and np.ptp(simulator.recording.positions[600:], axis=0).max() == 0.0


def test_a_parked_robot_makes_room_in_anothers_region():
    robots = {"a": {"start": [0.5, 0]}, "b": {"start": [3, 0], "constraints": "norm(x, y) <= 0.25"}}
    simulator = simulated({"defaults": BURGERS, "robots": robots})
    assert states(simulator) == {"arrived"} and trespass_in(simulator) <= 0.0
    assert least_distance(simulator.recording.positions) > 0.2


@pytest.mark.parametrize(
    "keys, place",
    [
        ({"start": [0, 0, 0], "constraints": "1 <= z <= 1"}, (5, 0, 1)),
        ({"start": [0, 0, 0], "constraints": ["z == 1", "x + y == 3"]}, (4, -1, 1)),
        ({"start": [0, 0], "constraints": "y == 0.3x + 1", "base": "turtlebot3_burger"}, (4.312, 2.294)),
    ],
)
def test_a_region_with_no_thickness_is_reached(keys, place):
    result = simulate(build({"robots": {"a": {"cost": "(x - 5)^2 + y^2", **keys}}}))
    assert result.met and result.positions[-1, 0] == pytest.approx(place, abs=0.015)


def test_the_limit_on_links_holds_for_a_range_graph():
    crowded = [(i / 1000, 0) for i in range(600)]
    with pytest.raises(InputError, match="more links than the limit"):
        build(homes(*crowded, graph={"range": 5}))
    links = graph.range_graph({f"r{i}": (x, y, 0.0) for i, (x, y) in enumerate(crowded)}, 5.0)
    assert sum(map(len, links.values())) <= 2 * graph.MAX_EDGES and len(graph.groups(links)) == 1


@pytest.mark.parametrize("seed", [0])
@pytest.mark.long
def test_a_crowd_that_has_come_to_rest_stays_so(seed):
    """Sixteen come from one side, so lanes cross. One that is held up beside the crowd stays, and claims no way."""
    simulator, arrived = Simulator(build(crowds.from_one_side(seed)), seed), []
    simulator.run(None, lambda: arrived.append(sum(t.state is State.ARRIVED for t in simulator.last.values())))
    assert summarise(simulator.outcome())["met"] and simulator.time < 33
    assert (np.maximum.accumulate(arrived) - arrived).max() <= 3


def behind(monkeypatch, starts, dead=(), seconds=30):
    """A queue in a corridor, in a team that counts as too large to book places. A point links them all."""
    monkeypatch.setattr(allocators, "MOST_RESERVATIONS", 1)
    corridor = BURGERS | {"constraints": ["-0.05 <= y <= 0.05"]}
    robots = {f"r{i}": corridor | {"start": [x, 0], "heading": 3.14 * (x > 0)} for i, x in enumerate(starts)}
    robots = {"hub": {"start": [0, 0], "cost": "x^2 + y^2"}, **robots}
    events = [{"at": 0.5, "stop": name} for name in dead]
    return simulated({"graph": "star", "quorum": 3, "robots": robots, "events": events}, seconds)


def test_in_a_large_team_a_queue_behind_a_dead_robot_has_not_arrived(monkeypatch):
    """On the other side, the crowd reaches further out than that queue."""
    simulator = behind(monkeypatch, [1.0, 1.4, 1.8, *(-0.4 * k for k in range(7))], dead=["r0"])
    arrived = {name for name, tick in simulator.last.items() if tick.state is State.ARRIVED}
    assert arrived == {"hub", *(f"r{i}" for i in range(3, 10))}
    assert has_fault(simulator, Kind.NO_HEADWAY, "other bodies") and not simulator.last["hub"].meeting.met


def test_a_dead_robot_that_touches_the_crowd_is_a_link_of_it(monkeypatch):
    simulator = behind(monkeypatch, [0.0, 0.3, 0.6, 1.2, 1.7, 2.2], dead=["r2"], seconds=25)
    assert states(simulator) == {"arrived"} and summarise(simulator.outcome())["met"]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.long(but_every=6)
def test_behind_a_moving_optimum_the_agents_say_met_only_when_they_are_one_cluster(seed):
    """On lasers alone, the distance that robots keep while they drive can be too wide for one cluster."""
    data = crowds.moving_optimum(seed)
    simulator = Simulator(build(data), seed)
    simulator.run(30, lambda: any(tick.meeting.met for tick in simulator.last.values()))
    has_said_so = any(tick.meeting.met for tick in simulator.last.values())
    assert has_said_so == summarise(simulator.outcome())["met"]
    assert has_said_so or "laser" in data["plant"]
