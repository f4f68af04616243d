import pytest

from vineyard_planner.model.errors import InputError
from vineyard_planner.survey.readers import grid


@pytest.fixture
def read(tmp_path):
    def read_text(text, notes=None):
        (tmp_path / "g.csv").write_text(text)
        return grid.read_grid(tmp_path / "g.csv", [] if notes is None else notes).tolist()

    return read_text


@pytest.mark.parametrize(
    "text",
    [
        "0,1.5,0\n0,2,0\n",
        "\ufeff0;1,5;0\r\n\r\n0;2;0",
        "# from numpy, 2, 3\n0.0e+00 1.5e+00 0.0e+00\n0 2 0\n",
        "0\t1.5\t0\t\n0\t2\t0\t\n",
        '0,"1,5",0\n0,2,0\n',
    ],
)
def test_every_spelling_gives_the_same_rewards(read, text):
    assert read(text) == [[0, 1.5, 0], [0, 2, 0]]


def test_a_title_is_skipped_and_reported(read):
    notes = []
    assert read("Rewards for July\na,b,c\n0,1,0\n", notes) == [[0, 1, 0]]
    assert "lines 1, 2 taken as a title" in notes[0]


def test_column_numbers_are_kept_but_doubted(read):
    notes = []
    assert len(read("0,1,2,3,4,5\n0,9,9,9,9,0\n", notes)) == 2
    assert "column numbers" in notes[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("a,b\n", "no numbers"),
        ("1\n2\n", "two columns"),
        ("0,1,0\n0,1\n", "line 2: 2 values"),
        ("0,1,0\n0,-1,0\n", "line 2, column 2"),
        ("0,,0\n", "line 1, column 2"),
        ("nan,nan\n0,0\n", "line 1, column 1"),
        ("#DIV/0!,1,0\n0,1,0\n", "line 1, column 1"),
        ("0,1e308,0\n", "column 2"),
        ('0,"1,250",0\n0,2.5,0\n', "thousands"),
        ('0,"1,250",0\n0,980,0\n', "thousands"),
    ],
)
def test_a_bad_grid_is_refused_with_the_place(read, text, cause):
    with pytest.raises(InputError, match=rf"g\.csv.*{cause}"):
        read(text)


def test_too_many_vines_are_refused(read, monkeypatch):
    monkeypatch.setattr(grid, "MAX_VINES", 2)
    with pytest.raises(InputError, match="line 3: past the limit"):
        read("0,1,0\n" * 9)
