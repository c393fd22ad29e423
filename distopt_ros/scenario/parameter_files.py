"""Write ROS parameter files, and read one robot's with the same care as a scenario file."""

from __future__ import annotations

import fnmatch
import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from ..laws.user.loading import Plugins
from .document import MAX_BYTES, parse_document, read_text
from .entry import Entry
from .parameters import AgentSetup, read_agent_parameters
from .qos_overrides import QOS, read_qos_overrides
from .robot_keys import read_name, read_namespace

KEY_ADVICE = "The key in a parameter file must be the node's full name, as in '/r1/agent:'; `distopt split` writes such"
_TEXT = "tag:yaml.org,2002:str"


class _Dumper(yaml.SafeDumper):
    """Quotes every text value: ROS would read a bare y, on or 2 as something else."""

    def represent_dict(self, data: Any) -> yaml.MappingNode:
        pairs = [(yaml.ScalarNode(_TEXT, key), self.represent_data(value)) for key, value in data.items()]
        return yaml.MappingNode("tag:yaml.org,2002:map", pairs, flow_style=False)

    def ignore_aliases(self, data: Any) -> bool:
        return True  # ROS cannot read aliases


_Dumper.add_representer(dict, _Dumper.represent_dict)

_Dumper.add_representer(str, lambda dumper, text: dumper.represent_scalar(_TEXT, text, style='"'))


def parameter_file(nodes: Mapping[str, Mapping[str, Any]]) -> str:
    """The text of a ROS parameter file, given the parameters of each node by its full name."""
    data = {node: {"ros__parameters": dict(parameters)} for node, parameters in nodes.items()}
    return yaml.dump(data, Dumper=_Dumper, default_flow_style=True, allow_unicode=True, width=math.inf)


def read_parameter_file(
    path: Path, name: str, notes: list[str], plugins: Plugins | None = None
) -> tuple[AgentSetup, bool]:
    """Read the file of one robot, whose `name` may be left to the file's key. Also return its `use_sim_time`."""
    text, text_notes = read_text(path, MAX_BYTES)
    notes += text_notes
    root = parse_document(text, str(path))
    blocks = list(_blocks(root, ""))
    if len(blocks) != 1:
        raise root.error(f"expected one robot's 'ros__parameters', and found {len(blocks)}. {KEY_ADVICE} files")
    node, block = blocks[0]
    keyed = "".join(part for part in node.split("/")[-2:-1] if "*" not in part)
    if not (name or keyed):
        raise block.error(f"the key '{node}' misses the robot's namespace. {KEY_ADVICE} files. Or give name:=r1")
    if name and keyed and name != keyed:
        raise block.error(f"these are the parameters of {keyed}, not of {name}")
    pairs = block.pairs()
    sim_time = any(key.text() == "use_sim_time" and value.under("use_sim_time").flag() for key, value in pairs)
    qos = read_qos_overrides({key.text(): value for key, value in pairs})
    block = block._replace(value=[entry for pair in pairs if not is_of_ros(pair[0].text()) for entry in pair])
    setup = read_agent_parameters(read_name(block._replace(value=name or keyed)), block, notes, plugins)
    namespace = "" if "*" in node else "/".join(node.split("/")[:-2])
    return setup._replace(
        namespace=read_namespace(block._replace(value=namespace, is_mapping=False)), qos=qos
    ), sim_time


def is_of_ros(name: str) -> bool:
    """Whether it is a parameter that any node may have, and no key of ours."""
    return name.partition(".")[0] in ("use_sim_time", "start_type_description_service", QOS)


def agent_keys(paths: Iterable[Path], agent: str) -> dict[str, Entry]:
    """The parameters that these files hold for the agent with this full name, by key."""
    found: dict[str, Entry] = {}
    for path in paths:
        for node, block in _blocks(parse_document(read_text(path, MAX_BYTES)[0], str(path)), ""):
            if fnmatch.fnmatchcase(agent, node):
                found |= {key.text(): value.under(key.text()) for key, value in block.pairs()}
    return found


def _blocks(entry: Entry, node: str) -> Iterator[tuple[str, Entry]]:
    for key, value in entry.pairs() if entry.is_mapping else ():
        if key.text() == "ros__parameters":
            yield node, value
        else:
            yield from _blocks(value, f"{node}/{key.text().strip('/')}")
