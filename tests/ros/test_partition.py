"""Each robot and the base station in a network namespace of its own, and a radio that fails.

The test runs itself again inside `unshare`, so none of this touches the machine's own network.
Set VINEYARD_TEST_CUT_S to cut the link for longer.
"""

import ctypes
import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from rclpy.serialization import serialize_message
from vineyard_msgs.msg import RobotState, SoilReadings

from testbed.fields import block_map
from tests.ros.harness import Field, joined, plan_for
from tests.support import ROOT
from vineyard_planner.nodes.launch.network import loopback_environment
from vineyard_planner.nodes.launch.supervisor import READINGS
from vineyard_planner.nodes.ros import qos

CUT_S = float(os.environ.get("VINEYARD_TEST_CUT_S", "25"))
"""Of wall time. Fast DDS forgets a peer after 20 s, and must then discover it again."""
FRAME_BYTES = 1400
CLONE_NEWNET = 0x40000000
UNSHARE = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]
LIBC = ctypes.CDLL(None)
UDP_ALONE = """<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors><transport_descriptor>
    <transport_id>udp</transport_id><type>UDPv4</type>
  </transport_descriptor></transport_descriptors>
  <participant profile_name="udp" is_default_profile="true"><rtps>
    <useBuiltinTransports>false</useBuiltinTransports>
    <userTransports><transport_id>udp</transport_id></userTransports>
  </rtps></participant>
</profiles>"""


@pytest.mark.long
def test_a_robot_works_on_unheard_and_all_that_it_did_arrives_when_it_is_found_again(tmp_path):
    if subprocess.run([*UNSHARE, "true"]).returncode:
        assert not os.environ.get("CI"), "CI must be able to make network namespaces"
        pytest.skip("this user may not make network namespaces")
    (tmp_path / "udp.xml").write_text(UDP_ALONE)  # Shared memory would get round the cut.
    environment = os.environ | {
        name: str(tmp_path / "udp.xml") if name.endswith("PROFILES_FILE") else value
        for name, value in loopback_environment(0).items()
    }
    environment |= {"PATH": f"{os.environ['PATH']}:/usr/sbin", "ROS_LOG_DIR": str(tmp_path)}
    line = [*UNSHARE, sys.executable, "-m", "tests.ros.test_partition", tmp_path]
    subprocess.run(line, cwd=ROOT, env=environment, check=True)


def ip(words):
    subprocess.run(["ip", *words.split()], check=True)


def present_namespace():
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


class Network:
    """A bridge is the radio. Each robot also has a wire to the simulator, which is its body."""

    def __init__(self):
        self._simulator = present_namespace()
        self._hosts = {}
        ip("link set lo up")
        ip("link add radio up type bridge mcast_snooping 0")
        ip("address add 10.77.0.1/24 dev radio")

    def add(self, host, body):
        number = len(self._hosts) + 2
        assert LIBC.unshare(CLONE_NEWNET) == 0
        self._hosts[host] = present_namespace()
        ip("link set lo up")
        self._wire(host, "wifi", f"10.77.0.{number}/24")
        if body:
            self._wire(host, "body", f"10.77.{number}.2/24")
        self._enter(self._simulator)
        ip(f"link set {host}-wifi up master radio")
        if body:
            ip(f"address add 10.77.{number}.1/24 dev {host}-body")
            ip(f"link set {host}-body up")

    @contextmanager
    def inside(self, host):
        self._enter(self._hosts.get(host, self._simulator))
        yield
        self._enter(self._simulator)

    def _wire(self, host, name, address):
        outside = f"/proc/{os.getpid()}/fd/{self._simulator}"
        ip(f"link add {name} up type veth peer name {host}-{name} netns {outside}")
        ip(f"address add {address} dev {name}")

    def _enter(self, namespace):
        assert LIBC.setns(namespace, CLONE_NEWNET) == 0


def mission_with_a_cut(folder):
    network = Network()
    for host in ("base", "a200_0000", "a200_0001"):
        network.add(host, body=host != "base")
    block = block_map((30, 32) * 3, interpolation="kriging")
    plan = plan_for(block, 2, 300, probe_s=2.0, weight=0.5)
    mine = set(plan.routes[0].serviced.tolist())

    with joined(0, folder) as ros:

        def start(process):
            host = process.namespace.strip("/").replace("fleet", "base")
            with network.inside(None if process.name == "simulator" else host):
                ros.start(process)

        field = Field(ros, plan, start, simulator={"exit_when_done": False})
        states = ros.listen(RobotState, "/fleet/states", qos.RADIO)
        soil = ros.listen(SoilReadings, "/fleet/soil_readings", qos.HISTORY)
        field.until(lambda: field.row(0) is not None)
        ip("link set a200_0000-wifi nomaster")
        cut = time.monotonic()

        rows = set()
        while not field.report(0).finished:
            field.advance(1)
            if (row := field.row(0)) is not None:
                rows.add(row)
                assert field.holders(row) == [0], "it is in a row that it does not hold"
                assert field.row(1) != row
        assert len(rows) > 1 and list(field.status.silent_robots) == [0]
        heard = field.status.contacts[0].vines_adjusted
        time.sleep(max(0.0, cut + CUT_S - time.monotonic()))

        ip("link set a200_0000-wifi master radio")
        # Discovery takes wall time, so the mission's time passes no faster than that.
        field.until(lambda: time.sleep(0.5) or not field.status.silent_robots, within_s=200)
        field.until(lambda: field.status.state == "finished")
        assert not field.status.held_rows
        vines = sum(plan.problem.reward[stop] > 0 for stop in mine)
        assert heard + 20 < field.status.contacts[0].vines_adjusted == vines
        taken = [len(json.loads(f.read_text())) for f in sorted(folder.glob("robot-*/soil-*"))]
        assert taken[0] == len(mine.intersection(plan.probe_sites.tolist())) > 5
        ros.until(lambda: readings_at_the_base(folder) == sum(taken))
        assert max(len(state.deeds) for state in states) > 20
        assert max(len(serialize_message(message)) for message in states + soil) < FRAME_BYTES


def readings_at_the_base(folder):
    """As the map server has saved them."""
    files = list(folder.glob(READINGS.format("*")))
    return len(files[0].read_text().splitlines()) - 1 if files else 0


if __name__ == "__main__":
    mission_with_a_cut(Path(sys.argv[1]))
