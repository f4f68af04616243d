"""A faulty mission from start to verdict.

Once the faults have ceased, every living robot must get home if a way is certain to be open, and
all must after the operator has brought the dead ones out and opened every row.
"""

from collections import Counter

from vineyard_planner.fleet.coordinator import Coordinator
from vineyard_planner.sim.events.faults import LONGEST_S, SLOWEST, FaultInjector
from vineyard_planner.sim.events.faulty_mission import TIMING, FaultyMission
from vineyard_planner.sim.events.mission import Run, outcome

_LOOK_S = 10.0


def run_with_faults(mission: FaultyMission, traced: bool = False) -> tuple[Run, Counter[str]]:
    """With a count of each kind of fault that struck."""
    faults, rows = FaultInjector(mission), mission.plan.problem.graph.rows
    faults.draw()
    mission.start()
    faults.run_until_over()
    _calm(mission)

    # Each dead robot may hold a row, though it cannot be seen which.
    dead = [number for number, robot in enumerate(mission.robots) if robot.dead]
    _expect_home(mission, rows > len(faults.closed) + len(dead), "although a way is open")
    if _away(mission, True):
        _wait(mission, LONGEST_S + TIMING.lost_s)
        for number in dead:
            faults.release(number)
        faults.run_until_over()
        for row in range(rows):
            mission.command(Coordinator.open_row, row)
        _expect_home(mission, True, "after every row was opened")
    _wait(mission, TIMING.stale_s + TIMING.heartbeat_s)
    assert mission.base.process is not None
    mission.monitor.reads(mission.base.process.record(), dead)

    run = outcome(mission.plan, mission.bodies, len(mission.shortcuts), traced)
    late = tuple(None if number in dead else late for number, late in enumerate(run.late))
    return run._replace(late=late, violations=tuple(mission.monitor.violations)), mission.tally


def _calm(mission: FaultyMission) -> None:
    mission.radio.heal()
    for machine in mission.machines:
        machine.spare()
    while mission.base.process is None:
        _wait(mission, _LOOK_S)
    mission.command(Coordinator.resume)


def _expect_home(mission: FaultyMission, can_cross: bool, when: str) -> None:
    """The robots are given as long as they would need to use the rows one at a time."""
    graph, robots = mission.plan.problem.graph, mission.plan.problem.robots
    way_s = 2 * graph.pass_s.max() + graph.headland_s.sum() + 2 * TIMING.lost_s
    slowest = SLOWEST / min(robot.speed for robot in robots)
    until_s = max(mission.queue.now_s, *(robot.budget_s for robot in robots))
    until_s += 2 * LONGEST_S + (len(robots) + 4) * slowest * way_s
    # Where a robot is tells whether it has a way home only once it has stopped for good.
    while mission.queue.now_s < until_s and _away(mission, True):
        _wait(mission, _LOOK_S)
    mission.monitor.expects_home(_away(mission, can_cross), when)


def _away(mission: FaultyMission, can_cross: bool) -> list[int]:
    """The living robots that are not home for good, though they could be."""
    away = []
    for number, robot in enumerate(mission.plan.problem.robots):
        machine, body = mission.robots[number], mission.bodies[number]
        executor = machine.process
        over = executor is not None and executor.finished and executor.edition is mission.edition
        home = over and body.home_s <= mission.queue.now_s
        excused = not can_cross and not body.depth and body.end.side != robot.goal.side
        if not (machine.dead or home or excused):
            away.append(number)
    return away


def _wait(mission: FaultyMission, duration_s: float) -> None:
    mission.queue.run(mission.queue.now_s + duration_s)
