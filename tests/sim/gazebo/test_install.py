import pytest

from vineyard_planner.model.errors import InputError
from vineyard_planner.sim.gazebo.install import prepare


@pytest.fixture(autouse=True)
def no_gazebo(tmp_path, monkeypatch):
    monkeypatch.setenv("VINEYARD_CACHE", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))


def test_without_gazebo_the_cure_is_named():
    with pytest.raises(InputError, match=r"not installed.*make setup-gazebo"):
        prepare()


def test_an_interrupted_installation_is_not_used(tmp_path):
    (tmp_path / "gazebo11.part").mkdir()
    with pytest.raises(InputError, match="not installed"):
        prepare()


def test_a_damaged_root_is_named(tmp_path):
    (tmp_path / "gazebo11").mkdir()
    with pytest.raises(InputError, match=f"does not start in {tmp_path}"):
        prepare()
