"""Drive a plan many times with the real executor and coordinator, against random travel times.

The failure rate is for one robot, as --risk is: the share of the runs in which the robot that is
late most often reaches its goal after its budget. Reward counts only within the budget. In a shift,
it is that robot's worst trip.
"""

import argparse
from collections import Counter
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

from vineyard_planner.cli.arguments import require_output
from vineyard_planner.cli.terminal import Result, shown_progress, warn
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.errors import require
from vineyard_planner.model.files import load_plan
from vineyard_planner.model.io.atomic import atomic_write
from vineyard_planner.model.plan import Plan
from vineyard_planner.report.stop_table import StopTable
from vineyard_planner.sim.events.mission import Replanner
from vineyard_planner.sim.events.monitor import KINDS
from vineyard_planner.sim.events.simulate import Summary, simulate
from vineyard_planner.sim.events.workers import usable_cores

EXAMPLE = "vineyard simulate monday.plan --runs 5000 --trace runs.csv"
_SHOWN_VIOLATIONS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("plan", type=Path, metavar="PLAN")
    add("--runs", type=int, default=1000, metavar="N", help="default: %(default)s")
    add("--seed", type=int, default=0, metavar="N")
    add(
        "--faults",
        action="store_true",
        help="also draw failures of radios, computers and robots, and check the fleet's safety",
    )
    add(
        "--radio-range",
        type=float,
        metavar="M",
        help="metres from the depot beyond which a robot hears nobody; default: no limit",
    )
    add(
        "--replan",
        action="store_true",
        help="hand what a trip of a shift leaves to later trips, as a real fleet does; slow",
    )
    add("--trace", type=Path, metavar="FILE", help="write every stop of every run as CSV")
    add("--delay-share", type=float, metavar="X", help="default: the plan's")
    add("--row-delay-share", type=float, metavar="X", help="default: the plan's")


def run(args: argparse.Namespace) -> Result:
    require_output(args.trace, args.plan)
    plan = load_plan(args.plan)
    require(plan.shift or args.faults or not args.replan, "--replan is for a plan with --trips.")
    planned = plan.options.delays
    delays = Delays(
        planned.share if args.delay_share is None else args.delay_share,
        planned.row_share if args.row_delay_share is None else args.row_delay_share,
    )
    with ExitStack() as stack:
        write = None
        if args.trace is not None:
            file = stack.enter_context(atomic_write(args.trace))
            write = StopTable(file, plan.map, trace=True, shift=plan.shift).write
        progress = stack.enter_context(shown_progress())
        summary = simulate(
            plan,
            args.runs,
            args.seed,
            delays=delays,
            faults=args.faults,
            on_run=write,
            workers=usable_cores(),
            progress=progress,
            radio_range_m=args.radio_range,
            replan=_replanner() if args.replan else None,
        )
    if delays == Delays() and not args.faults and args.runs > 1:
        warn("there are no random delays, so every run is the same. Try --delay-share 0.25.")

    figures = asdict(summary) | {
        "planned_reward": plan.reward,
        "risk": plan.options.risk,
        "predicted_risk": plan.predicted_risk,
        "radio_range_m": args.radio_range,
        "delay_share": delays.share,
        "row_delay_share": delays.row_share,
    }
    lines = _findings(summary, plan)
    if args.faults:
        kinds = Counter(violation.partition(":")[0] for _, violation in summary.violations)
        figures["violation_counts"] = {kind.replace(" ", "_"): kinds[kind] for kind in KINDS}
        lines += _safety(summary)
    return Result(figures, "\n".join(lines), status=int(bool(summary.violations)))


def _replanner() -> Replanner:
    from vineyard_planner.solvers.replanning import replan

    return replan


def _findings(summary: Summary, plan: Plan) -> list[str]:
    reward = f"Mean reward {summary.mean_reward:,.1f}"
    if summary.reward_interval is not None:
        reward += " ({:,.1f} to {:,.1f})".format(*summary.reward_interval)
    late = "Home late in {:.2%} of the runs ({:.2%} to {:.2%})".format(
        summary.failure_rate, *summary.failure_interval
    )
    if len(plan.fleet) > 1:
        late += f" for the worst robot, and in {summary.mission_failure_rate:.2%} for any robot"
    if plan.predicted_risk is not None:
        late += f"; predicted {plan.predicted_risk:.2%}"
    return [
        f"{summary.runs:,} run{'s' * (summary.runs > 1)}, with 95% confidence intervals.",
        f"{reward}; planned {plan.reward:,.1f}.",
        f"{late}.",
        f"{summary.mean_shortcuts:.2f} shortcuts a run.",
    ]


def _safety(summary: Summary) -> list[str]:
    faults = ", ".join(f"{count:,} {kind}" for kind, count in summary.faults.items() if count)
    lines = [f"Faults: {faults or 'none struck'}."]
    if not summary.violations:
        return [*lines, "Safe: no shared row, deadlock, emitter adjusted twice or record lost."]
    shown = summary.violations[:_SHOWN_VIOLATIONS]
    lines.append(f"NOT SAFE: {len(summary.violations):,} violations, beginning with:")
    return lines + [f"  run {number}: {violation}" for number, violation in shown]
