"""What has been done to which vine, as far as the coordinator can tell."""

import numpy as np

from vineyard_planner.fleet.messages import Act
from vineyard_planner.fleet.shares import stops_of
from vineyard_planner.fleet.station.state import CoordinatorState
from vineyard_planner.fleet.store import PlanRevision
from vineyard_planner.model.io.record import Entry, Outcome

_OUTCOMES = {
    Act.BEGUN.value: Outcome.UNCONFIRMED,
    Act.ADJUSTED.value: Outcome.ADJUSTED,
    Act.FAILED.value: Outcome.FAILED,
    Act.PROBED.value: Outcome.PROBED,
}


def doubtful_stops(ledger: CoordinatorState, edition: PlanRevision, robot: int) -> list[int]:
    """Those that `robot` may service, or have serviced, before it is heard from again.

    It asks for a row only with its whole log, so they are in the row that it holds, or are row
    ends, which need no grant.
    """
    graph, mine = edition.plan.problem.graph, stops_of(edition.plan, robot)
    reachable = np.zeros(len(mine), dtype=bool)
    if ledger.finished.get(robot) != edition.number:
        reachable = np.isin(mine, graph.end_stops)
    if robot in ledger.holds:
        reachable |= graph.row_of[mine] == ledger.holds[robot].row
    carried = ledger.doubts[robot].stops if robot in ledger.doubts else ()
    return sorted({*mine[reachable].tolist(), *carried})


def mission_record(ledger: CoordinatorState, edition: PlanRevision) -> list[Entry]:
    entries = {stop: Entry(stop, Outcome.EARLIER) for stop in ledger.earlier}
    logs = [(deed, robot) for robot, log in ledger.logs.items() for deed in log]
    for (act, elapsed_s, stops), robot in logs:
        outcome = _OUTCOMES.get(act)
        for stop in stops if outcome else ():
            known = entries.get(stop)
            if known is not None and outcome == Outcome.PROBED:
                continue  # A sample says nothing of the emitter beside it.
            # Robots' clocks may differ, so a failure yields to any other robot's attempt.
            if known is None or known.robot == robot or known.outcome == Outcome.FAILED:
                assert outcome is not None
                entries[stop] = Entry(stop, outcome, robot, elapsed_s)
    if ledger.mode:
        for robot in range(len(edition.plan.routes)):
            for stop in doubtful_stops(ledger, edition, robot):
                known = entries.get(stop)
                if known is None or known.outcome == Outcome.FAILED:
                    entries[stop] = Entry(stop, Outcome.UNCONFIRMED, robot)
    return sorted(entries.values())
