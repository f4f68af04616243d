import os
from importlib.util import find_spec

import pytest

from vineyard_planner.nodes.launch.network import loopback_environment, private_domain

if not (find_spec("rclpy") and find_spec("vineyard_msgs")):
    assert not os.environ.get("CI"), "CI must have ROS: run `make setup`"
    collect_ignore_glob = ["*.py"]


@pytest.fixture
def ros(tmp_path, monkeypatch):
    """A private domain on loopback."""
    from tests.ros.harness import joined

    with private_domain() as domain:
        for name, value in loopback_environment(domain).items():
            monkeypatch.setenv(name, value)
        monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "log"))
        with joined(domain, tmp_path / "state") as ros:
            yield ros
