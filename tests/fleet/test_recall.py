"""A recall is obeyed by the quickest way, from every state. Each edge takes a second."""

import pytest

from tests.fleet.plans import by_hand
from tests.fleet.scenes import Scene
from vineyard_planner.fleet.coordinator import Coordinator

LENGTH = 20
ROUTE = [(3, 0, 15), (1, 0, 20), (2, 1, 17), (4, 1, 20), (2, 0, 2)]
"""Dips from both headlands, and passes both ways."""


def closed_row(scene):
    scene.command(Coordinator.close_row, 1)


def recalled_and_resumed(scene):
    scene.until(40).command(Coordinator.recall)
    scene.until(42).command(Coordinator.resume)


def restarted(scene):
    scene.until(40).robots[0].crash(1.0, while_writing=False)
    scene.until(43)


def paused(scene):
    scene.until(scene.recall_s - 2).command(Coordinator.pause)


def quickest_s(body, forward_only):
    """By counting edges, from the stop that the body is at or will come to next."""
    row, index = divmod(body.stop_ahead(), LENGTH + 1)
    if not forward_only or index in (0, LENGTH) or body.end.side == 1:
        return row + index
    return row + 2 * LENGTH - index


def recall_at(time_s, before=None, route=ROUTE, **options):
    scene = Scene(by_hand(route, rows=5, length=LENGTH, budget_s=900, **options))
    scene.recall_s = time_s
    if before is not None:
        before(scene)
    body = scene.until(time_s).bodies[0]
    if body.home_s < time_s:
        return None
    least_s = quickest_s(body, options.get("forward_only", False))
    scene.command(Coordinator.recall)
    assert scene.until(time_s + 100).status(0).finished
    # The edge and the job in hand are finished first.
    assert body.home_s - time_s <= least_s + 1.2 + options.get("service_s", 0), time_s
    return scene


@pytest.mark.parametrize("before", [None, closed_row, recalled_and_resumed, restarted, paused])
def test_from_anywhere_on_a_route_or_on_a_substitute_row(before):
    first = 44 if before in (recalled_and_resumed, restarted) else 2
    assert sum(recall_at(time_s + 0.5, before) is not None for time_s in range(first, 124, 3)) > 20


def test_and_while_standing_at_a_vine():
    for time_s in range(1, 260, 7):
        assert "recalled" in recall_at(time_s + 0.5, service_s=2).reasons


def test_a_robot_that_is_blind_in_reverse_drives_on_through():
    for time_s in range(0, 44, 2):
        scene = recall_at(time_s + 0.5, route=[(1, 0, 20), (4, 1, 20)], forward_only=True)
        assert not scene.reversed(0)


def test_a_robot_that_waits_for_a_row_stops_waiting():
    scene = Scene(by_hand([(1, 0, 19)], [(1, 0, 3)], waits=[(0,), (38,)], length=LENGTH))
    scene.until(15.5).command(Coordinator.recall)
    assert scene.until(99).bodies[1].home_s < 17 and scene.rows(1) == []
