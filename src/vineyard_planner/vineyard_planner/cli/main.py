"""The vineyard command. Only the chosen subcommand's module is imported, to start quickly.

A subcommand's module has a docstring, an EXAMPLE, add_arguments(parser) and run(args) -> Result.
"""

import argparse
import json
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from vineyard_planner.model.errors import CheckError, InputError

COMMANDS = {
    "map": "turn a moisture survey, or a reward grid, into a map",
    "suggest": "say where to probe next",
    "plan": "choose the vines that each robot visits",
    "tradeoff": "list and draw the plans that trade irrigating against sampling",
    "export": "write a plan or a map as CSV, GeoJSON, KML, GPX or GeoTIFF",
    "simulate": "try a plan against random delays and faults",
    "report": "show a plan in one HTML file",
    "run": "drive a plan with simulated Huskies, over ROS 2",
    "fleet": "command a running fleet",
    "replay": "learn from a bag of a joystick drive whether the robot would drive there",
    "world": "write a Gazebo world of a map",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        # A southern position such as -33.9,18.8 is a value, which argparse takes for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}. See `{self.prog} --help`.\n")


def main(argv: Sequence[str] | None = None) -> int:
    # Our matrices are small, and on a busy machine OpenBLAS's waiting threads treble the time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    words = list(sys.argv[1:] if argv is None else argv)
    args = _parser(words).parse_args(words)
    try:
        result = args.run(args)
        print(json.dumps(result.figures, allow_nan=False) if args.json else result.text, flush=True)
    except InputError as error:
        return _fail(args.command, str(error), 2)
    except CheckError as error:
        return _fail(args.command, f"the route checker refused the plan: {error}", 1)
    except MemoryError:
        return _fail(args.command, "this machine ran out of memory", 1)
    except KeyboardInterrupt:
        return _fail(args.command, "interrupted", 130)
    except BrokenPipeError:
        # The reader has gone, as with `| head`. Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return result.status


def _parser(words: list[str]) -> argparse.ArgumentParser:
    parser = _Parser(prog="vineyard", description="Plan and drive irrigation missions for Huskies.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name, help=summary, formatter_class=argparse.RawDescriptionHelpFormatter
        )
        if words[:1] == [name]:
            module = import_module(f"vineyard_planner.cli.{name}")
            command.description = module.__doc__
            command.epilog = f"example:\n  {module.EXAMPLE}"
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print one JSON object")
            command.set_defaults(run=module.run)
    return parser


def _fail(command: str, message: str, status: int) -> int:
    print(f"vineyard {command}: error: {message}", file=sys.stderr)
    return status
