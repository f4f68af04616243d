"""The mission planner: the solver registry behind an action, with progress and cancel."""

import time

from rclpy.action import ActionServer, CancelResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from vineyard_msgs.action import PlanMission
from vineyard_msgs.msg import AisleGraph

from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.plan import Plan
from vineyard_planner.nodes.adapters.solving import Failure, Solving
from vineyard_planner.nodes.ros import qos
from vineyard_planner.nodes.ros.base import OK, WARN, BaseNode, Diagnosis, run_node
from vineyard_planner.nodes.ros.conversions import (
    goal_from_message,
    map_from_message,
    plan_to_message,
)

Result = PlanMission.Result
_POLL_S = 0.05


class _RefusedError(Exception):
    def __init__(self, code: int, message: str) -> None:
        super().__init__(message)
        self.code = code


class Planner(BaseNode):
    def __init__(self) -> None:
        super().__init__("planner")
        self._map_wait_s = self.setting("map_wait_s", 30.0, "how long a goal waits for its map")
        self._graph: AisleGraph | None = None
        self._busy = False
        self._wake = Future()
        self._poll = self.wall_timer(_POLL_S, self._wake_goal)
        self._poll.cancel()
        self.create_subscription(AisleGraph, "aisle_graph", self._take_graph, qos.LATCHED)
        ActionServer(
            self,
            PlanMission,
            "plan_mission",
            self._execute,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),
            result_timeout=60,
        )

    def diagnose(self) -> Diagnosis:
        if self._graph is None:
            return Diagnosis(WARN, "waiting for the aisle graph")
        return Diagnosis(OK, "solving" if self._busy else "idle")

    def _take_graph(self, graph: AisleGraph) -> None:
        self._graph = graph

    async def _execute(self, goal: ServerGoalHandle) -> PlanMission.Result:
        """Every goal is accepted, because a rejection could not carry its reason."""
        if self._busy:
            goal.abort()
            return Result(error_code=Result.BUSY, error_message="another plan is being made")
        self._busy = True
        self._poll.reset()
        try:
            result = Result(plan=plan_to_message(await self._plan(goal)))
        except InputError as error:
            result = Result(error_code=Result.BAD_REQUEST, error_message=str(error))
        except _RefusedError as error:
            result = Result(error_code=error.code, error_message=str(error))
        finally:
            self._busy = False
            self._poll.cancel()
        ends = {Result.NONE: goal.succeed, Result.CANCELLED: goal.canceled}
        ends.get(result.error_code, goal.abort)()
        return result

    async def _plan(self, goal: ServerGoalHandle) -> Plan:
        vineyard_map = map_from_message(await self._wait_for_graph(goal))
        mission, options = goal_from_message(goal.request, vineyard_map.depot)
        require((mission.done < vineyard_map.graph.stops).all(), "a done stop is not on the map")
        solving, told = Solving(vineyard_map, mission, options), None
        try:
            while solving.answer is None:
                if solving.progress != told:
                    fraction, step = told = solving.progress
                    goal.publish_feedback(PlanMission.Feedback(fraction=fraction, step=step))
                await self._pause(goal)
        finally:
            solving.cancel()
        if isinstance(answer := solving.answer, Failure):
            code = Result.BAD_REQUEST if answer.bad_request else Result.SOLVER_FAILED
            raise _RefusedError(code, answer.message)
        return answer

    async def _wait_for_graph(self, goal: ServerGoalHandle) -> AisleGraph:
        deadline, wanted = time.monotonic() + self._map_wait_s, goal.request.min_readings
        while self._graph is None or self._graph.readings < wanted:
            if time.monotonic() > deadline:
                what = f"map with {wanted} readings" if wanted else "map"
                raise _RefusedError(Result.NO_MAP, f"no {what} has come. Is map_server running?")
            await self._pause(goal)
        return self._graph

    async def _pause(self, goal: ServerGoalHandle) -> None:
        self._wake = Future(executor=self.spinner)
        await self._wake
        if goal.is_cancel_requested:
            raise _RefusedError(Result.CANCELLED, "cancelled")

    def _wake_goal(self) -> None:
        if not self._wake.done():
            self._wake.set_result(None)


def main() -> None:
    run_node(Planner)


if __name__ == "__main__":
    main()
