import inspect
import re
from importlib import import_module

from tests.compatibility.surface import MODULES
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
    reference = MANUAL.partition("| Name | Does |")[2].partition("## What is public")[0]
    assert set(api.__all__) - set(re.findall(r"`(\w+)[`(.]", reference)) == set()


def test_the_api_offers_nothing_that_it_does_not_list():
    assert sorted(name for name in vars(api) if not name.startswith("_")) == sorted(api.__all__)


def test_the_manual_gives_only_arguments_that_exist():
    calls = re.findall(r"`(\w+)\(([^`]*)\)`", MANUAL)
    assert len(calls) > 10
    for name, arguments in calls:
        known = inspect.signature(getattr(api, name)).parameters
        assert set(re.findall(r"(\w+)=", arguments)) <= set(known), name


def test_the_manual_lists_the_modules_that_are_kept_compatible():
    listed = MANUAL.partition("| Module in")[2]
    modules = re.findall(r"`(\w+(?:\.\w+)+)`", listed)
    assert sorted(modules) == sorted(MODULES)
    offered = {name for path in modules for name in vars(import_module(f"vineyard_planner.{path}"))}
    assert set(re.findall(r"`(\w+)`", listed)) - {"vineyard_planner", "file"} <= offered


def test_the_manual_imports_only_what_is_public():
    for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        imported = re.findall(r"^from vineyard_planner\.(\S+) import", page.read_text(), re.M)
        assert set(imported) <= {"api", *MODULES}, page.name
