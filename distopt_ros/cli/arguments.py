"""The commands and their flags, with the words of `--help`."""

from __future__ import annotations

import argparse
import functools
import math
from pathlib import Path

from ..core import VERSION
from ..core.errors import InputError
from ..scenario.entry import Entry
from ..scenario.robot_keys import read_namespace

_EXIT_STATUS = """The exit status is 0 on success (such as a team that met), 1 on failure, and 2 for invalid input."""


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
    top = argparse.ArgumentParser(
        prog="distopt",
        description="Bring a team of robots together at the point that is best for all of them.",
        epilog=_EXIT_STATUS,
    )
    top.add_argument("--version", action="version", version=f"distopt {VERSION}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, words: str, *parents: argparse.ArgumentParser) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=words, description=words, parents=parents)

    plugin, as_json, run, ros, team, plant, ideal = (argparse.ArgumentParser(add_help=False) for _ in range(7))
    plugin.add_argument(
        "--plugin",
        action="append",
        default=[],
        metavar="FILE.py",
        help="load your own protocols or formula functions from this Python file; may be repeated",
    )
    scenario = argparse.ArgumentParser(add_help=False, parents=[plugin])
    scenario.add_argument(
        "file", metavar="FILE", help="a scenario file, or the name of a shipped scenario such as office"
    )
    scenario.add_argument("--protocol", metavar="NAME", help="use this protocol instead of the one in the scenario")
    as_json.add_argument(
        "--json", action="store_true", help="print the result as JSON, and nothing else on standard output"
    )
    run.add_argument("--duration", type=_seconds, metavar="S", help="run for exactly this many seconds")
    run.add_argument(
        "--csv", type=Path, metavar="F", help="record every robot's position and plan at every tick in this CSV file"
    )
    run.add_argument("--plot", type=Path, metavar="F", help="save a plot (png, svg or pdf) or an animation (gif)")
    run.add_argument("--no-check", action="store_true", help="run even if `distopt check` finds errors")
    run.add_argument(
        "--signals", type=Path, metavar="F.csv", help="record the protocol's signals, such as u, nu and kappa"
    )
    run.add_argument(
        "--states",
        type=Path,
        metavar="F.csv",
        help="record each change of a robot's state, fault or meeting, for `distopt explain`",
    )
    run.add_argument(
        "--show", default="", metavar="NAMES", help="add a panel to the plot for each named signal, as in nu,kappa"
    )
    ideal.add_argument(
        "--ideal",
        action="store_true",
        help="integrate the protocol's differential equations, with no speed limits, sampling or network",
    )
    ideal.add_argument("--step", type=_seconds, metavar="S", help="with --ideal, use fixed Euler steps of S seconds")
    ros.add_argument("--use-sim-time", action="store_true", help="use the simulated time on /clock")
    team.add_argument(
        "--namespace", type=_namespace, default="", metavar="NS", help="the team's ROS namespace, such as /fleet"
    )
    plant.add_argument(
        "--simulator", choices=("kinematic", "gazebo"), help="the simulator that moves the robots (default: kinematic)"
    )
    shown = argparse.ArgumentParser(add_help=False, parents=[plant])
    shown.add_argument("--gui", action="store_true", help="with Gazebo, also open its window")
    shown.add_argument("--film", type=Path, metavar="F.gif", help="with Gazebo, film the run from above")

    one = command("check", "validate a scenario, and print its optimal meeting point", scenario, as_json)
    one.add_argument(
        "--plot", type=Path, metavar="F", help="draw the problem, including any robots that cannot reach the others"
    )
    one = command("simulate", "simulate a scenario, without ROS", scenario, run, shown, ideal, as_json)
    one.add_argument(
        "--seed",
        type=int,
        default=0,
        metavar="N",
        help="the random seed; the same seed gives the same run (default: 0)",
    )
    one = command("compare", "compare protocols or parameter values in simulation", plugin, plant, ideal, as_json)
    one.add_argument("file", metavar="FILE", help="a scenario file, or the name of a shipped scenario such as office")
    one.add_argument(
        "--protocol",
        action="append",
        metavar="NAME",
        help="a protocol to compare; may be repeated (default: the one in the scenario)",
    )
    one.add_argument(
        "--runs",
        type=_count,
        metavar="N",
        help="the number of seeds for each case (default: 10 if the scenario has `network` or `plant`, otherwise 1)",
    )
    one.add_argument("--duration", type=_seconds, metavar="S", help="run each case for exactly this many seconds")
    one.add_argument(
        "--plot", type=Path, metavar="F", help="plot the error against time and message rounds (png, svg or pdf)"
    )
    one.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="KEY=A,B",
        help="try each of these values for a scenario key, as in gains.beta=1,2; may be repeated",
    )
    one.add_argument("--table", type=Path, metavar="F", help="save the table of results (csv, md or tex)")
    one.add_argument(
        "--paths", type=Path, metavar="F", help="draw the trajectories of all cases in one plot (png, svg or pdf)"
    )
    one = command(
        "run", "run a scenario as ROS 2 nodes, on simulated or real robots", scenario, run, shown, as_json, ros, team
    )
    one.add_argument(
        "--no-plant",
        action="store_true",
        help="simulate no robots; drive real ones, or those of a simulator that you started",
    )
    one.add_argument(
        "--only",
        action="append",
        metavar="NAME",
        help="start only this robot's agent and watchdog, and no simulator; may be repeated",
    )
    one.add_argument(
        "--processes",
        type=int,
        metavar="N",
        help="divide the agents among N processes (default: one per robot, or one per core for over 24 robots)",
    )
    one = command("watch", "monitor and record a team that is already running", scenario, run, as_json, ros, team)
    one.add_argument(
        "--proximity",
        action="store_true",
        help="also start the proximity node, which tells each robot where the others are",
    )
    one = command("meet", "ask a running team (with on_call: true) to meet, and wait until it has", ros, team, plugin)
    one.add_argument(
        "file",
        metavar="FILE",
        nargs="?",
        help="the team's scenario; with it, the robots' positions are checked to confirm the meeting",
    )
    one.add_argument(
        "--robots", metavar="A,B", help="call only these robots; `present` calls all idle robots that can be reached"
    )
    one.add_argument(
        "--station",
        action="append",
        default=[],
        metavar="NAME=X,Y",
        help="a candidate meeting place; repeat the flag, and the robots choose the best one",
    )
    one.add_argument(
        "--within", type=_seconds, metavar="S", help="a deadline: all robots must arrive within S seconds of the call"
    )
    one.add_argument(
        "--intercept",
        type=Path,
        metavar="F.csv",
        help="meet a moving vehicle, whose timetable is this CSV file with the columns t,x,y",
    )
    one.add_argument(
        "--if-cut-off",
        metavar="wait|go_on",
        help="whether a robot that loses contact with its teammates stops or drives on (default: wait)",
    )
    one.add_argument(
        "--json", action="store_true", help="print the result as JSON, and nothing else on standard output"
    )
    one.add_argument(
        "--let-go",
        action="store_true",
        help="end all meetings, or only those of --robots, so that the robots become idle",
    )
    one.add_argument(
        "--patience",
        type=_seconds,
        default=20.0,
        metavar="S",
        help="give up after S seconds in which no robot makes progress (default: 20)",
    )
    one = command(
        "stop", "stop every team on this ROS domain, and list the robots that have stopped", ros, team, plugin
    )
    one.add_argument(
        "file",
        metavar="FILE",
        nargs="?",
        help="a team's scenario; with it, all of its robots that do not answer are listed",
    )
    one.add_argument("--go", action="store_true", help="release the stop, so that the robots drive again")
    one.add_argument(
        "--patience",
        type=_seconds,
        default=10.0,
        metavar="S",
        help="wait up to S seconds for the robots to answer (default: 10)",
    )
    one = command("status", "show what each running robot is doing, and who holds the team up", as_json, team)
    one.add_argument("--watch", action="store_true", help="keep the display up to date until Ctrl-C")
    one.add_argument(
        "--patience",
        type=_seconds,
        default=10.0,
        metavar="S",
        help="wait up to S seconds for robots that have not been heard yet (default: 10)",
    )
    one = command("explain", "show each recorded meeting as a timeline, with who held it up and why", as_json)
    one.add_argument(
        "recording", type=Path, metavar="RECORDING", help="a file made with --states, or a rosbag2 with /diagnostics"
    )
    one = command("split", "write one ROS parameter file for each robot, and an SROS2 policy", scenario, team)
    one.add_argument("folder", type=Path, metavar="DIR", help="the folder to write the files to")
    one = command("plot", "plot or animate a recorded run", plugin)
    one.add_argument("recording", type=Path, metavar="CSV", help="a recording made with --csv")
    one.add_argument(
        "--plot",
        "-o",
        type=Path,
        metavar="F",
        help="the file to write: png, svg, pdf or gif (default: the recording's name with .png)",
    )
    one.add_argument("--scenario", metavar="FILE", help="also draw this scenario's regions, cost and optimum")
    one = command(
        "inspect", "suggest a robot's settings from a rosbag2, and check that the agent could drive it", as_json
    )
    one.add_argument("bag", type=Path, metavar="BAG", help="a rosbag2 folder or file, MCAP or SQLite")
    one.add_argument("--plot", type=Path, metavar="F", help="save a plot of the findings (png, svg or pdf)")
    for flag, what in (("--cmd-vel-topic", "commands"), ("--pose-topic", "pose"), ("--scan-topic", "scans")):
        one.add_argument(flag, metavar="TOPIC", help=f"the topic of the robot's {what}, if the bag has several")
    one.add_argument(
        "--radius",
        type=_metres,
        default=0.1,
        metavar="M",
        help="the robot's radius in metres; laser hits inside it are taken to be the robot itself (default: 0.1)",
    )
    return top
