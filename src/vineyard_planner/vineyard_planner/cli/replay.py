"""Learn from a bag of a joystick drive whether the robot would have driven those rows by itself.

It tells where it would have stopped and why, how often it saw the rows, and how far the map lies
from them. It needs no ROS.
"""

import argparse
from collections import Counter
from pathlib import Path
from typing import Any

from vineyard_planner.cli.arguments import require_output
from vineyard_planner.cli.terminal import Result, shown_progress
from vineyard_planner.model.errors import require
from vineyard_planner.model.files import load_map_or_plan
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.site.ground import Ground, ground_of
from vineyard_planner.replay.bag import Bag
from vineyard_planner.replay.recording import Recording, namespace_in
from vineyard_planner.replay.shadowing import Moment, shadow
from vineyard_planner.replay.verdict import ReplayedStop, ReplayVerdict, judge
from vineyard_planner.sensors.compass import compass_point
from vineyard_planner.sensors.parameter_file import parameters_for
from vineyard_planner.sensors.topics import SENSORS

EXAMPLE = "vineyard replay joystick-drive --map block.map --params husky.yaml -o drive.png"
_LISTED = 12
_OTHER_FIELD_M = 200.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("bag", type=Path, metavar="BAG", help="its folder, or its .mcap or .db3 file")
    add("--map", type=Path, required=True, metavar="MAP", help="or a plan, for the map in it")
    add("--params", type=Path, metavar="FILE", help="the robot's husky.yaml, for mounts and topics")
    add("--namespace", metavar="NAME", help="which robot, if the bag holds several")
    for sensor in SENSORS:
        flag = "--" + sensor.parameter.replace("_", "-")
        add(flag, metavar="TOPIC", help=f"the {sensor.name}'s, if it is not clear")
    add(
        "-o", "--output", type=Path, metavar="PNG", help="the picture; default: BAG-replay.png here"
    )


def run(args: argparse.Namespace) -> Result:
    picture = args.output or Path(f"{args.bag.resolve().stem}-replay.png")
    require(picture.suffix.lower() == ".png", f"{picture}: the picture's name must end in .png")
    require_output(picture, args.map, args.bag, args.params)
    loaded = load_map_or_plan(args.map)
    vineyard_map = loaded.map if isinstance(loaded, Plan) else loaded
    ground, recording = ground_of(vineyard_map), _open(args)
    with shown_progress() as progress:
        moments = shadow(recording, vineyard_map, progress)
    require(moments, f"{args.bag}: it is too short to replay. Record a drive through a few rows.")
    _require_same_field(args, moments, ground)
    verdict = judge(moments, ground)

    from vineyard_planner.replay.picture import draw_replay  # matplotlib is slow to import.

    draw_replay(verdict, ground, picture)
    figures = _figures(verdict, ground) | {"notes": recording.notes, "picture": str(picture)}
    figures["topics"] = {sensor.parameter: topic for sensor, topic in recording.topics.items()}
    return Result(figures, "\n".join([*_text(verdict), *recording.notes, f"Picture: {picture}"]))


def _open(args: argparse.Namespace) -> Recording:
    bag = Bag(args.bag)
    namespace = namespace_in(bag) if args.namespace is None else f"/{args.namespace.strip('/')}"
    namespace, parameters = namespace.rstrip("/"), {}
    if args.params is not None:
        parameters = parameters_for(args.params, f"{namespace}/executor")
        require(parameters, f"{args.params}: it sets nothing for {namespace}/executor.")
    topics = {sensor.parameter: getattr(args, sensor.parameter) for sensor in SENSORS}
    return Recording(bag, namespace, parameters | {n: t for n, t in topics.items() if t})


def _require_same_field(args: argparse.Namespace, moments: list[Moment], ground: Ground) -> None:
    poses = [step.pose for _, step in moments[:: len(moments) // 50 + 1] if step.pose is not None]
    away_m = min((float(abs(ground.stops - pose.point).min()) for pose in poses), default=0.0)
    require(
        away_m < _OTHER_FIELD_M,
        f"{args.bag}: it was recorded {away_m / 1000:,.1f} km from the rows of {args.map}. Give "
        "the map of the field that was driven.",
    )


def _figures(verdict: ReplayVerdict, ground: Ground) -> dict[str, Any]:
    def stop(halt: ReplayedStop) -> dict[str, Any]:
        place: list[Any] = [None] * 4
        if (at := halt.point) is not None:
            degrees = ground.layout.datum.to_lat_lon((at.real, at.imag))
            place = [round(at.real, 2), round(at.imag, 2), *map(float, degrees)]
        return {
            "at_s": round(halt.at_s, 1),
            "duration_s": round(halt.duration_s, 1),
            "reason": halt.reason,
            "row": halt.row,
            **dict(zip(("x_m", "y_m", "latitude", "longitude"), place, strict=True)),
        }

    return {
        "would_drive": verdict.would_drive,
        "duration_s": round(verdict.duration_s, 1),
        "driven_m": round(verdict.driven_m, 1),
        "in_rows_m": round(verdict.in_rows_m, 1),
        "rows_seen_share": round(verdict.seen_share, 3),
        "map_offset_m": verdict.map_offset_m,
        "stops": [stop(halt) for halt in verdict.halts],
        "rows": [
            {
                "row": row.row,
                "driven_m": round(row.driven_m, 1),
                "rows_seen_share": round(row.seen_share, 3),
                "map_offset_east_north_m": None
                if row.map_offset is None
                else [round(row.map_offset.real, 3), round(row.map_offset.imag, 3)],
                "stops": row.halts,
            }
            for row in verdict.rows
        ],
    }


def _text(verdict: ReplayVerdict) -> list[str]:
    halts, rows = verdict.halts, verdict.rows
    answer = "The robot would have driven these rows without stopping."
    if halts:
        times = "once" if len(halts) == 1 else f"{len(halts)} times"
        stood_s = sum(halt.duration_s for halt in halts)
        answer = f"The robot would have stopped {times}, for {stood_s:,.0f} s in all."
    elif not rows:
        answer = "The drive enters no row of the map, so it shows nothing. Drive a few rows."
    lines = [
        answer,
        f"In {verdict.duration_s:,.0f} s it covers {verdict.driven_m:,.0f} m, "
        f"{verdict.in_rows_m:,.0f} m of them in {len(rows)} row{'s' * (len(rows) != 1)}.",
    ]
    if verdict.map_offset_m is not None:
        lines.append(
            f"Rows were seen for {verdict.seen_share:.0%} of that. The map lies "
            f"{verdict.map_offset_m:.2f} m from them (the median row; GPS error is part of it)."
        )
    elif rows:
        lines.append("No row was seen, so the robot would have steered by GPS alone.")
    if rows:
        lines.append("  row  driven  seen  stops  the map lies")
    for row in rows:
        offset = row.map_offset
        lies = "" if offset is None else f"{abs(offset):.2f} m {compass_point(offset)}"
        figures = f"{row.row:>5} {row.driven_m:>5.0f} m {row.seen_share:>5.0%} {row.halts:>6}"
        lines.append(f"{figures}  {lies}".rstrip())
    for number, halt in enumerate(halts[:_LISTED], start=1):
        place = "outside the rows" if halt.row is None else f"in row {halt.row}"
        place = "with no position" if halt.point is None else place
        when = f"at {halt.at_s:,.0f} s {place}, for {halt.duration_s:,.1f} s"
        lines.append(f"  stop {number}: {when}: {halt.reason}")
    later = Counter(halt.reason for halt in halts[_LISTED:])
    return lines + [f"  and {count} more: {reason}" for reason, count in later.most_common()]
