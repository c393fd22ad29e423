"""`distopt compare`: protocols side by side, and sweeps."""

from __future__ import annotations

import json
import math
import re
import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from ..analysis.comparison import TOLERANCE, Level
from ..analysis.pictures import STILL, check_picture
from ..analysis.sweep import ParameterSweep
from ..analysis.tables import check_table, row_label, table_file, table_text
from ..core.errors import InputError, shorten
from ..scenario.load import load
from ..scenario.output_files import free_name, holds_something, inputs_of, prepare_outputs, write_files
from ..sim.ideal.run import require_one_level
from ..sim.plants import gazebo_if
from .common import require_sound, warn


def compare_command(arguments: Namespace) -> int:
    require_one_level(arguments.ideal, arguments.step, arguments.simulator)
    vary, protocols = _read_vary(arguments.vary), arguments.protocol or []
    first = [*protocols, *map(str, vary.get("protocol", ())), None][0]
    scenario = load(arguments.file, first, plugins=arguments.plugin)
    check_table(arguments.table)
    for picture in (arguments.plot, arguments.paths):
        check_picture(picture, STILL)
    level = Level(arguments.duration, arguments.ideal, arguments.step, gazebo_if(arguments.simulator))
    sweep = ParameterSweep([scenario], protocols, vary, arguments.runs, level)
    inputs = dict.fromkeys(
        file for case in (sweep.cases if vary else sweep.cases[:1]) for file in inputs_of(case.scenario)
    )
    prepare_outputs([arguments.table, arguments.plot, arguments.paths], [*inputs_of(scenario), *inputs])
    findings = sweep.findings()
    for case, one in zip(sweep.cases, findings):
        require_sound(case.scenario, one)
    warn(dict.fromkeys(warning for one in findings for warning in one.warnings))
    try:
        sweep.run(with_paths=bool(arguments.paths))
    except (KeyboardInterrupt, InputError):
        _report_the_finished(arguments, sweep)
        raise
    _report(arguments, sweep, arguments.table)
    _draw(arguments, sweep)
    return 0


def _report(arguments: Namespace, sweep: ParameterSweep, table: Path | None) -> None:
    rows = sweep.rows()
    whole: dict[str, Any] = {"scenario": rows[0]["scenario"], "tolerance": TOLERANCE}
    if not sweep.varied:
        whole["protocols"] = {
            row["protocol"]: {k: v for k, v in row.items() if k not in ("scenario", "protocol")} for row in rows
        }
    print(
        json.dumps(whole | {"rows": rows}, allow_nan=False) if arguments.json else table_text(rows, sweep.varied),
        flush=True,
    )
    if table:
        write_files({table: table_file(table, rows, sweep.varied)})
        print(f"wrote {table}", file=sys.stderr)


def _report_the_finished(arguments: Namespace, sweep: ParameterSweep) -> None:
    """A part of a table does not replace an earlier one."""
    if finished := len(sweep.finished()):
        warn([f"broken off after {finished} of {len(sweep.cases)} rows"])
        table = arguments.table
        _report(arguments, sweep, free_name(table, "partial") if table and holds_something(table) else table)


def _draw(arguments: Namespace, sweep: ParameterSweep) -> None:
    if not (arguments.plot or arguments.paths):
        return
    from ..analysis.comparison_plot import save_paths, save_picture  # matplotlib takes a second to import

    trials = {row_label(row, sweep.varied): runs for row, (_, runs) in zip(sweep.rows(), sweep.finished())}
    if arguments.plot:
        save_picture(arguments.plot, trials)
        print(f"wrote {arguments.plot}", file=sys.stderr)
    if arguments.paths:
        save_paths(arguments.paths, trials, [case.scenario for case in sweep.cases])
        print(f"wrote {arguments.paths}", file=sys.stderr)


def _read_vary(options: list[str]) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for option in options:
        path, _, values = (part.strip() for part in option.partition("="))
        if not (path and values) or not all(texts := list(_split(values))):
            raise InputError(f"--vary: expected a key and its values, as in gains.beta=1,2,4, not {shorten(option)}")
        if path in found:
            raise InputError(f"--vary {path}: is given twice; put all its values into one, with commas between")
        found[path] = [_value(text) for text in texts]
    return found


def _split(text: str) -> Iterator[str]:
    """At the commas that are not within brackets."""
    depth = begun = 0
    for at, sign in enumerate(text):
        depth += (sign in "([{") - (sign in ")]}")
        if sign == "," and depth <= 0:
            yield text[begun:at].strip()
            begun = at + 1
    yield text[begun:].strip()


def _value(text: str) -> Any:
    """A number, a flag, a list or a mapping if it is written as one. Anything else stays text for the key to read."""
    if text.startswith(("[", "{")):
        try:
            return _with_numbers(yaml.load(text, yaml.BaseLoader))
        except (yaml.YAMLError, RecursionError):
            raise InputError(f"--vary: {shorten(text)} is not a valid list or mapping") from None
    return _with_numbers(text)


def _with_numbers(value: Any) -> Any:
    if isinstance(value, (list, dict)):
        return (
            list(map(_with_numbers, value))
            if isinstance(value, list)
            else {k: _with_numbers(v) for k, v in value.items()}
        )
    if re.fullmatch(r"[-+]?[0-9]{1,15}", value):
        return int(value)
    if re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?", value) and math.isfinite(float(value)):
        return float(value)
    return {"true": True, "false": False}.get(value, value)
