"""`distopt compare`, which runs its simulations in processes of their own."""

from __future__ import annotations

import contextlib
import functools
import itertools
import json
import multiprocessing
import os
import sys
import threading
from argparse import Namespace
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.process import BaseProcess

from tqdm import tqdm

from ..analysis.comparison import TOLERANCE, Trial, figures, run_trial, table
from ..analysis.pictures import STILL, check_picture
from ..core.errors import InputError
from ..ros.fleet import ctrl_c_held_back
from ..scenario.checks import check
from ..scenario.load import load
from ..scenario.model import Network, Scenario
from ..scenario.output_files import inputs_of, prepare_outputs
from ..scenario.plant import Plant
from ..sim.plants import GazeboOptions, gazebo_if, require_honoured
from .common import require_sound, warn

RUNS_WITH_FAULTS = 10  # without any, every seed gives the same run
_LOOK_EVERY = 0.2  # seconds; a signal that another thread has received is handled only between waits


def compare_command(arguments: Namespace) -> int:
    loaded = [load(arguments.file, name, plugins=arguments.plugin) for name in arguments.protocol or [None]]
    scenarios, first = {scenario.team.protocol: scenario for scenario in loaded}, loaded[0]
    check_picture(arguments.plot, STILL)
    prepare_outputs([arguments.plot], inputs_of(first))
    findings = [check(scenario) for scenario in scenarios.values()]
    for one in findings:
        require_sound(first, one)
    first.require_starts()
    warn(dict.fromkeys(warning for one in findings for warning in one.warnings))
    gazebo = gazebo_if(arguments.simulator)
    require_honoured(first, gazebo)
    runs = arguments.runs or (1 if (first.network, first.plant) == (Network(), Plant()) else RUNS_WITH_FAULTS)
    trials = _run_all(first, list(scenarios), runs, arguments.duration, gazebo)
    by_protocol = {name: figures(own) for name, own in trials.items()}
    whole = {"scenario": first.source, "tolerance": TOLERANCE, "protocols": by_protocol}
    print(json.dumps(whole, allow_nan=False) if arguments.json else table(by_protocol), flush=True)
    if arguments.plot:
        from ..analysis.comparison_plot import save_picture  # matplotlib takes a second to import

        save_picture(arguments.plot, trials)
        print(f"wrote {arguments.plot}", file=sys.stderr)
    return 0


def _run_all(
    scenario: Scenario, protocols: list[str], runs: int, duration: float | None, gazebo: GazeboOptions | None
) -> dict[str, list[Trial]]:
    """On every core. The workers are new processes, which read the scenario and the plug-ins for themselves."""
    work = functools.partial(_trial, scenario.source, scenario.team.plugins.files, duration, gazebo)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    others, seeds = set(multiprocessing.active_children()), itertools.product(range(runs), protocols)
    count, start = min(cores, runs * len(protocols)), multiprocessing.get_context("spawn")
    trials: dict[tuple[int, str], Trial] = {}
    under_way: dict[Future[Trial], tuple[int, str]] = {}  # only a few, since to cancel 100,000 would take seconds
    bar = tqdm(total=runs * len(protocols), unit="run", leave=False, disable=None)
    with contextlib.closing(bar), ProcessPoolExecutor(count, start, _serve_the_parent) as pool:
        try:
            while len(trials) < runs * len(protocols):
                with ctrl_c_held_back():
                    for seed, name in itertools.islice(seeds, 2 * count - len(under_way)):
                        under_way[pool.submit(work, name, seed)] = seed, name
                for future in wait(under_way, _LOOK_EVERY, FIRST_COMPLETED).done:
                    trials[under_way.pop(future)] = future.result()
                    bar.update()
        except BaseException as error:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            if isinstance(error, BrokenProcessPool):
                raise InputError("a run ended its own process: a plug-in has crashed, or memory ran out") from None
            raise
    return {name: [trials[seed, name] for seed in range(runs)] for name in protocols}


def _serve_the_parent() -> None:
    """A worker ends with its parent, even if that is killed."""

    def end_with(parent: BaseProcess) -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=end_with, args=[multiprocessing.parent_process()], daemon=True).start()


def _trial(
    file: str, plugins: tuple[str, ...], duration: float | None, gazebo: GazeboOptions | None, protocol: str, seed: int
) -> Trial:
    with contextlib.redirect_stdout(sys.stderr):  # what a plug-in prints
        return run_trial(load(file, protocol, plugins=plugins), seed, duration, gazebo)
