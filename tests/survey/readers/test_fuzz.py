"""Whatever is done to a file, the result is a sound map or an InputError that names the file."""

import json

import numpy as np
import pytest
import shapely
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.survey.files import write_geojson
from tests.survey.readers.test_samples import SPELLINGS, UNCLEAR
from tests.survey.safety import assert_safe
from vineyard_planner.model.errors import InputError
from vineyard_planner.survey.options import SampleOptions
from vineyard_planner.survey.readers.grid import read_grid
from vineyard_planner.survey.readers.samples import read_samples

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
one_folder = settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])

SCRAPS = st.sampled_from(
    [*',;\t"\n\r-.0#%° :/eNS\0\ufeff', "nan", "1e999", "9" * 400, "lat", "date", "depth", "TOA5"]
).map(str.encode) | st.binary(max_size=4)
JSON_VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.sampled_from(["", "row", "pond", "Point", "Polygon", "LineString", "MultiPolygon"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["type", "name", "target", "crs"]), inner, max_size=2)
    ),
    max_leaves=4,
)


@st.composite
def damaged(draw, texts):
    data = draw(st.sampled_from(texts)).encode()
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(data)))
        data = data[:at] + draw(SCRAPS) + data[at + draw(st.sampled_from([0, 1, 3, 40])) :]
    return data


def outcome(read, path):
    try:
        return read(path)
    except InputError as error:
        assert path.name in str(error)
        assert "\n" not in str(error)
        return None


@one_folder
@given(damaged([*SPELLINGS.values(), *UNCLEAR]))
def test_damaged_samples(tmp_path, data):
    (tmp_path / "s.csv").write_bytes(data)
    if samples := outcome(lambda path: read_samples(path, SampleOptions()), tmp_path / "s.csv"):
        assert len(samples.percent) == len(samples.lon_lat) > 0
        assert ((samples.percent >= 0) & (samples.percent <= 100)).all()
        assert np.isfinite(samples.lon_lat).all()


@one_folder
@given(damaged(["0,1.5,2,0\n0,3,4.25,0\n", "Title\n0;1,5;0\n0;2;0\n", "0 1 0\n0 2 0\n"]))
def test_damaged_grids(tmp_path, data):
    (tmp_path / "g.csv").write_bytes(data)
    grid = outcome(lambda path: read_grid(path, []), tmp_path / "g.csv")
    assert grid is None or (grid.ndim == 2 and np.isfinite(grid).all() and grid.min() >= 0)


@pytest.mark.parametrize("flag", ["rows", "boundary"])
@one_folder
@given(st.data())
def test_damaged_geojson(mapped, tmp_path, flag, data):
    path = tmp_path / "clean.geojson"
    if flag == "boundary":
        field = shapely.box(0, 0, 20, 50).difference(shapely.box(8, 20, 12, 26))
        path = write_geojson(tmp_path / "field.geojson", [field], [{"name": "field"}])
    node = document = json.loads(path.read_text())
    for _ in range(data.draw(st.integers(1, 7))):
        parent = node
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not isinstance(node := parent[key], dict | list):
            break
    nudges = st.floats(-3e-4, 3e-4).map(node.__add__) if isinstance(node, float) else st.nothing()
    parent[key] = data.draw(nudges | JSON_VALUES)
    (tmp_path / "damaged.geojson").write_text(json.dumps(document))

    def read(path):
        if flag == "rows":
            return mapped(rows=path)
        return mapped(rows=None, boundary=path, row_spacing_m=3)

    if made := outcome(read, tmp_path / "damaged.geojson"):
        assert_safe(made.map.graph, made.map.layout)


@settings(one_folder, max_examples=40)
@given(
    st.lists(
        st.tuples(st.floats(-89, 89), st.floats(-179, 179), st.floats(1.5, 100)),
        min_size=1,
        max_size=5,
    ),
    st.permutations(range(3)),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", "."), ("|", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["", "Survey of 3, 4 and 5\n\n"]),
)
def test_any_dialect_gives_back_the_readings(tmp_path, readings, order, marks, encoding, title):
    readings = np.array([*readings, (1, 1, 50)]).round(6)
    readings = readings[readings[:, :2].any(axis=1)]
    table = [["Lat (°)", "LON", "Moisture %"]]
    table += [[f"{value:.6f}".replace(".", marks[1]) for value in line] for line in readings]
    text = title + "\r\n".join(marks[0].join(line[at] for at in order) for line in table)
    (tmp_path / "s.csv").write_bytes(text.encode(encoding))
    samples = read_samples(tmp_path / "s.csv", SampleOptions())
    np.testing.assert_allclose(
        np.column_stack([samples.lon_lat[:, ::-1], samples.percent]), readings
    )
