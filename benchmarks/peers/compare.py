"""Count the message rounds that each peer, at its best step size, needs to bring every robot within 1 mm.

Every peer can express every case. The limits below keep the run to about twelve minutes of one core:

- NIDS runs on all cases. It stands for PG-EXTRA too, which needs about as many rounds on the teams of up to 8.
- ADMM runs on teams of up to 8. An iteration costs each robot some 10 ms, and the iterations grow with the team, so
  the teams of 16 alone would take longer than all the rest.
- The subgradient method runs on teams of up to 8. Its error falls like 1/k, so it seldom arrives even on those.
"""

from __future__ import annotations

import dataclasses
import importlib.metadata
import sys
from typing import Any, NamedTuple

from ..trial import Trial
from . import admm, nids, subgradient
from .cases import OWN, SUITE, Case, load
from .sweep import Runner, sweep

_PACKAGES = ("disropt", "tvopt", "mpi4py", "mpich", "cvxpy", "clarabel", "osqp", "numpy", "scipy")


class Peer(NamedTuple):
    name: str
    run: Runner
    guess: float  # the sweep starts at guess * (the case's cost unit)^power
    power: int
    cap: int  # message rounds
    largest_team: int = sys.maxsize

    def first_step(self, case: Case) -> float:
        return self.guess * case.cost_unit() ** self.power


ADMM = Peer("disropt_admm", admm.rehearse, guess=0.5, power=1, cap=1000, largest_team=8)
SUBGRADIENT = Peer("disropt_subgradient", subgradient.run, guess=1.0, power=-1, cap=2000, largest_team=8)
NIDS = Peer("tvopt_nids", nids.run, guess=0.25, power=-1, cap=3000)

Results = dict[str, dict[str, dict[str, Any]]]  # by case, then by peer


def compare(cases: list[Case], peers: tuple[Peer, ...] = (ADMM, SUBGRADIENT, NIDS)) -> Results:
    results: Results = {case.name: {} for case in cases}
    penalties: dict[Case, Trial] = {}
    for case in cases:
        for peer in peers:
            if case.size > peer.largest_team:
                results[case.name][peer.name] = {"skipped": f"too slow for more than {peer.largest_team} robots"}
                continue
            best = sweep(peer.run, case, peer.first_step(case), peer.cap)
            print(f"{case.name}: {peer.name}: {best.rounds or f'over {peer.cap}'} rounds", file=sys.stderr)
            if peer is ADMM:
                penalties[case] = best
            else:
                results[case.name][peer.name] = best.summary(peer.cap)
    print("running DISROPT's ADMM over MPI at the best penalties", file=sys.stderr)
    measured = admm.measure({case: Trial(best.step, ADMM.cap) for case, best in penalties.items()})
    for case, (trial, cpu_seconds) in measured.items():
        extras = {"rehearsed_rounds": penalties[case].rounds, "iteration_cpu_seconds": cpu_seconds}
        results[case.name][ADMM.name] = extras | trial.summary(ADMM.cap)
    return results


def check_easy_case() -> dict[str, dict[str, Any]]:
    """Stop unless every peer solves the paper's example."""
    case = load(OWN / "easy.yaml")
    results = compare([case])[case.name]
    # The example's starts average to its optimum, which the subgradient method could then reach with no step at all.
    shifted = Trial(SUBGRADIENT.first_step(case), cap=50_000)
    subgradient.run(dataclasses.replace(case, starts=case.starts - (3.0, 0.0, 0.0)), shifted)
    results[SUBGRADIENT.name]["rounds_from_shifted_starts"] = shifted.rounds
    for name, result in results.items():
        if None in result.values():
            sys.exit(f"{name} does not solve the paper's example; install this package's extra 'bench'")
    return results


def admm_cpu_seconds() -> float:
    return compare([load(OWN / "timing.yaml")], (ADMM,))["timing"][ADMM.name]["iteration_cpu_seconds"]


def measure() -> dict[str, Any]:
    return {
        "versions": {name: importlib.metadata.version(name) for name in _PACKAGES},
        "easy_case": check_easy_case(),
        "admm_iteration_cpu_seconds": admm_cpu_seconds(),
        "cases": compare([load(path) for path in sorted(SUITE.glob("*.yaml"))]),
    }
