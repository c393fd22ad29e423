"""No formula and no private value goes out on a topic that anybody may hear."""

from diagnostic_msgs.msg import DiagnosticArray
from lab import Base, set_parameter
from rcl_interfaces.msg import Log, ParameterEvent
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Float64

from distopt_ros import build
from distopt_ros.core.fault import Kind
from distopt_ros.ros import fleet

PLUGIN = """
def tariff(x, rate):
    if rate > 1:
        raise ValueError(f"no tariff for {rate}")
    return x * x
FUNCTIONS = {"tariff": tariff}
"""
ROBOT = {
    "start": [0, 0],
    "cost": "w*(x - 0.0123456)^2 + y^2",
    "constraints": ["x <= 2.718281"],
    "values": {"w": 1.414213},
    "follow": {"w": "w"},
}


def test_only_the_owner_sees_formulas_and_values(lab):
    kept = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    events, lines = lab.listen(ParameterEvent, "/parameter_events", 1000), lab.listen(Log, "/rosout", kept)
    diagnostics, weights = (
        lab.listen(DiagnosticArray, "/diagnostics", 1000),
        lab.node.create_publisher(Float64, "/r1/w", 1),
    )
    (lab.folder / "tariff.py").write_text(PLUGIN)
    Base(lab, "r1")
    scenario = build({"robots": {"r1": ROBOT}}, plugins=lab.folder / "tariff.py")
    agent = lab.start(fleet.processes(scenario, plant=False)[0])
    lab.until_arrived("r1")

    assert set_parameter(lab, "/r1/agent", "values.w", 0.6180339).successful
    assert set_parameter(lab, "/r1/agent", "constraints", ["x <= 3.141592"]).successful
    assert "0.5772156" in set_parameter(lab, "/r1/agent", "cost", "-(x - 0.5772156)^2").reason
    lab.until(lambda: weights.publish(Float64(data=-1.0)) or "refused the value 'w'" in lab.log(agent))
    assert "0.5772156" in lab.log(agent) and "0.0123456" in lab.log(agent)

    # These are sound at t = 0, and so fail only in a tick.
    lab.until(lambda: float(lab.diagnostics["r1"]["team clock"]) > 1.0)
    for cost, public, private in (
        ("x^2 + y^2 + sqrt(0.9182736 - t)", "is undefined", "0.9182736"),
        ("tariff(x, min(7654*t, 7654)) + y^2", "tariff.py:4: ValueError", "no tariff for 7654"),
    ):
        assert set_parameter(lab, "/r1/agent", "cost", cost).successful
        lab.until_fault("r1", Kind.NO_AGREEMENT, public)
        lab.until(lambda: private in lab.log(agent) and any(public in line.msg for line in list(lines)))  # noqa: B023

    assert set_parameter(lab, "/r1/agent", "neighbours", ["r2"]).successful  # which is no secret, and comes last
    lab.until(lambda: any("'r2'" in str(event) for event in list(events)))
    announced = [one for event in events for one in (*event.new_parameters, *event.changed_parameters)]
    assert {one.name for one in announced} <= {"neighbours", "use_sim_time", "start_type_description_service"}
    said = [line.msg for line in lines] + [str(message.status) for message in diagnostics]
    secrets = "0.0123456", "2.718281", "1.414213", "0.6180339", "3.141592", "0.5772156", "0.9182736", " 7654"
    assert not [words for words in said if any(secret in words for secret in secrets)]
