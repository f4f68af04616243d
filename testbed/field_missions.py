"""Planned missions in simulated fields, with no ROS. The tests and the benchmarks both drive them.

python -m testbed.field_missions realistic --shape curved --spacing 1.8 --robots 3 --seed 4
"""

import argparse
import math
import time
from contextlib import closing
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.sim.field.conditions import FIELDS, FieldConditions, load_field
from vineyard_planner.sim.gazebo.bodies import GazeboBodies
from vineyard_planner.sim.judge import Verdict
from vineyard_planner.sim.kinematic.bodies import Bodies
from vineyard_planner.sim.kinematic.conditions import Conditions
from vineyard_planner.sim.kinematic.convoy import Convoy, Radio
from vineyard_planner.sim.kinematic.mission import Drive
from vineyard_planner.sim.kinematic.world import World
from vineyard_planner.solvers.planning import Mission, make_plan
from vineyard_planner.solvers.replanning import replan
from vineyard_planner.survey.mapping import map_from_lines

SHAPES = ("straight", "curved", "one-sided", "uneven")
OUTSIDE_DATA = Path(__file__).parents[2] / "shared" / "data"
GPS_LOGS = sorted(OUTSIDE_DATA.glob("gnss/*.nmea.gz"))
VINE_SPACING_M = 1.8
LEAST_SHARE, WORST_OFF_M, MEAN_OFF_M = 0.95, 0.20, 0.06

_CURVE_RADIUS_M = 60.0
_OVERTIME_S = 60.0


@lru_cache(maxsize=8)
def vineyard(
    shape: str = "straight",
    spacing_m: float = 2.4,
    rows: int = 8,
    length_m: float = 40.0,
    seed: int = 0,
) -> VineyardMap:
    """A block on a random bearing, with synthetic moisture. Its last aisle is always one-sided.

    In a "one-sided" block every other trellis is half as long, so half of every aisle is too.
    """
    rng = np.random.default_rng([seed, SHAPES.index(shape)])
    lines = []
    for row in range(rows):
        ends_m = np.array([0.0, length_m])
        if shape == "uneven":
            ends_m += rng.uniform(-2, 2, 2) + np.array([0.4 * spacing_m * row, 0])
        elif shape == "one-sided" and row % 2:
            ends_m[1] /= 2
        line = row * spacing_m + 1j * ends_m
        if shape == "curved":
            angles = np.linspace(0, length_m / _CURVE_RADIUS_M, int(length_m / 2))
            line = (_CURVE_RADIUS_M + row * spacing_m) * np.exp(1j * angles) - _CURVE_RADIUS_M
        lines.append(line)
    bearing = np.exp(2j * np.pi * rng.random())
    lines_xy = [np.stack([(n * bearing).real, (n * bearing).imag], axis=1) for n in lines]
    points = np.concatenate(lines_xy)
    xy = rng.uniform(points.min(axis=0) - 1, points.max(axis=0) + 1, (40, 2))
    waves = np.sin(xy @ rng.normal(0, 0.15, (2, 3)) + rng.uniform(0, 6, 3))
    return map_from_lines(lines_xy, xy, 25 + 4 * waves.sum(axis=1), vine_spacing_m=VINE_SPACING_M)


@lru_cache(maxsize=8)
def default_plan(
    vineyard_map: VineyardMap, robots: int, budget_s: float, service_s: float, forward_only: bool
) -> Plan:
    fleet = (Robot(budget_s, vineyard_map.depot, vineyard_map.depot),) * robots
    return make_plan(vineyard_map, Mission(fleet, service_s, forward_only=forward_only), Options())


def field_conditions(names: str, seed: int = 0) -> FieldConditions:
    """As `--field` takes it, or several joined by +. "recorded" is a real receiver's wander."""
    changes, bare = {}, vars(FieldConditions())
    for name in names.split("+"):
        if name == "recorded":
            changes["gps_log"] = str(GPS_LOGS[seed % len(GPS_LOGS)])
        else:
            changes |= {k: v for k, v in vars(load_field(name)).items() if v != bare[k]}
    return FieldConditions(**changes)


@dataclass(frozen=True)
class FieldResult:
    share: float
    """Of the planned reward."""
    home_in_budget: bool
    verdict: Verdict
    held_up_s: dict[str, float]
    given_up: tuple[str, ...]
    """The reasons for shortcuts, and for orders that a pilot gave up."""
    simulated_s: float
    cpu_s: float

    @property
    def faults(self) -> list[str]:
        """Each way in which the mission fell short of what a robot with a scanner must do."""
        verdict = self.verdict
        checks = {
            "not home in budget": self.home_in_budget,
            "too little reward": self.share >= LEAST_SHARE,
            "far off the middle": verdict.cross_track_m <= WORST_OFF_M,
            "off the middle on average": verdict.mean_cross_track_m <= MEAN_OFF_M,
            "halted at the wrong vine": verdict.halt_error_m <= VINE_SPACING_M / 2,
        }
        unsafe = [*verdict.contacts, *verdict.wrong_aisles, *verdict.shared_rows]
        return unsafe + [fault for fault, passed in checks.items() if not passed]

    def __str__(self) -> str:
        verdict = self.verdict
        held = [f"{reason} {held_s:.0f} s" for reason, held_s in self.held_up_s.items()]
        return (
            f"{'; '.join(self.faults) or 'ok'} | reward {self.share:.1%}, off the middle "
            f"{verdict.cross_track_m:.2f} m (mean {verdict.mean_cross_track_m:.3f}), halts "
            f"{verdict.halt_error_m:.2f} m, {verdict.driven_m:.0f} m in {self.simulated_s:.0f} s, "
            f"CPU {self.cpu_s:.1f} s | held up: {', '.join(held) or 'never'}"
            + (f" | gave up: {', '.join(self.given_up)}" if self.given_up else "")
        )


