import pytest

from tests.fleet.plans import by_hand
from tests.fleet.scenes import Scene
from vineyard_planner.fleet.commands import Job
from vineyard_planner.fleet.coordinator import Coordinator
from vineyard_planner.fleet.executor import Executor
from vineyard_planner.fleet.messages import RobotState
from vineyard_planner.fleet.store import FileStore, PlanRevision, Store, open_mission
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.graph import RowEnd
from vineyard_planner.model.io.record import Outcome
from vineyard_planner.model.orders import AtRowEnd, AtStop, ToRowEnd, ToStop

DEPOT = AtRowEnd(RowEnd(0, 0))
ROW_1 = RowEnd(1, 0)


def team(**options):
    return by_hand([(1, 0, 10), (2, 1, 10)], [(1, 0, 3), (3, 0, 4)], **options)


def talk(executor, coordinator, event, now_s):
    """The executor's other commands, once the two have no more to say."""
    commands = []
    for command in executor.handle(event, now_s):
        if isinstance(command, RobotState):
            for answer in coordinator.handle(command, now_s):
                commands += talk(executor, coordinator, answer, now_s)
        else:
            commands.append(command)
    return commands


def robot_in_row_1(revision, station, on_board):
    coordinator = Coordinator(revision, station, 0.0)
    coordinator.start(0.0)
    executor = Executor(revision, 0, on_board, DEPOT, 0.0)
    assert talk(executor, coordinator, None, 0.0) == [ToRowEnd(ROW_1)]
    assert talk(executor, coordinator, AtRowEnd(ROW_1), 1.0) == [ToStop(ROW_1, 10)]
    return coordinator, executor


@pytest.fixture
def plan():
    return team(waits=[(0, 0), (10, 0)])


@pytest.mark.parametrize("service_s", [0, 2])
@pytest.mark.parametrize("time_s", [0.5, 4.5, 10.5, 11.5, 17.2])
@pytest.mark.parametrize("machine", [0, 1])
def test_a_restart_costs_at_most_the_vine_in_hand(machine, time_s, service_s):
    scene = Scene(team(service_s=service_s, waits=[(0, 0), (10 + 9 * service_s, 0)]))
    scene.until(time_s).machines[machine].crash(3.0, while_writing=False)
    assert scene.until(200).reward == scene.plan.reward
    assert scene.fleet.state == "finished"
    assert scene.fleet.vines_adjusted >= scene.plan.reward - 1


@pytest.mark.parametrize("machine", [0, 1])
def test_the_elapsed_time_survives_a_restart_with_the_clock_set_wrong(plan, machine):
    scene = Scene(plan).until(5)
    scene.machines[machine].crash(3.0, while_writing=False)
    scene.machines[machine].set_clock()
    assert scene.until(20).status(0).elapsed_s == pytest.approx(20, abs=0.2)
    assert scene.fleet.elapsed_s == pytest.approx(20, abs=0.2)
    assert scene.until(200).reward == plan.reward


def test_a_robot_gets_home_when_its_clock_is_put_right_on_the_way(plan):
    scene = Scene(plan).until(5)
    scene.cut(0)
    scene.robots[0].crash(8.0, while_writing=False)
    scene.robots[0]._offset_s += 1e6
    scene.robots[0].set_clock = lambda: None
    scene.until(32).cut(0, -1)
    assert scene.until(200).status(0).finished


def test_a_grant_is_on_the_disk_when_it_is_sent_and_outlives_a_torn_record(plan, tmp_path):
    store = FileStore(tmp_path)
    robot_in_row_1(open_mission(store, plan), store, Store())
    store.close()
    (journal,) = tmp_path.glob("*.journal")
    with journal.open("ab") as file:
        file.write(b'0badc0de [["free",0,')

    for _ in range(2):
        store = FileStore(tmp_path)
        assert Coordinator(open_mission(store, plan), store, 9.0).status(9.0).holds == ((1, 0),)
        store.close()


def test_an_executor_resumes_from_its_files_and_repeats_no_job(plan, tmp_path):
    store = FileStore(tmp_path)
    coordinator, executor = robot_in_row_1(PlanRevision(7, 0, plan), Store(), store)
    (first,) = talk(executor, coordinator, AtStop(ROW_1, 3), 4.0)
    store.close()

    store = FileStore(tmp_path)
    executor = Executor(store.revision, 0, store, AtStop(ROW_1, 3), 6.0)
    assert talk(executor, coordinator, None, 6.0) == [ToStop(ROW_1, 10)]
    (second,) = talk(executor, coordinator, AtStop(ROW_1, 4), 7.0)
    store.close()
    assert isinstance(second, Job)
    assert (first.adjust, second.adjust) == ((12, 13, 14), (15,))
    assert executor.status(7.0).elapsed_s == 7.0
    assert {entry.outcome for entry in coordinator.record()} == {Outcome.UNCONFIRMED}


def test_a_robot_found_in_a_row_takes_it_and_backs_out(plan):
    revision = PlanRevision(1, 0, plan)
    coordinator = Coordinator(revision, Store(), 0.0)
    coordinator.start(0.0)
    executor = Executor(revision, 0, Store(), AtStop(RowEnd(3, 0), 4), 0.0)
    assert talk(executor, coordinator, None, 0.0) == [ToStop(RowEnd(3, 0), 0)]
    assert coordinator.status(0.0).holds == ((3, 0),)


def test_a_second_executor_cannot_free_the_first_ones_row(plan):
    revision = PlanRevision(1, 0, plan)
    coordinator, _ = robot_in_row_1(revision, Store(), Store(1))
    twin = Executor(revision, 0, Store(2), DEPOT, 0.0)
    assert [talk(twin, coordinator, None, now_s) for now_s in (2.0, 50.0, 99.0)] == [[]] * 3
    assert coordinator.status(99.0).holds == ((1, 0),)
    assert "another executor" in twin.status(99.0).reason


def test_a_coordinator_with_another_journal_stands_down(plan):
    _, executor = robot_in_row_1(PlanRevision(1, 0, plan), Store(), Store())
    rival = Coordinator(PlanRevision(2, 0, plan), Store(), 0.0)
    talk(executor, rival, None, 5.0)
    with pytest.raises(InputError, match="another coordinator"):
        rival.start(5.0)


def test_no_new_mission_begins_while_a_row_is_held(plan, tmp_path):
    store = FileStore(tmp_path)
    robot_in_row_1(open_mission(store, plan), store, Store())
    with pytest.raises(InputError, match="still holds row 1"):
        open_mission(store, by_hand([(2, 0, 1)]))
    store.close()


@pytest.mark.parametrize(
    "nonsense", [{"robot": 9}, {"row": 99}, {"row": -1, "inside": True}, {"deeds_from": 5}]
)
def test_a_state_that_makes_no_sense_frees_nothing(plan, nonsense):
    coordinator, executor = robot_in_row_1(PlanRevision(1, 0, plan), Store(), Store())
    (state,) = executor.handle(None, 5.0)
    coordinator.handle(state._replace(ticket=state.ticket + 1, **nonsense), 5.0)
    assert coordinator.status(5.0).holds == ((1, 0),)
