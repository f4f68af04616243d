"""A planar laser scanner, with the faults of a real one."""

import math
from collections.abc import Sequence

import numpy as np

from vineyard_planner.drive.readings import Scan
from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.site.geometry import Points, Pose
from vineyard_planner.model.site.husky import Husky
from vineyard_planner.sim.field.plants import GRASS, KINDS, LEAVES, SWAY_M, Discs
from vineyard_planner.sim.field.terrain import lean
from vineyard_planner.sim.field.true_field import TrueField
from vineyard_planner.sim.footprint import ray_ranges_m

SCANNER_XY = (0.3, 0.0)
SCANNER_HEIGHT_M = 0.4
NEAREST_M = 0.05

_SPOT_M, _DIVERGENCE_RAD = 0.005, 0.01
"""The beam's width at the window, and its growth. A thin thing looks wider by up to that."""
_STOPS_BEAM = np.array([{LEAVES: 0.7, GRASS: 0.85}.get(kind, 1.0) for kind in KINDS])
_SWAYS = np.isin(KINDS, (LEAVES, GRASS)) * SWAY_M / math.sqrt(2)
"""Both by the kind of disc."""
_MIXED_CHANCE, _MIXED_STEP_M = 0.15, (0.1, 1.0)
"""A beam across an edge may read a range between the near thing and the one behind it."""
_GROUND_ROUGHNESS = 0.03


class Scanner:
    def __init__(
        self, field: TrueField, husky: Husky, mount: complex, rng: np.random.Generator
    ) -> None:
        self._field, self._husky, self._mount, self._rng = field, husky, mount, rng
        conditions = field.conditions
        self._first_rad = -math.radians(conditions.scan_deg) / 2
        self._step_rad = math.radians(conditions.scan_step_deg)
        self._rays = np.exp(1j * (self._first_rad + self._step_rad * np.arange(conditions.beams)))

    def scan(
        self, now_s: float, pose: Pose, obstacles: Discs | None, robots: Sequence[Points]
    ) -> Scan:
        """`robots` are the closed outlines of those near by."""
        terrain = self._field.terrain
        tilt = terrain.tilt(pose.point)
        origin = pose.point + pose.facing * self._mount + lean(tilt, SCANNER_HEIGHT_M)
        discs = self._field.plants.visible.near(origin)
        if obstacles is not None:
            discs = Discs.joined([discs, obstacles])

        def seen(points: Points) -> Points:
            """In the scanner's plane, where distances up and down a slope are longer."""
            offsets = points - origin
            if tilt:
                stretch = (math.hypot(1, abs(tilt)) - 1) * tilt
                offsets += (offsets / tilt).real * stretch
            return offsets * pose.facing.conjugate()

        ranges_m = self._disc_ranges_m(discs._replace(centres=seen(discs.centres)))
        for outline in map(seen, robots):
            ranges_m = np.minimum(
                ranges_m, ray_ranges_m(self._rays, outline[:-1], np.diff(outline))
            )
        if rise := terrain.rise(pose.point):
            ranges_m = np.minimum(ranges_m, self._ground_ranges_m(rise / pose.facing))
        return self.as_scan(now_s, self._measured(ranges_m))

    def as_scan(self, now_s: float, ranges_m: FloatArray) -> Scan:
        """A return that is too near to measure reads as the least range."""
        return Scan(now_s, self._first_rad, self._step_rad, np.maximum(ranges_m, NEAREST_M))

    def _measured(self, ranges_m: FloatArray) -> FloatArray:
        """What the device makes of the true ranges."""
        conditions, count = self._field.conditions, len(ranges_m)
        ranges_m = np.minimum(ranges_m, 2 * conditions.scan_range_m)
        mixing, between, dropping = self._rng.random((3, count))
        steps_m = ranges_m[1:] - ranges_m[:-1]
        sizes_m = np.abs(steps_m)
        mixed = (sizes_m > _MIXED_STEP_M[0]) & (sizes_m < _MIXED_STEP_M[1])
        ranges_m[1:] -= steps_m * between[1:] * (mixed & (mixing[1:] < _MIXED_CHANCE))
        ranges_m += conditions.scan_sigma_m * self._rng.standard_normal(count)
        lost = (dropping < conditions.scan_dropouts) | (ranges_m > conditions.scan_range_m)
        ranges_m[lost] = math.inf
        return ranges_m

    def _disc_ranges_m(self, discs: Discs) -> FloatArray:
        """Each disc is tried only against the beams that point at it."""
        rng, beams = self._rng, len(self._rays)
        sway = rng.uniform(-1, 1, 2 * len(discs.kinds)).view(complex)
        centres = discs.centres + _SWAYS[discs.kinds] * sway
        apart_m = np.abs(centres)
        shown = apart_m < self._field.conditions.scan_range_m
        for close in np.flatnonzero(apart_m < self._husky.length_m).tolist():
            shown[close] = not self._pushed_aside(complex(centres[close]), discs.kinds[close])
        centres, apart_m = centres[shown], np.maximum(apart_m[shown], 1e-6)
        radii_m, kinds = discs.radii_m[shown], discs.kinds[shown]

        spot_m = (_SPOT_M + _DIVERGENCE_RAD * apart_m) / 2
        half = np.arcsin(np.minimum(1.0, (radii_m + spot_m) / apart_m)) / self._step_rad
        middle = (np.angle(centres) - self._first_rad) / self._step_rad
        first = np.ceil(middle - half).astype(int)
        counts = np.floor(middle + half).astype(int) + 1 - first
        disc = np.repeat(np.arange(len(counts)), counts)
        beam = np.arange(len(disc)) + (first + counts - np.cumsum(counts))[disc]

        off_rad = (beam - middle[disc]) * self._step_rad
        apart_m, radii_m = apart_m[disc], radii_m[disc]
        miss_m = apart_m * np.abs(np.sin(off_rad))
        depth_m = np.sqrt(np.maximum(0.0, radii_m**2 - miss_m**2))
        # A beam that only grazes a thing returns from it less often.
        chance = _STOPS_BEAM[kinds[disc]] * np.minimum(1.0, 1 + (radii_m - miss_m) / spot_m[disc])
        beam %= round(math.tau / self._step_rad)
        hit = (rng.random(len(disc)) < chance) & (beam < beams)
        ranges_m = np.full(beams, math.inf)
        np.minimum.at(ranges_m, beam[hit], (apart_m * np.cos(off_rad) - depth_m)[hit])
        return ranges_m

    def _pushed_aside(self, seen: complex, kind: int) -> bool:
        at, husky = seen + self._mount, self._husky
        under = abs(at.real) < husky.length_m / 2 and abs(at.imag) < husky.width_m / 2
        return under and kind in (LEAVES, GRASS)

    def _ground_ranges_m(self, rise: complex) -> FloatArray:
        closing = np.maximum((self._rays * rise.conjugate()).real, 1e-6)
        rough = 1 + _GROUND_ROUGHNESS * self._rng.standard_normal(len(closing))
        return SCANNER_HEIGHT_M / closing * rough
