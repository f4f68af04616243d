"""What the console needs of a plan, worked out once."""

import gzip
import hashlib
import json
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vineyard_planner.model.plan import Plan
from vineyard_planner.model.site.ground import ground_of
from vineyard_planner.report.field_data import field_data


class ShownPlan:
    def __init__(self, plan: Plan, mission: int) -> None:
        self.mission, self.map = mission, plan.map
        self.layout = ground_of(plan.map).layout
        self.planned = np.zeros(plan.map.graph.stops, dtype=bool)
        for route in plan.routes:
            self.planned[route.serviced] = True
        field = field_data(plan.map)
        self.field_id = hashlib.sha256(json.dumps(field).encode()).hexdigest()[:16]
        """The same after a replan or a restart, so that the page keeps its view."""
        text = json.dumps({"id": self.field_id, **field}, separators=(",", ":"))
        self.field_gzip = gzip.compress(text.encode(), 6)

    def place(self, xy: ArrayLike) -> dict[str, Any]:
        """A point, for the picture and for a hand-held GPS."""
        point = np.asarray(xy, dtype=float)
        (latitude,), (longitude,) = self.layout.datum.to_lat_lon(point[None])
        x_m, y_m = point.round(2).tolist()
        degrees = {"latitude": round(float(latitude), 7), "longitude": round(float(longitude), 7)}
        return {"x_m": x_m, "y_m": y_m, **degrees}
