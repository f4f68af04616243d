"""The coordinator's request to the planner for the rest of a mission."""

import time

from rclpy.action import ActionClient

from vineyard_planner.model.errors import InputError
from vineyard_planner.model.handover import Handover
from vineyard_planner.model.plan import Plan
from vineyard_planner.nodes.ros.action_call import ActionCall
from vineyard_planner.nodes.ros.conversions import goal_to_message, plan_from_message
from vineyard_planner.solvers.replanning import mission_for, options_to_try

_NO_SERVER_S = 10.0
_PATIENCE_S = 240.0
"""Within the time after which the coordinator lets a replan lapse."""


class Replanning:
    def __init__(self, client: ActionClient, plan: Plan, handover: Handover, readings: int) -> None:
        self.handover = handover
        self._client, self._readings = client, readings
        self._mission, self._tries = mission_for(plan, handover), options_to_try(plan, handover)
        self._began = time.monotonic()
        self._call = self._ask()

    def poll(self) -> Plan | None:
        """The new plan once it has come. Raises InputError if none will."""
        if not self._call.poll():
            if time.monotonic() - self._began > (_PATIENCE_S if self._call.sent else _NO_SERVER_S):
                self.cancel()
                raise InputError("the planner did not answer. Is it running?")
            return None
        result = self._call.result
        if result is not None and not result.error_code:
            return plan_from_message(result.plan)
        if result is not None:
            self._tries.pop(0)
            if result.error_code != result.BAD_REQUEST or not self._tries:
                raise InputError(result.error_message)
        elif self._call.rejected:
            raise InputError("the planner rejected the goal")
        self._call = self._ask()
        return None

    def cancel(self) -> None:
        self._call.cancel()

    def _ask(self) -> ActionCall:
        goal = goal_to_message(self._mission, self._tries[0])
        goal.min_readings = self._readings
        return ActionCall(self._client, goal)
