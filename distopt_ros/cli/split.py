"""distopt split"""

from __future__ import annotations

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
        parameters, copies = agent_setup(scenario, name).parameters, {}
        if "map" in parameters:  # a name has no dot, so these cannot be another robot's files
            keys = read_map_keys(Path(parameters["map"]))
            inputs += parameters["map"], keys.image
            parameters["map"], image = f"{name}.map.yaml", f"{name}.map{keys.image.suffix}"
            copies = {parameters["map"]: keys.text(image).encode(), image: keys.image.read_bytes()}
        own = {f"{name}.yaml": parameter_file({f"{arguments.namespace}/{name}/agent": parameters}).encode()}
        files |= {arguments.folder / file: content for file, content in (own | copies).items()}
    files[arguments.folder / "policy.xml"] = policy(scenario, arguments.namespace).encode()
    prepare_outputs(files, dict.fromkeys(inputs))
    for path, content in files.items():
        path.write_bytes(content)
        print(path)
    return 0
