"""Drive a plan with simulated Huskies: the same ROS 2 nodes as in the field, each a process.

The outcome is judged from the simulator's true poses. The status is 1 if the mission failed.
"""

import argparse
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from vineyard_planner.cli.arguments import require_output
from vineyard_planner.cli.console_argument import (
    add_console_arguments,
    announcing_link,
    console_processes,
)
from vineyard_planner.cli.field_argument import add_field_argument
from vineyard_planner.cli.patch_argument import add_patch_argument
from vineyard_planner.cli.terminal import Result, shown_progress, warn
from vineyard_planner.drive.rig import Rig
from vineyard_planner.model.errors import (
    InputError,
    require,
    require_not_negative,
    require_positive,
)
from vineyard_planner.model.files import load_plan
from vineyard_planner.model.io.atomic import atomic_write
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.site.parking import parking_places, starting_places
from vineyard_planner.nodes.launch.processes import SIMULATORS, Process, simulated_fleet
from vineyard_planner.nodes.launch.supervisor import (
    READINGS,
    RECORD,
    TRACE,
    RunError,
    ros_environment,
    run_simulation,
)
from vineyard_planner.nodes.sim.radio_topics import with_radio_range
from vineyard_planner.sim.disturbance import Disturbance
from vineyard_planner.sim.field.conditions import FIELDS, load_field
from vineyard_planner.sim.field.scanner import SCANNER_HEIGHT_M

