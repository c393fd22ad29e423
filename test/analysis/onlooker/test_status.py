from distopt_ros.analysis.onlooker.status import as_text, status_of
from distopt_ros.sim.diagnosis import Diagnosis, KnownRobots

CALLED = {"meeting": '{"id": "call 1", "age": 3}', "release": "9.9"}


def status(now=1.0, **robots):
    known = KnownRobots()
    for name, values in robots.items():
        known.hear(0.0, Diagnosis(f"/{name}", name, values))
    return status_of(known, now)


def waiting_for(name, link="silent"):
    return CALLED | {"state": "waiting", "fault": "no_quorum", "reason": f"waiting for {name}", f"link {name}": link}


def blamed(found):
    return [(one["who"], one["fault"]) for one in found["held_up_by"]]


def test_the_robot_with_a_fault_of_its_own_is_blamed_and_not_those_that_wait_for_it():
    found = status(r1=waiting_for("r2"), r2={"state": "waiting", "fault": "no_pose", "reason": "no pose; start it"})
    assert blamed(found) == [("r2", "no_pose")] and as_text(found).endswith(
        "r2, in meeting 'call 1': no pose; start it"
    )
    assert [robot["release"] for robot in found["robots"]] == ["9.9", "0.3.0 or earlier"]


def test_a_robot_that_only_a_neighbour_names():
    found = status(r1=waiting_for("r2"))
    assert blamed(found) == [("r2", "not heard")] and found["robots"][1]["reason"] == "a neighbour of r1"


def test_a_robot_that_only_this_computer_does_not_hear_is_not_blamed():
    found = status(r1=waiting_for("r3") | {"link r2": "good"})
    assert blamed(found) == [("r3", "not heard")] and "r1 can hear it" in found["robots"][1]["reason"]


def test_an_idle_robot_holds_up_no_request_that_does_not_need_it():
    driving = {"state": "driving", "meeting": '{"id": "dock", "age": 3}', "seconds to go": "7.2", "link r3": "silent"}
    found = status(r1=driving, r2={"state": "idle", "fault": "no_pose", "reason": "no pose"})
    assert not blamed(found) and found["robots"][0]["seconds_to_go"] == 7.2
    assert " ".join(as_text(found).splitlines()[1].split()) == "r1 driving dock 7 s r3 (silent) 0.3.0 or earlier"


def test_robots_that_have_fallen_silent():
    assert [robot["state"] for robot in status(60.0, r1=waiting_for("r2"))["robots"]] == ["not heard"] * 2


def test_wild_values_neither_raise_nor_reach_the_terminal():
    found = status(r1={"state": "\x1b[2J", "reason": "a\nb", "meeting": "{", "seconds to go": "nan"}, r2={})
    assert "\x1b" not in as_text(found) and len(as_text(found).splitlines()) == 4
    assert [robot["seconds_to_go"] for robot in found["robots"]] == [None]


def test_a_fleet_that_has_fallen_silent_is_not_called_fine():
    driving = CALLED | {"state": "driving"}
    assert as_text(status(r1=driving)).endswith("No meeting is held up.")
    assert as_text(status(now=60.0, r1=driving)).endswith("No robot is heard any more.")
