"""Draws the fleet's topics for rviz. A layer is sent only when it changes, and is latched."""

import math
from collections import defaultdict, deque
from collections.abc import Callable

from vineyard_msgs import msg
from visualization_msgs.msg import MarkerArray

from vineyard_planner.model.graph import AisleGraph
from vineyard_planner.model.site.layout import Layout
from vineyard_planner.model.site.nominal_layout import layout_of
from vineyard_planner.nodes.ros import qos
from vineyard_planner.nodes.ros.base import BaseNode, run_node
from vineyard_planner.nodes.ros.conversions import map_from_message, plan_from_message
from vineyard_planner.nodes.rviz import marker_layers as layers
from vineyard_planner.nodes.rviz.marker_shapes import picture

_LAYERS = ("heat_map", "rows", "planned", "driven", "shortcuts", "robots")
_REDRAW_S = 0.5


class Markers(BaseNode):
    def __init__(self) -> None:
        super().__init__("markers")
        self._layers = {
            name: self.publisher(MarkerArray, f"markers/{name}", qos.LATCHED) for name in _LAYERS
        }
        self._due: dict[str, Callable[[], MarkerArray]] = {}
        """How to draw each layer that has changed, however often, since it was last sent."""
        self._ground: tuple[AisleGraph, Layout] | None = None
        self._mission: int | None = None
        self._fleet = msg.FleetStatus()
        self._robots: dict[int, msg.RobotStatus] = {}
        self._trails: dict[int, layers.DrivenLine] = defaultdict(layers.DrivenLine)
        self._shortcuts: deque[msg.Shortcut] = deque(maxlen=qos.HISTORY.depth)
        for publisher in self._layers.values():
            publisher.publish(picture([]))  # Wipes what an earlier run left in rviz.
        self.create_subscription(msg.AisleGraph, "aisle_graph", self._on_map, qos.LATCHED)
        self.create_subscription(msg.Plan, "plan", self._on_plan, qos.LATCHED)
        self.create_subscription(msg.FleetStatus, "status", self._on_fleet, qos.LATCHED)
        self.create_subscription(msg.RobotStatus, "robots", self._on_robot, qos.HISTORY)
        self.create_subscription(msg.Shortcut, "shortcuts", self._on_shortcut, qos.HISTORY)
        self.wall_timer(_REDRAW_S, self._redraw)

    def _on_map(self, message: msg.AisleGraph) -> None:
        vineyard_map = map_from_message(message)
        self._ground = vineyard_map.graph, layout_of(vineyard_map)
        self._due["heat_map"] = lambda: layers.heat_map(vineyard_map)
        self._due["rows"] = self._rows

    def _on_plan(self, message: msg.Plan) -> None:
        if self._mission not in (None, message.mission):
            for history in (self._robots, self._trails, self._shortcuts):
                history.clear()
            self._due |= dict.fromkeys(("robots", "driven", "shortcuts"), lambda: picture([]))
        self._mission = message.mission
        self._due["planned"] = lambda: layers.planned_paths(plan_from_message(message))

    def _on_fleet(self, status: msg.FleetStatus) -> None:
        was, self._fleet = self._fleet, status
        if _row_states(was) != _row_states(status):
            self._due["rows"] = self._rows

    def _on_robot(self, status: msg.RobotStatus) -> None:
        if status.located and math.isfinite(status.x_m + status.y_m + status.yaw_rad):
            self._robots[status.robot] = status
            self._due["robots"] = lambda: layers.robots(self._robots.values())
            if self._trails[status.robot].extend(status.x_m, status.y_m):
                self._due["driven"] = lambda: layers.driven_paths(self._trails)

    def _on_shortcut(self, shortcut: msg.Shortcut) -> None:
        self._shortcuts.append(shortcut)
        self._due["shortcuts"] = lambda: layers.shortcuts(self._shortcuts)

    def _rows(self) -> MarkerArray:
        return layers.held_rows(*self._ground, self._fleet) if self._ground else picture([])

    def _redraw(self) -> None:
        due, self._due = self._due, {}
        for name, draw in due.items():
            self._layers[name].publish(draw())


def _row_states(status: msg.FleetStatus) -> object:
    return [(held.row, list(held.holders)) for held in status.held_rows], list(status.closed_rows)


def main() -> None:
    run_node(Markers)


if __name__ == "__main__":
    main()
