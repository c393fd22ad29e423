"""Every combination of scenarios, protocols and varied values, each run with the same seeds."""

from __future__ import annotations

import contextlib
import importlib
import itertools
import math
import numbers
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.errors import InputError
from ..scenario.checks import Findings, check
from ..scenario.load import Rule, varied
from ..scenario.model import Network, Scenario
from ..scenario.plant import Plant
from ..scenario.protocols import PAPERS_GAINS
from ..scenario.variation import SOURCE, require_gains
from ..sim.ideal.run import ideal_law
from ..sim.plants import require_honoured
from .comparison import Level, Trial, figures, trial_at
from .workers import on_every_core

RUNS_WITH_FAULTS = 10  # without any, every seed gives the same run
MOST_ROWS = 10_000
_TELL_EVERY = 2.0  # seconds between lines of progress in a log


class Case(NamedTuple):
    """What one row is of."""

    scenario: Scenario
    values: Mapping[str, Any]  # by their paths
    runs: int


class ParameterSweep:
    """Raises InputError as it is made, for any case that cannot be read. A row is finished when all its runs are."""

    def __init__(
        self,
        scenarios: Sequence[Scenario],
        protocols: Sequence[str | Rule],
        vary: Mapping[str, Iterable[Any]],
        runs: int | None,
        level: Level,
    ) -> None:
        """With no `protocols`, each scenario keeps its own."""
        if runs is not None and not (isinstance(runs, numbers.Integral) and runs >= 1):
            raise InputError(f"runs: must be a whole number from 1, not {runs}")
        values, self._level = _listed(vary), level
        if "protocol" in values:
            protocols = [*protocols, *values.pop("protocol")]
        if len(scenarios) * max(1, len(protocols)) * math.prod(map(len, values.values())) > MOST_ROWS:
            raise InputError(f"{SOURCE}: there are more combinations than the limit of {MOST_ROWS}")
        bases = [base for one in scenarios for base in _with_each(one, protocols)]
        require_gains(values, (gain for base in bases for gain in _gains_of(base)))
        combinations = [dict(zip(values, chosen)) for chosen in itertools.product(*values.values())]
        self.varied = list(values)
        self.cases = [self._case(base, changes, runs) for base in bases for changes in combinations]
        self._trials: list[dict[int, Trial]] = [{} for _ in self.cases]  # by seed

    def findings(self) -> list[Findings]:
        """What `check` says of each case. The first is checked here, so that the workers inherit its maps."""
        found = {0: check(self.cases[0].scenario)} if self.cases else {}

        def words_only(index: int) -> Findings:
            findings = check(self.cases[index].scenario)
            return Findings([], findings.errors, findings.warnings)

        on_every_core(words_only, range(1, len(self.cases)), found.__setitem__)
        return [found[index] for index in range(len(self.cases))]

    def run(self, with_paths: bool = False) -> None:
        """Row by row. `with_paths` keeps the trajectories of each row's first run."""
        if self._level.ideal:
            importlib.import_module("scipy.integrate")  # once, and not in each worker

        def work(piece: tuple[int, int]) -> Trial:
            index, seed = piece
            return trial_at(self._level, self.cases[index].scenario, seed, with_paths and not seed)

        def take(piece: tuple[int, int], trial: Trial) -> None:
            self._trials[piece[0]][piece[1]] = trial
            progress.count_one()

        pieces = ((index, seed) for index, case in enumerate(self.cases) for seed in range(case.runs))
        with contextlib.closing(_RunCounter(sum(case.runs for case in self.cases))) as progress:
            on_every_core(work, pieces, take)

    def finished(self) -> list[tuple[Case, list[Trial]]]:
        return [
            (case, [trials[seed] for seed in range(case.runs)])
            for case, trials in zip(self.cases, self._trials)
            if len(trials) == case.runs
        ]

    def rows(self) -> list[dict[str, Any]]:
        return [
            {
                "scenario": case.scenario.source,
                "protocol": case.scenario.team.protocol,
                **case.values,
                **figures(trials),
            }
            for case, trials in self.finished()
        ]

    def _case(self, base: Scenario, changes: Mapping[str, Any], runs: int | None) -> Case:
        scenario, level = varied(base, None, changes) if changes else base, self._level
        scenario = scenario.as_points() if level.ideal else scenario
        scenario.require_starts()
        require_honoured(scenario, level.gazebo)
        if level.ideal:
            ideal_law(scenario, level.step)
        has_faults = (scenario.network, scenario.plant) != (Network(), Plant())
        return Case(scenario, changes, runs or (RUNS_WITH_FAULTS if has_faults else 1))


def _listed(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    if not isinstance(vary, Mapping):
        raise InputError('vary: must be a dictionary, such as {"gains.beta": [1, 2]}')
    found = {}
    for path, values in vary.items():
        is_a_list = isinstance(values, Iterable) and not isinstance(values, (str, Mapping))
        found[str(path)] = (
            [v.tolist() if isinstance(v, (np.generic, np.ndarray)) else v for v in values] if is_a_list else []
        )
        if not found[str(path)]:
            raise InputError(f"{SOURCE} {path}: needs a list of one value or more")
    return found


def _with_each(scenario: Scenario, protocols: Sequence[str | Rule]) -> list[Scenario]:
    """A protocol that is given twice counts once."""
    found = [varied(scenario, protocol, {}) for protocol in protocols] or [scenario]
    return list({(one.team.protocol, one.team.custom and one.team.custom.rule): one for one in found}.values())


def _gains_of(scenario: Scenario) -> Iterable[str]:
    team = scenario.team
    return team.custom.rule.gains if team.custom else PAPERS_GAINS if team.protocol in ("paper", "centralized") else ()


class _RunCounter:
    """On standard error: a bar on a terminal, and a line every few seconds in a log."""

    def __init__(self, total: int) -> None:
        from tqdm import tqdm

        self._bar = tqdm(total=total, unit="run", leave=False, disable=None)
        self._total, self._done, self._told_at = total, 0, -math.inf

    def count_one(self) -> None:
        self._done += 1
        self._bar.update()
        if self._bar.disable and self._done < self._total and time.monotonic() - self._told_at >= _TELL_EVERY:
            self._told_at = time.monotonic()
            print(f"{self._done} of {self._total} runs are done so far", file=sys.stderr, flush=True)

    def close(self) -> None:
        self._bar.close()
