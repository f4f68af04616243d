"""Linear interpolation in the samples' Delaunay triangles, and the nearest sample outside them."""

from contextlib import suppress
from typing import Any

import numpy as np
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay, KDTree, QhullError

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.progress import Progress, quiet

_MOST_LEFT_OUT = 500


class Linear:
    def __init__(self, xy: FloatArray, percent: FloatArray) -> None:
        self._xy, self._percent = xy, percent
        self._triangles = None
        with suppress(QhullError):  # Fewer than three samples, or all in one line.
            self._triangles = Delaunay(xy)

    def predict(self, xy: FloatArray, progress: Progress = quiet) -> tuple[FloatArray, None]:
        progress(0.0, "interpolating")
        estimate = np.full(len(xy), np.nan)
        if self._triangles is not None:
            estimate = LinearNDInterpolator(self._triangles, self._percent)(xy)
        outside = np.isnan(estimate)
        if outside.any():
            estimate[outside] = self._percent[KDTree(self._xy).query(xy[outside])[1]]
        return estimate, None

    def figures(self) -> dict[str, Any]:
        return {}

    def leave_one_out(self) -> FloatArray:
        chosen = np.random.default_rng(0).permutation(len(self._xy))[:_MOST_LEFT_OUT]
        estimate = self._percent[KDTree(self._xy).query(self._xy[chosen], 2)[1][:, 1]]
        if self._triangles is not None:
            # Taking a sample out changes only the triangles among its neighbours.
            starts, neighbours = self._triangles.vertex_neighbor_vertices
            for place, sample in enumerate(chosen):
                ring = neighbours[starts[sample] : starts[sample + 1]]
                if len(ring):
                    rest = Linear(self._xy[ring], self._percent[ring])
                    estimate[place] = rest.predict(self._xy[[sample]])[0][0]
        return self._percent[chosen] - estimate
