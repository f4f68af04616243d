import ast
from collections import defaultdict
from pathlib import Path

import vineyard_planner

PACKAGE = Path(vineyard_planner.__file__).parent


def test_no_two_classes_share_a_name():
    """One name has one meaning. A class that is private to its module does not count."""
    modules = defaultdict(list)
    for path in sorted(PACKAGE.rglob("*.py")):
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                modules[node.name].append(path.relative_to(PACKAGE).as_posix())
    assert {name: paths for name, paths in modules.items() if len(paths) > 1} == {}
