"""What has been done to which vine, as far as the coordinator can tell."""

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from vineyard_planner.fleet.messages import Act, LogEntry, Mode
from vineyard_planner.fleet.station.roster import FleetRoster
from vineyard_planner.fleet.station.state import Doubt
from vineyard_planner.model.io.record import Entry, Outcome

_OUTCOMES = {
    Act.BEGUN.value: Outcome.UNCONFIRMED,
    Act.ADJUSTED.value: Outcome.ADJUSTED,
    Act.FAILED.value: Outcome.FAILED,
    Act.PROBED.value: Outcome.PROBED,
}
_NO_DOUBT = Doubt(-1, 0, ())


def doubtful_stops(
    roster: FleetRoster, robot: int, rows: Collection[int] | None = None
) -> list[int]:
    """Those that `robot` may service, or have serviced, before it is heard from again.

    They are in the rows that it holds, or else in `rows`, or are row ends, which need no grant.
    """
    durable, graph, mine = roster.durable, roster.latest.plan.map.graph, roster.stops(robot)
    reachable = np.zeros(graph.rows, dtype=bool)
    reachable[list(durable.rows_of(robot) if rows is None else rows)] = True
    found = reachable[graph.row_of[mine]]
    if roster.is_on_a_trip(robot):
        found |= (graph.end_stops[:, graph.row_of[mine]] == mine).any(axis=0)
    return sorted({*mine[found].tolist(), *durable.doubts.get(robot, _NO_DOUBT).stops})


def carry_doubt(
    roster: FleetRoster, robot: int, until: Doubt, rows: Collection[int] | None = None
) -> None:
    """Keeps stops in doubt when the rows or the route that stood for them are taken away."""
    if stops := doubtful_stops(roster, robot, rows):
        old = roster.durable.doubts.get(robot, _NO_DOUBT)
        ticket, edition = max(old.ticket, until.ticket), max(old.edition, until.edition)
        reservation, lines = max(old.reservation, until.reservation), max(old.lines, until.lines)
        roster.durable.write("doubt", robot, ticket, edition, stops, reservation, lines)


def mission_record(roster: FleetRoster) -> list[Entry]:
    durable = roster.durable
    entries = logged_entries(durable.earlier, durable.logs)
    for robot in roster.robots if durable.mode != Mode.WAITING else ():
        for stop in doubtful_stops(roster, robot):
            known = entries.get(stop)
            if known is None or known.outcome == Outcome.FAILED:
                entries[stop] = Entry(stop, Outcome.UNCONFIRMED, robot)
    return sorted(entries.values())


def logged_entries(
    earlier: Iterable[int], logs: Mapping[int, Sequence[LogEntry]]
) -> dict[int, Entry]:
    """By stop, from the robots' logs alone."""
    entries = {stop: Entry(stop, Outcome.EARLIER) for stop in earlier}
    for robot, log in logs.items():
        for line in log:
            add_line(entries, robot, line)
    return entries


def add_line(entries: dict[int, Entry], robot: int, line: LogEntry) -> None:
    """Each robot's lines must come in order. The order among robots does not matter."""
    act, elapsed_s, stops = line
    if (outcome := _OUTCOMES.get(act)) is None:
        return
    for stop in stops:
        known = entries.get(stop)
        if known is not None and outcome == Outcome.PROBED:
            continue  # A sample says nothing of the emitter beside it.
        # Robots' clocks may differ, so a failure yields to any other robot's attempt.
        if known is None or known.robot == robot or known.outcome == Outcome.FAILED:
            entries[stop] = Entry(stop, outcome, robot, elapsed_s)
