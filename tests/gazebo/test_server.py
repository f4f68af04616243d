"""gzserver is cut off from the network, and nothing of it is left behind."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

import pytest

from testbed.gazebo_mission import solver_plan
from testbed.random_orders import field
from tests.support import ROOT
from vineyard_planner.model.files import save_plan
from vineyard_planner.nodes.launch.supervisor import PROGRESS
from vineyard_planner.sim.gazebo.server import GazeboError, Server
from vineyard_planner.sim.gazebo.world_file import Scene

OWNER = """
import sys
from tests.gazebo.test_server import Scene, Server, field
server = Server(Scene(field("three rows")))
print("up", flush=True)
sys.stdin.read()
"""


def descendants(pid):
    children = []
    for task in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(FileNotFoundError, ProcessLookupError):
            children += map(int, task.read_text().split())
    return [*children, *(below for child in children for below in descendants(child))]


def gzserver_under(pid):
    (found,) = (p for p in descendants(pid) if Path(f"/proc/{p}/comm").read_text() == "gzserver\n")
    return found


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def test_gzserver_has_no_network_but_its_own_loopback():
    with closing(Server(Scene(field("three rows")))):
        network = Path(f"/proc/{gzserver_under(os.getpid())}")
        assert (network / "ns/net").readlink() != Path("/proc/self/ns/net").readlink()
        assert (network / "net/route").read_text().splitlines()[1:] == []


def test_closing_leaves_no_process_mount_or_file(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with closing(Server(Scene(field("three rows")))):
        gzserver = gzserver_under(os.getpid())
        assert list(tmp_path.iterdir())
        assert "gazebo" not in Path("/proc/self/mountinfo").read_text()
    assert not is_running(gzserver)
    assert not list(tmp_path.iterdir())


@pytest.mark.timeout(120)
def test_gzserver_ends_when_its_owner_is_killed(tmp_path):
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, "-c", OWNER], cwd=ROOT, env=environment, **pipes
    ) as owner:
        assert owner.stdout.readline() == b"up\n"
        started = descendants(owner.pid)
        assert gzserver_under(owner.pid) in started
        owner.kill()
    while any(map(is_running, started)):
        time.sleep(0.01)


def test_a_crash_of_gzserver_is_an_error_and_not_a_hang():
    with closing(Server(Scene(field("three rows")))) as server:
        os.kill(gzserver_under(os.getpid()), signal.SIGKILL)
        with pytest.raises(GazeboError, match="gzserver has stopped"):
            server.step([], 60)


@pytest.mark.timeout(300)
def test_ctrl_c_during_a_run_leaves_no_process(tmp_path):
    save_plan(solver_plan(0, "pgpr"), tmp_path / "mission.plan")
    words = ["run", "mission.plan", "--sim=gazebo", "--pace=1", "--state-dir=state"]
    progress = tmp_path / "state" / PROGRESS
    with subprocess.Popen([sys.executable, "-m", "vineyard_planner", *words], cwd=tmp_path) as run:
        try:
            while not (progress.exists() and json.loads(progress.read_text())["clock_s"]):
                assert run.poll() is None
                time.sleep(0.05)
            started = descendants(run.pid)
            assert gzserver_under(run.pid) in started
        finally:
            run.send_signal(signal.SIGINT)
    assert run.returncode == 130
    assert not any(map(is_running, started))
