"""What was released keeps working. docs/python-api.md says what that covers."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.compatibility import surface
from tests.support import ROOT
from vineyard_planner import api

HERE = Path(__file__).parent
RELEASES = sorted((HERE / "released").glob("*.txt"))
OTHER_DEFAULTS = {
    # None still means linear, unless arguments that are new ask for kriging.
    "python api.make_map takes interpolation='linear'": "python api.make_map takes interpolation",
    # A heuristic's tuning, which changes the plan found but nothing that it promises.
    "python solvers.team.joint.plan_team takes sharing_cost=0.0002": (
        "python solvers.team.joint.plan_team takes sharing_cost"
    ),
}
"""Defaults that have changed without breaking a program, and what must still hold of each."""


def released(release, kind):
    lines = [line for line in release.read_text().splitlines() if line.startswith(f"{kind} ")]
    assert lines
    return lines


def test_a_program_written_for_the_first_release_runs(tmp_path):
    command = [sys.executable, HERE / "program_for_0_1_0.py", ROOT / "examples", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert done.stdout.endswith("all is as it was in 0.1.0\n")


def test_that_program_uses_all_that_was_public():
    program = (HERE / "program_for_0_1_0.py").read_text()
    facts = released(HERE / "released" / "0.1.0.txt", "python")
    names = [name for name in api.__all__ if f"python api.{name}" in facts]
    assert len(names) == 24
    assert set(names) <= set(re.findall(r"\bapi\.(\w+)", program))
    assert set(surface.MODULES) <= set(re.findall(r"from vineyard_planner\.(\S+)", program))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
@pytest.mark.parametrize("kind", ["python", "cli", "messages", "launch"])
def test_nothing_released_is_gone(release, kind):
    present = surface.python(imported_too=True) if kind == "python" else surface.KINDS[kind]()
    facts = [OTHER_DEFAULTS.get(fact, fact) for fact in released(release, kind)]
    assert surface.broken(facts, set(present)) == []


@pytest.mark.parametrize(
    ("present", "broken"),
    [
        (["cli plan takes --budget", "cli plan takes --trips", "cli suggest needs -o"], []),
        (["cli plan takes --budgets"], ["cli plan takes --budget"]),
        (["cli plan takes --budget", "cli plan needs --trips"], ["cli plan needs --trips"]),
    ],
)
def test_a_lost_flag_or_a_newly_needed_one_is_a_break(present, broken):
    assert surface.broken(["cli plan takes --budget"], set(present)) == broken
