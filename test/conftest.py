"""These tests also run under colcon, with pytest 6.2.5 or with ROS's launch_testing plugin.

That plugin imports each test module by its bare name, and a skip or an error at import ends the whole collection. So
names are unique, and no module skips as it is imported.
"""

import collections
import importlib.util
import os
import re
import signal
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

sys.path[:0] = [str(Path(__file__).parent), str(Path(__file__).parent.parent)]  # pytest 6 has no `pythonpath`

NO_ROS = "ROS 2 is not here: source it, or install the extra 'ros'"

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report(collector):
    """Without ROS, the modules that import it are skipped."""
    report = (yield).get_result()
    needs_ros = report.failed and re.search(r"No module named '(rclpy|\w+_msgs|\w+_interfaces)'", str(report.longrepr))
    if needs_ros and not importlib.util.find_spec("rclpy"):
        report.outcome, report.longrepr = "skipped", (collector.nodeid, 0, NO_ROS)


def pytest_addoption(parser):
    parser.addoption("--part", choices=("all", "quick", "long"), default="all", help="see the marker `long`")


def pytest_collection_modifyitems(config, items):
    if (part := config.getoption("--part", "all")) != "all":
        long = set(_long_ones(items))
        config.hook.pytest_deselected(items=[item for item in items if (item in long) != (part == "long")])
        items[:] = [item for item in items if (item in long) == (part == "long")]
    _mix(items)


def _long_ones(items):
    cases = collections.Counter()
    for item in items:
        if marker := item.get_closest_marker("long"):
            every = marker.kwargs.get("but_every")
            if not every or cases[item.function] % every:
                yield item
            cases[item.function] += 1


def _mix(items):
    """Tests on ROS mostly wait and the others compute, so each worker's share gets both kinds throughout."""
    kinds = [[item for item in items if ("lab" in item.fixturenames) == on_ros] for on_ros in (True, False)]
    progress = {item: index / len(kind) for kind in kinds for index, item in enumerate(kind)}
    items.sort(key=progress.__getitem__)


@pytest.fixture
def distopt(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder; return its status, output and errors."""
    from distopt_ros.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as end:
            status = end.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def lab(tmp_path):
    pytest.importorskip("rclpy", reason=NO_ROS)
    from lab import Lab, loopback_environment, own_domain

    if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:  # under nohup, which the nodes would inherit and respect
        signal.signal(signal.SIGHUP, lambda *_: None)
    with own_domain() as domain:
        before, wanted = (
            dict(os.environ),
            loopback_environment(domain) | {"ROS_LOG_DIR": str(tmp_path / "log"), "ROS_HOME": str(tmp_path / "ros")},
        )
        os.environ.clear()
        os.environ.update(wanted)
        bench = Lab(tmp_path)
        yield bench
        try:
            bench.close()
        finally:
            os.environ.clear()
            os.environ.update(before)
