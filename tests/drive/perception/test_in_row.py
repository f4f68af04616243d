"""Scans drawn here by exact ray casting, and real ones."""

import numpy as np
import pytest

from testbed.real_scans import ROW_SPACING_M, SCANS, scans_in_rows
from vineyard_planner.api import InputError, locate_in_row
from vineyard_planner.drive.perception.returns import RANGE_M, returns_of

ANGLES = np.radians(np.arange(-135, 135.1, 0.5))


def scan_of(centres, radii_m, angles=ANGLES):
    seen = np.asarray(centres)[:, None] * np.exp(-1j * angles)
    inside = np.broadcast_to(radii_m, len(seen))[:, None] ** 2 - seen.imag**2
    ranges_m = seen.real - np.sqrt(np.maximum(inside, 0))
    return np.where((inside > 0) & (ranges_m > 0), ranges_m, np.inf).min(axis=0)


def vines(spacing_m, offset_m, heading_rad, every_m=1.5, rows=range(-3, 3)):
    along = np.arange(-12, 12, every_m) + 0.4
    points = np.concatenate([along + 1j * spacing_m * (row + 0.5) for row in rows])
    return (points - 1j * offset_m) * np.exp(-1j * heading_rad)


@pytest.mark.parametrize("spacing_m", [1.8, 2.1, 2.5, 3.5])
@pytest.mark.parametrize(("offset_m", "heading_rad"), [(0, 0), (0.2, -0.3), (-0.15, 0.6)])
@pytest.mark.parametrize("hedge", [False, True])
def test_it_finds_the_offset_and_the_heading(spacing_m, offset_m, heading_rad, hedge):
    radius_m = min(0.5, spacing_m / 2 - 0.55) if hedge else 0.05
    centres = vines(spacing_m, offset_m, heading_rad, 0.2 if hedge else 1.5)
    found = locate_in_row(scan_of(centres, radius_m), ANGLES, spacing_m)
    assert found.offset_m == pytest.approx(offset_m, abs=0.03)
    assert found.heading_rad == pytest.approx(heading_rad, abs=0.02)


def test_rows_on_one_side_and_uneven_angles_are_enough():
    angles = np.sort(np.random.default_rng(0).choice(ANGLES, 450, replace=False))
    found = locate_in_row(scan_of(vines(2.5, 0.2, 0.1, 1, range(3)), 0.06, angles), angles, 2.5)
    assert found == pytest.approx((0.2, 0.1), abs=0.08)


@pytest.mark.parametrize(
    "ranges_m",
    [
        np.full(len(ANGLES), np.inf),
        np.full(len(ANGLES), np.nan),
        np.zeros(len(ANGLES)),
        np.full(len(ANGLES), 3.0),
        np.random.default_rng(0).uniform(0.3, 8, len(ANGLES)),
        scan_of([2 + 1j], 0.3),
    ],
)
def test_a_scan_with_no_rows_gives_none(ranges_m):
    assert locate_in_row(ranges_m, ANGLES, 2.5) is None


@pytest.mark.parametrize("beams", [0, 1, 2])
def test_so_does_a_scan_of_next_to_no_beams(beams):
    assert locate_in_row([1.0] * beams, ANGLES[:beams], 2.5) is None


@pytest.mark.parametrize(
    ("ranges_m", "angles", "spacing_m", "cause"),
    [
        ([1, 2], [0], 2.5, "one angle for each"),
        ([1, 2], [1, 0], 2.5, "must rise"),
        (["far", 2], [0, 1], 2.5, "must be numbers"),
        ([1, 2], [0, 1], 0, "row spacing"),
    ],
)
def test_bad_input_is_named(ranges_m, angles, spacing_m, cause):
    with pytest.raises(InputError, match=cause):
        locate_in_row(ranges_m, angles, spacing_m)


def test_a_stalk_in_front_of_a_leg_does_not_make_it_look_thin():
    returns = returns_of(scan_of([1.2, 0.5], np.array([0.035, 0.005])), ANGLES)
    leg = returns.points.real > 1
    assert (returns.width_m[leg] > 0.058).all() and not returns.not_grass[~leg].any()


@pytest.mark.skipif(not SCANS.exists(), reason="needs the real scans in ../shared/data")
def test_it_finds_the_aisle_in_real_scans():
    scans = list(scans_in_rows())[::3]
    found = [locate_in_row(scan.ranges_m, scan.angles_rad, ROW_SPACING_M) for scan in scans]
    errors_m = [abs(f.offset_m - s.offset_m) for f, s in zip(found, scans, strict=True) if f]
    assert len(errors_m) >= 0.95 * len(scans) and np.median(errors_m) < 0.12


@pytest.mark.parametrize("ground_rad", [-0.8, 0.0, 0.8])
def test_the_ground_across_the_rows_is_told_from_a_ragged_hedge_along_them(ground_rad):
    rng = np.random.default_rng(0)
    hedge_m = scan_of(vines(3.5, 0, 0, 0.1, [0]) + 0.3j * rng.uniform(-1, 1, 240), 0.1)
    closing = np.maximum(np.cos(ANGLES - ground_rad), 1e-6)
    ground_m = 5 / closing * rng.normal(1, 0.02, len(ANGLES))
    returns = returns_of(np.minimum(hedge_m, ground_m), ANGLES)
    of_hedge = (hedge_m < ground_m)[np.minimum(hedge_m, ground_m) < RANGE_M]
    crossing = returns.crossing(1 + 0j)
    assert crossing[~of_hedge].mean() > 0.9 and crossing[of_hedge].mean() < 0.1
