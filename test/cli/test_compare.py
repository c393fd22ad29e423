import csv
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


LAW = "four_costs", "--plugin", "private_integral", "--protocol", "private_integral"


def test_a_sweep_with_its_table_and_its_pictures(distopt):
    vary = "--vary", "gains.beta=1,2.5", "--vary", "graph=ring,[[r1, r2, 2], [r2, r3], [r3, r4]]"
    files = "--table", "t.csv", "--paths", "paths.pdf", "--plot", "errors.pdf"
    status, out, err = distopt("compare", *LAW, "--ideal", *vary, *files, "--json")
    rows = json.loads(out)["rows"]
    assert status == 0 and [row["gains.beta"] for row in rows] == [1, 1, 2.5, 2.5] and "of 4 runs are done" in err
    assert rows[1]["graph"][0] == ["r1", "r2", 2] and rows[2]["time"] < rows[0]["time"] < rows[1]["time"]
    assert [float(row["time"]) for row in csv.DictReader(Path("t.csv").read_text().splitlines())] == [
        r["time"] for r in rows
    ]
    assert all(b"/FontFile2" in pdf and b"/Type3" not in pdf for pdf in map(Path.read_bytes, Path().glob("*.pdf")))
    assert len(list(Path().glob("*.pdf"))) == 2


def test_bad_sweeps_are_refused_before_any_run(distopt):
    for words in (
        ["--vary", "gains.beta"],
        ["--vary", "rate=1,,2"],
        ["--vary", "graph=[["],
        ["--table", "t.xls"],
        ["--step", 1],
    ):
        assert distopt("compare", *LAW, *words)[:2] == (2, "")
    assert "did you mean 'beta'?" in distopt("compare", *LAW, "--vary", "gains.bet=1,2")[2]


def test_signals_are_recorded_and_an_unknown_one_costs_no_result(distopt):
    files = "--ideal", "--duration", 1, "--signals", "s.csv", "--plot", "p.svg"
    status, out, err = distopt("simulate", *LAW, *files, "--show", "v,vv")
    assert status == 2 and "did you mean 'v'?" in err and "The team" in out and "v (m/s)" in Path("p.svg").read_text()
    header, *rows = csv.reader(Path("s.csv").read_text().splitlines())
    assert header == ["t", "robot", "u_1", "v_1"] and len(rows) == 4 * 21 and rows[0] == ["0", "r1", "-3", "0"]
    assert distopt("simulate", "four_agents", "--show", "nu")[:2] == (2, "")
    assert distopt("simulate", "four_agents", "--show", "mu", "--plot", "p.png")[:2] == (2, "")
