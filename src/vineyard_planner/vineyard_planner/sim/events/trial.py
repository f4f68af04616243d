"""A faulty mission from start to verdict.

Once the faults have ceased, every living robot must get home if it is certain to have a way. All
must after the operator has brought the dead ones out, opened every row and extended the radio.
"""

from collections import Counter

from vineyard_planner.fleet.coordinator import Coordinator
from vineyard_planner.sim.events.faults import LONGEST_S, SLOWEST, FaultInjector
from vineyard_planner.sim.events.faulty_mission import FaultyMission
from vineyard_planner.sim.events.mission import TIMING, Run, outcome

_LOOK_S = 10.0
_LAST_WORD_S = TIMING.stale_s + TIMING.heartbeat_s


def run_with_faults(mission: FaultyMission, traced: bool = False) -> tuple[Run, Counter[str]]:
    """With a count of each kind of fault that struck."""
    faults = FaultInjector(mission)
    faults.draw()
    mission.start()
    faults.run_until_over()
    _calm(mission)

    dead = [number for number, robot in enumerate(mission.robots) if robot.dead]
    _expect_home(mission, _can_cross(mission, faults, dead), "although it has a way")
    mission.depot.radio_range_m = None
    if _away(mission, True):
        _wait(mission, LONGEST_S + TIMING.lost_s)
        for number in dead:
            faults.release(number)
        faults.run_until_over()
        for row in range(mission.plan.problem.graph.rows):
            mission.command(Coordinator.open_row, row)
        _expect_home(mission, True, "after every row was opened")
    _wait(mission, _LAST_WORD_S)
    while _away(mission, True) and not mission.monitor.violations:
        _expect_home(mission, True, "from a trip that a late replan gave it")
        _wait(mission, _LAST_WORD_S)
    assert mission.base.process is not None
    mission.monitor.reads(mission.base.process.record(), dead)

    run = outcome(mission.plan, mission.bodies, len(mission.shortcuts), traced)
    late = tuple(None if number in dead else late for number, late in enumerate(run.late_trips))
    violations = tuple(mission.monitor.violations)
    return run._replace(late_trips=late, violations=violations), mission.tally


def _calm(mission: FaultyMission) -> None:
    mission.radio.heal()
    for machine in mission.machines:
        machine.spare()
    while mission.base.process is None:
        _wait(mission, _LOOK_S)
    mission.command(Coordinator.resume)


def _can_cross(mission: FaultyMission, faults: FaultInjector, dead: list[int]) -> bool:
    """Whether a robot on the far headland is certain to have a way home."""
    reserves, in_range = mission.setup.max_unheard_s > 0, mission.setup.radio_range_m is None
    if reserves and not faults.closed:
        return True
    # Where nothing is reserved, each dead robot may hold one row, though it cannot be seen which.
    has_open_row = mission.plan.problem.graph.rows > len(faults.closed) + len(dead)
    return in_range and has_open_row and not (reserves and dead)


def _expect_home(mission: FaultyMission, can_cross: bool, when: str) -> None:
    """The robots are given as long as they would need to use the rows one at a time."""
    plan, graph, robots = mission.plan, mission.plan.problem.graph, mission.plan.fleet
    way_s = 2 * graph.pass_s.max() + graph.headland_s.sum() + 2 * TIMING.lost_s
    slowest, budget_s = SLOWEST / min(r.speed for r in robots), max(r.budget_s for r in robots)
    until_s = max(mission.queue.now_s, budget_s)
    until_s += 2 * LONGEST_S + (len(robots) + 4) * slowest * way_s
    if plan.shift is not None:
        until_s += 2 * plan.trip_count * (SLOWEST * budget_s + 3 * plan.recharge_s + LONGEST_S)
    # Where a robot is tells whether it has a way home only once it has stopped for good.
    while mission.queue.now_s < until_s and _away(mission, True, excuse_unheard=True):
        for robot in range(len(robots)) if mission.setup.wait_for_send_off else ():
            mission.command(Coordinator.send_off, robot)
        _wait(mission, _LOOK_S)
    mission.monitor.expects_home(_away(mission, can_cross, excuse_unheard=True), when)


def _away(mission: FaultyMission, can_cross: bool, excuse_unheard: bool = False) -> list[int]:
    """The living robots that are not home for good, though they could be.

    One that has come to rest just out of range on hearing a pause rightly stays there.
    """
    away = []
    for number, robot in enumerate(mission.plan.fleet):
        machine, body = mission.robots[number], mission.bodies[number]
        executor = machine.process
        over = executor is not None and executor.finished and executor.revision is mission.revision
        excused = not can_cross and not body.depth and body.end.side != robot.goal.side
        if not over and not excused and excuse_unheard and not mission.depot.reaches(body):
            status = machine.call(lambda executor, now_s: executor.status(now_s))
            excused = status is not None and status.state == "paused"
        if not (machine.dead or excused or (over and body.depth == 0 and body.end == robot.goal)):
            away.append(number)
    return away


def _wait(mission: FaultyMission, duration_s: float) -> None:
    mission.queue.run(mission.queue.now_s + duration_s)
