"""A simulated emitter tool and soil probe. A real payload serves the same two actions."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from vineyard_msgs.action import AdjustEmitter, Probe
from vineyard_msgs.msg import AisleGraph

from vineyard_planner.drive.rig import PERIOD_S
from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.nodes.launch.processes import FLEET
from vineyard_planner.nodes.ros import qos
from vineyard_planner.nodes.ros.base import BaseNode, run_node
from vineyard_planner.nodes.ros.conversions import map_from_message
from vineyard_planner.sim.hidden_field import hidden_moisture


class Adjustment(NamedTuple):
    stop: int
    close: bool
    at_s: float


class Payload:
    """`soil` gives the true moisture at every stop, and `reaches` whether the robot is at one.

    `unit` names the soil's unit, and `halted_at` is told each stop that the robot stands still for.
    """

    def __init__(
        self,
        node: BaseNode,
        namespace: str,
        soil: Callable[[], FloatArray],
        reaches: Callable[[int], bool],
        keep_results_s: int = 10,
        unit: Callable[[], str] = str,
        halted_at: Callable[[int], None] = lambda _: None,
    ) -> None:
        self.adjustments: list[Adjustment] = []
        self.probes: list[tuple[int, float]] = []
        """Each stop probed, and when."""
        self._node, self._soil, self._reaches = node, soil, reaches
        self._unit, self._halted_at = unit, halted_at
        self._now_s = 0.0
        self._jobs: list[tuple[float, ServerGoalHandle, Future]] = []
        for kind, name, work in (
            (AdjustEmitter, "adjust_emitter", self._adjust),
            (Probe, "probe", self._probe),
        ):
            ActionServer(
                node,
                kind,
                f"{namespace}/{name}",
                work,
                cancel_callback=lambda _: CancelResponse.ACCEPT,
                callback_group=ReentrantCallbackGroup(),
                result_timeout=keep_results_s,  # Each status message lists all that are kept.
            )

    def advance(self, now_s: float) -> bool:
        """Whether a job has ended, so that the node has a result to send."""
        self._now_s = now_s
        ended = [job for job in self._jobs if job[0] <= now_s or job[1].is_cancel_requested]
        for job in ended:
            self._jobs.remove(job)
            job[2].set_result(None)
        return bool(ended)

    async def _adjust(self, goal: ServerGoalHandle) -> AdjustEmitter.Result:
        result = await self._work(goal, AdjustEmitter.Result())
        if not result.error_code:
            self.adjustments.append(Adjustment(goal.request.stop, goal.request.close, self._now_s))
            goal.succeed()
        return result

    async def _probe(self, goal: ServerGoalHandle) -> Probe.Result:
        result = await self._work(goal, Probe.Result())
        if not result.error_code:
            try:
                result.moisture_percent = float(self._soil()[goal.request.stop])
                result.unit = self._unit()
            except (InputError, IndexError) as error:
                goal.abort()
                return Probe.Result(error_code=result.PAYLOAD_FAULT, error_message=str(error))
            self.probes.append((goal.request.stop, self._now_s))
            goal.succeed()
        return result

    async def _work(self, goal: ServerGoalHandle, result: Any) -> Any:
        if goal.request.planned_s:
            self._halted_at(goal.request.stop)
        if not self._reaches(goal.request.stop):
            result.error_code = result.NOT_AT_VINE
            result.error_message = f"the robot is not at stop {goal.request.stop}"
            goal.abort()
            return result
        done = Future(executor=self._node.spinner)
        self._jobs.append((self._now_s + goal.request.planned_s - PERIOD_S / 2, goal, done))
        await done
        if goal.is_cancel_requested:
            result.error_code, result.error_message = result.CANCELLED, "cancelled"
            goal.canceled()
        return result


class PayloadNode(BaseNode):
    """For a simulator that does not tell us true poses, so it takes the robot's word."""

    def __init__(self) -> None:
        super().__init__("payload")
        seed = self.setting("seed", 0, "of the hidden moisture field")
        graphs: list[AisleGraph] = []

        @cache
        def first_map() -> VineyardMap:
            if not graphs:
                raise InputError("no map has come yet")
            return map_from_message(graphs[0])

        soil = cache(lambda: hidden_moisture(first_map(), seed))

        def keep_first(graph: AisleGraph) -> None:
            graphs[:] = graphs or [graph]

        self.create_subscription(AisleGraph, f"{FLEET}/aisle_graph", keep_first, qos.LATCHED)
        namespace = self.get_namespace().rstrip("/")
        payload = Payload(
            self, namespace, soil, lambda _: True, unit=lambda: first_map().quantity.unit
        )
        self.create_timer(PERIOD_S, lambda: payload.advance(self.ros_time_s()))


def main() -> None:
    run_node(PayloadNode)


if __name__ == "__main__":
    main()
