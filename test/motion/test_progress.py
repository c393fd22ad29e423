import math

from distopt_ros.motion.body import Body
from distopt_ros.motion.progress import ALONE, TRANSITIONS, Crowd, Phase, Progress

TARGET = (0.0, 0.0, 0.0)


def phases(positions, crowd=ALONE):
    """The phases that a body goes through, given its x on each tick."""
    progress, seen = Progress(Body(radius=0.1), 0.05), []
    for tick, x in enumerate(positions):
        progress.update(tick / 20, 1 / 20, (x, 0.0, 0.0), TARGET, crowd, False, 0.06)
        if progress.phase not in seen[-1:]:
            seen.append(progress.phase)
    return seen


def test_every_phase_can_be_reached_and_left():
    assert set(TRANSITIONS) == {phase for table in TRANSITIONS.values() for phase in table.values()} == set(Phase)


def test_a_robot_rests_at_its_place_until_it_is_pushed():
    seen = phases([1.0] * 5 + [0.0] * 100 + [0.02] * 100 + [0.5] * 20)
    assert seen == [Phase.DRIVING, Phase.AT_REST, Phase.DRIVING]


def test_a_robot_that_gets_no_nearer_in_a_crowd_has_arrived():
    assert phases([1.0] * 5 + [0.2] * 100, Crowd(0.1, 4)) == [Phase.DRIVING, Phase.QUEUEING, Phase.AT_REST]


def test_a_robot_that_gets_no_nearer_far_away_gives_up_and_tries_again():
    assert phases([1.0] * 20 * 70) == [Phase.DRIVING, Phase.BLOCKED, Phase.DRIVING]


def test_a_robot_that_goes_to_and_fro_on_the_rim_of_a_crowd_stops_there_before_it_would_claim_the_way():
    progress = Progress(Body(radius=0.1), 0.05)
    for tick in range(200):
        angle = 0.5 * math.sin(tick / 20)
        position = 1.1 * math.cos(angle), 1.1 * math.sin(angle), 0.0
        progress.update(tick / 20, 1 / 20, position, TARGET, Crowd(0.1, 16), True, 0.06 if tick % 40 > 30 else 0.2)
        assert not progress.held_up(already=False)
        if progress.standing:
            break
    assert progress.phase is Phase.AT_REST


def test_a_robot_that_the_crowd_has_left_behind_does_not_say_arrived():
    progress, said = Progress(Body(radius=0.1), 0.05), []
    for tick, gap in enumerate([0.06] * 200 + [0.3] * 40):
        progress.update(tick / 20, 1 / 20, (0.4, 0.0, 0.0), TARGET, Crowd(0.1, 16), False, gap)
        said.append(progress.arrived)
    assert said[199] and not any(said[208:])
