"""Where on a headland the robot last was, and the row ends that it has passed on the way there."""

from vineyard_planner.fleet.commands import Job
from vineyard_planner.fleet.robot.budget_monitor import BudgetMonitor
from vineyard_planner.fleet.robot.task_log import TaskLog
from vineyard_planner.model.graph import RowEnd


class HeadlandProgress:
    """On a grid map the row ends have rewards too. They are serviced from the headland."""

    def __init__(self, at: RowEnd, budget: BudgetMonitor, tasks: TaskLog) -> None:
        self.at = at
        """The last row end that the robot is known to have been at."""
        self.just_out = False
        """It has come out of a row in this very call."""
        self._budget, self._tasks = budget, tasks
        self._passed_from: RowEnd | None = at
        """The robot has passed every row end from there to `at`, and has yet to service them."""
        self._straight = True
        """The present drive began at `at`."""

    def arrive(self, end: RowEnd) -> None:
        self._passed_from = self.at if self._straight else end
        self.at, self._straight = end, True

    def come_out(self, end: RowEnd) -> None:
        self.at = self._passed_from = end
        self.just_out = self._straight = True

    def divert(self) -> None:
        """The robot turns for another row end before it has reached the last."""
        self._straight = False

    def estimate(self, near: RowEnd, moving: bool) -> None:
        """After a restart or a replan, when it is not known which row ends it has passed."""
        self.at, self._straight, self._passed_from = near, not moving, None

    def jobs(self, time_s: float, trip_s: float) -> list[Job]:
        """For the row ends that it has passed. It must stand for one with a service time."""
        plan, tasks, at, start = self._budget.plan, self._tasks, self.at, self._passed_from
        self._passed_from = None
        if start is None or not plan.serves_ends:
            return []
        ends, jobs = tasks.ends_on_the_way(start, at.row), []
        if passed := [stop for _, stop in ends if not plan.service_s[stop]]:
            jobs.append(tasks.begin(passed, trip_s))
        service_s = plan.service_s.item(ends[-1][1]) if ends and ends[-1][0] == at.row else 0.0
        if service_s and self._budget.can_halt(at, time_s, service_s):
            jobs.append(tasks.begin([ends[-1][1]], max(time_s, trip_s), service_s))
        return jobs
