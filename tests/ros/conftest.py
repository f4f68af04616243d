import os
import time
from importlib.util import find_spec

import pytest

from vineyard_planner.nodes.network import loopback_environment, private_domain
from vineyard_planner.nodes.run import Supervisor

PATIENCE_S = 120

if not (find_spec("rclpy") and find_spec("vineyard_msgs")):
    assert not os.environ.get("CI"), "CI must have ROS: run `make setup`"
    collect_ignore_glob = ["*.py"]


class Ros:
    """A private domain on loopback, with the test's own node and the processes that it starts."""

    def __init__(self, domain, node, executor, nodes, folder):
        self.domain, self.node, self.nodes, self.folder = domain, node, nodes, folder
        self._executor = executor

    def start(self, *processes):
        for process in processes:
            self.nodes.start(process)

    def listen(self, kind, topic, profile):
        heard = []
        self.node.create_subscription(kind, topic, heard.append, profile)
        return heard

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not (value := condition()):
            self.nodes.require_no_crash()
            assert time.monotonic() < deadline, "the awaited condition never came"
            self._executor.spin_once(0.05)
        return value

    def result(self, future):
        self.until(future.done)
        return future.result()


@pytest.fixture
def ros(tmp_path, monkeypatch):
    import rclpy
    from rclpy.executors import SingleThreadedExecutor

    folder = tmp_path / "state"
    with private_domain() as domain:
        for name, value in loopback_environment(domain).items():
            monkeypatch.setenv(name, value)
        monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "log"))
        context = rclpy.Context()
        context.init(domain_id=domain)
        node = rclpy.create_node("test", context=context)
        executor = SingleThreadedExecutor(context=context)
        executor.add_node(node)
        try:
            with Supervisor(folder, os.environ) as nodes:
                yield Ros(domain, node, executor, nodes, folder)
        finally:
            node.destroy_node()
            context.try_shutdown()
