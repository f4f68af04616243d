"""What goes wrong in a faulty mission, what the operator does, and how the mission is judged."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress

from vineyard_planner.fleet.commands import Charge
from vineyard_planner.fleet.coordinator import Coordinator
from vineyard_planner.fleet.handover import Handover
from vineyard_planner.model.errors import InputError
from vineyard_planner.sim.events.faulty_mission import TIMING, FaultyMission
from vineyard_planner.sim.events.mission import Run, outcome

_LONGEST_S = 3 * TIMING.lost_s
"""Of an outage."""
_LOOK_S = 10.0
_SLOWEST = 2.0


def run_with_faults(mission: FaultyMission, traced: bool) -> tuple[Run, Counter[str]]:
    """With a count of each kind of fault that struck."""
    faults, agenda, monitor = Faults(mission), mission.agenda, mission.monitor
    mission.start()
    faults.draw()
    faults.run_until_over()
    faults.calm()
    faults.wait_for_robots()
    monitor.expects_home(faults.away_with_a_way_home(), "although a way is open")
    faults.clear_the_rows()
    faults.wait_for_robots()
    monitor.expects_home(faults.away(), "after every row was opened")
    agenda.run(agenda.now_s + 2 * TIMING.stale_s)
    dead = [number for number, robot in enumerate(mission.robots) if robot.dead]
    assert mission.base.process is not None
    monitor.reads(mission.base.process.record(), dead)

    run = outcome(mission.plan, list(mission.bodies), mission.shortcuts, traced)
    late = tuple(None if number in dead else late for number, late in enumerate(run.late))
    return run._replace(late=late, violations=tuple(monitor.violations)), mission.tally


class Faults:
    def __init__(self, mission: FaultyMission) -> None:
        self._mission, self._agenda, self._random = mission, mission.agenda, mission.random
        self._graph, self._robots = mission.plan.problem.graph, len(mission.robots)
        self._span_s = max(1.0, *(table.end_s for table in mission.plan.timetables))
        self._over_s = 0.0
        """When the last fault ends."""
        self._closed = set(range(self._graph.rows)) - set(
            self._graph.passable.nonzero()[0].tolist()
        )
        """Rows that may be of no use for getting home."""

    def draw(self) -> None:
        robots = self._robots
        for fault, mean in (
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
        while self._agenda.now_s < self._over_s:
            self._agenda.run(self._over_s)

    def calm(self) -> None:
        mission = self._mission
        mission.radio.heal()
        for machine in (mission.base, *mission.robots):
            machine.spare()
        while mission.base.process is None:
            self._agenda.run(self._agenda.now_s + _LOOK_S)
        self._command(Coordinator.resume)

    def wait_for_robots(self) -> None:
        """For as long as they could need if they had to use the rows one at a time."""
        problem = self._mission.plan.problem
        way_s = 2 * self._graph.pass_s.max() + self._graph.headland_s.sum() + 2 * TIMING.lost_s
        slowest = _SLOWEST / min(robot.speed for robot in problem.robots)
        until_s = max(self._agenda.now_s, *(robot.budget_s for robot in problem.robots))
        until_s += 2 * _LONGEST_S + (self._robots + 4) * slowest * way_s
        while self._agenda.now_s < until_s and self.away_with_a_way_home():
            self._agenda.run(self._agenda.now_s + _LOOK_S)
        # Those with no way home must stay out of the closed rows, so they are watched for a while.
        self._agenda.run(self._agenda.now_s + _LONGEST_S * bool(self.away()))

    def away(self) -> list[int]:
        return [
            number
            for number, robot in enumerate(self._mission.robots)
            if (not robot.dead
            and not (robot.process is not None and robot.process.finished))
            or (not robot.dead
            and self._mission.bodies[number].home_s > self._agenda.now_s)
        ]

    def away_with_a_way_home(self) -> list[int]:
        """Each dead robot may hold a row, though nobody can see which."""
        mission = self._mission
        dead = sum(robot.dead for robot in mission.robots) * (not self._cleared)
        if self._graph.rows > len(self._closed) + dead:
            return self.away()
        goals = [robot.goal for robot in mission.plan.problem.robots]
        return [n for n in self.away() if mission.bodies[n].end.side == goals[n].side]

    _cleared = False

    def clear_the_rows(self) -> None:
        mission = self._mission
        if not self.away():
            return
        self._agenda.run(self._agenda.now_s + _LONGEST_S + TIMING.lost_s)
        for number, robot in enumerate(mission.robots):
            if robot.dead:
                self._release(number)
        for row in range(self._graph.rows):
            self._command(Coordinator.open_row, row)
        self._closed.clear()
        self._cleared = True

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

    def _kill(self) -> None:
        number = self._someone()
        if self._mission.robots[number].dead:
            return
        self._count("deaths in a row" if self._mission.bodies[number].depth else "other deaths")
        self._mission.robots[number].die()
        if self._random.random() < 0.5:
            self._in(TIMING.lost_s + self._outage_s(), self._release, number)
        if self._random.random() < 0.5:
            self._in(TIMING.lost_s + self._outage_s(), self._replan)

    def _release(self, robot: int) -> None:
        """The operator carries a dead robot away, and releases what the display shows it holds."""
        body = self._mission.bodies[robot]
        if body.still_s > self._agenda.now_s:
            return
        body.carry_off()
        status = self._mission.base.call(Coordinator.status)
        for row, holder in status.holds if status else ():
            if holder == robot:
                self._count("releases")
                self._command(Coordinator.release_row, row)

    def _set_a_clock(self) -> None:
        self._count("clock steps")
        self._random.choice([self._mission.base, *self._mission.robots]).set_clock()

    def _block(self) -> None:
        stop = self._random.randrange(self._graph.stops)
        self._count("obstacles")
        self._mission.obstacles.add(stop)
        self._closed.add(int(self._graph.row_of[stop]))
        self._in(self._random.uniform(0, _LONGEST_S), self._mission.obstacles.discard, stop)

    def _slow(self) -> None:
        number = self._someone()
        speed = self._mission.plan.problem.robots[number].speed
        self._mission.bodies[number].slowness = self._random.uniform(1, _SLOWEST) / speed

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
        self._closed.add(row)
        self._command(Coordinator.close_row, row)
        if self._random.random() < 0.5:
            self._in(self._outage_s(), self._command, Coordinator.open_row, row)

    def _replan(self) -> None:
        base, replan = self._mission.base, self._mission.software.replan
        if replan is None or base.process is None:
            return
        asker, handover = base.process, self._command(Coordinator.begin_replan)
        if not isinstance(handover, Handover):
            return
        try:
            plan = replan(asker.edition.plan, handover)
        except InputError:
            asker.cancel_replan()
            return

        def install() -> None:
            if base.process is asker and asker.handover is handover:
                self._count("replans")
                self._command(Coordinator.install, plan)

        self._in(self._random.uniform(0, TIMING.stale_s), install)
        self._in(TIMING.lost_s, lambda: None)

    def _command(self, command: Callable[..., object], *arguments: object) -> object:
        """One that is refused, or given while the coordinator is down, is lost."""
        result = None
        with suppress(InputError):
            result = self._mission.base.call(lambda base, now_s: command(base, *arguments, now_s))
        self._mission.coordinate(None)
        return result

    def _in(self, delay_s: float, action: Callable[..., object], *arguments: object) -> None:
        self._over_s = max(self._over_s, self._agenda.now_s + delay_s)
        self._agenda.at(self._agenda.now_s + delay_s, action, *arguments)

    def _outage_s(self) -> float:
        """Mostly short, and now and then past every time-out."""
        return _LONGEST_S * self._random.random() ** 3

    def _someone(self) -> int:
        return self._random.randrange(self._robots)

    def _count(self, kind: str) -> None:
        self._mission.tally[kind] += 1
