"""A robot's side of the exchange with the coordinator: its ticket, its grant, and its silence."""

import math

from vineyard_planner.fleet.messages import NO_ROW, RESTART, Answer, Timing


class Link:
    def __init__(self, incarnation: int, timing: Timing, now_s: float) -> None:
        self.sequence = self.ticket = self._first = incarnation * RESTART
        self.row = NO_ROW
        self.granted = False
        self.free_s = -math.inf
        """When the row that it asks for is likely to be granted."""
        self.due_s = -math.inf
        """When its state must be sent next."""
        self.answer: Answer | None = None
        """The newest that was fresh. None until the first since the executor started."""
        self.lines_kept = 0
        """How much of the robot's log the coordinator has confirmed."""
        self.counted_s = 0.0
        """The mission's time by the last answer and the heartbeats since. Unlike a clock, it
        cannot jump forward."""
        self.timing = timing
        self._answer_sequence = 0
        self._echo_s = self._sent_s = now_s

    def want(self, row: int) -> None:
        """Another row, or none, gives up the one before."""
        if row != self.row:
            self.renew(row)

    def renew(self, row: int = NO_ROW) -> None:
        self.sequence += 1
        self.row, self.ticket, self.granted = row, self.sequence, False
        self.free_s = self.due_s = -math.inf

    def resume(self, row: int, ticket: int) -> None:
        """After a restart in a row that the journal shows it to have entered by right."""
        self.row, self.ticket, self.granted = row, ticket, True

    def send_now(self) -> None:
        self.due_s = -math.inf

    def send(self, now_s: float) -> int:
        """The sequence number for a state that is sent now."""
        self.counted_s += min(now_s - self._sent_s, 2 * self.timing.heartbeat_s)
        self._sent_s, self.due_s = now_s, now_s + self.timing.heartbeat_s
        self.sequence += 1
        return self.sequence

    def hear(self, answer: Answer, now_s: float) -> bool:
        """Whether it is the newest answer, and a fresh one to something said since the restart."""
        if answer.sequence <= self._answer_sequence or answer.heard < self._first:
            return False
        self._answer_sequence = answer.sequence
        self.lines_kept = answer.deeds_kept
        if now_s - answer.echo_s >= self.timing.stale_s:
            return False
        if answer.order != (self.answer.order if self.answer else 0):
            self.send_now()
        self._echo_s, self.answer, self.counted_s = answer.echo_s, answer, answer.elapsed_s
        if answer.ticket == self.ticket and self.row != NO_ROW:
            self.granted, self.free_s = answer.granted, now_s + answer.wait_s
        return True

    def may_enter(self, row: int, now_s: float) -> bool:
        return self.granted and self.row == row and now_s - self._echo_s < self.timing.stale_s

    def silence_s(self, now_s: float) -> float:
        return now_s - self._echo_s

    def is_listening(self, now_s: float) -> bool:
        """Just after a restart, for news of a pause and of the time."""
        return self.answer is None and now_s - self._echo_s < self.timing.stale_s
