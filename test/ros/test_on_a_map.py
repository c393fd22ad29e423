"""Meetings on a map, as real processes over DDS."""

import json
from array import array

import numpy as np
from floors import least_clearance, partition
from lab import Base
from nav_msgs.msg import OccupancyGrid, Odometry, Path

from distopt_ros.ros.common.messages import LATCHED

WALLS = partition(1.5, 2, (1.2, 1.9))


def test_the_office_meets(lab):
    floor, routes = lab.listen(OccupancyGrid, "/distopt/cost", LATCHED), lab.listen(Path, "/r1/route")
    run = lab.distopt("run", "office", "--json")
    assert run.wait(200) == 0, lab.log(run)
    summary = json.loads(lab.log(run).splitlines()[-1])
    assert summary["cost_above_best"] < 0.03 and summary["closest_to_obstacle"]["metres"] > 0
    ends = [path.poses[-1].pose.position for path in routes if path.poses]
    assert floor and np.allclose([ends[-1].x, ends[-1].y], summary["meeting_point"], atol=0.05)


def test_a_map_on_a_topic(lab):
    robot = {"start": [0.5, 0.5], "cost": "norm(x - 2.5, y - 0.5)", "map_topic": "map"}
    poses, _ = lab.listen(Odometry, "/r1/odom"), Base(lab, "r1", at=(0.5, 0.5, 0))
    lab.team({"robots": {"r1": robot}})
    lab.until_said("r1", "no map has come")
    maps, cells = lab.node.create_publisher(OccupancyGrid, "/r1/map", LATCHED), np.zeros((40, 60), np.int8)
    cells[:24, 30:32], cells[38:, 30:32] = 100, -1
    message = OccupancyGrid(data=array("b", cells.tobytes()))
    message.header.frame_id = "world"
    message.info.resolution, message.info.width, message.info.height = 0.05, 60, 39
    maps.publish(message)
    lab.until_said("r1", "cannot be used: it has 2400 cells for 60 by 39")
    message.info.height = 40
    maps.publish(message)
    lab.until_arrived("r1")
    track = np.array([[[m.pose.pose.position.x, m.pose.pose.position.y]] for m in list(poses)])
    assert np.allclose(track[-1], [2.5, 0.5], atol=0.06) and least_clearance(track, 3, 2, *WALLS).min() > 0
