"""Sweeps in Python, their tables, and figures for print."""

import csv
import io
import os
from pathlib import Path

import numpy as np
import pytest
from flows import example, four, pair

from distopt_ros import InputError, compare, load, simulate
from distopt_ros.analysis.tables import table_file
from distopt_ros.analysis.workers import cores, on_every_core


def test_every_combination_is_a_row_with_the_figures_of_its_own_run():
    class Local(example("private_integral")):
        """No other process could import it."""

    vary = {"gains.beta": np.array([0.5, 2.0]), "robots.b.start.0": [3, 9]}
    rows = compare(pair(Local), [Local, example("shared_integral")], vary, duration=30, ideal=True)
    assert [(row["protocol"], row["gains.beta"], row["robots.b.start.0"]) for row in rows] == [
        (name, beta, start) for name in ("Local", "SharedIntegral") for beta in (0.5, 2.0) for start in (3, 9)
    ]
    run = simulate(pair(Local, gains={"beta": 2}), 30, ideal=True)
    outside = run.times[np.abs(run.positions - 1).max(axis=(1, 2)) > 1e-3]
    assert rows[2]["time"] == pytest.approx(outside[-1] + 0.05) and len({row["time"] for row in rows[:4]}) == 4
    assert rows[2]["met"] == 1 and rows[2]["rounds"] is rows[2]["bytes"] is None


def test_several_scenarios_and_a_key_that_the_file_lacks():
    rows = compare([pair("tree"), load("four_costs")], vary={"network.delay": [0, 0.2]}, runs=1)
    assert [Path(row["scenario"]).stem for row in rows] == ["scenario"] * 2 + ["four_costs"] * 2
    assert rows[0]["rounds"] < rows[1]["rounds"] and rows[2]["rounds"] < rows[3]["rounds"]


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        ({"gains.bta": [1]}, "did you mean 'beta'"),
        ({"gains.beta1": [1]}, "did you mean 'beta'"),
        ({"netwrk.delay": [1]}, "did you mean 'network'"),
        ({"network.dely": [1]}, "did you mean 'delay'"),
        ({"robots.r22.cost": ["x^2"]}, "did you mean 'r2'"),
        ({"defaults.max_sped": [1]}, "did you mean 'max_speed'"),
        ({"robots.r1.start.1": [1]}, "a list of 1"),
        ({"graph.every": [1]}, "has no keys"),
        ({"rate": [20, "fast"]}, "is not a number"),
        ({"rate": 20}, "a list of one value or more"),
        ({"robots.r1.cost": ["x^2", "-x^2"]}, "is not convex"),
        ({"rate": range(1, 200), "gains.beta": range(1, 200)}, "the limit of 10000"),
    ],
)
def test_a_bad_key_or_value_is_refused_before_any_run(vary, words):
    with pytest.raises(InputError, match=words):
        compare(four("private_integral"), vary=vary, ideal=True)


def test_the_work_is_done_on_every_core_at_once(tmp_path):
    def work(piece):
        (tmp_path / str(piece)).touch()
        while len(list(tmp_path.iterdir())) < cores():
            os.sched_yield()
        return os.getpid()

    found = {}
    on_every_core(work, range(cores()), found.__setitem__)
    assert len(set(found.values()) - {os.getpid()}) == cores()
    with pytest.raises(InputError, match="ended its own process"):
        on_every_core(os._exit, [1], found.__setitem__)


def test_names_stay_text_in_each_kind_of_table():
    figures = {"runs": 1, "met": 1, "settled": 1, "time": 2.0, "rounds": None, "bytes": None, "sent": None}
    row = {"scenario": "@a.yaml", "protocol": "_my_law_", "cost": "=|x|*2 & $y^2 <b> 5%", "gain": -1.5}
    rows = [row | figures | {"last_error": 1e-4, "failures": []}]
    sheet, markdown, latex = (
        table_file(Path(f"t.{kind}"), rows, ["cost", "gain"]).decode() for kind in ("csv", "md", "tex")
    )
    assert list(csv.reader(io.StringIO(sheet)))[1][:4] == ["'@a.yaml", "_my_law_", "'" + row["cost"], "-1.5"]
    assert r"| \_my_law\_ | =\|x\|\*2 \& \$y^2 \<b\> 5% | -1.5 |" in markdown
    assert (
        r"\_my\_law\_ & =\textbar{}x\textbar{}{*}2 \& \$y\textasciicircum{}2 \textless{}b\textgreater{} 5\% & -1.5"
        in latex
    )


def test_a_figure_has_units_legends_outside_its_axes_and_no_type_3_fonts():
    result = simulate(load("four_agents"), 1)
    figure, saved = result.plot(show="nu,u"), io.BytesIO()
    figure.savefig(saved, format="pdf")
    assert b"/Type3" not in saved.getvalue() and b"/FontFile2" in saved.getvalue()
    assert len(figure.axes) == 2 + 3 + 1
    assert all(axes.get_xlabel().endswith("(s)") and axes.get_ylabel().endswith(")") for axes in figure.axes)
    figure.canvas.draw()
    legends = [axes.get_legend().get_window_extent() for axes in figure.axes if axes.get_legend()]
    assert legends and not any(box.overlaps(axes.get_window_extent()) for box in legends for axes in figure.axes)
    with pytest.raises(InputError, match="did you mean 'kappa'"):
        result.plot(show=["kapa"])
