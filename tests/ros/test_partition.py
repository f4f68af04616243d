"""Each robot and the base station in a network namespace of its own, and a radio that fails.

The test runs itself again inside `unshare`, so none of this touches the machine's own network.
"""

import ctypes
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from testbed.fields import block_map
from tests.ros.harness import Field, assert_home_in_time, joined, plan_for
from tests.support import ROOT
from vineyard_planner.nodes.launch.network import loopback_environment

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


def test_a_robot_cut_off_in_a_row_keeps_the_row_and_carries_on_when_reconnected(tmp_path):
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
    plan = plan_for(block_map((20, 22, 20, 22, 20, 22)), 2, 420)

    with joined(0, folder) as ros:

        def start(process):
            host = process.namespace.strip("/").replace("fleet", "base")
            with network.inside(None if process.name == "simulator" else host):
                ros.start(process)

        field = Field(ros, plan, start)
        field.until(lambda: field.row(0) is not None)
        row = field.row(0)
        ip("link set a200_0000-wifi nomaster")

        field.until(lambda: field.row(0) is None)
        field.until(lambda: list(field.status.silent_robots) == [0])
        for _ in range(15):
            field.advance(1)
            assert field.row(0) is None, "it entered a row without a grant"
            assert field.holders(row) == [0], "silence freed its row"
            assert field.row(1) != row
        assert field.report(0).reason

        ip("link set a200_0000-wifi master radio")
        field.until(lambda: not field.status.silent_robots and 0 not in field.holders(row))
        field.until(lambda: field.row(0) is not None)
        outcome = field.finish()
        assert_home_in_time(outcome)
        assert outcome["adjusted"] == len(field.record())


if __name__ == "__main__":
    mission_with_a_cut(Path(sys.argv[1]))
