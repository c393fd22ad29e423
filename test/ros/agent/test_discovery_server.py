"""An agent that is a plain client of Fast DDS's discovery server, as on a robot that runs it as a service."""

import socket
import sys

import pytest
import rclpy

from distopt_ros import build
from distopt_ros.ros import fleet

SERVER = """<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
<transport_descriptors><transport_descriptor><transport_id>loopback</transport_id><type>UDPv4</type>
<interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList></transport_descriptor></transport_descriptors>
<participant profile_name="server" is_default_profile="true"><rtps>
<userTransports><transport_id>loopback</transport_id></userTransports><useBuiltinTransports>false</useBuiltinTransports>
<prefix>44.53.00.5f.45.50.52.4f.53.49.4d.41</prefix>
<builtin><discovery_config><discoveryProtocol>SERVER</discoveryProtocol></discovery_config>
<metatrafficUnicastLocatorList><locator><udpv4><address>127.0.0.1</address><port>{port}</port></udpv4></locator>
</metatrafficUnicastLocatorList></builtin>
</rtps></participant>
</profiles>
"""
IDLE = "import rclpy; rclpy.init(); rclpy.spin(rclpy.create_node('server'))"
ROBOT = """
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Float32

rclpy.init()
node, value = rclpy.create_node("base"), {message}
poses, values = node.create_publisher(Odometry, "/r1/odom", 1), node.create_publisher(type(value), "/r1/charge", 1)
node.create_timer(0.05, lambda: (poses.publish(Odometry()), values.publish(value)))
node.create_subscription(DiagnosticArray, "/diagnostics", lambda m: print(m.status[0].values, flush=True), 5)
rclpy.spin(node)
"""


@pytest.mark.parametrize("message", ["BatteryState(percentage=0.25)", "Float32(data=0.25)"])
def test_a_value_is_followed_although_no_publisher_shows(lab, message):
    if "fastrtps" not in rclpy.get_rmw_implementation_identifier():
        pytest.skip("the discovery server is Fast DDS's")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    (lab.folder / "server.xml").write_text(SERVER.format(port=port))
    client = {"ROS_DISCOVERY_SERVER": f"127.0.0.1:{port}"}
    # The profile keeps it on loopback. With a range of ROS's as well, it would not get its port.
    server = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT", "ROS_LOCALHOST_ONLY": "0"}
    lab.spawn(sys.executable, "-c", IDLE, FASTRTPS_DEFAULT_PROFILES_FILE=str(lab.folder / "server.xml"), **server)
    base = lab.spawn(sys.executable, "-c", ROBOT.format(message=message), **client)
    keys = {"values": {"b": 1}, "follow": {"b": "charge"}, "cost": "(x - 4*b)^2 + y^2", "pose_type": "Odometry"}
    agent = fleet.processes(build({"robots": {"r1": keys}}), plant=False)[0]
    lab.spawn(*agent.command(lab.folder, ()), **client)
    lab.until(lambda: "value='(1, 0)'" in lab.log(base))
