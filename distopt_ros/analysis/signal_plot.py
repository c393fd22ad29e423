"""A law's signals against time: a row of a plot for each."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.gridspec import GridSpecFromSubplotSpec
from matplotlib.lines import Line2D

from ..scenario.model import Scenario
from ..scenario.names import colour
from .figure import legend_above, plain
from .thinning import MOST_TICKS

MOST_PANELS = 3  # in a row. A signal with more numbers has them all in one
_DASHES: tuple[Any, ...] = ("-", "--", ":", "-.")
_GREEK = {name: rf"$\{name}$" for name in ("kappa", "nu", "lambda", "mu", "xi", "eta", "zeta", "theta", "sigma", "rho")}
_PAPERS_PARTS = ("gradient", "cost/m"), ("drift", "cost/(m s)"), ("Hessian", "cost/m²")


class _Panel(NamedTuple):
    label: str
    values: np.ndarray  # by tick, robot and number


class _SignalRow(GridSpecFromSubplotSpec):
    """matplotlib 3.5.1 tells such grids apart by their repr, and would draw rows of one shape on top of each other."""

    __repr__ = object.__repr__


def draw_signal(cell: Any, figure: Any, name: str, times: np.ndarray, values: np.ndarray, scenario: Scenario) -> None:
    """Into this cell of a grid. `values` is indexed by tick and robot."""
    panels = _panels(name, values.reshape(*values.shape[:2], -1), scenario)
    places = _SignalRow(1, len(panels), cell)
    for column, (label, numbers) in enumerate(panels):
        axes = figure.add_subplot(places[column])
        for robot, (number, dashes) in itertools.product(
            range(numbers.shape[1]), zip(range(numbers.shape[2]), itertools.cycle(_DASHES))
        ):
            axes.plot(*_thinned(times, numbers[:, robot, number]), dashes, color=colour(robot), linewidth=1.2)
        axes.set(xlabel="time (s)", ylabel=label)
        axes.margins(x=0.01)
        axes.grid(alpha=0.3)
        if 1 < numbers.shape[2] <= len(_DASHES):
            styles = zip(range(numbers.shape[2]), _DASHES)
            legend_above(
                axes, np.inf, [Line2D([], [], color="0.3", linestyle=d, label=f"entry {i + 1}") for i, d in styles]
            )


def _panels(name: str, values: np.ndarray, scenario: Scenario) -> list[_Panel]:
    team, n, count = scenario.team, scenario.dimension, values.shape[2]
    symbol, unit = _GREEK.get(name) or plain(name), {"x": "m", "u": "m/s"}.get(name)
    symbol = {"x": "planned x", "u": "command u"}.get(name, symbol)
    own = team.custom.flow.units if team.custom and team.custom.is_flow else {}
    unit = unit or (own.get(name) if isinstance(own, Mapping) else None)
    if name in ("nu", "kappa") and not team.custom:
        parts = zip(_PAPERS_PARTS, np.split(values, [n, 2 * n], axis=2))
        return [_Panel(f"{symbol}$_{i + 1}$, {what} ({of})", part) for i, ((what, of), part) in enumerate(parts)]
    in_unit = f" ({plain(str(unit))})" if unit else ""
    if not 1 < count <= MOST_PANELS:
        return [_Panel(symbol + in_unit, values)]
    if name == "x":
        return [_Panel(f"planned {axis}{in_unit}", values[..., i : i + 1]) for i, axis in enumerate("xyz"[:n])]
    return [_Panel(f"{symbol}$_{i + 1}${in_unit}", values[..., i : i + 1]) for i in range(count)]


def _thinned(times: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of a long run, the least and the most of each stretch, so that chatter still shows."""
    if len(times) <= MOST_TICKS:
        return times, values
    starts = np.arange(0, len(times), 4 * len(times) // MOST_TICKS)
    extremes = np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])
    return np.repeat(times[starts], 2), extremes.ravel()
