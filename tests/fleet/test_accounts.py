"""From the robots' logs to the mission's record."""

import numpy as np
import pytest

from testbed.fleet_missions import crowded_plan
from vineyard_planner.fleet.messages import Act, LogEntry
from vineyard_planner.fleet.station.accounts import mission_record
from vineyard_planner.fleet.station.state import CoordinatorState
from vineyard_planner.fleet.store import PlanRevision
from vineyard_planner.model.io.record import Outcome


@pytest.mark.parametrize(
    ("acts", "outcome"),
    [
        ([Act.PROBED], Outcome.PROBED),
        ([Act.BEGUN, Act.PROBED, Act.ADJUSTED], Outcome.ADJUSTED),
        ([Act.BEGUN, Act.PROBED], Outcome.UNCONFIRMED),
        ([Act.BEGUN, Act.FAILED, Act.BEGUN, Act.PROBED], Outcome.UNCONFIRMED),
    ],
)
def test_a_soil_sample_never_hides_the_state_of_an_emitter(acts, outcome):
    ledger = CoordinatorState([("deeds", 0, [LogEntry(act, 1.0, (2,)) for act in acts])])
    edition = PlanRevision(1, 0, crowded_plan(np.random.default_rng(0), 2))
    assert [entry[:2] for entry in mission_record(ledger, edition)] == [(2, outcome)]
