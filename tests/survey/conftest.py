import pytest

from tests.survey.files import LINES, write_geojson, write_samples
from vineyard_planner.survey.mapping import make_map


@pytest.fixture
def mapped(tmp_path):
    """Maps a small clean survey, with any argument of make_map changed."""
    clean = {
        "samples": write_samples(tmp_path / "clean.csv"),
        "rows": write_geojson(tmp_path / "clean.geojson", LINES),
        "target": 25,
        "vine_spacing_m": 2.0,
    }
    return lambda **changes: make_map(**{**clean, **changes})
