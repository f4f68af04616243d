"""Robots among each other, judged by their true poses."""

import numpy as np
import pytest

from testbed.random_orders import RandomOrders, convoy_on, field, random_visits
from vineyard_planner.drive.safety import claim
from vineyard_planner.model.graph import NEAR, RowEnd, Visit
from vineyard_planner.model.orders import AtRowEnd, AtStop, Park, ToRowEnd, ToStop, WaitClear
from vineyard_planner.sim.kinematic.conditions import Conditions, Obstacle
from vineyard_planner.sim.kinematic.convoy import Radio

BLIND = Conditions(scanner=False)
MAP = field("square")
WEST, MIDDLE, EAST = (RowEnd(row, NEAR) for row in (0, 4, 9))


def send(convoy, orders, limit_s=90):
    """Give each robot its order, and step until all have arrived. Returns every step."""
    awaited, steps = {}, []
    for number, order in orders.items():
        convoy.pilots[number].order(order)
        if isinstance(order, ToStop):
            awaited[number] = (
                AtStop(order.entry, order.depth) if order.depth else AtRowEnd(order.entry)
            )
        else:
            awaited[number] = AtRowEnd(order.end)
    until_s = convoy.world.now_s + limit_s
    while awaited:
        steps.append(convoy.step())
        awaited = {n: r for n, r in awaited.items() if r not in steps[-1][n].reports}
        assert convoy.world.now_s < until_s, {n: step.reason for n, step in steps[-1].items()}
    return steps


def wait(convoy, seconds):
    return [convoy.step() for _ in range(10 * seconds)][-1]


def facing_off(conditions=BLIND, robots=2):
    convoy = convoy_on(MAP, robots, conditions)
    send(convoy, {0: ToRowEnd(WEST), 1: ToRowEnd(EAST)})
    return convoy


@pytest.mark.parametrize(
    ("name", "robots", "width_m", "radio"),
    [
        ("square", 6, 4.5, Radio()),
        ("stepped", 4, 4.5, Radio(loss=0.3, delay_s=0.5)),
        ("slanted", 4, 4.5, Radio(loss=0.1, delay_s=0.2)),
        ("curved", 3, 3.0, Radio()),
        ("three rows", 3, 4.5, Radio()),
    ],
)
def test_robots_on_random_orders_never_touch_and_never_jam(name, robots, width_m, radio):
    vineyard_map, rng = field(name, headland_width_m=width_m), np.random.default_rng(robots)
    convoy = convoy_on(vineyard_map, robots, BLIND, radio)
    orders = RandomOrders(convoy, [random_visits(vineyard_map, rng, 2) for _ in range(robots)])
    assert orders.run(500)
    verdict = convoy.judge.verdict()
    assert verdict.safe and None not in verdict.home_s and not orders.blocked
    assert verdict.least_gap_m > 0.1


def test_two_robots_pass_head_on_with_little_delay():
    convoy = facing_off()
    send(convoy, {0: ToRowEnd(EAST), 1: ToRowEnd(WEST)}, limit_s=21.6 + 12)
    assert convoy.judge.verdict().least_gap_m > 0.3


def test_they_would_collide_if_they_claimed_no_ground(monkeypatch):
    convoy = facing_off()
    for pilot in convoy.pilots:
        pilot.hear = lambda beacon: None
    monkeypatch.setattr(claim.Peers, "in_majority", True)
    monkeypatch.setattr("vineyard_planner.drive.safety.peers.Peer.possible_occupancy", [(99j, 99j)])
    send(convoy, {0: ToRowEnd(EAST), 1: ToRowEnd(WEST)})
    assert convoy.judge.verdict().overlaps


@pytest.mark.parametrize("head_start_s", [1, 4, 7, 10])
def test_a_robot_backing_out_of_a_dip_finds_its_mouth_clear(head_start_s):
    convoy = facing_off()
    send(convoy, {1: ToStop(MIDDLE, 5)})
    convoy.pilots[0].order(ToRowEnd(EAST))
    wait(convoy, head_start_s)
    steps = send(convoy, {1: ToStop(MIDDLE, 0)})
    assert all(step[1].speed_m_s < 0 for step in steps[3:])
    assert convoy.judge.verdict().safe


def test_a_waiting_robot_stands_clear_of_the_mouths_and_the_lane():
    convoy = convoy_on(MAP, 3, BLIND)
    for pilot in convoy.pilots:
        pilot.order(WaitClear(RowEnd(7, NEAR)))
    wait(convoy, 70)
    assert all(pose.y < -1.5 - 3 and abs(pose.x - 18) < 4.5 for pose in convoy.world.poses)
    assert convoy.judge.verdict().safe


def test_a_robot_that_idles_at_a_mouth_steps_aside():
    convoy = facing_off()
    send(convoy, {0: ToRowEnd(EAST)})
    assert convoy.judge.verdict().safe


@pytest.mark.parametrize("scanner", [False, True])
def test_a_dead_robot_is_driven_round(scanner):
    convoy = facing_off(Conditions(scanner=scanner))
    send(convoy, {1: ToRowEnd(MIDDLE)})
    convoy.dead.add(1)
    send(convoy, {0: ToRowEnd(EAST)})
    assert convoy.judge.verdict().least_gap_m > 0.2


def test_a_robot_parks_elsewhere_when_its_place_is_blocked():
    convoy = convoy_on(MAP, 2)
    home = convoy.world.poses[1]
    send(convoy, {1: ToRowEnd(EAST)})
    convoy.world.obstacles.append(Obstacle(home.x, home.y, 0.5))
    assert RandomOrders(convoy, [[], []]).run(200)
    parked = convoy.world.poses[1]
    assert parked.y < -4 and 1.5 < abs(parked.point - home.point) < 5


def test_cut_off_with_no_scanner_it_stops_until_it_is_heard_again():
    convoy = facing_off(robots=3)
    convoy.cut_off.add(1)
    convoy.pilots[1].order(ToRowEnd(MIDDLE))
    last = wait(convoy, 15)[1]
    assert (last.speed_m_s, last.reason) == (
        0,
        "cut off from the fleet, with no scanner to drive by",
    )
    convoy.cut_off.clear()
    send(convoy, {1: ToRowEnd(MIDDLE)})


def test_cut_off_it_still_finishes_its_row():
    convoy = facing_off(robots=3)
    send(convoy, {1: ToStop(EAST, 6)})
    convoy.cut_off.add(1)
    send(convoy, {1: ToStop(EAST, 0)}, limit_s=20)


def test_cut_off_robots_get_past_each_other_by_scanner():
    convoy = facing_off(Conditions())
    convoy.cut_off.add(1)
    send(convoy, {0: ToRowEnd(RowEnd(8, NEAR)), 1: ToRowEnd(RowEnd(1, NEAR))}, limit_s=120)
    assert convoy.judge.verdict().safe


def test_beacons_that_make_no_sense_are_ignored():
    convoy = convoy_on(MAP, 2, BLIND)
    good = next(step[1].beacon for step in iter(convoy.step, None) if step[1].beacon)
    for bad in ({"robot": 7}, {"route": ()}, {"route": (1.0, np.nan)}, {"route": (1.0, 2.0, 3.0)}):
        convoy.pilots[0].hear(good._replace(stamp_s=1e9, **bad))
    convoy.pilots[1].order(Park())
    assert RandomOrders(convoy, [[Visit(2, NEAR, 2)], []]).run(60)
