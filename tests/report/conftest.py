import pytest

from testbed.fields import block_map
from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import Robot
from vineyard_planner.solvers.planning import Mission, make_plan


@pytest.fixture(scope="session")
def shift():
    """Two robots that make two trips each."""
    block = block_map((20,) * 6)
    robots = (Robot(130, block.depot, block.depot),) * 2
    return make_plan(block, Mission(robots, 2.0, trips=2, recharge_s=300), Options(solver="pgpr"))
