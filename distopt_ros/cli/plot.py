"""distopt plot"""

from __future__ import annotations

from argparse import Namespace

from ..analysis.plot import check_format, save_plot
from ..scenario.load import load
from ..sim.recording import read_recording
from .common import prepare_outputs, warn


def main(arguments: Namespace) -> int:
    recording, notes = read_recording(arguments.recording)
    scenario = load(arguments.scenario, plugins=arguments.plugin) if arguments.scenario else None
    picture = arguments.plot or arguments.recording.with_suffix(".png")
    check_format(picture)
    prepare_outputs([picture], [arguments.recording])
    warn(notes)
    save_plot(picture, recording, scenario)
    print(f"wrote {picture}")
    return 0
