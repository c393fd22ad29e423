"""distopt split"""

from __future__ import annotations

from argparse import Namespace

from ..scenario.parameter_files import parameter_file
from ..scenario.parameters import agent_setup
from .common import prepare_outputs, sound_scenario


def main(arguments: Namespace) -> int:
    scenario = sound_scenario(arguments)
    files = {
        arguments.folder / f"{name}.yaml": parameter_file({f"/{name}/agent": agent_setup(scenario, name).parameters})
        for name in scenario.robots
    }
    prepare_outputs(files, [scenario.source])
    for path, text in files.items():
        path.write_text(text, encoding="utf-8")
        print(path)
    return 0
