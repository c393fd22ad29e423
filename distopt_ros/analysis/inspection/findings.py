"""From a recorded drive to the robot keys that it supports and to a verdict, as text and as JSON."""

from __future__ import annotations

import dataclasses
import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.body import Body, Command
from ...core.errors import InputError
from ...senses.base_identifier import DELAY_STEP, LEAST_GAIN, BaseIdentifier
from ...senses.origin import SensorConfig
from .drive import PERIOD, Drive
from .limits import STEP, Motion, Samples, find_limits, find_time_out, sampled, with_time_out
from .mounting import find_mounting
from .replay import SAME_STOP, Stop, learn, replay

LEAST_DRIVE = 0.5  # commanded metres and radians together, below which a bag shows nothing
LEAST_SECONDS = 3.0  # with both commands and poses, likewise
LONGEST_OVER_TYPICAL = 1.15  # of the delay. Less is below what real bases now and then take; more slows the robot
# Seconds without a reading that `sensor_timeout` is raised to cover, and by how much more. A robot drives on blind for
# so long, so a longer gap is better a stop.
LONGEST_GAP, GAP_MARGIN = 1.5, 1.15
SLUGGISH = 0.85  # of the commanded speed, below which a hidden limit is likelier than slip
MOSTLY_HELD = 0.5  # of the time under way. A robot that would stand for longer cannot be driven, if never for good

_MOST_STOPS = 20  # lines; --json has them all


@dataclass(frozen=True)
class Inspection:
    """All that `distopt inspect` tells."""

    drive: Drive  # its commands with the base's time-out
    motion: Motion
    delay: float | None
    gains: tuple[float | None, float | None]  # of the speed and of the turn
    keys: dict[str, Any]
    stops: list[Stop]
    drivable: bool
    notes: list[str]


def inspect(drive: Drive, radius: float, notes: list[str]) -> Inspection:
    """Raises InputError for a drive that is too short to show anything."""
    _require_a_drive(drive)
    motion = Motion(drive)
    if (time_out := find_time_out(drive, motion)) < math.inf:
        drive = dataclasses.replace(drive, commands=with_time_out(drive.commands, time_out))
        notes.append(f"the base stops by itself about {time_out:g} s after its last command")
    body = Body(differential=not any(any(command.linear[1:]) for _, command in drive.commands), radius=radius)
    identifier, samples = learn(drive, body), sampled(drive.commands, drive.end)
    limits, obeyed = find_limits(samples, motion, identifier.delay, notes) if body.differential else ({}, samples)
    if limits:
        identifier = learn(_driven_by(drive, obeyed), body)
    speed_gain, turn_gain = motion.gains(motion.commanded(obeyed, identifier.delay)).tolist()
    keys: dict[str, Any] = {"drive": "differential" if body.differential else "holonomic"}
    keys |= {"reaction_time": _reaction_time(identifier), **limits, **_sensor_timeout(drive)}
    notes += _notes_on(identifier, drive)
    if LEAST_GAIN < speed_gain < SLUGGISH and not keys.keys() & {"max_speed", "max_wheel_speed"}:
        notes.append(
            f"the base drove at {speed_gain:.0%} of the speed that it was told. It may have been at a limit all the "
            "time; to show one, record slow stretches too"
        )
    if turn_gain < -LEAST_GAIN and drive.scans:  # a sound laser would then seem to be upside down
        notes.append("the scans are not judged, since the pose turns the wrong way")
        drive = dataclasses.replace(drive, scans=[])
    keys |= _laser_keys(drive, notes)

    stops, lasting = _stops_with(keys, drive, body, obeyed if limits else None)
    delay = round(identifier.delay, 2) if identifier.has_learnt else None
    standing = float(_fraction_held(lasting, samples))
    drivable = standing < MOSTLY_HELD and not any(stop.fault.for_good for stop in stops)
    return Inspection(drive, motion, delay, (_rounded(speed_gain), _rounded(turn_gain)), keys, stops, drivable, notes)


def _stops_with(
    keys: dict[str, Any], drive: Drive, body: Body, obeyed: Samples | None
) -> tuple[list[Stop], list[Stop]]:
    """The stops on the drive as it was, and those that are left if it has only the commands that the base `obeyed`."""
    stops = _replayed_with(keys, drive, body)
    if obeyed is None or not stops:
        return stops, stops
    lasting = _replayed_with(keys, _driven_by(drive, obeyed), body)
    return [stop if any(_overlap(stop, other) for other in lasting) else _excused(stop) for stop in stops], lasting


def _replayed_with(keys: dict[str, Any], drive: Drive, body: Body) -> list[Stop]:
    def keys_of(kind: Any) -> dict[str, Any]:
        return {field.name: keys[field.name] for field in dataclasses.fields(kind) if field.name in keys}

    origin = "start" if drive.is_odometry else "world"
    config = SensorConfig(pose_origin=origin, reaction_time_given=True, **keys_of(SensorConfig))
    return replay(drive, dataclasses.replace(body, **keys_of(Body)), config)


def _require_a_drive(drive: Drive) -> None:
    at, _, _ = drive.track()
    if not len(at):
        raise InputError(f"no pose on {drive.topics['pose']} is finite and has a rotation")
    ends = [*(min(time, at[-1]) for time, _ in drive.commands[1:]), at[-1]]
    amount = sum(
        (math.hypot(*linear) + abs(turn)) * max(0.0, end - max(time, at[0]))
        for (time, (linear, turn)), end in zip(drive.commands, ends)
    )
    if amount < LEAST_DRIVE or at[-1] - max(at[0], drive.commands[0][0]) < LEAST_SECONDS:
        raise InputError(
            f"the robot was hardly driven by {drive.topics['commands']} while {drive.topics['pose']} was recorded; "
            "record a minute or more of starts, stops and turns"
        )


