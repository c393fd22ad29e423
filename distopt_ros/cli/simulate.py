"""distopt simulate"""

from __future__ import annotations

import sys
from argparse import Namespace
from contextlib import closing, redirect_stdout

from ..analysis.progress import ProgressLine
from ..sim.simulator import Simulator
from .common import recording_file, report, sound_scenario


def main(arguments: Namespace) -> int:
    scenario = sound_scenario(arguments)
    scenario.require_starts()  # before the recording is opened
    # What a plug-in prints must not get into the JSON.
    with recording_file(arguments, scenario) as csv, redirect_stdout(sys.stderr if arguments.json else sys.stdout):
        simulator = Simulator(scenario, arguments.seed, csv)
        with closing(ProgressLine(arguments.duration, simulator.outcome)) as progress:

            def watch() -> bool:
                progress.update()
                return arguments.stop.requested

            simulator.run(arguments.duration, watch)
    return report(arguments, simulator.outcome())
