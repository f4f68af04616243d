"""The --field flag, which `vineyard run` and `vineyard world` share."""

from typing import Any

from vineyard_planner.sim.field.conditions import FIELDS


def add_field_argument(parser: Any) -> None:
    parser.add_argument(
        "--field",
        metavar="NAME|FILE",
        help="a true vineyard that differs from the map: a JSON file of conditions, or one of "
        + ", ".join(FIELDS),
    )