def _driven_by(drive: Drive, samples: Samples) -> Drive:
    first = int(drive.commands[0][0] / STEP)
    rows = list(enumerate(zip(samples.speed.tolist(), samples.turn.tolist())))[first:]
    return dataclasses.replace(
        drive, commands=[(STEP * i, Command((speed, 0.0, 0.0), turn)) for i, (speed, turn) in rows]
    )


def _reaction_time(identifier: BaseIdentifier) -> float:
    longest = identifier.body.reaction_time
    if identifier.has_learnt:
        longest = max(longest, LONGEST_OVER_TYPICAL * identifier.delay + DELAY_STEP)
    return round(DELAY_STEP * math.ceil(longest / DELAY_STEP - 0.1), 2)


def _sensor_timeout(drive: Drive) -> dict[str, float]:
    """From the age of each reading as the next one came."""
    dated = [[(came, pose.at) for came, pose in drive.poses]]
    dated.append([(came, scan.ended_at) for came, scan in drive.scans if not np.isnan(scan.returns()).all()])
    ages = [came - at for readings in dated for (_, at), (came, _) in zip(readings, readings[1:])]
    needed = (
        math.ceil(10.0 * GAP_MARGIN * max([age for age in ages if age <= LONGEST_GAP], default=0.0) + PERIOD) / 10.0
    )
    return {"sensor_timeout": needed} if needed > SensorConfig.sensor_timeout else {}


def _laser_keys(drive: Drive, notes: list[str]) -> dict[str, Any]:
    found = find_mounting(drive) if drive.scans else None
    if found is None:
        if drive.scans:
            notes.append("the scans do not show how the laser is mounted; drive and turn near walls")
        return {}
    (offset, yaw, upside_down), shows_sense = found
    keys: dict[str, Any] = {
        "scan_pose": [round(offset.real, 2) + 0.0, round(offset.imag, 2) + 0.0, round(yaw, 4) + 0.0]
    }
    notes.append("the x and y of 'scan_pose' are good to about 5 cm; a preset's, or a tape measure's, are better")
    if not shows_sense:
        notes.append("the robot turned too little to show whether the laser is upside down")
    return keys | {"scan_upside_down": upside_down} if shows_sense else keys


def _notes_on(identifier: BaseIdentifier, drive: Drive) -> list[str]:
    notes = []
    if not identifier.has_learnt:
        notes.append("the pose does not show the base's delay, so 'reaction_time' is a cautious guess")
    if lever := identifier.body.lever:
        side = "ahead of" if lever > 0.0 else "behind"
        notes.append(f"the pose is {abs(lever):.2f} m {side} the axle, as the agent will learn")
    if drive.is_odometry:
        notes.append("the pose is wheel odometry, so the robot also needs 'start', 'heading' and 'pose_origin'")
    return notes


def _fraction_held(stops: list[Stop], samples: Samples) -> float:
    """Of the time for which the robot was told to move."""
    times = STEP * np.flatnonzero(np.any(samples, axis=0))
    return sum(np.count_nonzero((times >= at) & (times < at + seconds)) for at, seconds, _ in stops) / max(
        len(times), 1
    )


def _overlap(stop: Stop, other: Stop) -> bool:
    return other.at - SAME_STOP < stop.at + stop.seconds and stop.at < other.at + other.seconds + SAME_STOP


def _excused(stop: Stop) -> Stop:
    remedy = "but the recorded commands were outside the base's limits, and with these keys the agent's are not"
    return stop._replace(fault=stop.fault._replace(remedy=remedy, for_good=False))


def _rounded(gain: float) -> float | None:
    return None if math.isnan(gain) else round(gain, 2)


def as_data(inspection: Inspection) -> dict[str, Any]:
    speed_gain, turn_gain = inspection.gains
    return {
        "drivable": inspection.drivable,
        "delay": inspection.delay,
        "speed_gain": speed_gain,
        "turn_gain": turn_gain,
        "keys": inspection.keys,
        "stops": [
            {
                "at": round(at, 2),
                "seconds": round(seconds, 2),
                "reason": str(fault),
                "kind": fault.kind.value,
                "for_good": fault.for_good,
            }
            for at, seconds, fault in inspection.stops
        ],
        "duration": round(inspection.drive.end, 2),
        "topics": inspection.drive.topics,
        "notes": inspection.notes,
    }


def as_text(inspection: Inspection) -> str:
    drive, stops = inspection.drive, inspection.stops
    lines = [
        f"{drive.end:.0f} s, with the " + ", the ".join(f"{noun} on {name}" for noun, name in drive.topics.items())
    ]
    if inspection.delay is not None:
        gains = [f"{gain:.0%} of each {what}" for what, gain in zip(("speed", "turn"), inspection.gains) if gain]
        does = f", with {' and '.join(gains)}" if gains else ""
        lines.append(f"The pose shows a command after {inspection.delay:.2f} s{does}.")
    lines += ["", "Robot keys:", *(f"  {key}: {_as_yaml(value)}" for key, value in inspection.keys.items()), ""]
    lines.append(
        "With them, the agent would have stopped:" if stops else "With them, the agent would never have stopped."
    )
    for at, seconds, fault in stops[:_MOST_STOPS]:
        lines.append(f"  at {at:.1f} s, {'FOR GOOD' if fault.for_good else f'for {seconds:.1f} s'}: {fault}")
    if len(stops) > _MOST_STOPS:
        lines.append(f"  and {len(stops) - _MOST_STOPS} more times, which --json lists")
    lines += [f"Note: {note}." for note in inspection.notes]
    lines.append(
        "The agent can drive this robot." if inspection.drivable else "The agent cannot drive this robot as it is."
    )
    return "\n".join(lines)


def _as_yaml(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)
