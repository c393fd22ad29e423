"""Keep a process off Fast DDS's shared memory.

The locks of a shared-memory port do not survive their owner. If an agent is killed while it holds one, each process
that needs the port waits for seconds: the watchdog with its zero, and the base's driver. Over UDP nobody holds a lock
of another's. Other processes need no change, since they all speak UDP as well.
"""

from __future__ import annotations

import contextlib
import os
import socket
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from .runtime import RANGE

_TRANSPORTS = "FASTDDS_BUILTIN_TRANSPORTS"
_PROFILE_FILES = "FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"  # from version 3 on, and before
_FOUND_BY_ITSELF = "DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml"  # in the working directory
_PROCESSES_A_HOST = 32  # that are tried on each peer, as the range LOCALHOST does
_TRANSPORT_ID = "distopt_udp"


@contextlib.contextmanager
def without_shared_memory() -> Iterator[None]:
    """rclpy must start, and make its first node, within this context. A choice of transports by the user stands."""
    with contextlib.ExitStack() as stack:
        changes = {} if _TRANSPORTS in os.environ else {_TRANSPORTS: "UDPv4"}
        if changes and _range_forces_shared_memory():
            with contextlib.suppress(OSError, ElementTree.ParseError):  # then it starts as any other node would
                if profile := localhost_profile(os.environ):
                    file = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="distopt-"))) / "udp.xml"
                    file.write_text(profile, encoding="utf-8")
                    changes |= {RANGE: "SYSTEM_DEFAULT"} | dict.fromkeys(_PROFILE_FILES, str(file))
        stack.callback(_set_environment, {name: os.environ.get(name) for name in changes})
        _set_environment(changes)
        yield


def _range_forces_shared_memory() -> bool:
    """The range LOCALHOST brings its own transports. So does ROS_LOCALHOST_ONLY, which is left as it is."""
    if os.environ.get(RANGE) != "LOCALHOST" or os.environ.get("ROS_LOCALHOST_ONLY") == "1":
        return False
    try:
        from rclpy.utilities import get_rmw_implementation_identifier
    except ImportError:  # `Runtime` says so
        return False
    return os.environ.get("ROS_DISTRO") != "humble" and "fastrtps" in get_rmw_implementation_identifier()


def localhost_profile(environment: Mapping[str, str]) -> str:
    """The user's profiles, with the range LOCALHOST spelt out for UDP alone. It is "" if they set up their own.

    That range means: listen for no multicast, and seek out only this machine and the static peers.
    """
    if any(map(os.path.exists, _FOUND_BY_ITSELF)):
        return ""
    given = next(filter(None, map(environment.get, _PROFILE_FILES)), "")
    root = ElementTree.parse(given).getroot() if given else Element("profiles")
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    profiles = root if root.tag == "profiles" else _child(root, "profiles")
    participant = profiles.find("participant[@is_default_profile='true']")
    if participant is None:
        participant = SubElement(profiles, "participant", profile_name="distopt", is_default_profile="true")
    rtps = _child(participant, "rtps")
    if any(one.tag.endswith(("Transports", "LocatorList", "PeersList", "ServersList")) for one in rtps.iter()):
        return ""

    descriptors = Element("transport_descriptors")
    profiles.insert(0, descriptors)  # before the participant that names it
    descriptor = SubElement(descriptors, "transport_descriptor")
    for tag, text in (("transport_id", _TRANSPORT_ID), ("type", "UDPv4"), ("maxInitialPeersRange", _PROCESSES_A_HOST)):
        SubElement(descriptor, tag).text = str(text)
    _child(rtps, "userTransports", "transport_id").text = _TRANSPORT_ID
    _child(rtps, "useBuiltinTransports").text = "false"
    _child(rtps, "builtin", "metatrafficUnicastLocatorList", "locator", "udpv4")  # or multicast would be the default
    peers = _child(rtps, "builtin", "initialPeersList")
    for peer in (*filter(None, environment.get("ROS_STATIC_PEERS", "").split(";")), "127.0.0.1"):
        _child(SubElement(peers, "locator"), "udpv4", "address").text = socket.gethostbyname(peer)
    return ElementTree.tostring(root, encoding="unicode")


def _child(parent: Element, *tags: str) -> Element:
    """The element at the end of this path, which is made where it is missing."""
    for tag in tags:
        found = parent.find(tag)
        parent = SubElement(parent, tag) if found is None else found
    return parent


def _set_environment(values: Mapping[str, str | None]) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
