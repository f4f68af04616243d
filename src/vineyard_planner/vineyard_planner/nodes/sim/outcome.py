"""What came of a simulated mission, by the simulator's true poses and its own payloads."""

import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from vineyard_planner.model.io.atomic import atomic_write
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.site.geometry import Pose
from vineyard_planner.model.site.ground import ground_of
from vineyard_planner.nodes.payload import Payload
from vineyard_planner.report.stop_table import StopTable
from vineyard_planner.sim.judge import Judge
from vineyard_planner.sim.stop_tracer import StopTracer


class OutcomeRecorder:
    def __init__(self, plan: Plan) -> None:
        self.judge = Judge(plan)
        self.start_s: float | None = None
        """When the mission began, on the simulator's clock."""
        self._plan = plan
        self._tracks = [
            StopTracer(ground_of(plan.map), robot.start) for robot in plan.problem.robots
        ]

    def elapsed_s(self, now_s: float) -> float:
        return 0.0 if self.start_s is None else max(0.0, now_s - self.start_s)

    def watch(self, now_s: float, poses: Sequence[Pose]) -> None:
        self.judge.watch(now_s, poses)
        if self.start_s is not None:
            for track, pose, row in zip(self._tracks, poses, self.judge.rows, strict=True):
                track.follow(self.elapsed_s(now_s), pose.point, row)

    def write_trace(self, path: Path, payloads: Sequence[Payload]) -> None:
        tables = []
        homes = zip(self._plan.problem.robots, self.judge.verdict().home_s, strict=True)
        for track, payload, (robot, home_s) in zip(self._tracks, payloads, homes, strict=True):
            if home_s is not None:
                track.park(self.elapsed_s(home_s), robot.goal)
            work = [*payload.probes, *((done.stop, done.at_s) for done in payload.adjustments)]
            tables.append(track.timetable({stop: self.elapsed_s(at_s) for stop, at_s in work}))
        with atomic_write(path) as file:
            StopTable(file, self._plan.map, trace=True).write(tables)

    def outcome(self, now_s: float, payloads: Sequence[Payload]) -> dict[str, Any]:
        problem, verdict = self._plan.problem, self.judge.verdict()
        budgets_s = [robot.budget_s for robot in problem.robots]
        home_s = [None if at is None else round(self.elapsed_s(at), 1) for at in verdict.home_s]
        times = Counter(done.stop for payload in payloads for done in payload.adjustments)
        in_time = {
            done.stop
            for payload, budget_s in zip(payloads, budgets_s, strict=True)
            for done in payload.adjustments
            if self.elapsed_s(done.at_s) <= budget_s
        }
        all_home = all(
            at_s is not None and at_s <= budget_s
            for at_s, budget_s in zip(home_s, budgets_s, strict=True)
        )
        twice = sum(count > 1 for count in times.values())
        return {
            "success": all_home and verdict.safe and not twice,
            "reward": float(problem.reward[sorted(in_time)].sum()),
            "planned_reward": self._plan.reward,
            "all_home": all_home,
            "home_s": home_s,
            "budget_s": budgets_s,
            "shared_rows": verdict.shared_rows,
            "overlaps": verdict.overlaps,
            "trellis_contacts": verdict.trellis_contacts,
            "cross_track_m": verdict.cross_track_m,
            "reverse_cross_track_m": verdict.reverse_cross_track_m,
            "least_gap_m": verdict.least_gap_m if math.isfinite(verdict.least_gap_m) else None,
            "adjusted": len(times),
            "emitters_closed": sum(d.close for payload in payloads for d in payload.adjustments),
            "adjusted_twice": twice,
            "probes": sum(len(payload.probes) for payload in payloads),
            "simulated_s": round(self.elapsed_s(now_s), 1),
        }
