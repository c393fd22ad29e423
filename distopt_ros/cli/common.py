"""What the commands do alike: read and check the scenario, guard the output files, and report a run."""

from __future__ import annotations

import contextlib
import importlib
import json
import signal
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..agent import State
from ..analysis.pictures import STILL, STILL_OR_ANIMATED, check_picture, is_animated, require_signals, signal_names
from ..analysis.result import Result
from ..core.errors import InputError
from ..ros import fleet
from ..scenario.checks import Findings, check
from ..scenario.hazards import starts_in_degrees
from ..scenario.load import load
from ..scenario.model import Scenario
from ..scenario.output_files import holds_something, inputs_of, prepare_outputs, write_files
from ..sim.outcome import Outcome
from ..sim.plants import GazeboOptions, gazebo_if, require_honoured
from ..sim.recording_file import RecordingFile
from ..sim.signal_log import SignalLog
from ..sim.state_log import StateLog, StatesCsv
from .signals import Interrupted, Signals

NOBODY_HEARD = "no robot's position was heard"


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def sound_scenario(arguments: Namespace) -> Scenario:
    """Read and check the command's scenario, and print the warnings."""
    scenario = load(arguments.file, arguments.protocol, plugins=arguments.plugin)
    scenario = scenario.as_points() if getattr(arguments, "ideal", False) else scenario
    findings = check(scenario)
    if not getattr(arguments, "no_check", False):
        require_sound(scenario, findings)
    warn(findings.warnings + findings.errors)
    return scenario


def require_sound(scenario: Scenario, findings: Findings) -> None:
    """Before the errors come the warnings that may explain them."""
    if findings.errors:
        warn(dict.fromkeys(note for robot in scenario.robots.values() if robot.grid for note in robot.grid.notes))
        warn(f"{scenario.source}: {words}" for words in starts_in_degrees(scenario))
    findings.require_sound()


def ros_arguments(arguments: Namespace) -> list[str]:
    """For the command's own nodes."""
    own = [*fleet.namespace_arguments(arguments.namespace), *fleet.time_arguments(arguments.use_sim_time)]
    return ["--ros-args", *own, *arguments.for_ros]


def prepare_run(arguments: Namespace, scenario: Scenario) -> None:
    """Refuse an output file before the run. Load now what would take too long after Ctrl-C."""
    shown = signal_names(arguments.show)
    if shown and not arguments.plot:
        raise InputError("--show: adds panels to a plot, so it needs --plot")
    if not scenario.team.custom:  # the signals of a user's law are known only once it has run
        require_signals(shown, ["u", *(("nu", "kappa") if scenario.team.protocol in ("paper", "centralized") else ())])
    check_picture(arguments.plot, STILL if shown else STILL_OR_ANIMATED)
    film = getattr(arguments, "film", None)
    check_picture(film, (".gif",))
    prepare_outputs([arguments.csv, arguments.signals, arguments.states, arguments.plot, film], inputs_of(scenario))
    if arguments.plot:
        importlib.import_module("..analysis.plot", __package__)


def signal_log(arguments: Namespace, scenario: Scenario) -> SignalLog | None:
    is_wanted = arguments.signals or arguments.show
    return SignalLog(list(scenario.robots), as_text_too=bool(arguments.signals)) if is_wanted else None


@contextlib.contextmanager
def chosen_plant(arguments: Namespace, scenario: Scenario, signals: Signals) -> Iterator[GazeboOptions | None]:
    """Gazebo's options, if it is asked for. Its film is made when this context ends, unless a signal has ended it."""
    with tempfile.TemporaryDirectory(prefix="distopt-film-") if arguments.film else contextlib.nullcontext() as folder:
        frames = Path(folder) if folder else None
        gazebo = gazebo_if(arguments.simulator, arguments.gui, frames)
        require_honoured(scenario, gazebo)
        yield gazebo
        if frames:
            from ..sim.gazebo.film import animation

            if not signals.number and (film := animation(frames)):
                write_files({arguments.film: film})
                print(f"wrote {arguments.film}", file=sys.stderr)
            else:
                warn([f"{arguments.film} is not written: the run was cut short; use --duration instead"])


@contextlib.contextmanager
def recording_file(path: Path | None) -> Iterator[RecordingFile | None]:
    """Only a run that ends in order replaces an earlier recording."""
    if path is None:
        yield None
        return
    file = RecordingFile(path, lambda words: warn([words]))
    try:
        yield file
    except BaseException:
        if file.has_begun:
            file.abandon("the run was broken off")
        raise
    file.finish()


@contextlib.contextmanager
def state_log(path: Path | None) -> Iterator[StateLog | None]:
    with recording_file(path) as file:
        yield StateLog(StatesCsv(file)) if file else None
    if file and not file.has_begun:
        warn([f"{path} is not written: no robot was heard"])


def report(
    arguments: Namespace, outcome: Outcome, signals: Signals, csv: RecordingFile | None = None, is_endless: bool = False
) -> int:
    """Print the summary, save the plot, and return the exit status.

    If the run `is_endless`, Ctrl-C is its ordinary end, and they may take their time.
    """
    is_hurried = bool(signals.number) and not (is_endless and signals.number == signal.SIGINT)
    outcome = outcome._replace(warnings=[*outcome.warnings, *(csv.warnings if csv else ())])
    result, pending = Result(outcome), "the summary"
    unsaved = _save_signals(getattr(arguments, "signals", None), outcome)
    try:
        with signals.reporting(is_hurried):
            text = json.dumps(result.summary, allow_nan=False) if arguments.json else str(result)
            if arguments.plot:
                pending = f"{arguments.plot}; `distopt plot` draws one from a recording"
            print(text, flush=True)
            if arguments.json and not result.met:
                print(result, file=sys.stderr)
            if arguments.plot:
                _save_plot(arguments.plot, outcome, is_hurried, signal_names(arguments.show))
    except Interrupted:
        warn([f"interrupted, with no time left for {pending}"])
        raise
    if unsaved:
        raise unsaved
    return 0 if result.met else 1


def _save_signals(path: Path | None, outcome: Outcome) -> OSError | None:
    """Returns why they could not be saved, which must not cost the summary or the plot."""
    if not (path and (log := outcome.signals())):
        return None
    if not log.signal_names and holds_something(path):
        warn([f"{path} is left as it was: no robot's signals were heard"])
        return None
    try:
        write_files({path: log.csv()})
    except OSError as error:
        return error
    print(f"wrote {path}", file=sys.stderr)
    return None


def _save_plot(path: Path, outcome: Outcome, is_hurried: bool, shown: list[str]) -> None:
    """A makeshift is better than nothing, but not than an earlier picture. Unknown signals are refused at the end."""
    from ..analysis.plot import save_plot

    is_short, flaw = is_hurried and is_animated(path), ""
    if is_short:
        flaw = "after a signal there is time only for an animation's ends; `distopt plot` draws all of a recording"
    if not outcome.heard_anybody:
        flaw = NOBODY_HEARD
    if flaw and holds_something(path):
        warn([f"{path} is left as it was: {flaw}"])
        return
    known = log.signal_names if (log := outcome.signals()) else []
    there = [name for name in shown if name == "x" or name in known]
    save_plot(path, outcome.recording, outcome.scenario, outcome, 2 if is_short else 0, there)
    warn([f"{path}: {flaw}"] if flaw else [])
    print(f"wrote {path}", file=sys.stderr)
    if all(status.state is not State.NO_AGREEMENT for status in outcome.statuses.values()):  # or else it failed first
        require_signals(shown, known)
