import re

from tests.support import ROOT
from vineyard_planner import api

MANUAL = (ROOT / "docs" / "python-api.md").read_text()


def test_the_manuals_example_runs(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    made = {}
    exec(re.search("```python\n(.*?)```", MANUAL, re.DOTALL)[1], made)
    assert api.load_plan("monday.plan").reward == made["plan"].reward > 0
    assert abs(made["summary"].mean_reward / made["plan"].reward - 1) < 0.02
    assert (tmp_path / "monday.kml").stat().st_size and (tmp_path / "monday.html").stat().st_size


def test_the_manual_names_all_that_is_public():
    assert [name for name in api.__all__ if name not in MANUAL] == []
