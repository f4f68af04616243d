"""Write a Gazebo world of a map: its trellises, its depot, slippery patches and Huskies."""

import argparse
from pathlib import Path

from vineyard_planner.cli.arguments import require_output
from vineyard_planner.cli.field_argument import add_field_argument
from vineyard_planner.cli.patch_argument import add_patch_argument
from vineyard_planner.cli.terminal import Result, warn
from vineyard_planner.model.errors import require
from vineyard_planner.model.files import load_map
from vineyard_planner.model.io.atomic import write_text
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.site.husky import A200, HUSKIES
from vineyard_planner.model.site.nominal_layout import layout_of
from vineyard_planner.sim.field.conditions import load_field
from vineyard_planner.sim.field.true_field import TrueField
from vineyard_planner.sim.gazebo.husky_model import fleet_of
from vineyard_planner.sim.gazebo.world_file import Scene, gazebo11_world, harmonic_world
from vineyard_planner.solvers.planning import MAX_ROBOTS

EXAMPLE = "vineyard world block.map --robots 3 --patch 3.6,12,2,0.4 -o block.sdf"
_WRITERS = {"harmonic": harmonic_world, "11": gazebo11_world}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("map", type=Path, metavar="MAP")
    add("--gazebo", choices=_WRITERS, default="harmonic", help="default: harmonic")
    add("--robots", type=int, default=1, metavar="N", help="Huskies at the depot; default: 1")
    add("--profile", choices=HUSKIES, default=A200.name, help=f"default: {A200.name}")
    add_patch_argument(parser)
    add_field_argument(parser)
    add("--seed", type=int, default=0, metavar="N", help="of the --field, as in `vineyard run`")
    add("-o", "--output", type=Path, metavar="FILE", help="default: the map's name, with .sdf")


def run(args: argparse.Namespace) -> Result:
    require(0 <= args.robots <= MAX_ROBOTS, f"--robots must be from 0 to {MAX_ROBOTS}")
    vineyard_map = load_map(args.map)
    output = args.output or args.map.with_suffix(".sdf")
    require_output(output, args.map)

    speed = HUSKIES[args.profile].speed_m_s / A200.speed_m_s
    robots = [Robot(0.0, vineyard_map.depot, vineyard_map.depot, speed)] * args.robots
    require(args.seed >= 0, f"--seed must be 0 or more, not {args.seed}")
    conditions = None if args.field is None else load_field(args.field)
    field = TrueField(vineyard_map, conditions, args.seed) if conditions else None
    scene = Scene(vineyard_map, fleet_of(vineyard_map, robots), args.patch, field)
    write_text(output, _WRITERS[args.gazebo](scene))
    if vineyard_map.layout is None:
        warn(f"{args.map} is a grid with no position, so its rows are laid out nominally.")

    layout = layout_of(vineyard_map)
    figures = {
        "world": str(output),
        "trellises": len(layout.trellises),
        "robots": args.robots,
        "patches": len(args.patch),
        "latitude": layout.datum.latitude,
        "longitude": layout.datum.longitude,
    }
    return Result(
        figures,
        f"{output}: a world for Gazebo {args.gazebo.capitalize()} at {layout.datum.latitude:.6f}, "
        f"{layout.datum.longitude:.6f}. Trellises: {len(layout.trellises):,}, "
        f"Huskies: {args.robots}, patches: {len(args.patch)}.",
    )
