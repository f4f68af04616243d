"""Calling an action from a control loop, when any request or answer may be lost."""

import time
import uuid
from collections.abc import Callable
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.action.client import ClientGoalHandle
from rclpy.task import Future
from unique_identifier_msgs.msg import UUID

_FIRST_RETRY_S = 2.0


class ActionCall:
    """One goal. It is repeated under one id, so the server carries it out at most once."""

    def __init__(
        self, client: ActionClient, goal: Any, feedback: Callable[[Any], None] | None = None
    ) -> None:
        self.status = GoalStatus.STATUS_UNKNOWN
        self.result: Any = None
        """Stays None if the server rejected the goal, or lost it in a restart."""
        self._client, self._goal = client, goal
        self._feedback = feedback and (lambda message: feedback(message.feedback))
        self._id = UUID(uuid=list(uuid.uuid4().bytes))
        self._handle: ClientGoalHandle | None = None
        self._requests: list[Future] = []
        self._due = 0.0
        self.poll()

    @property
    def delivered(self) -> bool:
        return self._handle is not None

    def poll(self) -> bool:
        """Whether the call is over. Ask again until it is."""
        answer = next((request.result() for request in self._requests if request.done()), None)
        if answer is not None and self._handle is not None:
            self.status = answer.status
            self.result = None if answer.status == GoalStatus.STATUS_UNKNOWN else answer.result
            return True
        if answer is not None:
            # A repeat is rejected as known already, so only the result tells what became of it.
            self._handle, self._requests, self._due = answer, [], 0.0
        if time.monotonic() >= self._due and self._client.server_is_ready():
            self._due = time.monotonic() + _FIRST_RETRY_S * 2 ** len(self._requests)
            self._requests.append(self._request())
        return False

    def cancel(self) -> None:
        if self._handle is not None:
            self._handle.cancel_goal_async()

    def _request(self) -> Future:
        if self._handle is None:
            return self._client.send_goal_async(self._goal, self._feedback, self._id)
        return self._handle.get_result_async()
