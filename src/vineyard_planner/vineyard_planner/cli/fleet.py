"""Command a running fleet through its coordinator, or ask how it is doing."""

import argparse
import os
import sys
from typing import Any

from vineyard_planner.cli.arguments import duration_s
from vineyard_planner.cli.fleet_text import check_text, status_text, unheard_text
from vineyard_planner.cli.terminal import Result
from vineyard_planner.model.errors import require
from vineyard_planner.nodes.launch.network import loopback_environment, require_domain
from vineyard_planner.nodes.launch.supervisor import ros_environment

_ORDERS = {
    "check": "examine every robot before a mission, and say how to cure what fails",
    "status": "show the mission, the rows held and each robot",
    "start": "begin the mission",
    "pause": "stop every robot; the budget keeps running",
    "resume": "go on after a pause",
    "recall": "bring every robot home",
    "replan": "plan the rest again from where the robots are, without any that is lost",
    "close": "let no robot into ROW",
    "open": "open ROW again",
    "release": "free ROW, or all the rows of --robot N, once you have seen the robot out of them",
    "send-off": "let robot NUMBER leave on its next trip",
}
_ROW_ORDERS = ("close", "open", "release")

EXAMPLE = "vineyard fleet close 12\n\norders:\n" + "\n".join(
    f"  {name:<8} {summary}" for name, summary in _ORDERS.items()
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("order", choices=_ORDERS, metavar="ORDER")
    add("row", type=int, nargs="?", metavar="NUMBER", help="of the row, or for send-off the robot")
    add("--robot", type=int, metavar="N", help="for release: all of this robot's rows")
    add("--simulation", type=int, metavar="DOMAIN", help="command the `vineyard run` on it")
    add("--timeout", type=duration_s, default=15.0, metavar="TIME", help="default: 15 s")


def run(args: argparse.Namespace) -> Result:
    order, (row, robot) = args.order, _target(args)
    _enter_ros(args.simulation)
    from vineyard_planner.nodes.adapters.fleet_check import not_ready
    from vineyard_planner.nodes.adapters.remote import remote

    figures: dict[str, Any] = {"order": order, "row": row}
    with remote(args.timeout) as coordinator:
        if order == "status":
            status = coordinator.status()
            return Result(status, status_text(status))
        if order == "check":
            return _checked(*coordinator.check())
        if order == "start":
            figures["not_ready"] = not_ready(coordinator.check()[0])
            coordinator.command(order)
        elif order == "replan":
            figures["message"] = coordinator.replan()
        elif robot is not None:
            service = "release_robot" if order == "release" else "send_off"
            figures |= {"robot": robot, "message": coordinator.command(service, robot=robot)}
        elif order == "release":
            figures["message"] = coordinator.command("release_row", row)
        else:
            figures |= coordinator.broadcast(order, row)
    about = f" row {row}" if row is not None else "" if robot is None else f" robot {robot}"
    unheard = figures.get("unheard_robots", []), figures.get("may_enter_robots", [])
    lines = [f"{'Sent' if unheard[0] else 'Done'}: {order}{about}.", figures.get("message", "")]
    lines += [*figures.get("not_ready", []), *unheard_text(order, row, *unheard)]
    return Result(figures, "\n".join(filter(None, lines)))


def _target(args: argparse.Namespace) -> tuple[int | None, int | None]:
    """The row or the robot that the order is about."""
    order, row, robot = args.order, args.row, args.robot
    if order == "send-off" or (order == "release" and robot is not None):
        example = "send-off 0" if order == "send-off" else "release --robot 0"
        numbers = [number for number in (row, robot) if number is not None]
        usage = f"{order} needs one robot's number, as in `vineyard fleet {example}`."
        require(len(numbers) == 1 and 0 <= numbers[0] < 2**32, usage)
        return None, numbers[0]
    require(robot is None, f"{order} is not for one robot, and takes no --robot.")
    if order in _ROW_ORDERS:
        usage = f"{order} needs a row's number, as in `vineyard fleet {order} 12`."
        require(row is not None and 0 <= row < 2**32, usage)
    else:
        require(row is None, f"{order} is for the whole fleet, and takes no row.")
    return row, None


def _checked(findings: list[Any], names: dict[int, str]) -> Result:
    lines = [finding._asdict() for finding in findings]
    ready = all(finding.level != "fail" for finding in findings)
    return Result({"ready": ready, "findings": lines}, check_text(lines, names), int(not ready))


def _enter_ros(simulation: int | None) -> None:
    environment = ros_environment()
    if environment != dict(os.environ):
        # The library path is read only as a process starts.
        os.execve(sys.executable, sys.orig_argv, environment)
    if simulation is not None:
        require_domain("--simulation", simulation)
        os.environ.update(loopback_environment(simulation))
