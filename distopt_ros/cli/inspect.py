"""distopt inspect"""

from __future__ import annotations

import json
import sys
from argparse import Namespace
from pathlib import Path

from ..analysis.inspection.bag import read_drive
from ..analysis.inspection.findings import inspect
from ..analysis.inspection.telling import as_data, as_text
from ..analysis.inspection.topics import COMMANDS, POSE, SCANS
from ..core.errors import InputError
from .common import prepare_outputs

_FORMATS = (".png", ".svg", ".pdf")


def main(arguments: Namespace) -> int:
    bag: Path = arguments.bag
    if arguments.plot and arguments.plot.suffix.lower() not in _FORMATS:
        raise InputError(f"{arguments.plot}: a plot's name must end in one of {', '.join(_FORMATS)}")
    prepare_outputs([arguments.plot], [bag])
    notes: list[str] = []
    named = {COMMANDS: arguments.cmd_vel_topic, POSE: arguments.pose_topic, SCANS: arguments.scan_topic}
    try:
        findings = inspect(read_drive(bag, named, notes), arguments.radius, notes)
    except InputError as error:
        raise InputError(f"{bag}: {error}") from None
    print(json.dumps(as_data(findings), allow_nan=False) if arguments.json else as_text(findings), flush=True)
    if arguments.plot:
        from ..analysis.inspection.picture import save_picture

        save_picture(arguments.plot, findings)
        print(f"wrote {arguments.plot}", file=sys.stderr)
    return 0 if findings.drivable else 1
