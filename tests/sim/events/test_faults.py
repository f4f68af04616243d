from collections import Counter

import pytest

from testbed.fleet_missions import crowded_run, faulty_run
from testbed.fleet_sabotage import SABOTAGE, TOO_NARROW
from vineyard_planner.sim.events.faulty_mission import Software

STRUCK = {
    "messages lost",
    "messages duplicated",
    "messages long delayed",
    "partitions",
    "coordinator restarts",
    "executor restarts",
    "deaths in a row",
    "releases",
    "replans",
    "messages out of range",
    "shifts",
    "revivals",
}


def test_the_fleet_is_safe_in_a_hundred_faulty_missions():
    struck = Counter()
    for seed in range(100):
        run, tally = faulty_run(seed, Software())
        assert not run.violations, f"seed {seed}"
        struck += tally
    assert struck.keys() >= STRUCK


@pytest.mark.parametrize(
    "seed",
    [44269, 50594],
    ids=["a late replan sends a robot off again", "the quickest way home is just out of range"],
)
def test_so_it_is_in_the_rare_mission_where(seed):
    assert not faulty_run(seed, Software())[0].violations


@pytest.mark.parametrize("fault", [fault for fault in SABOTAGE if fault not in TOO_NARROW])
def test_the_monitor_catches_a_fleet_in_which(fault):
    software, kind = SABOTAGE[fault]
    found = (text for seed in range(200) for text in crowded_run(seed, software).violations)
    assert any(text.startswith(kind) for text in found)