@dataclass(frozen=True)
class FieldMission:
    field: str = "realistic"
    shape: str = "straight"
    spacing: float = 2.4
    robots: int = 1
    seed: int = 0
    rows: int = 8
    length: float = 40.0
    budget: float = 300.0
    service: float = 0.0
    scanner: bool = True
    forward_only: bool = False

    def __str__(self) -> str:
        """The arguments that run it again."""
        changed = {k: v for k, v in vars(self).items() if v != getattr(FieldMission, k)}
        flags = [
            f"--{'no-' * (not value)}{name}" if isinstance(value, bool) else f"--{name} {value}"
            for name, value in changed.items()
            if name != "field"
        ]
        return " ".join([self.field, *flags]).replace("forward_only", "forward-only")

    def plan(self) -> Plan:
        block = vineyard(self.shape, self.spacing, self.rows, self.length, self.seed)
        return default_plan(block, self.robots, self.budget, self.service, self.forward_only)

    def drive(self) -> Drive:
        """Ready to run, for whoever wants to step it or to look inside."""
        return drive_in(
            self.plan(), field_conditions(self.field, self.seed), self.seed, self.scanner
        )

    def run(self, gazebo: bool = False) -> FieldResult:
        """In Gazebo, its own contacts are counted beside the judge's."""
        if not gazebo:
            return finish(self.drive())
        plan, field = self.plan(), field_conditions(self.field, self.seed)
        with closing(GazeboBodies(plan, seed=self.seed, field=field)) as bodies:
            result = finish(drive_in(plan, field, self.seed, self.scanner, bodies=bodies))
            contacts = (*result.verdict.trellis_contacts, *bodies.contacts)
        return replace(result, verdict=replace(result.verdict, trellis_contacts=contacts))


def drive_in(
    plan: Plan,
    field: FieldConditions | None,
    seed: int = 0,
    scanner: bool = True,
    *,
    radio_range_m: float = math.inf,
    swap: bool = False,
    bodies: Bodies | None = None,
) -> Drive:
    imu_offset_rad = np.random.default_rng(seed).uniform(-np.pi, np.pi)
    conditions = Conditions(scanner=scanner, imu_offset_rad=imu_offset_rad, field=field)
    world = World(plan, conditions, seed, bodies)
    return Drive(Convoy(plan, world, Radio(range_m=radio_range_m), seed), swap, replan)


def finish(drive: Drive) -> FieldResult:
    plan, world, began_s = drive.convoy.plan, drive.convoy.world, time.process_time()
    longest_s = max(robot.budget_s for robot in plan.fleet)
    # A replan may add a trip, and slow charging delays them all.
    longest_s += (longest_s + 2 * plan.recharge_s) * plan.trip_count if plan.shift else 0.0
    drive.run(world.now_s + 2 * _OVERTIME_S, until=lambda: drive.start_s <= world.now_s)
    parked = drive.run(min(drive.start_s, world.now_s) + longest_s + _OVERTIME_S)
    verdict = drive.convoy.judge.verdict()
    in_budget = parked and all(trip.in_budget for own in drive.attendant.trips for trip in own)
    return FieldResult(
        drive.reward / plan.reward,
        in_budget,
        verdict,
        {reason: held_s for reason, held_s in drive.held_up_s.items() if held_s >= 0.5},
        tuple(dict.fromkeys(reason for _, reason in drive.blocked + drive.shortcuts)),
        world.now_s,
        time.process_time() - began_s,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Drive one mission in each field that is named.")
    parser.add_argument("fields", nargs="+", metavar="FIELD", help=", ".join(FIELDS))
    for name, default in list(vars(FieldMission()).items())[1:]:
        flag = "--" + name.replace("_", "-")
        if isinstance(default, bool):
            parser.add_argument(flag, default=default, action=argparse.BooleanOptionalAction)
        else:
            parser.add_argument(flag, default=default, type=type(default))
    parser.add_argument("--gazebo", action="store_true", help="with its physics and its scans")
    given = vars(parser.parse_args())
    gazebo = given.pop("gazebo")
    for field in given.pop("fields"):
        mission = FieldMission(field, **given)
        print(f"{mission}: {mission.run(gazebo)}", flush=True)


if __name__ == "__main__":
    main()
