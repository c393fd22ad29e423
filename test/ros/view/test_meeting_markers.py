"""Each meeting has markers of its own."""

from requests_support import fleet

from distopt_ros import build
from distopt_ros.ros.view.markers import TeamMarkers
from distopt_ros.sim.meeting_log import LoggedMeeting
from distopt_ros.team.requests.record import Appointment


def test_two_meetings_show_their_stations_their_vehicle_and_their_points():
    scenario = build(fleet({"stations": {"a": [1, 0], "b": [2, 0]}}, {"intercept": [[0, 0, 5], [10, 10, 5]]}))
    docks, cart = scenario.requests
    meetings = [
        LoggedMeeting("1", docks, 0.0, {"r1", "r3"}, Appointment((2.0, 0.0, 0.0), "b")),
        LoggedMeeting("2", cart, 2.0, {"r2", "r4"}, Appointment((8.0, 5.0, 0.0), "", 8.0)),
    ]
    markers = TeamMarkers(scenario).meetings(meetings, 5.0)
    places = {
        ns: [one.pose.position.x for one in markers if one.ns == ns] for ns in ("stations", "vehicles", "meetings")
    }
    assert places == {"stations": [1, 2], "vehicles": [3], "meetings": [2, 8]}
    assert len({(one.ns, one.id) for one in markers}) == len(markers)
