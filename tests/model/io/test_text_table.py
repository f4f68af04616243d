import pytest

from vineyard_planner.model.errors import InputError
from vineyard_planner.model.io import text_table
from vineyard_planner.model.io.text_table import parse_number, read_lines, split_lines


def cells(text, encoding="utf-8"):
    return [line.cells for line in split_lines(text.encode(encoding), "t.csv")]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_give_the_same_cells(encoding, newline):
    text = newline.join(["name,°C", "Rosé,21", ""])
    assert cells(text, encoding) == [["name", "°C"], ["Rosé", "21"]]


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("a;b\n1,5;2,5\n", ["1,5", "2,5"]),
        ("1,5;2,5\n", ["1,5", "2,5"]),
        ("Survey, north, 2024\na, m;b, m\n1,5;2,5\n", ["1,5", "2,5"]),
        ("a\tb\n1,5\t2,5\n", ["1,5", "2,5"]),
        ("a,b,note\n1,2,dry; stony\n", ["1", "2", "dry; stony"]),
        ('a,b\n"1,5", "2,5"\n', ["1,5", "2,5"]),
        ("sep=|\na|b\n1|2\n", ["1", "2"]),
        ("  1.0   2.0\n 10.0  20.0\n", ["10.0", "20.0"]),
        ("lat,lon\n39 06 37 N,96 36 39 W\n", ["39 06 37 N", "96 36 39 W"]),
        ("a,b\n1\0,2\n\x1a", ["1", "2"]),
    ],
)
def test_the_delimiter_is_found(text, last):
    assert cells(text)[-1] == last


def test_lines_are_numbered_as_an_editor_does():
    lines = split_lines(b'a,b\n\n,\n1,"two\nlines"\n3,4\n', "t.csv")
    assert [line.number for line in lines] == [1, 4, 6]


def test_an_open_quote_does_not_swallow_the_lines_below():
    with pytest.raises(InputError, match=r"t\.csv, line 2: .* quotation mark"):
        cells('a,b,c\n1,2,"dry\n3,4,wet\n5,6,wet\n')


def test_a_binary_file_is_refused():
    with pytest.raises(InputError, match="not a text file"):
        list(split_lines(bytes(range(256)), "t.png"))


def test_a_file_past_the_limit_is_refused(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(text_table.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 300 MB"):
        read_lines(tmp_path / "big.csv")


@pytest.mark.parametrize(
    ("cell", "value"),
    [("1.5", 1.5), ("1,5", 1.5), ("−2e1", -20), ("'7", 7), ("１．５", 1.5)]
    + [(cell, None) for cell in ("", "nan", "inf", "1e999", "1_0", "1,234.5", "5 m")],
)
def test_numbers(cell, value):
    assert parse_number(cell) == value
