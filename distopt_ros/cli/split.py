"""distopt split"""

from __future__ import annotations

import sys
from argparse import Namespace
from pathlib import Path

from ..scenario.map_file import read_map_keys
from ..scenario.parameter_files import parameter_file
from ..scenario.parameters import agent_setup
from ..scenario.policy import policy
from .common import prepare_outputs, sound_scenario


def main(arguments: Namespace) -> int:
    scenario = sound_scenario(arguments)
    files: dict[Path, bytes] = {}
    inputs: list[str | Path] = [scenario.source]
    for name in scenario.robots:
        parameters, copies = agent_setup(scenario, name).parameters, dict[str, bytes]()
        given, names = parameters.get("map", []), []
        for number, file in enumerate([given] if isinstance(given, str) else given):
            keys, stem = read_map_keys(Path(file)), f"{name}.mask{number}" if number else f"{name}.map"
            inputs += file, keys.image  # a robot's name has no dot, so these cannot be another's files
            names.append(f"{stem}.yaml")
            image = f"{stem}{keys.image.suffix}"
            copies |= {names[-1]: keys.text(image).encode(), image: keys.image.read_bytes()}
        parameters |= {"map": names if len(names) > 1 else names[0]} if names else {}
        own = {f"{name}.yaml": parameter_file({f"{arguments.namespace}/{name}/agent": parameters}).encode()}
        files |= {arguments.folder / file: content for file, content in (own | copies).items()}
    files[arguments.folder / "policy.xml"] = policy(scenario, arguments.namespace).encode()
    prepare_outputs(files, dict.fromkeys(inputs))
    for path, content in files.items():
        path.write_bytes(content)
        print(path)
    for file in scenario.team.plugins.files:
        print(f"copy {file} to each robot too, and launch it there with plugin:=FILE", file=sys.stderr)
    return 0
