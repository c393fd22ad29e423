"""An agent and its watchdog hold no lock in shared memory, which a SIGKILL would leave locked for others."""

import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from lab import Base, far_to_go
from rclpy.utilities import get_rmw_implementation_identifier

from distopt_ros import build
from distopt_ros.ros import fleet
from distopt_ros.ros.common.transport import localhost_profile

OWN = """<dds xmlns="http://www.eprosima.com"><profiles>
<participant profile_name="own" is_default_profile="true"><rtps>{}</rtps></participant>
</profiles></dds>"""


def shared_memory_of(child):
    return [line for line in Path(f"/proc/{child.pid}/maps").read_text().splitlines() if "/dev/shm/fast" in line]


@pytest.mark.skipif(sys.platform != "linux" or "fastrtps" not in get_rmw_implementation_identifier(), reason="Fast DDS")
@pytest.mark.skipif("os.environ.get('ROS_DISTRO') == 'humble'", reason="ROS_LOCALHOST_ONLY forces shared memory")
def test_they_drive_a_base_without_shared_memory_unless_the_user_chooses_it(lab):
    base, (agent, watchdog) = Base(lab, "r1"), fleet.processes(build(far_to_go()), plant=False)
    children = [lab.start(watchdog)]
    lab.until(lambda: base.commands)
    children.append(lab.start(agent))
    lab.until(lambda: base.moving)
    assert not any(map(shared_memory_of, children))
    chosen = lab.spawn(*watchdog.command(lab.folder, ()), FASTDDS_BUILTIN_TRANSPORTS="DEFAULT")
    lab.until(lambda: shared_memory_of(chosen))


def test_the_profile_seeks_out_only_this_machine_and_the_static_peers():
    profile = ElementTree.fromstring(localhost_profile({"ROS_STATIC_PEERS": "127.0.0.2;127.0.0.3"}))
    assert [one.text for one in profile.iter("address")] == ["127.0.0.2", "127.0.0.3", "127.0.0.1"]
    assert [one.text for one in profile.iter("type")] == ["UDPv4"]


def test_a_users_profile_is_kept_and_one_with_its_own_transports_is_left_alone(tmp_path):
    environment = {"FASTRTPS_DEFAULT_PROFILES_FILE": str(tmp_path / "own.xml")}
    (tmp_path / "own.xml").write_text(OWN.format("<name>kept</name>"))
    (rtps,) = ElementTree.fromstring(localhost_profile(environment)).iter("rtps")
    assert rtps.findtext("name") == "kept" and rtps.findtext("useBuiltinTransports") == "false"
    (tmp_path / "own.xml").write_text(OWN.format("<useBuiltinTransports>true</useBuiltinTransports>"))
    assert not localhost_profile(environment)
