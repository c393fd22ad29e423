"""What went wrong on the way: collisions, which deny a meeting, and lesser things, which are warnings."""

from __future__ import annotations

from typing import Any

from .driven import driven, overrun
from .evidence import Evidence
from .meeting import DEVIATIONS, MET
from .units import metres

TRESPASS = 0.005  # metres outside, beyond the pose's error, that are worth a word; a thin region needs a little


def collisions(evidence: Evidence, pair: dict[str, Any] | None, obstacle: dict[str, Any] | None) -> list[str]:
    found, blur = [], evidence.blur
    if pair and pair["metres"] < -2.0 * DEVIATIONS * max(blur[name] for name in pair["robots"]):
        found.append(f"collision: {' and '.join(pair['robots'])} overlapped by {metres(-pair['metres'])}")
    if obstacle and obstacle["metres"] < -2.0 * DEVIATIONS * blur[obstacle["robot"]]:
        found.append(f"collision: {obstacle['robot']} ran {metres(-obstacle['metres'])} into a wall or an obstacle")
    return found


def warnings(evidence: Evidence, boundary: dict[str, Any] | None) -> list[str]:
    found = []
    if boundary and boundary["metres"] < -TRESPASS - evidence.errors[boundary["robot"]]:
        found.append(f"trespass: {boundary['robot']} was {metres(-boundary['metres'])} outside its region")
    outcome, since_the_call = evidence.outcome, evidence.times >= evidence.outcome.called_at
    for name, index in evidence.column.items():
        track, robot = evidence.positions[since_the_call, index], evidence.scenario.robots[name]
        if any(g.uses_travel for g in robot.constraints) and len(track):
            way = driven(track, outcome.true_positions)
            found += filter(None, [overrun(robot, way, MET + evidence.errors[name], track[-1], evidence.clock)])
    if evidence.scenario.bodies and outcome.real_robots:
        found.append("contacts are judged from the robots' poses, which may be wrong: they can have touched unseen")
    if evidence.scenario.depends_on_time and evidence.outcome.ended_itself:
        found.append("the formulas depend on t, and the run ended at the first chance; --duration would show more")
    return found
