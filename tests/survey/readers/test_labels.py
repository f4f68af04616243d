import pytest

from vineyard_planner.survey.readers.features import Feature
from vineyard_planner.survey.readers.labels import is_block, is_obstacle, likely_rows


def feature(**properties):
    return Feature(1, None, properties, None)


@pytest.mark.parametrize(
    ("row", "other"),
    [
        ({"class": "row", "name": "Road side"}, {"class": "pipe", "name": "By row 3"}),
        ({"layer": "rows"}, {"layer": "rows", "Name": "Drain_2"}),
        ({"layer": "Vine rows"}, {"layer": "irrigation"}),
        ({"block": "Stream"}, {"type": "fence"}),
        ({"name": "Road block, row12"}, {"name": "Road"}),
    ],
)
def test_rows_are_told_from_other_lines(row, other):
    assert likely_rows([feature(**other), feature(**row)]) == [feature(**row)]


@pytest.mark.parametrize(
    ("properties", "obstacle", "block"),
    [
        ({"name": "Pond 2", "layer": "field"}, True, False),
        ({"layer": "ponds"}, True, False),
        ({"name": "Pond block"}, False, True),
        ({"name": "Old house", "class": "block"}, False, True),
        ({"name": "Damson", "layer": "boundary"}, False, False),
    ],
)
def test_polygons(properties, obstacle, block):
    assert (is_obstacle(feature(**properties)), is_block(feature(**properties))) == (
        obstacle,
        block,
    )
