import pytest

from distopt_ros import InputError, build, load
from distopt_ros.scenario.parameters import agent_setup
from distopt_ros.scenario.shipped import config_folder

CLEAN = """\
# Größe
graph: [[r1, r2]]
rate: 20.0
robots:
  r1:
    start: [0.0, 0.001]
    cost: 2*(x + 1)^2 + y^2
    constraints: ["norm(x, y) <= 4"]
  r2:
    start: [3.0, 1.0]
    cost: 2*x + norm(x - 3, y)
    base: turtlebot3_burger
"""


def meaning(path):
    scenario = load(path)
    robots = [
        (r.name, r.start, r.body, r.wiring, [f.jet((0.3, 0.4, 0.0), 0.0) for f in (r.cost, *r.constraints)])
        for r in scenario.robots.values()
    ]
    return scenario.team, scenario.neighbours, robots


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "team.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_any_usual_encoding_and_line_end(saved, encoding, line_end):
    assert meaning(saved(CLEAN.replace("\n", line_end).encode(encoding))) == meaning(saved(CLEAN))


@pytest.mark.parametrize(
    "clean, typed",
    [
        ("rate: 20.0", "Rate: 20"),
        ("rate: 20.0", "rate: '2e1'"),
        ("[0.0, 0.001]", "[0, 1e-3]"),
        ("[3.0, 1.0]", "[3,1]"),
        ("[3.0, 1.0]", "(3, 1)"),
        ("turtlebot3_burger", "TurtleBot3_Burger"),
        ('["norm(x, y) <= 4"]', "norm(x, y) <= 4"),
        ('["norm(x, y) <= 4"]', "[norm(x, y) < 4]"),
        ('["norm(x, y) <= 4"]', "\n      - NORM(X, Y) ≤ 4"),
        ('["norm(x, y) <= 4"]', "\n      - ||x, y|| <= 4  # a disc"),
        ("2*(x + 1)^2 + y^2", "|\n      2*(x + 1)^2\n      + y^2"),
        ("2*(x + 1)^2 + y^2", "2(x + 1)² + y**2"),
        ("2*x + norm(x - 3, y)", "2x + norm(x − 3, y)"),
        ("[[r1, r2]]", "[[r1, r2], [R2, r1], [1, 2]]"),
        ("[[r1, r2]]", "Ring"),
        ("  r2:", "  2:"),
        ("  ", "\t"),
        ("  ", "\xa0\xa0"),
        ("# Größe", "---"),
        ("# Größe", "```yaml"),
        ("[[r1, r2]]", "ｒｉｎｇ"),
    ],
)
def test_what_people_type_means_the_same(saved, clean, typed):
    assert clean in CLEAN and meaning(saved(CLEAN.replace(clean, typed))) == meaning(saved(CLEAN))


@pytest.mark.parametrize(
    "clean, typed, words",
    [
        ("    base:", "    cost: x\n    base:", r":12: robot r2: the key 'cost' is repeated from line 11"),
        ("constraints", "constrains", r":8: robot r1: unknown key 'constrains'; did you mean 'constraints'"),
        ("rate: 20.0", "rate: 20,5", r":3: rate: .*decimal comma"),
        ("[3.0, 1.0]", "[3,5, 1]", r":10: robot r2, start: .*decimal comma"),
        ('"norm(x, y) <= 4"', "x <= 1,5", r":8: robot r1, constraints: .*decimal comma"),
        ("  r2:", "  robot-2:", r":9: robots: ROS cannot take the name 'robot-2'"),
        ("  r2:", "  r1:", r":9: robots: the robot 'r1' is repeated"),
        ("y^2", "z^2", r":7: robot r1, cost: .*uses z"),
        ("y^2", "y^", r":7: robot r1, cost: .*expected a number"),
        ("    cost: 2*x + norm(x - 3, y)\n", "", r":9: robot r2: 'cost' is missing"),
        ("[3.0, 1.0]", "[3.0, .nan]", r":10: robot r2, start: '.nan' is not a number"),
        ("[[r1, r2]]", "[[r1, r3]]", r":2: graph: there is no robot 'r3'"),
        ("[[r1, r2]]", "[[r1, r1]]", r":2: graph: r1 cannot be linked to itself"),
        ("base: turtlebot3_burger", "heading: 90", r":12: robot r2, heading: .*radians"),
        ('["norm(x, y) <= 4"]', "x >= 1, y >= 2", r":8: robot r1, constraints: .*several go in a list"),
        ("[3.0, 1.0]", "[0,0,0,0]", r":10: robot r2, start: expected 1 to 3 numbers, not 4"),
        ("rate: 20.0", "events: [{at: 1, frozen: true, stop: r1}]", r":3: events: a fault names a robot"),
        ("rate: 20.0", "rate: 0", r":3: rate: must be at least 1"),
        ("rate: 20.0", "quorum: 3", r":3: quorum: must be at most 2"),
        ("rate: 20.0", "network: {loss: 30}", r":3: network, loss: must be at most 1"),
        ("rate: 20.0", "events: [{at: 1}]", r":3: events: an event has 'at' and one of"),
        ("rate: 20.0", "rate: !!python/name:os.getpid", r":3: the YAML tag"),
        ("rate: 20.0", "rate: [20", r":4: not valid YAML"),
        ("_burger", "_burgr", r":12: robot r2, base: .*did you mean 'turtlebot3_burger'"),
    ],
)
def test_an_error_gives_the_file_the_line_and_the_cause(saved, clean, typed, words):
    with pytest.raises(InputError, match=r"team\.yaml" + words):
        load(saved(CLEAN.replace(clean, typed)))


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))


@pytest.mark.parametrize(
    "text, words",
    [
        ("", "empty"),
        ("#" * 5_000_001, "limit of 5 MB"),
        (BOMB, "aliases written out"),
        ("a: &a [*a]", "refers to nothing"),
        ("a: " + "[" * 5000, "nested deeper|nesting depth"),
        ("robots:\n" + "".join(f"  r{i}: {{}}\n" for i in range(5001)), "the limit is 5000"),
        ("\x00\x01\x02binary", "text file"),
    ],
    ids=lambda text: repr(text[:12]),
)
def test_limits(saved, text, words):
    with pytest.raises(InputError, match=words):
        load(saved(text))


def test_a_robots_own_keys_beat_the_defaults_which_beat_the_base():
    defaults = {"base": "turtlebot4", "max_speed": 0.1, "cost": 0, "start": [0, 0]}
    robots = build({"defaults": defaults, "robots": {"a": {}, "b": {"max_speed": 0.2}}}).robots
    assert [(r.body.max_speed, r.body.radius) for r in robots.values()] == [(0.1, 0.175), (0.2, 0.175)]


@pytest.mark.parametrize("name", ["regions", "regions.yaml", "config/regions.yaml"])
def test_shipped_scenarios_are_found_from_anywhere(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert load(name).source == str(config_folder() / "regions.yaml")


def test_an_agent_is_told_nothing_of_the_others_formulas():
    scenario = load("regions")
    told = str(agent_setup(scenario, "r1").parameters)
    others = [f.text for name, r in scenario.robots.items() if name != "r1" for f in (r.cost, *r.constraints)]
    assert scenario.robots["r1"].cost.text in told and not any(text in told for text in others)
