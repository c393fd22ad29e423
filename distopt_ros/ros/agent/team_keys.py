"""Neighbours compare the keys that a whole team must share, since their files may come from different `split`s."""

from __future__ import annotations

import contextlib
import functools
import json
from collections.abc import Mapping, Sequence
from typing import Any

from std_msgs.msg import String

from ...core.errors import shorten
from ...scenario.load import TEAM_KEYS
from ...scenario.model import TeamSettings
from ...scenario.parameters import AgentSetup
from ..common.messages import LATCHED
from ..common.node import BaseNode


class TeamKeys:
    """On the latched topic `team_keys`. An earlier release, or its access policy, has none, and is not compared."""

    def __init__(self, node: BaseNode, setup: AgentSetup) -> None:
        self._node, self._own = node, _keys_of(setup, "quorum" in node.given())
        self._publisher = node.attempt(node.create_publisher, String, "team_keys", LATCHED)
        self._subscriptions: dict[str, Any] = {}
        self._warnings: dict[str, list[str]] = {}  # by neighbour
        self._follows_the_range = setup.follow_range

    @property
    def warnings(self) -> list[str]:
        return [words for lines in self._warnings.values() for words in lines]

    def listen_to(self, names: Sequence[str]) -> None:
        node = self._node
        for name in self._subscriptions.keys() - set(names):
            self._warnings.pop(name, None)
            if subscription := self._subscriptions.pop(name):
                node.destroy_subscription(subscription)
        for name in set(names) - self._subscriptions.keys():
            topic, hear = f"{node.home(name)}/team_keys", functools.partial(self._hear, name)
            self._subscriptions[name] = node.attempt(node.create_subscription, String, topic, hear, LATCHED)
        if self._publisher:
            neighbours = {} if self._follows_the_range else {"neighbours": list(names)}
            self._publisher.publish(String(data=json.dumps(self._own | neighbours)))

    def _hear(self, name: str, message: Any) -> None:
        with contextlib.suppress(ValueError, TypeError, AttributeError, RecursionError):
            self._warnings[name] = differences(self._node.robot_name, self._own, name, json.loads(message.data))


def differences(name: str, own: Mapping[str, Any], other: str, theirs: Mapping[str, Any]) -> list[str]:
    """In words. A key that only one of them gives is passed over."""
    found = [
        f"'{key}' is {_shown(theirs[key])} on {other}, but {_shown(own[key])} here"
        for key in own
        if theirs.get(key, own[key]) != own[key]
    ]
    if name not in theirs.get("neighbours", [name]):
        found.append(f"'neighbours' on {other} lacks {name}")
    return [f"{', and '.join(found)}: are their files from the same `distopt split`?"] if found else []


def _keys_of(setup: AgentSetup, has_a_quorum: bool) -> dict[str, Any]:
    """With no `quorum` given, each node has one of its own."""
    defaults = TeamSettings()._asdict() | {"gains": {}, "meeting": "{}"}
    keys = {key: setup.parameters.get(key, defaults[key]) for key in TEAM_KEYS if key != "quorum" or has_a_quorum}
    keys |= {"dimension": setup.robot.dimension, "world_frame": setup.robot.wiring.world_frame}
    return json.loads(json.dumps(keys))


def _shown(value: Any) -> str:
    return shorten(value if isinstance(value, str) else json.dumps(value)).strip("'")
