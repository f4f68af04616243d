import re
from functools import cache

import pytest

from testbed.manual import commands_in
from tests.compatibility import surface
from tests.support import ROOT
from vineyard_planner.solvers.registry import SOLVERS

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@cache
def known_flags():
    facts = (fact.split() for fact in surface.commands())
    return {f"{command} {flag}" for _, command, verb, flag, *_ in facts if verb == "takes"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_use_only_flags_that_exist(page):
    for words in commands_in(page.read_text()):
        flags = {word.partition("=")[0] for word in words if re.match(r"--?[a-z]", word)}
        assert {f"{words[0]} {flag}" for flag in flags} <= known_flags(), words


def test_the_index_lists_every_benchmark():
    index = (ROOT / "docs" / "benchmarks.md").read_text()
    pages = sorted(page.stem for page in (ROOT / "docs" / "benchmarks").glob("*.md"))
    assert sorted(re.findall(r"\(benchmarks/(\w+)\.md\) \| `\1`", index)) == pages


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
