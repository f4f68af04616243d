"""The pilot in the kinematic simulator, judged by true poses: time, accuracy and traffic."""

import gc
from dataclasses import replace

import numpy as np

from benchmarks.harness import Bench, timed
from testbed.fields import block_map
from testbed.random_orders import FIELDS, RandomOrders, convoy_on, field, random_visits
from testbed.real_scans import ROW_SPACING_M, SCANS, scans_in_rows
from vineyard_planner.api import locate_in_row
from vineyard_planner.drive.control.track import ARRIVED_M, Track
from vineyard_planner.drive.perception.returns import returns_of
from vineyard_planner.drive.rig import Rig
from vineyard_planner.drive.safety.obstacle_monitor import ObstacleMonitor
from vineyard_planner.model.graph import NEAR, SIDES, RowEnd, Visit
from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.site.geometry import Pose
from vineyard_planner.model.site.ground import ground_of
from vineyard_planner.model.site.lanes import lanes_of
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.sim.kinematic.conditions import Conditions
from vineyard_planner.sim.kinematic.convoy import Convoy, Radio
from vineyard_planner.sim.kinematic.mission import Drive
from vineyard_planner.sim.kinematic.world import World
from vineyard_planner.solvers.headland_allowance import allow_for_traffic
from vineyard_planner.solvers.planning import Mission, make_plan

_SHAPES = [name for name in FIELDS if name != "three rows"]


def run(bench: Bench) -> None:
    _missions(bench)
    _traffic(bench)
    _accuracy(bench)
    _cost(bench)
    _real_scans(bench)
    _paths(bench)


def _block(seed: int, **options: float) -> VineyardMap:
    """Each shape in turn. The depot is in a corner for even seeds, and anywhere for odd ones."""
    rng = np.random.default_rng(seed)
    vineyard_map = field(_SHAPES[seed % len(_SHAPES)], seed=seed, **options)
    depot = RowEnd(int(rng.integers(vineyard_map.graph.rows)), int(rng.integers(2)))
    return replace(vineyard_map, depot=depot) if seed % 2 else vineyard_map


def _conditions(seed: int, **changes: float) -> Conditions:
    """No scanner, so that the beacons alone keep robots apart."""
    return replace(Conditions(imu_offset_rad=float(seed), scanner=False), **changes)


def _missions(bench: Bench) -> None:
    cases = [(1, 0, 230), (1, 3, 400), (3, 0, 150), (3, 3, 260), (6, 0, 150), (6, 3, 220)]
    lines = []
    for robots, service_s, budget_s in cases[2:3] if bench.quick else cases:
        ratios, spare_s, shares, verdicts = [], [], [], []
        for seed in range(1 if bench.quick else 6):
            block = _block(seed)
            fleet = (Robot(budget_s, block.depot, block.depot),) * robots
            plan = make_plan(block, Mission(fleet, service_s), Options(seed=seed))
            drive = Drive(Convoy(plan, World(plan, _conditions(seed), seed), seed=seed))
            drive.run(2 * budget_s)
            verdicts.append(drive.convoy.judge.verdict())
            home_s = max(np.inf if at_s is None else at_s for at_s in verdicts[-1].home_s)
            ratios.append(home_s / max(table.end_s for table in plan.timetables))
            spare_s.append(budget_s - home_s)
            shares.append(drive.reward / plan.reward)
        lines.append(
            [
                robots,
                service_s,
                budget_s,
                f"{np.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})",
                f"{min(spare_s):.0f}",
                f"{min(shares):.1%}",
                f"{max(verdict.cross_track_m for verdict in verdicts):.2f}",
                sum(not verdict.safe for verdict in verdicts),
            ]
        )
    header = ["Robots", "Service, s", "Budget, s", "Driven / planned time", "Least spare, s"]
    header += ["Least share of planned reward", "Worst cross-track, m", "Unsafe missions"]
    bench.table("missions", header, lines)


def _traffic(bench: Bench) -> None:
    cases = [(6, 4.5, Radio()), (6, 4.5, Radio(0.3, 0.5)), (10, 4.5, Radio()), (3, 3.0, Radio())]
    lines = []
    for robots, width_m, radio in cases[-1:] if bench.quick else cases:
        finished, blocked, verdicts = 0, 0, []
        for seed in range(1 if bench.quick else 5):
            block, rng = _block(seed, headland_width_m=width_m), np.random.default_rng(seed)
            convoy = convoy_on(block, robots, _conditions(seed), radio, seed)
            orders = RandomOrders(convoy, [random_visits(block, rng, 3) for _ in range(robots)])
            finished += orders.run(900)
            blocked += len(orders.blocked)
            verdicts.append(convoy.judge.verdict())
        lines.append(
            [
                robots,
                width_m,
                f"{radio.loss:.0%} lost, up to {radio.delay_s:g} s late" if radio.loss else "sound",
                f"{finished} of {len(verdicts)}",
                blocked,
                sum(not verdict.safe for verdict in verdicts),
                f"{min(verdict.least_gap_m for verdict in verdicts):.2f}",
            ]
        )
    header = ["Robots", "Headland, m", "Radio", "Finished", "Blocked reports", "Unsafe runs"]
    bench.table("traffic", [*header, "Least gap, m"], lines)


