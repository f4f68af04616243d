"""Find the plans that trade irrigating against sampling, and draw them, to choose from."""

import argparse
from dataclasses import replace
from pathlib import Path

from vineyard_planner.cli.mission_arguments import add_mission_arguments, read_mission, read_options
from vineyard_planner.cli.terminal import Result, shown_progress, warn
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.files import load_map, save_plan
from vineyard_planner.model.plan import Plan
from vineyard_planner.report.tradeoff_plot import draw_tradeoff
from vineyard_planner.solvers.biobjective.tradeoff import tradeoff_curve
from vineyard_planner.solvers.planning import pose
from vineyard_planner.solvers.registry import choose

EXAMPLE = "vineyard tradeoff block.map --budget 3h --probe-time 30 -o choices"
MAX_POINTS = 50


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_mission_arguments(parser)
    parser.add_argument("--points", type=int, default=9, metavar="N", help="the most plans to list")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FOLDER", help="for plans and curve.png"
    )


def run(args: argparse.Namespace) -> Result:
    require(2 <= args.points <= MAX_POINTS, f"--points must be from 2 to {MAX_POINTS}")
    vineyard_map = load_map(args.map)
    task = pose(vineyard_map, read_mission(args, vineyard_map), two_rewards=True)
    options = read_options(args, weight=1.0)
    options = replace(options, solver=choose(task.problem, options))
    try:
        args.output.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{args.output}: {error.strerror}. Name a folder to write in.") from None

    with shown_progress() as progress:
        curve = tradeoff_curve(task.problem, options, progress, args.points)
    plans = [task.plan(replace(options, weight=point.weight), point.solution) for point in curve]
    for note in task.notes:
        warn(note)

    listed, lines = [], ["plan  irrigating  sampling  weight  file"]
    for number, plan in enumerate(plans, start=1):
        path = args.output / f"{number}.plan"
        save_plan(plan, path)
        first, second = _shares(plan)
        weight = plan.options.weight
        listed.append(
            {
                "file": str(path),
                "weight": weight,
                "reward": plan.reward,
                "second_reward": plan.second_reward,
            }
        )
        lines.append(f"{number:>4}  {first:>10.1%}  {second:>8.1%}  {weight:>6.3f}  {path}")
    picture = args.output / "curve.png"
    draw_tradeoff([_shares(plan) for plan in plans], picture)
    return Result(
        {"plans": listed, "curve": str(picture)}, "\n".join([*lines, f"Curve: {picture}"])
    )


def _shares(plan: Plan) -> tuple[float, float]:
    assert plan.problem.second is not None and plan.second_reward is not None
    return (
        plan.reward / (plan.problem.reward.sum() or 1),
        plan.second_reward / (plan.problem.second.sum() or 1),
    )
