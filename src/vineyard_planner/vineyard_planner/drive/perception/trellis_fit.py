"""Point-to-line matching of a scan with trellises: one step of robust least squares.

A beam stops at the foliage, short of the trellis, so the foliage's depth is fitted with the pose.
"""

from typing import NamedTuple

import numpy as np

from vineyard_planner.drive.perception.returns import Returns
from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.site.geometry import Points, Pose, wrap

LEAST_SUPPORT = 2.5

_ITERATIONS = 4
_DAMPING = np.diag(np.array([0.3, 0.3, 0.1, 0.1]) ** -2)
_NO_PRIOR = np.diag([1.0, 1.0, 1.0, 1 / 0.15**2])
_STRETCH_M = 0.6
"""The returns from this much of a trellis count as one, so that the nearest vine does not rule."""
_SIGMA_M = 0.07
_FOLIAGE_SHARE = 0.3
"""How much the foliage's depth varies, as a share of its mean."""
_GATE_M = 0.55
_GRAZING_SINES = (0.17, 0.45)
_OUTER_LEAVES_M = 0.13
_OTHER_ROWS = 0.5
"""The weight of the trellises beyond the nearest two, whose places on the map matter less."""


class Segments(NamedTuple):
    starts: Points
    spans: Points
    lines: IntArray
    """The trellis that each belongs to."""


class TrellisFit(NamedTuple):
    """The normal equations for a correction of x, y, yaw and the foliage's depth."""

    information: FloatArray
    gradient: FloatArray
    support: float
    """About the number of stretches of trellis that were seen where expected."""
    share: float
    """Of the returns within half a spacing of a trellis, those that fit it."""

    def saying_less_of_foliage(self, share: float) -> "TrellisFit":
        """With this share of what it says of the foliage's depth, whatever the pose. What it says
        of the pose at each depth is kept."""
        information, gradient = self.information.copy(), self.gradient.copy()
        follows = np.linalg.solve(information[:3, :3] + 1e-3 * np.eye(3), information[:3, 3])
        information[3, 3] -= (1 - share) * (information[3, 3] - follows @ information[:3, 3])
        gradient[3] -= (1 - share) * (gradient[3] - follows @ gradient[:3])
        return self._replace(information=information, gradient=gradient)


class Registration(NamedTuple):
    pose: Pose
    foliage_m: float
    fit: TrellisFit

    @property
    def yaw_sigma_rad(self) -> float:
        """From this scan alone."""
        return float(np.sqrt(np.linalg.inv(self.fit.information + _NO_PRIOR)[2, 2]))

    def correction_of(self, pose: Pose, foliage_m: float) -> TrellisFit:
        """With rows on one side only, it leaves open how much of the gap is foliage."""
        shift, turn_rad = self.pose.point - pose.point, wrap(self.pose.yaw - pose.yaw)
        change = np.array([shift.real, shift.imag, turn_rad, self.foliage_m - foliage_m])
        return self.fit._replace(gradient=self.fit.information @ change)


def register(
    returns: Returns,
    pose: Pose,
    foliage_m: float,
    segments: Segments,
    spacing_m: float,
    reach_m: float,
) -> Registration | None:
    """The best fit near a pose that is right to within a few decimetres, by Gauss-Newton."""
    state = np.array([*pose, foliage_m])
    for _ in range(_ITERATIONS):
        fit = fit_trellises(returns, pose, foliage_m, segments, spacing_m, reach_m)
        if fit is None or fit.support < LEAST_SUPPORT:
            return None
        state += np.linalg.solve(fit.information + _DAMPING, fit.gradient)
        pose, foliage_m = Pose(*state[:3].tolist()), max(float(state[3]), 0.0)
    assert fit is not None
    return Registration(pose, foliage_m, fit)


def nearest_segments(points: Points, segments: Segments) -> tuple[IntArray, FloatArray, FloatArray]:
    """For each point: that segment, how far left of it the point is, and how far past its ends."""
    lengths_m = np.abs(segments.spans)
    local = (points[:, None] - segments.starts) * (segments.spans.conj() / lengths_m)
    past_m = np.maximum(np.maximum(-local.real, local.real - lengths_m), 0.0)
    nearest = (past_m**2 + local.imag**2).argmin(axis=1)
    each = np.arange(len(points))
    return nearest, local.imag[each, nearest], past_m[each, nearest]


def fit_trellises(
    returns: Returns,
    pose: Pose,
    foliage_m: float,
    segments: Segments,
    spacing_m: float,
    reach_m: float,
) -> TrellisFit | None:
    near = returns.not_grass & (np.abs(returns.points) < reach_m)
    local, covered_m = returns.thinned(near, 0.15)
    if not len(local) or not len(segments.starts):
        return None
    arms = pose.facing * local
    nearest, left_m, past_m = nearest_segments(pose.point + arms, segments)
    along = (segments.spans / np.abs(segments.spans))[nearest]
    scanner = pose.point + pose.facing * returns.origin
    scanner_left_m = ((scanner - segments.starts[nearest]) / along).imag
    face = np.clip(scanner_left_m / 0.7, -1.0, 1.0)  # In line with a trellis it sees both faces.
    # A beam at a shallow angle meets only the outermost leaves.
    sine = np.abs(scanner_left_m) / np.maximum(np.abs(pose.point + arms - scanner), 0.1)
    grazing = np.clip((_GRAZING_SINES[1] - sine) / (_GRAZING_SINES[1] - _GRAZING_SINES[0]), 0, 1)
    error_m = left_m - face * (foliage_m + grazing * min(1.5 * foliage_m, _OUTER_LEAVES_M))
    beside = (past_m < 0.15) & (np.abs(left_m) < spacing_m / 2)
    fits = beside & (np.abs(error_m) < min(_GATE_M, spacing_m / 4))
    if not fits.any():
        return None

    stretch = np.floor(((pose.point + arms) / along).real / _STRETCH_M).astype(int) % 64
    _, groups = np.unique((64 * segments.lines[nearest] + stretch)[fits], return_inverse=True)
    weights = covered_m[fits]
    totals_m = np.bincount(groups, weights)
    normal = 1j * along
    columns = (-normal.real, -normal.imag, -(arms / along).real, face, error_m, np.abs(arms))
    means = np.array(
        [np.bincount(groups, weights * c[fits]) for c in (*columns, np.abs(scanner_left_m))]
    )
    means = means / totals_m
    jacobian, (errors_m, range_m, aside_m) = means[:4], means[4:]

    sigma_m = _SIGMA_M + _FOLIAGE_SHARE * foliage_m
    seen = np.minimum(totals_m / 0.05, 1.0) / (1 + (errors_m / (2 * sigma_m)) ** 2)
    trust = seen / (1 + (range_m / (1.2 * reach_m)) ** 2) / sigma_m**2
    trust *= np.where(aside_m < spacing_m, 1.0, _OTHER_ROWS)
    weighted = jacobian * trust
    share = float(covered_m @ fits / (covered_m @ beside))
    return TrellisFit(weighted @ jacobian.T, weighted @ errors_m, float(seen.sum()), share)
