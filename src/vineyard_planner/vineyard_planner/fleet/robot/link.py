"""A robot's side of the conversation with the coordinator."""

import math

from vineyard_planner.fleet.messages import NO_ROW, RESTART, Answer, Timing


class Link:
    def __init__(self, incarnation: int, timing: Timing, now_s: float) -> None:
        self.sequence = self.ticket = self._first = incarnation * RESTART
        self.row = NO_ROW
        self.granted = False
        self.free_s = -math.inf
        """When the row that it asks for is likely to be granted."""
        self.deeds_kept = 0
        self.due_s = -math.inf
        """When its state must be sent next."""
        self.answered = False
        self._timing = timing
        self._answer = 0
        self._echo_s = self._since_s = now_s

    def want(self, row: int) -> None:
        """Another row, or none, gives up the one before."""
        if row != self.row:
            self.renew(row)

    def renew(self, row: int = NO_ROW) -> None:
        self.sequence += 1
        self.row, self.ticket, self.granted = row, self.sequence, False
        self.free_s = self.due_s = -math.inf

    def resume(self, row: int, ticket: int) -> None:
        """After a restart in a row that the journal shows to have been granted."""
        self.row, self.ticket, self.granted = row, ticket, True

    def send(self, now_s: float) -> int:
        """The sequence number for a state that is sent now."""
        self.due_s = now_s + self._timing.heartbeat_s
        self.sequence += 1
        return self.sequence

    def hear(self, answer: Answer, now_s: float) -> bool:
        """Whether it is the newest answer, and a fresh one to something said since the restart."""
        if answer.sequence <= self._answer or answer.heard < self._first:
            return False
        self._answer = answer.sequence
        self.deeds_kept = answer.deeds_kept
        if now_s - answer.echo_s >= self._timing.stale_s:
            return False
        self._echo_s, self.answered = answer.echo_s, True
        if answer.ticket == self.ticket and self.row != NO_ROW:
            self.granted, self.free_s = answer.granted, now_s + answer.wait_s
        return True

    def may_enter(self, row: int, now_s: float) -> bool:
        return self.granted and self.row == row and now_s - self._echo_s < self._timing.stale_s

    def is_cut_off(self, now_s: float) -> bool:
        return now_s - self._echo_s >= self._timing.lost_s

    def is_listening(self, now_s: float) -> bool:
        """Just after a restart, for news of a pause and of the time."""
        return not self.answered and now_s - self._since_s < self._timing.stale_s
