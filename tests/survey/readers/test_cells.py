import pytest
from hypothesis import given
from hypothesis import strategies as st

from vineyard_planner.survey.readers.cells import parse_coordinate


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("N38.25", 38.25),
        ("W97,5", -97.5),
        ("38.25 s", -38.25),
        ("38.25°S", -38.25),
        ("-97.5°", -97.5),
        ("−97.5", -97.5),
        ("38°15'N", 38.25),
        ("S 38° 15.6′", -38.26),
        ("97°30'36\"W", -97.51),
        ("97º 30’ 36,0” W", -97.51),
        ("97:30:36 E", 97.51),
        ("97-30-36W", -97.51),
        ("97d 30m 36s W", -97.51),
        ("97d 30m 36s", 97.51),
        ("97 30 36 S", -97.51),
        ("-0 30", -0.5),
        ("-40 -19.2", -40.32),
        ("0 -30", -0.5),
        ("3815.600N", 38.26),
        ("09730.6 W", -97.51),
        ("4,262,110.5", 4262110.5),
        ("4.262.110,5", 4262110.5),
        ("552 300,5 m", 552300.5),
    ],
)
def test_coordinates(cell, value):
    assert parse_coordinate(cell).value == pytest.approx(value)


@pytest.mark.parametrize("cell", ["", "N", "N38S", "-38N", "38 61", "38.5 10", "38.2 O", "n/a"])
def test_an_unclear_coordinate_is_not_read(cell):
    assert parse_coordinate(cell) is None


@given(st.floats(-179.9, 179.9), st.sampled_from(["{h}{d} {m}", "{d}°{m}'{h}", "{d}:{m} {h}"]))
def test_degrees_and_minutes_give_back_the_angle(angle, form):
    degrees, minutes = divmod(round(abs(angle) * 60, 6), 60)
    cell = form.format(d=int(degrees), m=f"{minutes:.6f}", h="W" if angle < 0 else "E")
    assert parse_coordinate(cell).value == pytest.approx(angle, abs=1e-7)
