"""Four machines on a lossy network: one agent and its body in each of four network namespaces."""

import os
import re
import shutil
import subprocess

import pytest
from support import homes

from distopt_ros import build
from distopt_ros.ros import fleet

NAMES = ["r1", "r2", "r3", "r4"]


class Network:
    """The robots' namespaces hang on a bridge in a fifth, so that no packet reaches the machine's own network."""

    def __init__(self):
        self.prefix, self.made = f"distopt{os.getpid()}", []

    def inside(self, name):
        return ["ip", "netns", "exec", f"{self.prefix}-{name}"]

    def run(self, name, command, text=None):
        words = self.inside(name) + command.split()
        return subprocess.run(words, input=text, check=True, capture_output=True, text=True).stdout

    def build(self):
        for name in ["hub", *NAMES]:
            subprocess.run(["ip", "netns", "add", f"{self.prefix}-{name}"], check=True, capture_output=True, text=True)
            self.made.append(name)
            self.run(name, "ip link set lo up")
        self.run("hub", "ip link add air up type bridge mcast_snooping 0")
        for number, name in enumerate(NAMES, 1):
            self.run("hub", f"ip link add {name} up master air type veth peer name wifi netns {self.prefix}-{name}")
            self.run(name, f"ip address add 10.77.0.{number}/24 dev wifi")
            self.run(name, "ip link set wifi up")
            self.run(name, "ip route add default dev wifi")
            self.filter(name)

    def filter(self, name, deaf_to=()):
        rules = ["iifname wifi numgen random mod 100 < 30 counter drop"]
        rules += [f"ip saddr 10.77.0.{NAMES.index(other) + 1} drop" for other in deaf_to]
        table = "table ip air {\nchain in {\ntype filter hook input priority 0;\n" + "\n".join(rules) + "\n}\n}\n"
        self.run(name, "nft -f -", "flush ruleset\n" + table)

    def remove(self):
        for name in self.made:
            subprocess.run(["ip", "netns", "delete", f"{self.prefix}-{name}"], check=True)


@pytest.fixture
def network():
    if not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("cannot make network namespaces: iproute2 and nftables are needed")
    network = Network()
    try:
        try:
            network.build()
        except subprocess.CalledProcessError as error:
            pytest.skip(f"cannot make network namespaces: {error.stderr.strip()}")
        yield network
    finally:
        network.remove()


# Without this, Fast DDS would see one host and go through shared memory.
UDP_ONLY = """<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
<transport_descriptors><transport_descriptor><transport_id>udp</transport_id><type>UDPv4</type></transport_descriptor>
</transport_descriptors><participant profile_name="udp" is_default_profile="true"><rtps>
<userTransports><transport_id>udp</transport_id></userTransports><useBuiltinTransports>false</useBuiltinTransports>
</rtps></participant></profiles>"""


@pytest.mark.long
def test_loss_a_kill_and_a_partition(network, lab):
    data = homes((0, 0), (2, 0), (4, 2), (6, 2), quorum=2, defaults={"max_speed": 1.5})
    data["robots"]["r1"]["constraints"] = "x <= 2.5"
    (lab.folder / "udp.xml").write_text(UDP_ONLY)
    environment = {
        "FASTRTPS_DEFAULT_PROFILES_FILE": str(lab.folder / "udp.xml"),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
        "ROS_LOCALHOST_ONLY": "0",
    }
    *agents, plant = fleet.processes(build(data), plant=True)

    def start(name, process):
        (lab.folder / name).mkdir(exist_ok=True)
        return lab.spawn(*network.inside(name), *process.command(lab.folder / name, ()), **environment)

    def until_met(**places):
        def there(name):  # by its log, for the test itself is on none of these machines
            return re.search(rf": arrived at {re.escape(places[name])}.*\n$", lab.log(running[name]))

        lab.until(lambda: all(map(there, places)), 180)

    running = {name: start(name, agent) for name, agent in zip(NAMES, agents)}
    for name in NAMES:
        own = plant.nodes[""] | {"robots": {name: plant.nodes[""]["robots"][name]}}
        start(name, fleet.Process("plant", {"": own}))
    together = dict.fromkeys(NAMES, "(2.5, 1)")
    until_met(**together)

    running["r2"].kill()
    until_met(r3="(5, 2)", r4="(5, 2)")
    running["r2"] = start("r2", agents[1])
    until_met(**together)
    assert all(int(re.search(r"packets (\d+)", network.run(name, "nft list ruleset"))[1]) > 30 for name in NAMES)

    for name in NAMES:
        network.filter(name, deaf_to=NAMES[2:] if name in NAMES[:2] else NAMES[:2])
    until_met(r1="(1, 0)", r2="(1, 0)", r3="(5, 2)", r4="(5, 2)")
    for name in NAMES:
        network.filter(name)
    until_met(**together)
