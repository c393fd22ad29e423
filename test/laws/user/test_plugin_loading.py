"""How code gets in, and how it does not."""

import json
from pathlib import Path

import pytest

import distopt_ros
from distopt_ros.laws.user.loading import load_plugins
from distopt_ros.scenario.parameter_files import read_parameter_file

ROBOTS = "robots: {a: {start: [0], cost: x^2}, b: {start: [1], cost: (x - 2)^2}, c: {start: [2], cost: (x - 1)^2}}\n"
MINE = """import distopt_ros
print("loaded")
class Mine(distopt_ros.Protocol):
    gains = {"Step": 0.1, "alpha": 7.0, "inner": 3, "careful": False}
    def __init__(self):
        print("gains", self.gains)
    def step(self, inbox):
        self.plan = [1.0]
        return 0
PROTOCOLS = {"mine": Mine}
"""


def files(scenario, plugin=MINE):
    Path("team.yaml").write_text(scenario + ROBOTS, encoding="utf-8")
    Path("mine.py").write_text(plugin, encoding="utf-8")


def test_a_scenario_file_cannot_load_code(distopt):
    for line in ("protocol: mine", "protocol: mine.py", "protocol: mine:Mine", "plugin: mine.py"):
        files(f"{line}\n")
        status, out, err = distopt("simulate", "team.yaml")
        assert status == 2 and "loaded" not in out + err


def test_gains_replace_the_defaults_and_prints_stay_out_of_the_json(distopt):
    files("protocol: mine\ngains: {step: 1e-2, inner: 5, careful: yes}\n")
    status, out, err = distopt("simulate", "team.yaml", "--plugin", "mine.py", "--json")
    assert status == 0 and json.loads(out)["met"]
    assert "gains {'Step': 0.01, 'alpha': 7.0, 'inner': 5, 'careful': True}" in err
    assert distopt("simulate", "team.yaml", "--protocol", "tree")[0] == 0


def test_the_papers_gains_do_not_become_a_users(distopt):
    files("protocol: paper\ngains: {alpha: 2, step: 0.5}\n")
    _, out, err = distopt("simulate", "team.yaml", "--plugin", "mine.py", "--protocol", "mine")
    assert "'Step': 0.5, 'alpha': 7.0" in out and "not used for 'mine'" in err


def test_split_keeps_the_gains_and_the_arrows(distopt):
    files("protocol: mine\ngains: {step: 0.2}\ngraph: {directed: ring}\n")
    status, _, err = distopt("split", "team.yaml", "robots", "--plugin", "mine.py")
    config = read_parameter_file(Path("robots/a.yaml"), "", [], load_plugins(["mine.py"]))[0].config
    assert status == 0 and "plugin:=" in err
    assert config.custom.gains == {"Step": 0.2} and config.one_way == (["c"], ["b"])


@pytest.mark.parametrize(
    ("scenario", "plugin", "words"),
    [
        ("", "x = (\n", "mine.py:1: SyntaxError"),
        ("", "\nimport no_such_thing\n", "mine.py:2: ModuleNotFoundError"),
        ("", "x = 1\n", "needs PROTOCOLS or FUNCTIONS"),
        ("", MINE.replace(": Mine}", ": object}"), "extends distopt_ros.Protocol"),
        ("", MINE.replace("def step", "def update"), "no method 'step'"),
        ("", MINE.replace('"mine"', '"tree"'), "built-in"),
        ("", "FUNCTIONS = {'sqrt': abs}", "already has a meaning"),
        ("", "FUNCTIONS = {'f': 3}", "must be a function"),
        ("protocol: mine\ngains: {stepp: 1}\n", MINE, "did you mean 'step'"),
        ("protocol: mine\ngraph: {directed: [[a, b], [b, c]]}\n", MINE, "no arrows lead from b to a"),
        ("graph: {directed: ring}\n", MINE, "needs links that work both ways"),
    ],
)
def test_what_is_refused(distopt, scenario, plugin, words):
    files(scenario, plugin)
    status, _, err = distopt("check", "team.yaml", "--plugin", "mine.py")
    assert status == 2 and words in err


@pytest.mark.parametrize("written", ["", "[tree]", "mine"])
def test_the_flag_overrules_whatever_protocol_the_file_has_and_keeps_the_papers_gains(written, tmp_path):
    robots = "robots: {a: {start: [0], cost: x^2}}"
    (tmp_path / "team.yaml").write_text(f"protocol: {written}\ngains: {{alpha: 0.5}}\n{robots}")
    assert distopt_ros.load(tmp_path / "team.yaml", protocol="paper").team.gains.alpha == 0.5
