"""The follower on ideal wheels."""

import cmath

import numpy as np
import pytest

from vineyard_planner.drive.control.follower import AIM_M, Follower
from vineyard_planner.drive.control.track import ARRIVED_M, Track
from vineyard_planner.drive.rig import PERIOD_S
from vineyard_planner.model.site.geometry import Pose
from vineyard_planner.model.site.husky import A200


@pytest.mark.parametrize("seed", range(60))
def test_it_reaches_the_end_of_any_track_however_short_its_segments(seed):
    rng = np.random.default_rng(seed)
    turns = rng.choice([0, 0.3, 0.7, 1.6, 3.1], 8) * rng.uniform(-1, 1, 8)
    spans = rng.choice([0.005, 0.025, 0.08, 0.3, 2.0], 8) * np.exp(1j * turns.cumsum())
    track, follower = Track([0j, *spans.cumsum().tolist()]), Follower(A200, 1.0)
    pose = Pose(0.0, 0.0, 0.0)
    for _ in range(round((track.length_m + 35) / PERIOD_S)):
        track.follow(pose.point)
        if track.left_m < ARRIVED_M:
            break
        follower.follow(track, pose, 0j, np.inf, np.inf, AIM_M)
        facing = pose.facing * cmath.rect(1.0, follower.turn_rad_s * PERIOD_S)
        pose = Pose.at(pose.point + facing * follower.speed_m_s * PERIOD_S, facing)
    assert track.left_m < ARRIVED_M and abs(pose.point - track.points[-1]) < 0.4
