"""The findings as text, and as JSON."""

from __future__ import annotations

import json
from typing import Any

from .findings import Inspection

_MOST_STOPS = 20  # lines; --json has them all


def as_data(findings: Inspection) -> dict[str, Any]:
    speed_gain, turn_gain = findings.gains
    return {
        "drivable": findings.drivable,
        "delay": findings.delay,
        "speed_gain": speed_gain,
        "turn_gain": turn_gain,
        "keys": findings.keys,
        "stops": [
            {
                "at": round(at, 2),
                "seconds": round(seconds, 2),
                "reason": str(fault),
                "kind": fault.kind.value,
                "for_good": fault.for_good,
            }
            for at, seconds, fault in findings.stops
        ],
        "duration": round(findings.drive.end, 2),
        "topics": findings.drive.topics,
        "notes": findings.notes,
    }


def as_text(findings: Inspection) -> str:
    drive, stops = findings.drive, findings.stops
    lines = [
        f"{drive.end:.0f} s, with the " + ", the ".join(f"{noun} on {name}" for noun, name in drive.topics.items())
    ]
    if findings.delay is not None:
        gains = [f"{gain:.0%} of each {what}" for what, gain in zip(("speed", "turn"), findings.gains) if gain]
        does = f", with {' and '.join(gains)}" if gains else ""
        lines.append(f"The pose shows a command after {findings.delay:.2f} s{does}.")
    lines += ["", "Robot keys:", *(f"  {key}: {_as_yaml(value)}" for key, value in findings.keys.items()), ""]
    lines.append(
        "With them, the agent would have stopped:" if stops else "With them, the agent would never have stopped."
    )
    for at, seconds, fault in stops[:_MOST_STOPS]:
        lines.append(f"  at {at:.1f} s, {'FOR GOOD' if fault.for_good else f'for {seconds:.1f} s'}: {fault}")
    if len(stops) > _MOST_STOPS:
        lines.append(f"  and {len(stops) - _MOST_STOPS} more times, which --json lists")
    lines += [f"Note: {note}." for note in findings.notes]
    lines.append(
        "The agent can drive this robot." if findings.drivable else "The agent cannot drive this robot as it is."
    )
    return "\n".join(lines)


def _as_yaml(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)
