"""Command a running fleet through its coordinator, or ask how it is doing."""

import argparse
import os
import sys
from typing import Any

from vineyard_planner.cli.arguments import duration_s
from vineyard_planner.cli.terminal import Result
from vineyard_planner.model.errors import require
from vineyard_planner.nodes.launch.network import loopback_environment, require_domain
from vineyard_planner.nodes.launch.supervisor import ros_environment

_ORDERS = {
    "status": "show the mission, the rows held and each robot",
    "start": "begin the mission",
    "pause": "stop every robot; the budget keeps running",
    "resume": "go on after a pause",
    "recall": "bring every robot home",
    "replan": "plan the rest again from where the robots are, without any that is lost",
    "close": "let no robot into ROW",
    "open": "open ROW again",
    "release": "free ROW from a lost robot, once you have seen that the robot is out of it",
}
_ROW_ORDERS = ("close", "open", "release")

EXAMPLE = "vineyard fleet close 12\n\norders:\n" + "\n".join(
    f"  {name:<8} {summary}" for name, summary in _ORDERS.items()
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("order", choices=_ORDERS, metavar="ORDER")
    add("row", type=int, nargs="?", metavar="ROW", help="for close, open and release")
    add("--simulation", type=int, metavar="DOMAIN", help="command the `vineyard run` on it")
    add("--timeout", type=duration_s, default=15.0, metavar="TIME", help="default: 15 s")


def run(args: argparse.Namespace) -> Result:
    if args.order in _ROW_ORDERS:
        usage = f"{args.order} needs a row's number, as in `vineyard fleet {args.order} 12`."
        require(args.row is not None and 0 <= args.row < 2**32, usage)
    else:
        require(args.row is None, f"{args.order} is for the whole fleet, and takes no row.")
    _enter_ros(args.simulation)
    from vineyard_planner.nodes.adapters.remote import remote

    with remote(args.timeout) as coordinator:
        if args.order == "status":
            status = coordinator.status()
            return Result(status, _summary(status))
        if args.order == "replan":
            coordinator.replan()
        else:
            coordinator.command(args.order + ("" if args.row is None else "_row"), args.row)
    about = "" if args.row is None else f" row {args.row}"
    return Result({"order": args.order, "row": args.row}, f"Done: {args.order}{about}.")


def _enter_ros(simulation: int | None) -> None:
    environment = ros_environment()
    if environment != dict(os.environ):
        # The library path is read only as a process starts.
        os.execve(sys.executable, sys.orig_argv, environment)
    if simulation is not None:
        require_domain("--simulation", simulation)
        os.environ.update(loopback_environment(simulation))


def _summary(status: dict[str, Any]) -> str:
    lines = [
        f"{status['state'].capitalize()} at {status['elapsed_s']:,.0f} s: "
        f"{status['vines_adjusted']:,} vines adjusted, recorded in {status['record_file']}."
    ]
    for number, robot in enumerate(status["robots"]):
        rows = [held["row"] for held in status["held_rows"] if number in held["holders"]]
        facts = ["SILENT" if number in status["silent_robots"] else "not heard"]
        if robot is not None:
            facts = [robot["name"], robot["state"], f"{robot['time_left_s']:,.0f} s left"]
        facts += [f"holds row {row}" for row in rows]
        if robot is not None and robot["reason"]:
            facts.append(robot["reason"])
        lines.append(f"  robot {number}: {', '.join(facts)}")
    if status["closed_rows"]:
        lines.append(f"Closed rows: {', '.join(map(str, status['closed_rows']))}.")
    if status["replan_error"]:
        lines.append(f"After the last replan, {status['replan_error']}")
    return "\n".join(lines)
