"""A picture of the findings: the track, and the commands beside what the pose did."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..figure import PrintableFigure
from ..pictures import save_figure
from .findings import Inspection
from .limits import STEP, WINDOW, sampled

_COLOURS = {True: "tab:red", False: "tab:orange"}  # by whether a stop is for good
_LABELS = {True: "would stop for good", False: "would stop"}


def save_picture(path: Path, inspection: Inspection) -> None:
    drive, motion = inspection.drive, inspection.motion
    figure = PrintableFigure(figsize=(11.5, 5.2), layout="constrained")
    panels = figure.add_gridspec(2, 2, width_ratios=(2, 3))
    floor, speeds = figure.add_subplot(panels[:, 0]), figure.add_subplot(panels[0, 1])
    turns = figure.add_subplot(panels[1, 1], sharex=speeds)

    at, places, _ = drive.track()
    floor.plot(places.real, places.imag, color="tab:blue", linewidth=1.0)
    floor.plot(places[0].real, places[0].imag, "o", color="tab:blue", label="start")
    floor.set(xlabel="x (m)", ylabel="y (m)", title="the track, by the pose")
    floor.set_aspect("equal", "datalim")
    labels = "speed (m/s)", "turn rate (rad/s)"
    for axes, label, commanded, measured in zip(
        (speeds, turns), labels, sampled(drive.commands, drive.end), motion.measured
    ):
        axes.plot(STEP * np.arange(len(commanded)), commanded, color="0.2", linewidth=1.0, label="commanded")
        axes.plot(motion.middles, measured / WINDOW, color="tab:blue", linewidth=1.0, label="by the pose")
        most = 1.5 * np.abs(commanded).max() or 1.0  # a leap must not flatten the rest
        axes.set(ylabel=label, ylim=np.clip(axes.get_ylim(), -most, most))
        axes.grid(alpha=0.3)
    named = set()
    for start, seconds, fault in inspection.stops:
        colour, place = _COLOURS[fault.for_good], np.interp(start, at, places)
        floor.plot(
            place.real, place.imag, "X", color=colour, label=None if colour in named else _LABELS[fault.for_good]
        )
        named.add(colour)
        for axes in (speeds, turns):
            axes.axvspan(start, start + seconds, color=colour, alpha=0.3)
    speeds.set_title("the delay is not shown" if inspection.delay is None else f"a delay of {inspection.delay:.2f} s")
    turns.set_xlabel("time (s)")
    floor.legend(fontsize="small")
    speeds.legend(fontsize="small")
    save_figure(figure, path, dpi=110)
