from visualization_msgs.msg import Marker

from distopt_ros.ros.common.messages import point
from distopt_ros.ros.view.publisher import MarkerChanges


def picture(x, plan=True):
    body = Marker(ns="bodies")
    body.pose.position.x = float(x)
    return [body, Marker(ns="regions", points=[point((1.0, 2.0, 0.0))] * 500), *[Marker(ns="plans")] * plan]


def sent(message):
    return {(marker.ns, marker.action) for marker in message.markers} if message else set()


def test_only_changes_are_sent_but_a_new_viewer_gets_everything():
    changes, everything = MarkerChanges(1), {(ns, Marker.ADD) for ns in ("bodies", "regions", "plans")}
    assert sent(changes.message(0.0, picture(0))) == everything
    assert sent(changes.message(0.5, picture(0))) == set()
    assert sent(changes.message(1.0, picture(1, plan=False))) == {("bodies", Marker.ADD), ("plans", Marker.DELETE)}
    renewed = changes.message(3.5, picture(1, plan=False))
    assert sent(renewed) == {("bodies", Marker.ADD)} and renewed.markers[0].lifetime.sec > 3.5 - 1.0
    changes.start_afresh(4.0)
    assert sent(changes.message(4.0, picture(1))) == everything and not changes.may_send(4.2)