def _accuracy(bench: Bench) -> None:
    lines = []
    for sigma_m in (0.08,) if bench.quick else (0.02, 0.05, 0.08, 0.12, 0.2):
        verdicts, finished = [], 0
        for seed in range(1 if bench.quick else 15):
            block = _block(seed)
            convoy = convoy_on(block, 1, _conditions(seed, gps_sigma_m=sigma_m), seed=seed)
            visits = random_visits(block, np.random.default_rng(seed), 3)
            finished += RandomOrders(convoy, [visits]).run(500)
            verdicts.append(convoy.judge.verdict())
        worst_m = [verdict.cross_track_m for verdict in verdicts]
        reverse_m = max(verdict.reverse_cross_track_m for verdict in verdicts)
        figures = [f"{value:.2f}" for value in (np.median(worst_m), max(worst_m), reverse_m)]
        contacts = sum(not verdict.safe for verdict in verdicts)
        lines.append([sigma_m, *figures, f"{finished} of {len(verdicts)}", contacts])
    header = ["GPS noise, m", "Median of the runs' worst, m", "Worst, m", "Worst in reverse, m"]
    bench.table("accuracy", [*header, "Finished", "Trellis contacts"], lines)


def _cost(bench: Bench) -> None:
    lines = []
    for rows, vines in [(10, 10)] if bench.quick else [(10, 10), (240, 500)]:
        block = block_map([1.8 * (vines - 1)] * rows)
        fleet = (Robot(3600.0, block.depot, block.depot),) * 3
        allowing = timed(allow_for_traffic, block, fleet)
        convoy = convoy_on(block, len(fleet))
        visits = [[Visit(row, NEAR, 8), Visit(row - 1, NEAR, 8)] for row in (1, 4, rows - 1)]
        in_pilots_s = []
        gc.freeze()  # As the executor node does.
        for pilot in convoy.pilots:
            pilot.step = _stopwatch(pilot.step, in_pilots_s)
        whole = timed(RandomOrders(convoy, visits).run, 20 if bench.quick else 150)
        lines.append(
            [
                block.vines,
                1e3 * allowing.cpu_s,
                1e3 * float(np.mean(in_pilots_s)),
                1e3 * max(in_pilots_s),
                round(convoy.world.now_s / whole.cpu_s),
            ]
        )
    header = ["Vines", "Allowing for traffic, ms", "Mean pilot step, ms", "Longest step, ms"]
    bench.table("cost", [*header, "Whole loop, times real time"], lines)


def _real_scans(bench: Bench) -> None:
    if not SCANS.exists():
        return
    scans = list(scans_in_rows())[:: 20 if bench.quick else 1]
    errors, stops = [], 0
    ground, ahead = ground_of(block_map([40] * 4, ROW_SPACING_M)), RowEnd(1, NEAR)
    for scan in scans:
        found = locate_in_row(scan.ranges_m, scan.angles_rad, ROW_SPACING_M)
        if found is None:
            continue
        errors.append((found.offset_m - scan.offset_m, found.heading_rad - scan.heading_rad))
        aisle = Track(ground.aisle(ahead).tolist())
        aisle.join(aisle.point_at(20.0))
        middle = Pose.at(aisle.point_at(20.0), ground.inward(ahead))
        point = middle.point + 1j * middle.facing * found.offset_m
        returns = returns_of(scan.ranges_m, scan.angles_rad, body=complex(0.495, 0.335))
        monitor = ObstacleMonitor(Rig(scanner_xy=(0.0, 0.0)), ground)
        monitor.take(returns, Pose(point.real, point.imag, middle.yaw + found.heading_rad), 0.0)
        monitor.look(aisle, middle, (), narrow=True)
        stops += monitor.free_m < aisle.at_m + 2 * ARRIVED_M
    offsets_m, headings_rad = np.percentile(np.abs(errors), [50, 95], axis=0).T
    line = [len(scans), f"{len(errors) / len(scans):.1%}", "{:.2f}, {:.2f}".format(*offsets_m)]
    line += ["{:.1f}, {:.1f}".format(*np.degrees(headings_rad)), stops]
    header = ["Scans", "Aisle found", "Offset against the recorded pose, m: median, 95%"]
    bench.table("real", [*header, "Heading, degrees: median, 95%", "Would have stopped"], [line])


def _stopwatch(step, times_s):
    def watched(now_s):
        done = timed(step, now_s)
        times_s.append(done.cpu_s)
        return done.result

    return watched


def _paths(bench: Bench) -> None:
    caption = "The paths of three robots on slanted, stepped and curved headlands"
    with bench.plot("paths", caption, panels=3) as panels:
        for seed, axes in enumerate(panels[:1] if bench.quick else panels, start=1):
            block, rng = _block(seed), np.random.default_rng(seed)
            convoy = convoy_on(block, 3, _conditions(seed), seed=seed)
            orders = RandomOrders(convoy, [random_visits(block, rng, 2) for _ in range(3)])
            orders.run(600)
            for trellis in block.layout.trellises:
                axes.plot(*trellis.T[::-1], color="0.6", linewidth=2)
            for side in SIDES:
                bays = np.array(lanes_of(ground_of(block), side).bays)
                axes.plot(bays[:, 1], bays[:, 0], "s", color="0.3", markersize=2)
            trail = np.array(orders.trail)
            axes.plot(trail[:, :, 1], trail[:, :, 0], linewidth=0.9)
            axes.set(aspect=1, title=_SHAPES[seed], xlabel="north, m", ylabel="east, m")
