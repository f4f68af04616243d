"""Finding the map's rows from a headland, where the ground draws lines in the scan."""

from itertools import product

import numpy as np

from testbed.fields import block_map
from tests.drive.perception.test_in_row import ANGLES, scan_of
from vineyard_planner.drive.perception.returns import returns_of
from vineyard_planner.drive.perception.row_search import search_rows
from vineyard_planner.drive.perception.trellis_map import trellis_map_of
from vineyard_planner.model.site.geometry import Pose
from vineyard_planner.model.site.ground import ground_of

TRELLISES = trellis_map_of(ground_of(block_map([30] * 6, row_spacing_m=3.5)))
TRUNKS = (3.5 * np.arange(6)[:, None] + 1j * np.arange(0, 30, 1.8)).ravel()
FACING_THE_ROWS = Pose(8.5, -3.0, np.pi / 2)


def found_beside_the_ground(askew_rad, aside_m):
    pose, rng = FACING_THE_ROWS, np.random.default_rng(0)
    closing = np.maximum(np.sin(ANGLES - askew_rad) * np.sign(aside_m), 1e-6)
    ground_m = abs(aside_m) / closing * rng.normal(1, 0.02, len(ANGLES))
    ranges_m = np.minimum(scan_of((TRUNKS - pose.point) / pose.facing, 0.05), ground_m)
    return search_rows(returns_of(ranges_m, ANGLES), pose, TRELLISES.around(pose.point, 6), 0.45)


def test_a_line_on_the_ground_nearly_along_the_rows_is_not_taken_for_one():
    cases = product((-0.3, -0.2, 0.2, 0.3), (-4.0, -3.0, 3.0, 4.0))
    poses = [found.pose for case in cases if (found := found_beside_the_ground(*case))]
    assert len(poses) >= 12  # In the rest the ground may hide too many trunks.
    assert max(abs(pose.yaw - FACING_THE_ROWS.yaw) for pose in poses) < 0.08
    assert max(abs(pose.point - FACING_THE_ROWS.point) for pose in poses) < 0.3


def test_nor_are_the_rows_taken_for_the_ground_where_they_go_on_across_the_headland():
    pose, along_m = Pose(8.5, -1.5, np.pi / 2), np.arange(0, 12, 0.1)
    hedges = (3.5 * np.arange(6)[:, None] + 1j * np.append(along_m, -3.5 - along_m)).ravel()
    returns = returns_of(scan_of((hedges - pose.point) / pose.facing, 0.2), ANGLES)
    found = search_rows(returns, pose, TRELLISES.around(pose.point, 6), 0.45)
    assert abs(found.pose.yaw - pose.yaw) < 0.02 and abs(found.pose.point - pose.point) < 0.1
