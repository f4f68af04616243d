"""From the robots' logs to the mission's record."""

import pytest

from vineyard_planner.fleet.messages import Act, LogEntry
from vineyard_planner.fleet.station.accounts import logged_entries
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
    entries = logged_entries((), {0: [LogEntry(act, 1.0, (2,)) for act in acts]})
    assert [entry[:2] for entry in entries.values()] == [(2, outcome)]
