"""Choose the vines that each robot visits, and check the routes."""

import argparse
from pathlib import Path
from typing import Any

from vineyard_planner.cli.arguments import require_output
from vineyard_planner.cli.mission_arguments import (
    add_mission_arguments,
    add_shift_arguments,
    read_mission,
    read_options,
)
from vineyard_planner.cli.terminal import Result, shown_progress, warn
from vineyard_planner.model.files import load_map, save_plan
from vineyard_planner.model.plan import Plan
from vineyard_planner.solvers.planning import make_plan
from vineyard_planner.solvers.radio_needs import radio_needed_m
from vineyard_planner.solvers.registry import SOLVERS

EXAMPLE = "vineyard plan block.map --budget 3h --robots 3 --service-time 8 -o monday.plan" + (
    "\n\nsolvers:\n" + "\n".join(f"  {name:<12} {s.summary}" for name, s in SOLVERS.items())
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_mission_arguments(parser)
    add_shift_arguments(parser)
    parser.add_argument("--solver", metavar="NAME", help="default: the best for the options")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a setting of the chosen solver; may be repeated",
    )
    aims = parser.add_argument_group("irrigating and sampling in one trip")
    aim = aims.add_mutually_exclusive_group()
    aim.add_argument("--weight", type=float, metavar="X", help="1 only irrigates, 0 only samples")
    aim.add_argument(
        "--min-second",
        type=float,
        metavar="FRACTION",
        help="collect at least this much of all the second reward",
    )
    aim.add_argument(
        "--min-reward",
        type=float,
        metavar="FRACTION",
        help="collect at least this much of all the first reward, and maximise the second",
    )
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="PLAN")


def run(args: argparse.Namespace) -> Result:
    require_output(args.output, args.map, *args.after)
    options = read_options(
        args,
        solver=args.solver,
        weight=args.weight,
        min_second=args.min_second,
        min_reward=args.min_reward,
        settings=dict(setting.partition("=")[::2] for setting in args.set),
    )
    vineyard_map = load_map(args.map)
    mission = read_mission(args, vineyard_map, trips=args.trips, recharge_s=args.recharge_time)
    with shown_progress() as progress:
        plan = make_plan(vineyard_map, mission, options, progress)
    save_plan(plan, args.output)
    for note in plan.notes:
        warn(note)
    return Result(_figures(plan), _summary(plan, args.output))


def _figures(plan: Plan) -> dict[str, Any]:
    figures: dict[str, Any] = {
        "reward": plan.reward,
        "total_reward": float(plan.problem.reward.sum()),
        "upper_bound": plan.upper_bound,
        "gap": plan.gap,
        "solver": plan.options.solver,
        "robots": len(plan.fleet),
        "trips": plan.trip_count,
        "home_s": plan.home_s,
        "notes": plan.notes,
    }
    if (needed_m := radio_needed_m(plan)) is not None:
        figures["radio_needed_m"] = needed_m
    if plan.shift:
        figures["recharge_s"] = plan.recharge_s
        figures["shift_s"] = max(plan.home_s)
        figures["schedule"] = [
            {
                "robot": trip.robot,
                "trip": trip.number,
                "depart_s": trip.depart_s,
                "home_s": trip.home_s,
                "reward": trip.reward,
            }
            for trip in plan.trips
        ]
    if plan.problem.second is not None:
        figures["second_reward"] = plan.second_reward
        figures["total_second_reward"] = float(plan.problem.second.sum())
    if plan.policies:
        figures["risk"] = plan.options.risk
        figures["predicted_risk"] = plan.predicted_risk
        figures["route_reward"] = plan.route_reward
    return figures


def _summary(plan: Plan, output: Path) -> str:
    total = plan.problem.reward.sum()
    lines = [
        f"{output}: reward {plan.reward:,.1f} of {total:,.1f} ({plan.reward / (total or 1):.1%}), "
        f"by {plan.options.solver}. Upper bound {plan.upper_bound:,.1f}, gap {plan.gap:.2%}."
    ]
    if plan.options.two_rewards and plan.problem.second is not None:
        lines.append(
            f"Second reward {plan.second_reward:,.1f} of {plan.problem.second.sum():,.1f}."
        )
    if plan.policies:
        lines.append(f"The reward is a mean. Risk of being home late: {plan.predicted_risk:.2%}.")
    return "\n".join([*lines, *(_shift_lines(plan) if plan.shift else _robot_lines(plan))])


def _shift_lines(plan: Plan) -> list[str]:
    lines = [
        f"The shift takes {_clock(max(plan.home_s))} (h:mm:ss), with {plan.trip_count} "
        f"{'trip' if plan.trip_count == 1 else 'trips'} for the busiest robot.",
        "  robot  trip    leaves      home    stops      reward",
    ]
    for trip in sorted(plan.trips):
        lines.append(
            f"  {trip.robot:>5}  {trip.number:>4}  {_clock(trip.depart_s):>8}  "
            f"{_clock(trip.home_s):>8}  {len(plan.routes[trip.route].serviced):>7,}  "
            f"{trip.reward:>10,.1f}"
        )
    return lines


def _clock(time_s: float) -> str:
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _robot_lines(plan: Plan) -> list[str]:
    lines = []
    for number, (robot, table) in enumerate(zip(plan.problem.robots, plan.timetables, strict=True)):
        lines.append(
            f"  robot {number}: {table.serviced.sum():,} stops serviced, "
            f"home at {table.end_s:,.0f} s of {robot.budget_s:,.0f} s"
        )
    return lines
