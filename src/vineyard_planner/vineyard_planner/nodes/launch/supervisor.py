"""Starts a simulated fleet's processes, follows the mission, and ends them all. No ROS import."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from vineyard_planner.model.errors import InputError
from vineyard_planner.model.progress import Progress, quiet
from vineyard_planner.nodes.launch.children import start_module
from vineyard_planner.nodes.launch.network import loopback_environment, private_domain
from vineyard_planner.nodes.launch.processes import Process
from vineyard_planner.nodes.sim.power_switch import IS_OFF, WANTED_OFF, read_nodes, write_nodes

OUTCOME, PROGRESS, TRACE = "outcome.json", "progress.json", "trace.csv"
"""What the simulator leaves in its state_dir."""
RECORD, READINGS = "record-{}.csv", "readings-{}.csv"
"""What the coordinator leaves there for each mission, and the map server for each map."""

_SOURCED = "VINEYARD_ROS_SOURCED"
_POLL_S = 0.1
_GRACE_S = 5.0
_STALL_S = 300.0


class RunError(Exception):
    """A node crashed, or the simulation stalled."""


def ros_environment() -> dict[str, str]:
    """This process's environment, with ROS and vineyard_msgs in reach."""
    if find_spec("rclpy") and find_spec("vineyard_msgs"):
        return dict(os.environ)
    overlay = Path(sys.prefix, "ros", "setup.sh")
    sourceable = overlay.exists() and Path(sys.prefix, "uses-sourced-ros").exists()
    if not sourceable or _SOURCED in os.environ:
        raise InputError(
            "this needs ROS 2 (rclpy) and the vineyard_msgs package. Run `make setup` in a clone "
            "of the project and use its .venv/bin/vineyard, or source a ROS 2 workspace in which "
            "colcon has built the project."
        )
    sourcing = ["sh", "-c", '. "$0" >&2 && env -0', str(overlay)]
    entries = os.fsdecode(subprocess.run(sourcing, stdout=subprocess.PIPE, check=True).stdout)
    return dict(entry.split("=", 1) for entry in entries.split("\0") if entry) | {_SOURCED: "1"}


def ros_arguments(process: Process) -> list[str]:
    words = ["--ros-args", "-r", f"__node:={process.name}", "-r", f"__ns:={process.namespace}"]
    for name, topic in process.remappings.items():
        words += ["-r", f"{name}:={topic}"]
    for name, value in process.parameters.items():
        if value not in ([], ()):  # ROS cannot tell the type of an empty list.
            words += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    return words


class Supervisor:
    """Running nodes, each with a log and a process group of its own. It is a context manager."""

    def __init__(self, folder: Path, environment: Mapping[str, str]) -> None:
        self._logs = folder / "logs"
        self._logs.mkdir(parents=True, exist_ok=True)
        one_thread = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        self._environment = {**one_thread, **environment, "ROS_LOG_DIR": str(self._logs / "ros")}
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        self._processes: dict[str, Process] = {}
        self._switched_off: set[str] = set()
        self._folder = folder

    def __enter__(self) -> "Supervisor":
        return self

    def __exit__(self, *_: object) -> None:
        with _signals_handled_by(lambda *_: None):
            for child in self._children.values():
                child.terminate()
            deadline = time.monotonic() + _GRACE_S
            for name, child in list(self._children.items()):
                with suppress(subprocess.TimeoutExpired):
                    child.wait(max(0.0, deadline - time.monotonic()))
                self.kill(name)

    def start(self, process: Process) -> None:
        self._processes[process.full_name] = process
        with self._log(process.full_name).open("ab") as log:
            self._children[process.full_name] = start_module(
                process.executable,
                ros_arguments(process),
                env=self._environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def kill(self, name: str) -> None:
        child = self._children.pop(name)
        with suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)
        child.wait()

    def follow_power_switch(self) -> None:
        """Kill the nodes whose power the simulator has cut, and start them when it is back."""
        off = read_nodes(self._folder / WANTED_OFF)
        if off != self._switched_off:
            for name in off - self._switched_off:
                self.kill(name)
            for name in self._switched_off - off:
                self.start(self._processes[name])
            self._switched_off = off
            write_nodes(self._folder / IS_OFF, off)

    def ended(self) -> dict[str, int]:
        """The exit status of each node that has ended by itself."""
        statuses = ((name, child.poll()) for name, child in self._children.items())
        return {name: status for name, status in statuses if status is not None}

    def require_no_crash(self) -> None:
        for name, status in self.ended().items():
            lines = self.log(name).splitlines()
            if status == 2 and lines and lines[-1].startswith("error: "):
                raise InputError(f"{name}: {lines[-1].removeprefix('error: ')}")
            how = f"was ended by signal {-status}" if status < 0 else f"exited with status {status}"
            raise RunError("\n".join([f"{name} {how}.", *lines[-15:]]))

    def log(self, name: str) -> str:
        return self._log(name).read_text(errors="replace")

    def _log(self, name: str) -> Path:
        return self._logs / f"{name.strip('/').replace('/', '.')}.log"


def run_simulation(
    processes: Sequence[Process],
    progress: Progress = quiet,
    domain: int | None = None,
    onlookers: Sequence[Process] = (),
) -> dict[str, Any]:
    """The outcome that the simulator, the first of the processes, comes to.

    `onlookers` run beside them, and may end without harm to the mission.
    """
    folder = Path(processes[0].parameters["state_dir"])
    with private_domain(domain) as domain, _signals_handled_by(_interrupt):
        environment = {**ros_environment(), **loopback_environment(domain)}
        with Supervisor(folder, environment) as nodes, Supervisor(folder, environment) as others:
            for process in onlookers:
                others.start(process)
            for process in processes:
                nodes.start(process)
            return await_outcome(
                nodes, folder, lambda done, step: progress(done, f"{step} (ROS domain {domain})")
            )


def await_outcome(nodes: Supervisor, folder: Path, progress: Progress = quiet) -> dict[str, Any]:
    state: dict[str, Any] = {"fraction": 0.0, "step": "starting the nodes", "clock_s": 0.0}
    moved = time.monotonic()
    while not (folder / OUTCOME).exists():
        try:
            nodes.require_no_crash()
        except RunError:
            if (folder / OUTCOME).exists():
                break
            raise
        nodes.follow_power_switch()
        clock_s = state["clock_s"]
        with suppress(FileNotFoundError):
            state = json.loads((folder / PROGRESS).read_text())
        if state["clock_s"] != clock_s:
            moved = time.monotonic()
        elif time.monotonic() - moved > _STALL_S:
            raise RunError(f"the clock has stood still for {_STALL_S:g} s: {state['step']}.")
        progress(state["fraction"], state["step"])
        time.sleep(_POLL_S)
    return json.loads((folder / OUTCOME).read_text())


def _interrupt(*_: object) -> None:
    raise KeyboardInterrupt


@contextmanager
def _signals_handled_by(handler: Callable[..., None]) -> Iterator[None]:
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # Under nohup it is.
        numbers.append(signal.SIGHUP)
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)
