import os

import pytest

from vineyard_planner.model.errors import InputError
from vineyard_planner.sim.gazebo.install import prepare


@pytest.fixture(scope="session", autouse=True)
def gazebo():
    try:
        return prepare()[0]
    except InputError as error:
        if os.environ.get("VINEYARD_TEST_GAZEBO") or os.environ.get("CI") == "true":
            raise
        pytest.skip(str(error))
