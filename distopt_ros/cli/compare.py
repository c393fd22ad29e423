"""`distopt compare`, which runs its simulations in processes of their own."""

from __future__ import annotations

import contextlib
import functools
import json
import multiprocessing
import os
import signal
import sys
from argparse import Namespace
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool

from tqdm import tqdm

from ..analysis.comparison import TOLERANCE, Trial, figures, run_trial, table
from ..core.errors import InputError
from ..scenario.checks import check
from ..scenario.load import load
from ..scenario.model import Network, Scenario
from ..scenario.plant import Plant
from .common import prepare_outputs, warn

RUNS_WITH_FAULTS = 10  # without any, every seed gives the same run


def compare_command(arguments: Namespace) -> int:
    loaded = [load(arguments.file, name, plugins=arguments.plugin) for name in arguments.protocol or [None]]
    scenarios, first = {scenario.team.protocol: scenario for scenario in loaded}, loaded[0]
    findings = [check(scenario) for scenario in scenarios.values()]
    for one in findings:
        one.require_sound()
    first.require_starts()
    warn(dict.fromkeys(warning for one in findings for warning in one.warnings))
    if arguments.plot:
        from ..analysis.comparison_plot import FORMATS, save_picture  # matplotlib takes a second to import

        if arguments.plot.suffix.lower() not in FORMATS:
            raise InputError(f"{arguments.plot}: the plot's name must end in one of {', '.join(FORMATS)}")
        prepare_outputs([arguments.plot], [first.source, *first.team.plugins.files])
    runs = arguments.runs or (1 if (first.network, first.plant) == (Network(), Plant()) else RUNS_WITH_FAULTS)
    trials = _run_all(first, list(scenarios), runs, arguments.duration)
    by_protocol = {name: figures(own) for name, own in trials.items()}
    whole = {"scenario": first.source, "tolerance": TOLERANCE, "protocols": by_protocol}
    print(json.dumps(whole, allow_nan=False) if arguments.json else table(by_protocol), flush=True)
    if arguments.plot:
        save_picture(arguments.plot, trials)
        print(f"wrote {arguments.plot}", file=sys.stderr)
    return 0


def _run_all(scenario: Scenario, protocols: list[str], runs: int, duration: float | None) -> dict[str, list[Trial]]:
    """On every core. The workers are new processes, which read the scenario and the plug-ins for themselves."""
    work = functools.partial(_trial, scenario.source, scenario.team.plugins.files, duration)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    others = set(multiprocessing.active_children())
    start = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(
        min(cores, runs * len(protocols)), start, signal.signal, (signal.SIGINT, signal.SIG_IGN)
    ) as pool:
        futures = {(name, seed): pool.submit(work, name, seed) for seed in range(runs) for name in protocols}
        try:
            for future in tqdm(
                as_completed(futures.values()), total=len(futures), unit="run", leave=False, disable=None
            ):
                future.result()
        except BaseException as error:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            if isinstance(error, BrokenProcessPool):
                raise InputError("a run ended its own process: a plug-in has crashed, or memory ran out") from None
            raise
    return {name: [futures[name, seed].result() for seed in range(runs)] for name in protocols}


def _trial(file: str, plugins: tuple[str, ...], duration: float | None, protocol: str, seed: int) -> Trial:
    with contextlib.redirect_stdout(sys.stderr):  # what a plug-in prints
        return run_trial(load(file, protocol, plugins=plugins), seed, duration)
