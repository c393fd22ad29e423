import os

import pytest
from hypothesis import HealthCheck, settings

from distopt_ros.cli.main import main

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def distopt(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder; return its status, output and errors."""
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
    pytest.importorskip("rclpy", reason="ROS 2 is not here: source it, or install the extra 'ros'")
    from lab import Lab, loopback_environment

    before, wanted = dict(os.environ), loopback_environment() | {"ROS_LOG_DIR": str(tmp_path / "log")}
    os.environ.clear()
    os.environ.update(wanted)
    bench = Lab(tmp_path)
    yield bench
    bench.close()
    os.environ.clear()
    os.environ.update(before)