EXAMPLE = "vineyard run monday.plan --disturb 60,0,grip=0.5 --trace monday.csv"
MAX_ROBOTS = 30
"""Each is a process, and all must find each other. `vineyard simulate` takes any number."""
_UNSAFE = (
    *("shared_rows", "wrong_aisles", "left_plugged_in"),
    *("overlaps", "trellis_contacts", "obstacle_contacts", "contacts"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("plan", type=Path, metavar="PLAN")
    add("--sim", choices=SIMULATORS, default="kinematic", help="default: kinematic")
    add("--seed", type=int, default=0, metavar="N", help="of sensor noise and the hidden moisture")
    add("--pace", type=float, default=0.0, metavar="X", help="at most X times real time")
    add("--replan-after", type=int, default=0, metavar="N", help="replan at every N soil readings")
    add("--domain", type=int, metavar="N", help="the ROS domain; default: one that is free")
    add_console_arguments(parser)

    group = parser.add_argument_group("the field, the robots and their faults")
    add = group.add_argument
    add_field_argument(group)
    add("--radio-range", type=float, metavar="M", help="from the depot; beyond it nobody is heard")
    add("--swap", action="store_true", help="between trips, swap batteries with the computer off")
    add("--antenna", type=_place, metavar="X,Y", help="GPS antenna, metres ahead and to the left")
    add("--scanner", action="store_true", help="give each robot a laser scanner")
    add(
        "--disturb",
        action="append",
        default=[],
        metavar="SECONDS,ROBOT,NAME=VALUE",
        help="from then on: grip=0.5 halves its speed, and charge_rate=0.5 its charging; estop and "
        "gps_lost are 1 or 0; repeatable",
    )
    add_patch_argument(parser)

    add = parser.add_argument_group("files to write").add_argument
    add("--trace", type=Path, metavar="FILE", help="the stops that each robot passed, as CSV")
    add("--record", type=Path, metavar="FILE", help="the vines adjusted, to continue from")
    add("--readings", type=Path, metavar="FILE", help="the soil readings, for `vineyard map`")
    add("--state-dir", type=Path, metavar="FOLDER", help="keep the nodes' journals and logs here")


def run(args: argparse.Namespace) -> Result:
    outputs = {TRACE: args.trace, RECORD: args.record, READINGS: args.readings}
    for output in outputs.values():
        require_output(output, args.plan)
    plan = load_plan(args.plan)
    ros_environment()
    _require_runnable(plan, args)
    if args.sim == "gazebo":
        from vineyard_planner.sim.gazebo.install import prepare

        prepare()
    with ExitStack() as stack:
        folder = args.state_dir or Path(
            stack.enter_context(tempfile.TemporaryDirectory(prefix="vineyard-run-"))
        )
        _require_empty(folder)
        processes, console = (
            _processes(plan, args, folder),
            console_processes(args, folder.resolve()),
        )
        try:
            with shown_progress() as progress:
                progress = announcing_link(progress, folder)
                outcome = run_simulation(processes, progress, args.domain, console)
        except RunError as error:
            raise SystemExit(f"vineyard run: error: {error}") from None
        for pattern, output in outputs.items():
            if output is not None:
                _keep(next(folder.glob(pattern.format("*")), None), output)
    return Result(outcome, _summary(outcome), 0 if outcome["success"] else 1)


def _require_runnable(plan: Plan, args: argparse.Namespace) -> None:
    robots = plan.fleet
    try:
        starting_places(plan.map, robots), parking_places(plan.map, robots)
    except InputError as error:
        raise InputError(f"{args.plan}: {error}") from None
    require(
        len(robots) <= MAX_ROBOTS,
        f"{args.plan}: `vineyard run` drives up to {MAX_ROBOTS} robots, not {len(robots)}. "
        "Use `vineyard simulate`.",
    )
    require(0 <= args.seed < 2**63, f"--seed must be from 0 to 2^63 - 1, not {args.seed}")
    require_not_negative("--pace", args.pace)
    require_not_negative("--replan-after", args.replan_after)
    require(
        len(plan.probe_sites) or not (args.replan_after or args.readings),
        f"{args.plan}: this plan takes no soil readings, which --replan-after and --readings "
        "need. Plan with --weight or --min-second.",
    )
    if args.field is not None:
        load_field(args.field)
    if args.radio_range is not None:
        require_positive("--radio-range", args.radio_range)
    require(plan.shift or not args.swap, f"{args.plan}: --swap needs a plan made with --trips.")
    if args.antenna:
        Rig(antenna_xy=args.antenna)
    for text in args.disturb:
        Disturbance.parse(text, len(robots))


def _require_empty(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        used = any(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Name another --state-dir.") from None
    require(not used, f"{folder}: the nodes would resume from what is here. Name an empty folder.")


def _processes(plan: Plan, args: argparse.Namespace, folder: Path) -> list[Process]:
    robots = {"scanner": args.scanner} | ({"antenna_xy": args.antenna} if args.antenna else {})
    field, executors = "", {}
    if args.field is not None:
        field = args.field if args.field in FIELDS else str(Path(args.field).resolve())
        executors = {
            "antenna_height_m": float(load_field(field).antenna_height_m),
            "scanner_height_m": SCANNER_HEIGHT_M,
        }
    processes = simulated_fleet(
        plan,
        args.plan.resolve(),
        folder.resolve(),
        args.sim,
        simulator={
            "seed": args.seed,
            "pace": args.pace,
            "patches": [float(value) for patch in args.patch for value in patch],
            "disturbances": args.disturb,
            "field": field,
            "swap_batteries": args.swap,
        },
        coordinator={"replan_after_readings": args.replan_after, "auto_start": not args.wait},
        robots=robots,
        executors=executors,
    )
    return with_radio_range(processes, args.radio_range) if args.radio_range else processes


def _keep(source: Path | None, output: Path) -> None:
    if source is None:
        warn(f"{output} was not written: the run left nothing to put in it.")
        return
    with atomic_write(output) as file:
        file.write(source.read_bytes())


def _summary(outcome: dict[str, Any]) -> str:
    lines = [
        f"Mission {'complete' if outcome['success'] else 'FAILED'}: reward "
        f"{outcome['reward']:,.1f} of {outcome['planned_reward']:,.1f} planned, "
        f"{outcome['adjusted']:,} emitters adjusted, in {outcome['simulated_s']:,.0f} s "
        f"({outcome['wall_s']:,.0f} s on this machine)."
    ]
    if outcome["probes"] or outcome["replans"]:
        lines.append(f"Soil readings: {outcome['probes']}. Replans: {outcome['replans']}.")
    robots = zip(outcome["home_s"], outcome["budget_s"], outcome["reasons"], strict=True)
    for number, (home_s, budget_s, reason) in enumerate(robots):
        trips = [trip for trip in outcome["trips"] if trip["robot"] == number]
        if home_s is None:
            lines.append(f"  robot {number}: NOT HOME" + (f": {reason}" if reason else ""))
        elif len(trips) > 1:
            took = (
                f"{trip['home_s'] - trip['depart_s']:,.0f} s" + " (LATE)" * (not trip["in_budget"])
                for trip in trips
            )
            lines.append(
                f"  robot {number}: home at {home_s:,.0f} s, after trips of {', '.join(took)}, "
                f"each with {budget_s:,.0f} s"
            )
        else:
            late = ", LATE" if home_s > budget_s else ""
            lines.append(f"  robot {number}: home at {home_s:,.0f} s of {budget_s:,.0f} s{late}")
        if unheard_s := outcome["unheard_s"][number]:
            lines.append(f"    out of radio range for {unheard_s:,.0f} s")
        lines += [
            f"    shortcut at {cut['elapsed_s']:,.0f} s: {cut['reason']}"
            for cut in outcome["shortcuts"]
            if cut["robot"] == number
        ]
    faults = [str(fault) for kind in _UNSAFE for fault in outcome.get(kind, ())]
    if outcome["adjusted_twice"]:
        faults.append(f"{outcome['adjusted_twice']} emitters were adjusted twice")
    lines += [f"UNSAFE: {fault}." for fault in faults] or ["No row shared, and nothing touched."]
    lines.append(f"Greatest cross-track error in a row: {outcome['cross_track_m']:.2f} m.")
    return "\n".join(lines)


def _place(text: str) -> tuple[float, float]:
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not two numbers; write 0.3,-0.1") from None
    return x, y
