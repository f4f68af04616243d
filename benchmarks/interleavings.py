"""Every state of two robots and the coordinator, up to a bound on the faults."""

from benchmarks.harness import Bench, timed
from testbed.model_check.fleet import FAULTS
from testbed.model_check.scenarios import SCENARIOS
from testbed.model_check.search import UNSAFE, counterexample, explore

_SEARCHES = (
    ("one shared row", 1, FAULTS),
    ("one shared row", 2, ("replan", "release")),
    ("taking turns", 1, FAULTS),
    ("two rows", 1, FAULTS),
    ("one shared row", 2, ("delay", "repeat")),
    ("three rows", 1, ("delay",)),
)


def run(bench: Bench) -> None:
    rows = []
    for sabotage in UNSAFE[-1:] if bench.quick else UNSAFE:
        found = counterexample(sabotage)
        breach = (found.violation or "**not found**").partition(":")[0]
        rows.append((sabotage.capitalize(), breach, len(found.story)))
    bench.table("sabotage", ("Sabotage", "Found", "Lines in its story"), rows)

    header = ("Scenario", "Most faults", "Of the kinds", "States", "Steps", "Breaches", "CPU s")
    searches = []
    for name, faults, kinds in [("three rows", 0, FAULTS)] if bench.quick else _SEARCHES:
        found, _, cpu_s, _ = timed(explore, SCENARIOS[name], faults, kinds=kinds)
        if found.violation:
            raise RuntimeError("\n".join((f"{name}: {found.violation}", *found.story)))
        listed = "all" if kinds == FAULTS else ", ".join(kinds)
        searches.append((name, faults, listed, found.states, found.steps, 0, cpu_s))
        bench.table("searches", header, searches)
