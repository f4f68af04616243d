import os
import subprocess
import sys

from tests.compatibility import surface
from tests.compatibility.test_released import RELEASES, released
from vineyard_planner.nodes.launch.network import loopback_environment, private_domain


def test_no_released_topic_service_action_or_parameter_is_gone(tmp_path):
    with private_domain() as domain:
        environment = os.environ | loopback_environment(domain) | {"ROS_LOG_DIR": str(tmp_path)}
        command = [sys.executable, surface.__file__, "nodes"]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    for release in RELEASES:
        assert surface.broken(released(release, "nodes"), set(done.stdout.splitlines())) == []
