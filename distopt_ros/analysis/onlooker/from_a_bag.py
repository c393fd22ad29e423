"""The robots' states, from the /diagnostics in a rosbag2. Times are those of the recorder's clock."""

from __future__ import annotations

from pathlib import Path

from ...core.errors import InputError
from ...sim.diagnosis import GONE, KnownRobots, diagnoses_in
from ...sim.state_log import StateChange, StateLog
from ..inspection.drive import message_types

_TYPE = "diagnostic_msgs/msg/DiagnosticArray"


def read_bag_states(path: Path, notes: list[str]) -> tuple[list[StateChange], float]:
    """Also returns the time of the last message. Raises InputError, whose words do not name the bag."""
    types = message_types()
    from ..inspection.bag import open_bag  # once rosbags is known to be there

    changes: list[StateChange] = []
    log, known, now = StateLog(changes.append), KnownRobots(), 0.0
    with open_bag(path, notes) as bag:
        topics = [one for one, count in bag.counts.items() if count and one.type == _TYPE]
        topics = [one for one in topics if not one.topic.endswith("_agg")]  # an aggregator repeats what it has heard
        if not topics:
            raise InputError("it has no message on /diagnostics; record that topic too")
        for message in sorted(bag.messages(topics), key=lambda one: one.time):
            before, now = now, message.time / 1e9
            if now - before > GONE:  # all fell silent
                log.note(before + GONE, known.states(now))
            for diagnosis in diagnoses_in(types.deserialize_cdr(message.data, _TYPE)):
                known.hear(now, diagnosis)
            log.note(now, known.states(now))
    if not changes:
        raise InputError("its /diagnostics has nothing from an agent of distopt_ros")
    return changes, now
