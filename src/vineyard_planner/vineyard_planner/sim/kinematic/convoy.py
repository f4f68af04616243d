"""Pilots closed on a simulated world, with a radio between them and a judge over them."""

import heapq
import math
import random
from dataclasses import dataclass
from itertools import count

from vineyard_planner.drive.pilot import Pilot, PilotOutput
from vineyard_planner.drive.safety.beacon import Beacon
from vineyard_planner.model.plan import Plan
from vineyard_planner.sim.judge import Judge
from vineyard_planner.sim.kinematic.world import World


@dataclass(frozen=True)
class Radio:
    """The beacons' channel, and the range of all radio traffic.

    It is not `events.radio.LossyChannel`, which draws a new severity for each faulty mission and
    delivers through an event queue. This one has a set loss and delay, so that a pilot's test or
    benchmark can state them, and it delivers on control steps.
    """

    loss: float = 0.0
    """The chance that a beacon misses one of its hearers."""
    delay_s: float = 0.0
    """The most by which a beacon is late, so that they also overtake each other."""
    range_m: float = math.inf
    """From the depot. A robot beyond it hears nobody and is heard by nobody."""


class Convoy:
    """Whoever steps it gives the pilots their orders."""

    def __init__(self, plan: Plan, world: World, radio: Radio | None = None, seed: int = 0) -> None:
        self.plan, self.world, self.judge = plan, world, Judge(plan, world.field)
        self.pilots = [Pilot(plan, number, rig) for number, rig in enumerate(world.rigs)]
        self.cut_off: set[int] = set()
        """Robots that neither hear nor are heard."""
        self.dead: set[int] = set()
        """Robots whose computer has stopped."""
        self._radio, self._rng = radio or Radio(), random.Random(seed)
        self._in_flight: list[tuple[float, int, int, Beacon]] = []
        self._order = count()
        self._out_of_range: set[int] = set()

    def restart(self, number: int) -> None:
        self.pilots[number] = Pilot(self.plan, number, self.world.rigs[number])
        self.dead.discard(number)

    def in_touch(self, number: int) -> bool:
        return number not in self.cut_off and number not in self._out_of_range

    def step(self) -> dict[int, PilotOutput]:
        readings, now_s = self.world.step(), self.world.now_s
        obstacles = self.world.all_obstacles if self.world.field else ()
        self.judge.watch(now_s, self.world.poses, obstacles)
        self._out_of_range = self.world.beyond(self._radio.range_m)
        while self._in_flight and self._in_flight[0][0] <= now_s:
            _, _, hearer, beacon = heapq.heappop(self._in_flight)
            if self.in_touch(hearer) and hearer not in self.dead:
                self.pilots[hearer].hear(beacon)
        steps = {}
        for number, pilot in enumerate(self.pilots):
            if number in self.dead:
                continue
            for reading in readings[number]:
                pilot.sense(reading)
            steps[number] = step = pilot.step(now_s)
            self.world.command(number, step.speed_m_s, step.turn_rad_s)
            if step.beacon is not None and self.in_touch(number):
                self._broadcast(step.beacon, now_s)
        return steps

    def _broadcast(self, beacon: Beacon, now_s: float) -> None:
        for hearer in range(len(self.pilots)):
            if hearer != beacon.robot and self._rng.random() >= self._radio.loss:
                due_s = now_s + self._rng.random() * self._radio.delay_s
                heapq.heappush(self._in_flight, (due_s, next(self._order), hearer, beacon))
