"""What came of a simulated mission, by the simulator's true poses and its own payloads."""

import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from vineyard_planner.model.io.atomic import atomic_write
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.timetable import Timetable
from vineyard_planner.nodes.payload import Payload
from vineyard_planner.report.stop_table import StopTable
from vineyard_planner.sim.judge import Judge
from vineyard_planner.sim.kinematic.attendant import Attendant
from vineyard_planner.sim.kinematic.world import World
from vineyard_planner.sim.stop_tracer import StopTracer


class OutcomeRecorder:
    def __init__(self, plan: Plan, world: World, swap: bool = False) -> None:
        self.judge = Judge(plan, world.field)
        self.attendant = Attendant(plan, world, self.judge, swap)
        self.start_s: float | None = None
        """When the mission began, on the simulator's clock."""
        self._plan, self._world = plan, world
        self._tracers = [[StopTracer(self.judge.ground, robot.start)] for robot in plan.fleet]
        """[robot][trip]"""

    def start(self, start_s: float) -> None:
        self.start_s = start_s
        self.attendant.start(start_s)

    def elapsed_s(self, now_s: float) -> float:
        return 0.0 if self.start_s is None else max(0.0, now_s - self.start_s)

    def watch(self) -> None:
        world, now_s, poses = self._world, self._world.now_s, self._world.poses
        self.judge.watch(now_s, poses, world.all_obstacles if world.field else ())
        for number, trips in enumerate(self.attendant.trips):
            tracers, robot = self._tracers[number], self._plan.fleet[number]
            if len(trips) > len(tracers):
                tracers.append(StopTracer(self.judge.ground, robot.goal, self.elapsed_s(now_s)))
            if trips:
                row = self.judge.rows[number]
                tracers[-1].follow(self.elapsed_s(now_s), poses[number].point, row)

    def write_trace(self, path: Path, payloads: Sequence[Payload]) -> None:
        plan, robots = self._plan, len(self._plan.fleet)
        tables: list[Timetable | None] = [None] * (robots * max(map(len, self._tracers)))
        for number, (payload, trips) in enumerate(zip(payloads, self.attendant.trips, strict=True)):
            done = [*payload.probes, *((done.stop, done.at_s) for done in payload.adjustments)]
            departures_s = [0.0, *(trip.depart_s for trip in trips[1:]), math.inf]
            for index, tracer in enumerate(self._tracers[number]):
                if trips and (home_s := trips[index].home_s) is not None:
                    tracer.park(
                        self.elapsed_s(max(home_s, departures_s[index])), plan.fleet[number].goal
                    )
                from_s, to_s = departures_s[index : index + 2]
                serviced_s = {s: self.elapsed_s(at_s) for s, at_s in done if from_s <= at_s < to_s}
                tables[index * robots + number] = tracer.timetable(serviced_s)
        with atomic_write(path) as file:
            StopTable(file, plan.map, trace=True, shift=plan.shift).write(tables)

    def outcome(self, now_s: float, payloads: Sequence[Payload]) -> dict[str, Any]:
        problem, verdict = self._plan.problem, self.judge.verdict()
        budgets_s = [robot.budget_s for robot in self._plan.fleet]
        trips = self.attendant.trips
        home_s = [None if at is None else round(self.elapsed_s(at), 1) for at in verdict.home_s]
        times = Counter(done.stop for payload in payloads for done in payload.adjustments)
        in_time = {
            done.stop
            for payload, own in zip(payloads, trips, strict=True)
            for done in payload.adjustments
            if any(0 <= done.at_s - trip.depart_s <= trip.budget_s for trip in own)
        }
        all_home = all(own and all(trip.in_budget for trip in own) for own in trips)
        unplugged = list(self.attendant.faults.values())
        twice = sum(count > 1 for count in times.values())
        return {
            "success": all_home and verdict.safe and not twice and not unplugged,
            "reward": float(problem.reward[sorted(in_time)].sum()),
            "planned_reward": self._plan.reward,
            "all_home": all_home,
            "home_s": home_s,
            "budget_s": budgets_s,
            "shared_rows": verdict.shared_rows,
            "overlaps": verdict.overlaps,
            "trellis_contacts": verdict.trellis_contacts,
            "obstacle_contacts": verdict.obstacle_contacts,
            "wrong_aisles": verdict.wrong_aisles,
            "left_plugged_in": unplugged,
            "trips": [
                {
                    "robot": trip.robot,
                    "trip": number,
                    "depart_s": round(self.elapsed_s(trip.depart_s), 1),
                    "home_s": None
                    if trip.home_s is None
                    else round(self.elapsed_s(trip.home_s), 1),
                    "in_budget": trip.in_budget,
                }
                for own in trips
                for number, trip in enumerate(own)
            ],
            "driven_m": round(verdict.driven_m, 1),
            "mean_cross_track_m": verdict.mean_cross_track_m,
            "halt_error_m": verdict.halt_error_m,
            "cross_track_m": verdict.cross_track_m,
            "reverse_cross_track_m": verdict.reverse_cross_track_m,
            "least_gap_m": verdict.least_gap_m if math.isfinite(verdict.least_gap_m) else None,
            "adjusted": len(times),
            "emitters_closed": sum(d.close for payload in payloads for d in payload.adjustments),
            "adjusted_twice": twice,
            "probes": sum(len(payload.probes) for payload in payloads),
            "simulated_s": round(self.elapsed_s(now_s), 1),
        }
