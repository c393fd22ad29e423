"""The figures of a comparison, and the table that shows them."""

from __future__ import annotations

import math
import statistics
from collections.abc import Mapping, Sequence
from typing import Any

from .trial import Trial


def figures(trials: Sequence[Trial]) -> dict[str, Any]:
    """One protocol's. The medians are over all runs, and are None unless most of them settled."""
    ticks = [trial.settled_at for trial in trials]

    def median(series: str) -> float | None:
        values = [math.inf if at is None else float(getattr(trial, series)[at]) for trial, at in zip(trials, ticks)]
        return middle if (middle := statistics.median_low(values)) < math.inf else None

    last = statistics.median_low(math.inf if math.isnan(t.errors[-1]) else float(t.errors[-1]) for t in trials)
    rounds, sent = median("rounds"), median("bytes")
    return {
        "runs": len(trials),
        "met": sum(trial.met for trial in trials),
        "settled": sum(at is not None for at in ticks),
        "time": median("times"),
        "rounds": None if rounds is None else int(rounds),
        "bytes": int(statistics.median_low(trial.bytes[-1] for trial in trials) if sent is None else sent),
        "last_error": last if last < math.inf else None,
        "failures": [{"seed": seed, "reason": trial.reason} for seed, trial in enumerate(trials) if not trial.met],
    }


def table(by_protocol: Mapping[str, Mapping[str, Any]]) -> str:
    rows = [["protocol", "met", "within 1 mm", "time (s)", "rounds", "bytes sent", "last error (m)"]]
    notes = []
    for name, one in by_protocol.items():
        settled = one["time"] is not None
        until = [f"{one['time']:.2f}", f"{one['rounds']:,}"] if settled else ["never", "never"]
        sent = f"{'' if settled else '> '}{one['bytes']:,}"
        last = "unknown" if one["last_error"] is None else f"{one['last_error']:.1e}"
        rows.append([name, f"{one['met']} of {one['runs']}", f"{one['settled']} of {one['runs']}", *until, sent, last])
        notes += [f"{name} did not meet with seed {f['seed']}: {f['reason']}" for f in one["failures"][:1]]
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
    return "\n".join(
        [*lines, "Time, rounds and bytes are medians, until all plans stay within 1 mm of the optimum.", *notes]
    )
