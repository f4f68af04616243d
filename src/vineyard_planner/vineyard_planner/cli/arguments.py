"""Argument types and checks that several subcommands share."""

import argparse
import math
import re
from pathlib import Path

from vineyard_planner.model.errors import require

_UNITS_S = {"": 1, "s": 1, "sec": 1, "min": 60, "h": 3600, "hr": 3600}


def duration_s(text: str) -> float:
    """Seconds, or a number with a unit: 90min, 3h."""
    match = re.fullmatch(r"\s*([-+]?[\d.]+(?:e[-+]?\d+)?)\s*([a-z]*)\s*", text.lower())
    try:
        seconds = float(match[1]) * _UNITS_S[match[2]] if match else math.nan
    except (ValueError, KeyError):
        seconds = math.nan
    if not math.isfinite(seconds):
        raise argparse.ArgumentTypeError(f"{text!r} is not a time; write 600, 90min or 3h")
    if seconds < 0:
        raise argparse.ArgumentTypeError(f"{text} is negative; give a time of 0 or more")
    return seconds


def require_output(output: Path | None, *inputs: Path | None) -> None:
    """Refuse, before any long work, an output that has no folder or would destroy an input."""
    if output is None:
        return
    require(output.parent.is_dir(), f"{output}: there is no folder {output.parent}. Make it first.")
    require(not output.is_dir(), f"{output}: this is a folder. Name a file to write.")
    for path in inputs:
        same = path is not None and path.exists() and output.exists() and output.samefile(path)
        require(not same, f"{output}: this is also an input. Name another file to write.")
