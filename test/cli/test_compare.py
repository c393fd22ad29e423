import json
from pathlib import Path

TEAM = """
network: {loss: 0.3, delay: 0.05}
gains: {step: STEP}
robots: {a: {start: [0], cost: x^2}, b: {start: [1], cost: (x - 2)^2}}
"""
BOTH = "--plugin", "gradient_tracking", "--protocol", "gradient_tracking", "--protocol", "tree"


def test_protocols_side_by_side(distopt):
    Path("team.yaml").write_text(TEAM.replace("STEP", "0.1"))
    status, out, _ = distopt("compare", "team.yaml", *BOTH, "--runs", 2, "--json", "--plot", "errors.svg")
    own, tree = json.loads(out)["protocols"].values()
    assert status == 0 and [(one["met"], one["settled"]) for one in (own, tree)] == [(2, 2), (2, 2)]
    assert own["rounds"] < 0.7 * 20 * own["time"] and tree["rounds"] == round(20 * tree["time"])
    assert 0 < tree["bytes"] < own["bytes"] and "gradient_tracking" in Path("errors.svg").read_text()


def test_a_protocol_that_diverges_is_a_row_like_any_other(distopt):
    Path("team.yaml").write_text(TEAM.replace("STEP", "5"))
    status, out, _ = distopt("compare", "team.yaml", *BOTH, "--runs", 1)
    assert status == 0 and "never" in out.splitlines()[1] and "1 of 1" in out.splitlines()[2]
    assert "gradient_tracking did not meet with seed 0" in out and "too high" in out


def test_bad_options_are_refused_before_any_run(distopt):
    for words in (("--plot", "a.gif"), ("--runs", "0"), ("--protocol", "nothing")):
        assert distopt("compare", "four_agents", *words)[:2] == (2, "")
