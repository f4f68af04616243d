"""The --patch flag, which `run` and `world` share."""

import argparse
import math

from vineyard_planner.sim.kinematic.conditions import Patch


def add_patch_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--patch",
        type=_patch,
        action="append",
        default=[],
        metavar="X,Y,RADIUS,GRIP",
        help="slippery ground, in metres east and north of the map's datum, on which a robot "
        "keeps GRIP (0 to 1) of its speed; may be repeated; write --patch=-3,... for a negative X",
    )


def _patch(text: str) -> Patch:
    try:
        patch = Patch(*map(float, text.split(",")))
    except (TypeError, ValueError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not four numbers; write X,Y,RADIUS,GRIP, such as 3.6,12,2,0.4"
        ) from None
    if not (all(map(math.isfinite, patch)) and patch.radius_m > 0 and 0 <= patch.grip <= 1):
        raise argparse.ArgumentTypeError(
            f"{text!r} needs finite numbers, a radius above 0 and a grip from 0 to 1"
        )
    return patch
