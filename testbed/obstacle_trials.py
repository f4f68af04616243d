"""Things put in a robot's way in a realistic field, and taken away once it has stopped.

python -m testbed.obstacle_trials leg 3
"""

import sys
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from testbed.field_missions import SHAPES, drive_in, vineyard
from vineyard_planner.api import Mission, Options, Robot, make_plan
from vineyard_planner.model.site.husky import A200
from vineyard_planner.sim.field.conditions import FIELDS
from vineyard_planner.sim.footprint import disc_gaps_m
from vineyard_planner.sim.kinematic.conditions import Obstacle
from vineyard_planner.sim.kinematic.mission import Drive

KINDS = {
    "stake": "7 cm wide, anywhere across the robot's way in a row",
    "leg": "7 to 12 cm wide, beside foliage, in the way by 3 to 8 cm",
    "headland": "7 cm wide, on a headland",
}
_AHEAD_M = (2.0, 4.0)
_STANDS_S, _MOST_S, _GOES_ON_S = 3.0, 12.0, 15.0
_BUDGET_S = 1500.0
_OPEN_EVERY = 5
"""For trials on a headland, the other rows are closed, so that it is driven for some way."""


class ObstacleTrial(NamedTuple):
    gap_m: float
    """The least between the robot and the thing; 0 if they touched."""
    stopped: bool
    """Otherwise the robot's way led round it."""
    went_on: bool


def obstacle_trials(kind: str, seed: int, count: int) -> list[ObstacleTrial]:
    """Up to `count` of them, during one mission."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    spacing_m = 1.8 if kind == "leg" else (1.8, 2.4, 3.5)[seed % 3]
    rows, length_m = (41, 6.0) if kind == "headland" else (4, 40.0)
    block = vineyard(SHAPES[seed % 2], spacing_m, rows, length_m, seed)
    closed = tuple(row for row in range(rows) if kind == "headland" and row % _OPEN_EVERY)
    fleet = (Robot(_BUDGET_S, block.depot, block.depot),)
    plan = make_plan(block, Mission(fleet, closed_rows=closed, forward_only=True), Options())
    drive = drive_in(plan, replace(FIELDS["realistic"], person_every_s=0.0), seed)
    trials: list[ObstacleTrial] = []
    while len(trials) < count and not drive.run(drive.convoy.world.now_s + 0.5):
        if drive.convoy.world.now_s > _BUDGET_S:
            break
        if thing := _thing_in_the_way(drive, kind, rng):
            trials.append(_trial(drive, thing))
    return trials


def _thing_in_the_way(drive: Drive, kind: str, rng: np.random.Generator) -> Obstacle | None:
    state, ground = drive.convoy.world.states[0], drive.convoy.judge.ground
    if state.speed_m_s < 0.5 or abs(state.turn_rad_s) > 0.15:
        return None
    here, facing = state.pose.point, state.pose.facing
    spot = here + facing * rng.uniform(*_AHEAD_M)
    row, row_there = ground.row_at(here), ground.row_at(spot)
    if kind == "headland":
        ends = (ground.ends[:, ::_OPEN_EVERY].ravel() - here) / facing
        ahead_m = ends.real[(ends.real > 0) & (np.abs(ends.imag) < 1)]
        if row or row_there or not len(ahead_m) or ahead_m.min() < abs(spot - here) + 1.5:
            return None
    elif not (row and row_there):
        return None
    radius_m, aside_m = 0.035, rng.uniform(-1, 1) * A200.width_m / 2
    if kind == "leg":
        radius_m = rng.uniform(0.035, 0.06)
        aside_m = np.sign(aside_m) * (A200.width_m / 2 + radius_m - rng.uniform(0.03, 0.08))
    if row_there is not None:  # Measured from the true middle, which may curve away.
        sides = spot + 1j * row_there.along * row_there.cross_track_m * np.array([-1, 1])
        spot = sides[ground.aisles.clearance_around(spot, sides).argmin()]
    spot += 1j * facing * aside_m
    return Obstacle(spot.real, spot.imag, radius_m)


def _trial(drive: Drive, thing: Obstacle) -> ObstacleTrial:
    world, spot = drive.convoy.world, np.array([complex(thing.x, thing.y)])
    gap_m, moved_s = np.inf, world.now_s

    def has_stood() -> bool:
        nonlocal gap_m, moved_s
        gap_m = min(gap_m, disc_gaps_m(A200, world.poses[0], spot, np.array([thing.radius_m]))[0])
        moved_s = world.now_s if abs(world.states[0].speed_m_s) > 0.01 else moved_s
        return world.now_s - moved_s > _STANDS_S

    world.obstacles.append(thing)
    drive.run(world.now_s + _MOST_S, until=has_stood)
    stopped, stood_at = has_stood(), world.poses[0].point
    world.obstacles.clear()

    def has_gone_on() -> bool:
        return abs(world.poses[0].point - stood_at) > 1.5

    parked = drive.run(world.now_s + _GOES_ON_S, until=has_gone_on)
    return ObstacleTrial(max(0.0, float(gap_m)), stopped, parked or has_gone_on())


if __name__ == "__main__":
    print(*obstacle_trials(sys.argv[1], int(sys.argv[2]), 10), sep="\n")
