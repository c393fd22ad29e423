import importlib.util

import pytest


class _WithoutRos(pytest.Module):
    def collect(self):
        pytest.skip("ROS 2 is not here: source it, or install the extra 'ros'")


def pytest_pycollect_makemodule(module_path, parent):
    return None if importlib.util.find_spec("rclpy") else _WithoutRos.from_parent(parent, path=module_path)
