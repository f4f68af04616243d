import json
from types import SimpleNamespace

import pytest
from hypothesis import settings

from vineyard_planner.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture
def vineyard(capsys):
    """Runs the command in this process, with --json. Gives status, figures and stderr."""

    def run(*words):
        try:
            status = main([*map(str, words), "--json"])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, figures=json.loads(out) if out else None, stderr=err)

    return run
