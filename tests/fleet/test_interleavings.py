"""A small bound of the model checker. docs/benchmarks/interleavings.md has its larger ones."""

import pytest

from testbed.fleet_sabotage import SABOTAGE
from testbed.model_check.scenarios import SCENARIOS
from testbed.model_check.search import UNSAFE, counterexample, explore


def test_no_single_fault_at_any_point_breaks_safety():
    found = explore(SCENARIOS["one shared row"], faults=1)
    assert not found.violation, "\n".join(found.story)
    # Standing still would be safe too.
    assert any(all(body.parked for body in pair) and done == (1, 2) for pair, done in found.sights)


@pytest.mark.parametrize("sabotage", UNSAFE)
def test_the_search_finds_the_breach_when(sabotage):
    assert (counterexample(sabotage).violation or "").startswith(SABOTAGE[sabotage][1])


def test_merging_states_hides_no_place_and_no_adjustment():
    merged, whole = (explore(SCENARIOS["two rows"], 0, reduce=reduce) for reduce in (True, False))
    assert merged.sights == whole.sights and merged.states < whole.states
