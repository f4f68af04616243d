"""Where the rows, vines and parking places truly are, given how wrong the map is."""

import cmath
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.graph import FAR, NEAR
from vineyard_planner.model.site.geometry import Points, Pose, as_points, unit
from vineyard_planner.model.site.ground import Ground, ground_of
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.sim.field.conditions import FieldConditions
from vineyard_planner.sim.field.plants import Plants, along_line, as_xy, grow
from vineyard_planner.sim.field.terrain import Terrain

_TRELLIS_SHARE, _TURN_SHARE = 0.08, 0.2
"""Of the map's error: each trellis's own, and at most that which the block's turn causes."""
_SAMPLE_M = 0.5
_ON_TRELLIS_M = 0.5


class TrueField:
    """The whole block is shifted and slightly turned, and each trellis is a little off besides."""

    def __init__(self, vineyard_map: VineyardMap, conditions: FieldConditions, seed: int) -> None:
        self.conditions = conditions
        mapped = ground_of(vineyard_map)
        layout, graph = mapped.layout, mapped.graph
        error_rng, plant_rng, terrain_rng = np.random.default_rng([seed, 1]).spawn(3)
        trellises = [as_points(line) for line in layout.trellises]
        vines, is_vine = as_points(layout.vine_xy), vineyard_map.is_vine
        half_widths_m = np.abs(vines - mapped.stops)
        own, facing = _trellises_beside(trellises, vines, mapped.stops)

        self.row_spacing_m = 2 * _median(half_widths_m[is_vine], 1.2)
        in_a_row = is_vine[:-1] & is_vine[1:] & (np.diff(graph.row_of) == 0)
        self.vine_spacing_m = _median(np.abs(np.diff(vines))[in_a_row], 1.8)
        along = unit(complex((mapped.ends[FAR] - mapped.ends[NEAR]).sum()))

        error_m = conditions.map_error_for(self.row_spacing_m)
        everywhere = np.concatenate([mapped.stops, *trellises])
        self._draw_block_error(error_rng, everywhere, along, (1 - _TRELLIS_SHARE) * error_m)
        sizes_m = _TRELLIS_SHARE * error_m * error_rng.random(len(trellises))
        offsets = sizes_m * np.exp(2j * np.pi * error_rng.random(len(trellises)))

        # An aisle's middle moves by the mean of its two trellises' errors.
        row_offsets = np.zeros(graph.rows, dtype=complex)
        narrowest_m = np.full(len(trellises), self.row_spacing_m)
        for row in range(graph.rows):
            stops = np.arange(*graph.offsets[row : row + 2])
            stops = stops[is_vine[stops] & (own[stops] >= 0)]
            paired = stops[facing[stops] >= 0]
            sides = np.append(own[paired], facing[paired]) if len(paired) else own[stops]
            if len(sides):
                row_offsets[row] = offsets[sides].mean()
                width_m = 2 * half_widths_m[stops].min()
                narrowest_m[sides] = np.minimum(narrowest_m[sides], width_m)

        trellises = [self.moved(line) + by for line, by in zip(trellises, offsets, strict=True)]
        vines = self.moved(vines) + np.where(own >= 0, offsets[own], 0)
        true_layout = replace(
            layout,
            xy=as_xy(self.moved(mapped.stops) + row_offsets[graph.row_of]),
            vine_xy=as_xy(vines),
            trellises=tuple(map(as_xy, trellises)),
            headland_paths=tuple(tuple(map(self._moved_xy, s)) for s in layout.headland_paths),
            outlines=tuple(map(self._moved_xy, layout.outlines)),
        )
        self.ground = Ground(replace(vineyard_map, layout=true_layout))
        self.terrain = Terrain(conditions, self._centre, along * self._turn, terrain_rng)
        self.plants: Plants = grow(
            conditions,
            trellises,
            [vines[is_vine & (own == number)] for number in range(len(trellises))],
            self.vine_spacing_m,
            narrowest_m - 2 * _TRELLIS_SHARE * error_m,
            plant_rng,
        )

    def moved(self, points: Points) -> Points:
        """From the map to the ground, for what belongs to no one trellis."""
        return self._centre + self._shift + (points - self._centre) * self._turn

    def true_pose(self, mapped: Pose) -> Pose:
        point = complex(self.moved(np.array(mapped.point)))
        return Pose.at(point, mapped.facing * self._turn)

    def _moved_xy(self, xy: FloatArray) -> FloatArray:
        return as_xy(self.moved(as_points(xy)))

    def _draw_block_error(
        self, rng: np.random.Generator, points: Points, along: complex, error_m: float
    ) -> None:
        """Mostly across the rows, where it hurts, and scaled so that the worst point has it all."""
        self._centre = complex(points.mean())
        arms = points - self._centre
        turn_rad = rng.uniform(-1, 1) * _TURN_SHARE / np.abs(arms).max()
        shift = 1j * along * rng.choice([-1, 1]) * cmath.rect(1, rng.normal(0, 0.7))
        scale = error_m / np.abs(shift + 1j * turn_rad * arms).max()
        self._shift, self._turn = complex(scale * shift), cmath.rect(1, scale * turn_rad)


@lru_cache(maxsize=1)
def true_field(vineyard_map: VineyardMap, conditions: FieldConditions, seed: int) -> TrueField:
    """Shared by a World and the physics engine behind it."""
    return TrueField(vineyard_map, conditions, seed)


def _trellises_beside(
    trellises: list[Points], vines: Points, stops: Points
) -> tuple[IntArray, IntArray]:
    """[stop]: the trellis of its vine, and the one across the aisle; -1 where there is none."""
    samples = [along_line(line, _SAMPLE_M)[0] for line in trellises]
    owners = np.append(np.repeat(np.arange(len(samples)), [len(s) for s in samples]), -1)
    tree = KDTree(as_xy(np.concatenate(samples)))
    own, facing = (
        owners[tree.query(as_xy(points), distance_upper_bound=_ON_TRELLIS_M)[1]]
        for points in (vines, 2 * stops - vines)
    )
    return own, facing


def _median(values: FloatArray, otherwise: float) -> float:
    return float(np.median(values)) if len(values) else otherwise
