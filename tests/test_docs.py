import re

import pytest

from tests.support import ROOT
from vineyard_planner.solvers.registry import SOLVERS

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_manual_names_every_solver():
    manual = (ROOT / "docs" / "solvers.md").read_text()
    assert [name for name in SOLVERS if f"`{name}`" not in manual] == []


def test_the_table_of_algorithms_names_real_files():
    table = (ROOT / "docs" / "internals" / "algorithms.md").read_text()
    pairs = re.findall(r"\| `(\S+\.py)` \| `(\S+\.py)` \|", table)
    assert len(pairs) > 20
    for module, test in pairs:
        assert (ROOT / "src" / "vineyard_planner" / "vineyard_planner" / module).exists(), module
        assert (ROOT / "tests" / test).exists(), test
