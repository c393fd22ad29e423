"""What every `Perception` must do, and then what each adds."""

import pytest
from parts import BURGER, PERIOD, LawlessNetwork

from distopt_ros.core.body import Discs, Pose
from distopt_ros.core.fault import Kind
from distopt_ros.senses.estimator import StateEstimator
from distopt_ros.senses.obstacle_map import ObstacleMap
from distopt_ros.senses.origin import SensorConfig
from distopt_ros.senses.perception import GossipPerception, Perception, SensorPerception

POSITIONS = {"a": (1.0, 0.0, 0.0), "b": (2.0, 0.5, 0.0)}
KINDS = [Perception, GossipPerception, SensorPerception]


def worlds(kind, nearby_for=1.0):
    """What `a` makes of it on each tick of two seconds. `nearby` shows `b` for so many of them."""
    network, parts, nearby = LawlessNetwork(*POSITIONS), {}, None
    for name in POSITIONS:
        estimator, obstacles = StateEstimator(SensorConfig(), BURGER, (), 2), ObstacleMap(0.1, 0.1)
        more = (estimator, PERIOD, True) if kind is SensorPerception else ()
        parts[name] = estimator, kind(obstacles, *more)
    for now in (tick * PERIOD for tick in range(40)):
        nearby = Discs([POSITIONS["b"]], 0.1, now) if now < nearby_for else nearby
        for name, (estimator, perception) in parts.items():
            own = estimator.update(now, Pose(POSITIONS[name], 0.0, now))
            world = perception.update(own, network.view(name, now), nearby, (), None)
            assert world.obstacles is perception.obstacles
            if name == "a":
                yield own, world


@pytest.mark.parametrize("kind", KINDS)
def test_with_sound_readings_and_no_map_it_passes_the_pose_on_and_has_no_fault(kind):
    for own, world in worlds(kind, nearby_for=9):
        assert world.own == own and world.fault is None and not world.obstacles.standing()


@pytest.mark.parametrize("kind, heard", list(zip(KINDS, [[], [2 + 0.5j], [2 + 0.5j]])))
def test_who_learns_where_the_teammates_are(kind, heard):
    *_, (_, world) = worlds(kind)
    assert list(world.obstacles.teammates.heard.values()) == heard


@pytest.mark.parametrize("kind, fault", list(zip(KINDS, [None, None, Kind.SENSING_STALE])))
def test_only_one_that_needs_its_sensors_minds_their_silence(kind, fault):
    *_, (_, world) = worlds(kind)
    assert (world.fault and world.fault.kind) == fault


def test_a_sensed_body_reaches_the_safety_filter_at_once():
    _, world = next(worlds(SensorPerception))
    assert world.obstacles.around.bodies.points == [POSITIONS["b"]]
