"""The unchanged agent nodes drive wheeled robots in MuJoCo, whose physics and laser owe nothing to this project."""

import math
import time

import numpy as np
import pytest
from geometry_msgs.msg import TwistStamped
from lab import fill_pose
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan
from support import homes

try:
    import mujoco
except ImportError:
    pytestmark = pytest.mark.skip(reason="MuJoCo is not installed")

WHEEL, TRACK = 0.033, 0.16
STARTS = [(-1.0, -0.8, 0.0), (1.0, -0.8, 2.0), (1.0, 1.0, 0.5), (-1.0, 0.6, -2.0)]
ROBOT = """
<body name="{n}" pos="{x} {y} 0.033" euler="0 0 {heading}"><freejoint/>
  <geom name="{n}_shell" type="cylinder" size="0.1 0.02" pos="0 0 0.01" mass="0.9"/>
  <geom type="cylinder" size="0.035 0.02" pos="-0.032 0 0.06" mass="0.01" group="1"/>
  <geom type="sphere" size="0.01" pos="0.08 0 -0.0225" mass="0.01" condim="1" priority="1"/>
  <geom type="sphere" size="0.01" pos="-0.08 0 -0.0225" mass="0.01" condim="1" priority="1"/>
  <body pos="0 0.08 0"><joint name="{n}_left" axis="0 1 0" armature="0.001"/><geom size="0.033" mass="0.05"/></body>
  <body pos="0 -0.08 0"><joint name="{n}_right" axis="0 1 0" armature="0.001"/><geom size="0.033" mass="0.05"/></body>
</body>"""


class World:
    def __init__(self, lab, names, lasers):
        bodies = "".join(ROBOT.format(n=n, x=x, y=y, heading=h) for n, (x, y, h) in zip(names, STARTS))
        motors = "".join(
            f'<velocity name="{n}_{s}" joint="{n}_{s}" kv="0.1"/>' for n in names for s in ("left", "right")
        )
        self.model = mujoco.MjModel.from_xml_string(
            '<mujoco><compiler angle="radian"/><option timestep="0.004" integrator="implicitfast"/>'
            f'<worldbody><geom name="floor" type="plane" size="9 9 1"/>{bodies}</worldbody>'
            f"<actuator>{motors}</actuator></mujoco>"
        )
        self.data, self.names, self.touched = mujoco.MjData(self.model), names, False
        self._odometry = [lab.node.create_publisher(Odometry, f"/{n}/odom", qos_profile_sensor_data) for n in names]
        self._lasers = [lab.node.create_publisher(LaserScan, f"/{n}/scan", qos_profile_sensor_data) for n in names]
        for name in names:
            lab.node.create_subscription(TwistStamped, f"/{name}/cmd_vel", self._driver(name), 1)
        self._began = time.monotonic()
        mujoco.mj_forward(self.model, self.data)
        lab.node.create_timer(0.04, self._step)
        if lasers:
            lab.node.create_timer(0.1, self._scan)

    def pose(self, name):
        body = self.data.body(name)
        return body.xpos[0], body.xpos[1], math.atan2(body.xmat[3], body.xmat[0])

    def _driver(self, name):
        def drive(message):
            for side, sign in (("left", -1), ("right", 1)):
                rim = message.twist.linear.x + sign * message.twist.angular.z * TRACK / 2
                self.data.actuator(f"{name}_{side}").ctrl = rim / WHEEL

        return drive

    def _step(self):
        while self.data.time < time.monotonic() - self._began:
            mujoco.mj_step(self.model, self.data)
            self.touched |= bool((self.data.contact.geom != 0).all(axis=1).any())  # geom 0 is the floor
        for name, publisher in zip(self.names, self._odometry):
            publisher.publish(fill_pose(Odometry(), *self.pose(name)))

    def _scan(self):
        """At its own height a laser sees only the other lasers."""
        turrets, hit = np.array([0, 1, 0, 0, 0, 0], np.uint8), np.zeros(1, np.int32)
        for name, publisher in zip(self.names, self._lasers):
            x, y, heading = self.pose(name)
            origin = np.array([x - 0.032 * math.cos(heading), y - 0.032 * math.sin(heading), 0.093])
            rays = [np.array([math.cos(a), math.sin(a), 0.0]) for a in heading + np.arange(180) * math.tau / 180]
            own = self.model.body(name).id
            ranges = [mujoco.mj_ray(self.model, self.data, origin, ray, turrets, 1, own, hit) for ray in rays]
            scan = LaserScan(angle_increment=math.tau / 180, range_min=0.12, range_max=3.5)
            scan.ranges = [r if r > 0 else math.inf for r in ranges]
            publisher.publish(scan)


@pytest.mark.parametrize("sensing", ["scan", "nearby"])
@pytest.mark.long(but_every=2)
def test_differential_drive_robots_meet(lab, sensing):
    data = homes(*(start[:2] for start in STARTS), graph="ring", defaults={"base": "turtlebot3_burger"})
    for robot, start in zip(data["robots"].values(), STARTS):
        robot["heading"] = start[2]
    world = World(lab, list(data["robots"]), lasers=sensing == "scan")
    lab.team(data, kinds=["agent", "proximity"] if sensing == "nearby" else ["agent"])
    lab.until_arrived(*world.names)
    assert max(math.hypot(*world.pose(name)[:2]) for name in world.names) < 3 * 0.1 * math.sqrt(4)
    assert not world.touched
