"""The flags that describe a mission, for `plan` and `tradeoff`."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from vineyard_planner.cli.arguments import duration_s
from vineyard_planner.model.arrays import no_stops
from vineyard_planner.model.errors import require
from vineyard_planner.model.graph import FAR, NEAR, RowEnd
from vineyard_planner.model.io.record import read_record
from vineyard_planner.model.options import DEFAULT_DELAY_SHARE, Options, delays_for
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.solvers.planning import MAX_ROBOTS, Mission


def add_mission_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("map", type=Path, metavar="MAP")
    add(
        "--budget",
        type=_budgets,
        required=True,
        metavar="TIME",
        help="each robot's time to be home: 600, 90min, 3h; or one a robot: 3h,3h,2h",
    )
    add("--robots", type=int, metavar="N", help="default: 1, or one for each budget or speed")
    add("--speed", type=_speeds, default=[1.0], metavar="X", help="1 is an A200; or a list: 1,1.5")
    add("--service-time", type=duration_s, default=0.0, metavar="S", help="to adjust one emitter")
    add("--start", type=_row_end, metavar="ROW[,far]", help="default: the map's depot")
    add("--goal", type=_row_end, metavar="ROW[,far]", help="default: the map's depot")
    add("--close-row", type=int, action="append", default=[], metavar="ROW", help="keep out of it")
    add(
        "--forward-only",
        action="store_true",
        help="never reverse out of a row: for robots whose scanner is blind behind",
    )
    add(
        "--after",
        type=Path,
        action="append",
        default=[],
        metavar="RECORD",
        help="leave out the vines that an earlier mission adjusted; may be repeated",
    )
    add("--probe-time", type=duration_s, metavar="S", help="to take one soil sample")
    add("--probe-spacing", type=float, metavar="M", help="least distance between soil samples")
    add("--seed", type=int, default=0, metavar="N")
    add("--time-limit", type=duration_s, metavar="TIME", help="for solvers that keep improving")

    add = parser.add_argument_group("random travel times").add_argument
    add("--risk", type=float, metavar="P", help="greatest chance that a robot is home late")
    add(
        "--delay-share",
        type=float,
        metavar="X",
        help=f"random share of an edge's time (default: {DEFAULT_DELAY_SHARE} with --risk, or 0)",
    )
    add(
        "--row-delay-share",
        type=float,
        default=0.0,
        metavar="X",
        help="a further random share, drawn once for a whole row",
    )


def add_shift_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("a shift of several trips, each within --budget").add_argument
    add(
        "--trips",
        type=_trips,
        metavar="N|all",
        help="for each robot; all: as many as it takes to adjust every vine that needs it",
    )
    add(
        "--recharge-time",
        type=duration_s,
        metavar="TIME",
        help="to charge a robot or change its battery between trips",
    )


def read_mission(args: argparse.Namespace, vineyard_map: VineyardMap, **more: Any) -> Mission:
    count = max(len(args.budget), len(args.speed)) if args.robots is None else args.robots
    require(1 <= count <= MAX_ROBOTS, f"--robots must be from 1 to {MAX_ROBOTS}, not {count}")
    start, goal = args.start or vineyard_map.depot, args.goal or vineyard_map.depot
    pairs = zip(
        _each("--budget", args.budget, count), _each("--speed", args.speed, count), strict=True
    )
    return Mission(
        robots=tuple(Robot(budget_s, start, goal, speed) for budget_s, speed in pairs),
        service_s=args.service_time,
        probe_s=args.probe_time,
        probe_spacing_m=args.probe_spacing,
        done=np.concatenate([no_stops(), *(read_record(p, vineyard_map) for p in args.after)]),
        closed_rows=tuple(args.close_row),
        forward_only=args.forward_only,
        **more,
    )


def read_options(args: argparse.Namespace, **more: Any) -> Options:
    return Options(
        seed=args.seed,
        time_limit_s=args.time_limit,
        risk=args.risk,
        delays=delays_for(args.risk, args.delay_share, args.row_delay_share),
        **more,
    )


def _each(flag: str, values: list[float], count: int) -> list[float]:
    require(
        len(values) in (1, count),
        f"{flag} lists {len(values)} values for {count} robots. Give one, or one a robot.",
    )
    return values * (count // len(values))


def _budgets(text: str) -> list[float]:
    return [duration_s(part) for part in text.split(",")]


def _speeds(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of numbers") from None


def _trips(text: str) -> int | str:
    try:
        return "all" if text.strip().lower() == "all" else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, or all") from None


def _row_end(text: str) -> RowEnd:
    row, _, side = text.partition(",")
    try:
        return RowEnd(int(row), {"": NEAR, "near": NEAR, "far": FAR}[side.strip().lower()])
    except (ValueError, KeyError):
        raise argparse.ArgumentTypeError(f"{text!r} is not a row end; write 12 or 12,far") from None
