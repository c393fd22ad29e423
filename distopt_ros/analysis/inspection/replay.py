"""Play a recorded drive through the agent's own senses."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...core.body import Body, Discs
from ...core.fault import Fault
from ...senses.base_identifier import BaseIdentifier
from ...senses.estimator import StateEstimator
from ...senses.history import CommandHistory
from ...senses.origin import SensorConfig
from ...senses.pose_monitor import SETTLE, Trust
from ...senses.reckoning import Reckoning
from .drive import PERIOD, Drive

SAME_STOP = 4.0  # seconds within which the same fault, found again, is the same stop
LAST_SECOND = 1.0  # of a bag, in which its topics end one after the other
_WIDE_TIMEOUT = 2.0  # seconds, for learning before the poses' own rate is known


class Stop(NamedTuple):
    """A time for which the agent would have held the robot."""

    at: float
    seconds: float
    fault: Fault


def learn(drive: Drive, body: Body) -> BaseIdentifier:
    """As the agent does while it drives, but forgetting nothing."""
    response, reckoning, last_at = BaseIdentifier(body, given=False, memory=math.inf), None, -math.inf
    history = CommandHistory(response.remembers + 2.0 * _WIDE_TIMEOUT)
    for _, commands, pose, _ in drive.ticks():
        for at, command in commands:
            history.add(at, command)
        if pose.at > max(last_at, drive.commands[0][0] - SETTLE) and math.isfinite(sum(pose.position) + pose.heading):
            if reckoning:
                reckoning.update(pose, pose)
            reckoning, last_at = reckoning or Reckoning(response, history, _WIDE_TIMEOUT, False, pose), pose.at
    return response


def replay(drive: Drive, body: Body, config: SensorConfig) -> list[Stop]:
    """The recorded robot did not stop, so its pose cannot settle, nor answer a probe. So each time that the agent would
    wait for that, or for a person, the replay goes on after the least wait, and finds the fault again if it lasts.
    """
    senses = StateEstimator(config, body, (), 3 if any(command.linear[2] for _, command in drive.commands) else 2)
    stops: list[Stop] = []
    end, waiting_since = drive.end - LAST_SECOND, math.inf
    for now, commands, pose, scans in drive.ticks():
        for at, command in commands:
            senses.note_command(at, command)
        # What drove the robot before the first recorded command is not known.
        own = senses.update(now, pose, commanded=now >= drive.commands[0][0])
        fault = own.fault
        if scans and own.is_located and body.radius:
            fault = fault or senses.look(now, Discs((), 0.0, now), scans)
        if fault and now < end:
            _extend(stops, now, fault)
        waiting = senses.monitor.trust is not Trust.TRUSTED or (fault and fault.for_good)
        waiting_since = min(waiting_since, now) if waiting else math.inf
        if now - waiting_since > SETTLE:
            senses.monitor.carry_on()
            senses.laser.release()
    return stops


def _extend(stops: list[Stop], now: float, fault: Fault) -> None:
    if stops:
        last = stops[-1]
        alike = (last.fault.kind, last.fault.for_good) == (fault.kind, fault.for_good)
        if alike and now - (last.at + last.seconds) < (SAME_STOP if last.seconds >= SETTLE else PERIOD):
            stops[-1] = last._replace(seconds=now + PERIOD - last.at)
            return
    stops.append(Stop(now, PERIOD, fault))
