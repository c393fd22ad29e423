"""Meetings on a map, as real processes over DDS."""

import json
from array import array

import numpy as np
import pytest
import yaml
from floors import draw, least_clearance, partition, people
from lab import Base
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from visualization_msgs.msg import MarkerArray

from distopt_ros.core.fault import Kind
from distopt_ros.ros.common.messages import LATCHED

WALLS = partition(1.5, 2, (1.2, 1.9))


@pytest.mark.long
def test_the_office_meets(lab):
    floor, routes = lab.listen(OccupancyGrid, "/distopt/cost", LATCHED), lab.listen(Path, "/r1/route")
    run = lab.distopt("run", "office", "--json")
    assert run.wait(200) == 0, lab.log(run)
    summary = json.loads(lab.log(run).splitlines()[-1])
    assert summary["cost_above_best"] < 0.03 and summary["closest_to_obstacle"]["metres"] > 0
    ends = [path.poses[-1].pose.position for path in routes if path.poses]
    assert floor and np.allclose([ends[-1].x, ends[-1].y], summary["robots"]["r1"]["position"], atol=0.05)


def test_a_map_on_a_topic_is_used_once_it_is_sound_and_in_the_worlds_frame(lab):
    robot = {"start": [0.5, 0.5], "cost": "norm(x - 2.5, y - 0.5)", "map_topic": "map", "world_frame": "map"}
    poses, base = lab.listen(Odometry, "/r1/odom"), Base(lab, "r1", at=(0.5, 0.5, 0))
    lab.team({"robots": {"r1": robot}})
    lab.until_fault("r1", Kind.NO_MAP, "map_topic")
    maps, cells = lab.node.create_publisher(OccupancyGrid, "/r1/map", LATCHED), np.zeros((40, 60), np.int8)
    cells[:, 20:40] = 49  # a mapper's free floor, as 75 is its wall
    cells[:12, 30:32], cells[12:24, 30:32], cells[38:, 30:32] = 75, 100, -1
    message = OccupancyGrid(data=array("b", cells.tobytes()))
    message.header.frame_id = "map"
    message.info.resolution, message.info.width, message.info.height = 0.05, 60, 39
    maps.publish(message)
    lab.until_fault("r1", Kind.NO_MAP, "2400 cells for 60 by 39")
    message.header.frame_id, message.info.height = "r1/map", 40
    maps.publish(message)
    lab.until_fault("r1", Kind.NO_MAP, "the frame 'r1/map', not in the 'world_frame', 'map'")
    assert not base.has_moved
    message.header.frame_id = "map"
    maps.publish(message)
    lab.until_arrived("r1")
    track = np.array([[[m.pose.pose.position.x, m.pose.pose.position.y]] for m in list(poses)])
    assert np.allclose(track[-1], [2.5, 0.5], atol=0.06) and least_clearance(track, 3, 2, *WALLS).min() > 0


@pytest.mark.long
def test_a_run_outlasts_somebody_in_a_doorway_and_then_a_shut_door(lab, tmp_path):
    floor, rows = (
        draw(tmp_path, "floor", 4, 3, *partition(2, 3, (1.1, 1.9))),
        [(0, 2.05, 1.5), (12, 2.05, 1.5), (14, 3.6, 1.5)],
    )
    robot = {"base": "turtlebot4", "map": floor, "start": [1, 1.5], "cost": "norm(x - 3, y - 1.5)"}
    events = [{"at": 12.5, "world": draw(tmp_path, "shut", 4, 3, *partition(2, 3))}, {"at": 18, "world": floor}]
    scenario = {"robots": {"r1": robot}, "plant": {"people": people(tmp_path, ann=rows)}, "events": events}
    (tmp_path / "team.yaml").write_text(yaml.safe_dump(scenario))
    pictures, run = lab.listen(MarkerArray, "/markers", 50), lab.distopt("run", tmp_path / "team.yaml", "--json")
    lab.until_fault("r1", Kind.WAY_SHUT, "somebody")
    lab.until_fault("r1", Kind.WAY_SHUT, "something that the map lacks")
    assert run.wait(90) == 0, lab.log(run)
    summary = json.loads(lab.log(run).splitlines()[-1])
    assert summary["moves"] == [] and summary["closest_to_person"]["metres"] > 0
    assert np.allclose(summary["robots"]["r1"]["position"], [3, 1.5], atol=0.06)
    assert {"people", "in_the_way"} <= {marker.ns for picture in list(pictures) for marker in picture.markers}
