import io

import numpy as np
from support import homes

from distopt_ros import build
from distopt_ros.analysis.summary import summarise
from distopt_ros.sim.outcome import Outcome
from distopt_ros.sim.recording import Log, Stopwatch

SCENARIO = build(homes((0, 0), (2, 0), defaults={"radius": 0.1}))


def row(x):
    return (x, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0)


def log_with_r2_heard_late_at(x):
    """r1 drives through r2's start meanwhile."""
    log = Log(SCENARIO, csv := io.StringIO())
    for tick in range(61):
        log.hear(tick / 20, "r1", row(min(tick / 10, 3.0)), tick / 20)
        if tick >= 40:
            log.hear(tick / 20, "r2", row(x), tick / 20)
        log.advance(tick / 20, {"r1", "r2"}, tick / 20)
    log.finish()
    return log, csv.getvalue()


def test_no_row_is_made_up_for_a_robot_that_drove_unheard():
    log, text = log_with_r2_heard_late_at(4.0)
    assert (text.count(",r1,"), text.count(",r2,")) == (61, 21)
    assert summarise(Outcome(SCENARIO, log.recording, {}, []))["closest_to_each_other"]["metres"] == 0.8


def test_a_robot_that_is_first_heard_at_its_start_stood_there():
    log, text = log_with_r2_heard_late_at(2.0)
    assert text.count(",r2,") == 61 and (log.recording.positions[:, 1, 0] == 2.0).all()


def test_the_first_tick_holds_each_robots_first_row_even_if_it_has_driven_on():
    log = Log(SCENARIO, None)
    for clock, driven in ((0.0, 0.0), (0.05, 0.1)):
        log.hear(100.0, "r1", row(driven), clock)
        log.hear(100.0, "r2", row(2.0 - driven), clock)
    log.advance(0.05, SCENARIO.robots, 0.05)
    assert log.recording.positions[..., 0].tolist() == [[0.0, 2.0], [0.1, 1.9]]


def test_a_monitor_that_comes_late_keeps_the_teams_time():
    log = Log(SCENARIO, None)
    for name in SCENARIO.robots:
        log.hear(100.0, name, row(1.0), 3.5)
    log.advance(1.0, SCENARIO.robots, 4.5)
    assert np.allclose(log.recording.times[[0, -1]], (3.5, 4.5))


def test_time_goes_on_across_a_reset_of_the_clock():
    stopwatch = Stopwatch()
    assert [stopwatch.read(clock) for clock in (100.0, 103.0, 0.0, 2.0)] == [100.0, 103.0, 103.0, 105.0]
