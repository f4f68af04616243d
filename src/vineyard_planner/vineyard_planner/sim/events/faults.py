"""What goes wrong in a faulty mission, and what the operator does."""

from collections import Counter
from collections.abc import Callable

from vineyard_planner.fleet.commands import Charge
from vineyard_planner.fleet.coordinator import Coordinator
from vineyard_planner.model.orders import ToStop
from vineyard_planner.sim.events.faulty_mission import FaultyMission
from vineyard_planner.sim.events.mission import TIMING

LONGEST_S = 3 * TIMING.lost_s
"""Of an outage."""
SLOWEST = 2.0


class FaultInjector:
    def __init__(self, mission: FaultyMission) -> None:
        self._mission, self._queue, self._random = mission, mission.queue, mission.random
        self._graph, self._robots = mission.plan.problem.graph, len(mission.robots)
        self._span_s = max(1.0, *(table.end_s for table in mission.plan.timetables))
        self._command = mission.command
        self._over_s = 0.0
        """When the last fault ends."""
        self._may_revive = True
        self.closed = set((~self._graph.passable).nonzero()[0].tolist())
        """Rows that may be of no use for getting home."""

    def draw(self) -> None:
        robots = self._robots
        self._mission.radio.worsen()
        self._mission.payload_faults = 0.01
        if self._mission.plan.shift is not None:
            self._count("shifts")
            self._mission.depot.slowness = [self._random.uniform(0.5, 3) for _ in range(robots)]
        for fault, mean in (
            (self._swap_battery, robots * (self._mission.plan.shift is not None)),
            (self._partition, 0.5 + 0.2 * robots),
            (self._crash_coordinator, 1.0),
            (self._crash_executor, 0.5 + 0.2 * robots),
            (self._kill, 0.25 + 0.05 * robots),
            (self._set_a_clock, 0.3),
            (self._block, 0.3),
            (self._slow, 0.3),
            (self._drain, 0.2),
            (self._pause, 0.2),
            (self._recall, 0.1),
            (self._close, 0.3),
            (self._replan, 0.4),
        ):
            for _ in range(int(2 * mean * self._random.random() + self._random.random())):
                self._in(self._random.uniform(0, self._span_s), fault)

    def run_until_over(self) -> None:
        """A fault may bring on another, such as a replan after a death."""
        while self._queue.now_s < self._over_s:
            self._queue.run(self._over_s)
        self._may_revive = False

    def _partition(self) -> None:
        """Of one robot or all, in one direction or both."""
        radio, random = self._mission.radio, self._random
        robots = Counter(range(self._robots) if random.random() < 0.15 else [self._someone()])
        self._count("partitions")
        end_s = self._outage_s()
        for cut in random.choice([[radio.deaf], [radio.mute], [radio.deaf, radio.mute]]):
            cut.update(robots)
            self._in(end_s, cut.subtract, robots)

    def _crash_coordinator(self) -> None:
        self._count("coordinator restarts")
        self._mission.base.crash(self._outage_s(), self._random.random() < 0.5)

    def _crash_executor(self) -> None:
        self._count("executor restarts")
        self._mission.robots[self._someone()].crash(self._outage_s(), self._random.random() < 0.5)

    def _swap_battery(self) -> None:
        """The computer is off meanwhile."""
        number = self._someone()
        if self._mission.bodies[number].home_s <= self._queue.now_s:
            self._count("battery swaps")
            self._mission.robots[number].crash(self._outage_s(), while_writing=False)

    def _kill(self) -> None:
        number = self._someone()
        if self._mission.robots[number].dead:
            return
        self._count("deaths in a row" if self._mission.bodies[number].depth else "other deaths")
        self._mission.robots[number].die()
        if self._random.random() < 0.5:
            self._in(TIMING.lost_s + self._outage_s(), self.release, number)
        if self._random.random() < 0.5:
            self._in(TIMING.lost_s + self._outage_s(), self._replan)

    def release(self, robot: int) -> None:
        """The operator drives a dead robot out by hand, and releases what it is shown to hold.

        One that is then on the depot's headland may be mended, and switched on again.
        """
        body = self._mission.bodies[robot]
        if not self._mission.robots[robot].dead:
            return
        moving = body.still_s > self._queue.now_s
        if moving or body.depth:
            if not moving:
                body.order(ToStop(body.end, 0))
            self._in(TIMING.stale_s, self.release, robot)
            return
        self._count("releases")
        status = self._mission.base.call(Coordinator.status)
        if status is not None and self._random.random() < 0.3:
            rows = {row for row, holder in status.holds if holder == robot}
            for row in sorted(rows.union(status.contacts[robot].reserved_rows)):
                self._command(Coordinator.release_row, row)
        else:
            self._command(Coordinator.release_robot, robot)
        at_home = body.end.side == self._mission.plan.fleet[robot].goal.side
        if at_home and self._may_revive and self._random.random() < 0.3:
            self._in(self._outage_s(), self._revive, robot)

    def _revive(self, robot: int) -> None:
        self._count("revivals")
        self._mission.robots[robot].revive()

    def _set_a_clock(self) -> None:
        self._count("clock steps")
        self._random.choice(self._mission.machines).set_clock()

    def _block(self) -> None:
        stop = self._random.randrange(self._graph.stops)
        self._count("obstacles")
        self._mission.obstacles.add(stop)
        self.closed.add(int(self._graph.row_of[stop]))
        self._in(self._random.uniform(0, LONGEST_S), self._mission.obstacles.discard, stop)

    def _slow(self) -> None:
        number = self._someone()
        speed = self._mission.plan.fleet[number].speed
        self._mission.bodies[number].slowness = self._random.uniform(1, SLOWEST) / speed

    def _drain(self) -> None:
        number, step_s = self._someone(), self._random.uniform(0, self._span_s / 40)
        for step in range(10):
            self._in(step * step_s, self._mission.tell, number, Charge(0.6 - 0.02 * step))

    def _pause(self) -> None:
        self._command(Coordinator.pause)
        self._in(self._outage_s(), self._command, Coordinator.resume)

    def _recall(self) -> None:
        self._command(Coordinator.recall)
        self._in(self._outage_s(), self._command, Coordinator.resume)

    def _close(self) -> None:
        row = self._random.randrange(self._graph.rows)
        self.closed.add(row)
        self._command(Coordinator.close_row, row)
        if self._random.random() < 0.5:
            self._in(self._outage_s(), self._command, Coordinator.open_row, row)

    def _replan(self) -> None:
        if self._mission.software.replan is not None:
            self._command(Coordinator.begin_replan)
            self._in(2 * TIMING.stale_s + TIMING.heartbeat_s, lambda: None)

    def _in(self, delay_s: float, action: Callable[..., object], *arguments: object) -> None:
        self._over_s = max(self._over_s, self._queue.now_s + delay_s)
        self._queue.at(self._queue.now_s + delay_s, action, *arguments)

    def _outage_s(self) -> float:
        """Mostly short, and now and then past every time-out."""
        return LONGEST_S * self._random.random() ** 3

    def _someone(self) -> int:
        return self._random.randrange(self._robots)

    def _count(self, kind: str) -> None:
        self._mission.tally[kind] += 1
