"""How long a robot waits for its way to clear before it gives up a row."""

from vineyard_planner.model.orders import Blocked

_LEAST_S, _MOST_S = 60.0, 180.0
"""People step into a row and leave again, and a row that is given up is closed."""


class HoldUp:
    def __init__(self) -> None:
        self.stuck = ""
        """Why the robot cannot move at all, if it cannot."""
        self._waited_s = 0.0

    def clear(self) -> None:
        """The robot has made headway."""
        self.stuck, self._waited_s = "", 0.0

    def outlasts_patience(self, report: Blocked, at_stake_s: float, spare_s: float) -> bool:
        """It waits for as long as giving up would cost, which is at worst twice the best choice.

        `spare_s` is how much longer it could wait and still be home in time.
        """
        self._waited_s += report.waited_s
        if self._waited_s < min(max(at_stake_s, _LEAST_S), _MOST_S) and spare_s > report.waited_s:
            return False
        self._waited_s = 0.0
        return True
