"""Read the command line, and hand over to the function that is named after the command."""

from __future__ import annotations

import argparse
import contextlib
import functools
import importlib
import math
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO, cast

from ..core import VERSION
from ..core.errors import InputError
from ..scenario.entry import Entry
from ..scenario.robot_keys import read_namespace
from .signals import Signals

_MODULES = {  # by command; imported late, so that the signal handlers are set first
    **dict.fromkeys(("check", "simulate", "plot", "inspect"), ".offline"),
    "compare": ".compare",
    "split": ".split",
    **dict.fromkeys(("run", "watch", "stop"), ".live"),
    "meet": ".meet",
}
_END_ON_REQUEST = ("simulate", "run", "watch", "meet", "stop")  # they have something to do after a signal


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 the team met, the file is sound or the robot can be driven; 1 if not; 2 for bad input."""
    words = list(sys.argv[1:] if argv is None else argv)
    cut = words.index("--ros-args") if "--ros-args" in words else len(words)  # launch_ros ends every command so
    signals = Signals()
    try:
        with signals, forgiving_streams():
            arguments = parser().parse_args(words[:cut], argparse.Namespace(for_ros=words[cut:]))
            command = _function_of(arguments.command)
            return command(arguments, signals) if arguments.command in _END_ON_REQUEST else command(arguments)
    except InputError as error:
        cause = str(error)
    except OSError as error:
        cause = f"{error.filename or 'output'}: {error.strerror}"
    except MemoryError:
        cause = "there is not enough memory; crop a large map or use fewer robots, or split a long recording"
    except KeyboardInterrupt:
        return signals.exit_status
    with contextlib.suppress(OSError):
        print(f"distopt: {cause}", file=sys.stderr)
    return 2


def _function_of(command: str) -> Callable[..., int]:
    return getattr(importlib.import_module(_MODULES[command], __package__), f"{command}_command")


def _positive(unit: str, text: str) -> float:
    try:
        if 0.0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a positive number of {unit}, not {text!r}")


_seconds, _metres = functools.partial(_positive, "seconds"), functools.partial(_positive, "metres")


def _count(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= 100_000):
        raise argparse.ArgumentTypeError(f"expected a whole number from 1 to 100000, not {text!r}")
    return int(text)


def _namespace(text: str) -> str:
    try:
        return read_namespace(Entry(text))
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error).removeprefix(": ")) from None


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="distopt", description="Optimal multi-robot rendezvous.", epilog=main.__doc__)
    top.add_argument("--version", action="version", version=f"distopt {VERSION}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, words: str, *parents: argparse.ArgumentParser) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=words, description=words, parents=parents)

    plugin, as_json, run, ros, team, plant, ideal = (argparse.ArgumentParser(add_help=False) for _ in range(7))
    plugin.add_argument(
        "--plugin", action="append", default=[], metavar="FILE.py", help="load protocols or functions of your own"
    )
    scenario = argparse.ArgumentParser(add_help=False, parents=[plugin])
    scenario.add_argument("file", metavar="FILE", help="a scenario file, or the name of a shipped one")
    scenario.add_argument("--protocol", metavar="NAME", help="use this protocol instead of the file's")
    as_json.add_argument("--json", action="store_true", help="print the summary as JSON, alone on standard output")
    run.add_argument("--duration", type=_seconds, metavar="S", help="run for exactly this many seconds")
    run.add_argument("--csv", type=Path, metavar="F", help="record every tick")
    run.add_argument("--plot", type=Path, metavar="F", help="save a picture: png, svg, pdf or gif")
    run.add_argument("--no-check", action="store_true", help="go on although `distopt check` finds errors")
    run.add_argument("--signals", type=Path, metavar="F.csv", help="record the law's signals, such as u, nu and kappa")
    run.add_argument("--show", default="", metavar="NAMES", help="add a panel to the plot for each, as in nu,kappa")
    ideal.add_argument(
        "--ideal", action="store_true", help="integrate the law's equations: no limits, ticks or network"
    )
    ideal.add_argument("--step", type=_seconds, metavar="S", help="with --ideal, take Euler steps of so many seconds")
    ros.add_argument("--use-sim-time", action="store_true", help="take the time from /clock")
    team.add_argument("--namespace", type=_namespace, default="", metavar="NS", help="the team's, such as /fleet")
    plant.add_argument("--simulator", choices=("kinematic", "gazebo"), help="what moves the robots (default kinematic)")
    shown = argparse.ArgumentParser(add_help=False, parents=[plant])
    shown.add_argument("--gui", action="store_true", help="with Gazebo, also open its window")
    shown.add_argument("--film", type=Path, metavar="F.gif", help="with Gazebo, film the run by a camera in its world")

    one = command("check", "validate a scenario, and print its optimum and its graph", scenario, as_json)
    one.add_argument("--plot", type=Path, metavar="F", help="draw the problem, and where robots are cut off")
    one = command("simulate", "run the agents in one process, without ROS", scenario, run, shown, ideal, as_json)
    one.add_argument("--seed", type=int, default=0, metavar="N", help="the same seed gives the same run (default 0)")
    one = command("compare", "simulate several protocols or values, with the same seeds", plugin, plant, ideal, as_json)
    one.add_argument("file", metavar="FILE", help="a scenario file, or the name of a shipped one")
    one.add_argument("--protocol", action="append", metavar="NAME", help="one to try (default: the file's)")
    one.add_argument("--runs", type=_count, metavar="N", help="seeds for each (default 10 with faults, or else 1)")
    one.add_argument("--duration", type=_seconds, metavar="S", help="run each for exactly this many seconds")
    one.add_argument("--plot", type=Path, metavar="F", help="draw the error against time and rounds: png, svg or pdf")
    one.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="KEY=A,B",
        help="try each value at this path, as in gains.beta=1,2",
    )
    one.add_argument("--table", type=Path, metavar="F", help="save the table: csv, md or tex")
    one.add_argument("--paths", type=Path, metavar="F", help="draw the trajectories over each other: png, svg or pdf")
    one = command("run", "run the agents as ROS 2 nodes", scenario, run, shown, as_json, ros, team)
    one.add_argument("--no-plant", action="store_true", help="drive outside robots instead of simulated ones")
    one.add_argument("--only", action="append", metavar="NAME", help="start only this robot's agent and watchdog")
    one.add_argument("--processes", type=int, metavar="N", help="share the agents out among N processes")
    one = command("watch", "show and record a team that runs elsewhere", scenario, run, as_json, ros, team)
    one.add_argument("--proximity", action="store_true", help="also start the proximity node")
    one = command("meet", "call a running team that is on call, and wait until it has met", ros, team, plugin)
    one.add_argument("file", metavar="FILE", nargs="?", help="its scenario, to judge the meeting by the positions")
    one.add_argument("--robots", metavar="A,B", help="only these robots; or `present`, for all that are idle and heard")
    one.add_argument(
        "--station", action="append", default=[], metavar="NAME=X,Y", help="meet at the best of these; repeat the flag"
    )
    one.add_argument("--within", type=_seconds, metavar="S", help="all must be there so many seconds after the call")
    one.add_argument("--intercept", type=Path, metavar="F.csv", help="meet a vehicle; the file has the columns t,x,y")
    one.add_argument("--if-cut-off", metavar="wait|go_on", help="what a robot does that loses its teammates")
    one.add_argument("--json", action="store_true", help="print the meeting as JSON, alone on standard output")
    one.add_argument("--let-go", action="store_true", help="let the team go instead, or only the meetings of --robots")
    one.add_argument("--patience", type=_seconds, default=20.0, metavar="S", help="bear so long with robots that wait")
    one = command("stop", "halt every team on this ROS domain, and say who has stopped", ros, team, plugin)
    one.add_argument("file", metavar="FILE", nargs="?", help="a team's scenario, to know who must answer")
    one.add_argument("--go", action="store_true", help="let them go on instead")
    one.add_argument("--patience", type=_seconds, default=10.0, metavar="S", help="wait so long for the answers")
    one = command("split", "write one ROS parameter file for each robot, and an SROS2 policy", scenario, team)
    one.add_argument("folder", type=Path, metavar="DIR")
    one = command("plot", "draw a recording", plugin)
    one.add_argument("recording", type=Path, metavar="CSV")
    one.add_argument(
        "--plot", "-o", type=Path, metavar="F", help="png, svg, pdf or gif (default: the CSV's name, .png)"
    )
    one.add_argument("--scenario", metavar="FILE", help="also draw this scenario's regions, cost and optimum")
    one = command("inspect", "find a robot's keys in a recording of it, and where the agent would stop", as_json)
    one.add_argument("bag", type=Path, metavar="BAG", help="a rosbag2 folder or file, MCAP or SQLite")
    one.add_argument("--plot", type=Path, metavar="F", help="save a picture: png, svg or pdf")
    for flag, what in (("--cmd-vel-topic", "commands"), ("--pose-topic", "pose"), ("--scan-topic", "scans")):
        one.add_argument(flag, metavar="TOPIC", help=f"of the robot's {what}, if the bag holds several")
    one.add_argument(
        "--radius",
        type=_metres,
        default=0.1,
        metavar="M",
        help="the robot's, within which hits are its own parts (default 0.1)",
    )
    return top


class _ForgivingStream:
    """Standard output or error that takes any text, and that outlives its reader.

    Once the reader has gone, as `head` does, or its disk is full, the rest is dropped. The robots drive on, and the
    command still writes its files.
    """

    def __init__(self, stream: TextIO) -> None:
        self.failure: OSError | None = None  # other than that its reader has gone
        self._stream = stream
        if hasattr(stream, "reconfigure"):  # a pasted formula must print in any locale
            stream.reconfigure(errors="backslashreplace")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._reader_may_go():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._reader_may_go():
            self._stream.flush()

    @contextlib.contextmanager
    def _reader_may_go(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            with open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            self.failure = None if isinstance(error, BrokenPipeError) else error


@contextlib.contextmanager
def forgiving_streams() -> Iterator[None]:
    """Replace sys.stdout and sys.stderr within this context. At its end, raise if a result could not be printed."""
    out, err = _ForgivingStream(sys.stdout), _ForgivingStream(sys.stderr)
    with contextlib.redirect_stdout(cast(TextIO, out)), contextlib.redirect_stderr(cast(TextIO, err)):
        try:
            yield
        finally:
            out.flush()
    if out.failure:
        raise OSError(out.failure.errno, out.failure.strerror, "standard output")
