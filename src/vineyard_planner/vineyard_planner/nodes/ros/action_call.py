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
    """The goal is sent once. Asking for its result is safe to repeat, and is repeated."""

    def __init__(
        self, client: ActionClient, goal: Any, feedback: Callable[[Any], None] | None = None
    ) -> None:
        self.status = GoalStatus.STATUS_UNKNOWN
        self.result: Any = None
        """Stays None if the server rejected the goal, never got it, or lost it in a restart."""
        self.rejected = False
        self._client, self._goal = client, goal
        self._feedback = feedback and (lambda message: feedback(message.feedback))
        self._id = UUID(uuid=list(uuid.uuid4().bytes))
        self._acceptance: Future | None = None
        self._results: list[Future] = []
        self._due = 0.0
        self.poll()

    @property
    def sent(self) -> bool:
        return self._acceptance is not None

    @property
    def under_way(self) -> bool:
        """Whether all that is left is to wait for the result."""
        return bool(self._results)

    def poll(self) -> bool:
        """Whether the call is over. Ask again until it is."""
        if self._acceptance is None:
            if self._client.server_is_ready():
                send = self._client.send_goal_async
                self._acceptance = send(self._goal, self._feedback, self._id)
                self._due = time.monotonic() + _FIRST_RETRY_S
            return False
        if self._acceptance.done() and not self._acceptance.result().accepted:
            self.rejected = True
            return True
        for answer in (result.result() for result in self._results if result.done()):
            self.status = answer.status
            self.result = None if answer.status == GoalStatus.STATUS_UNKNOWN else answer.result
            return True
        if (self._acceptance.done() and not self._results) or time.monotonic() >= self._due:
            self._due = time.monotonic() + _FIRST_RETRY_S * 2 ** len(self._results)
            self._results.append(self._handle().get_result_async())
        return False

    def cancel(self) -> None:
        if self.sent:
            self._handle().cancel_goal_async()

    def _handle(self) -> ClientGoalHandle:
        """Made from the id, because the acceptance that would bring one may be lost."""
        return ClientGoalHandle(self._client, self._id, None)
