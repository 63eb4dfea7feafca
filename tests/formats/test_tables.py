import pytest

from pipeline.formats.tables import read_breakpoints
from pipeline.model.errors import InputError

CLEAN = "x,y\n0,-10\n1.5,1250.25\n"
SAVED = {
    "clean": CLEAN,
    "no header": CLEAN[4:],
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "code page": CLEAN.replace("x,y", "Größe,€").encode("cp1252"),
    "CRLF and empty rows": CLEAN.replace("\n", "\r\n,\r\n"),
    "decimal commas": "x;y\n0;-10\n1,5;1250,25\n",
    "title": "Tariff of 2026\n\n" + CLEAN,
    "other order, more columns": "note,Y,X\nlow,-10,0\nhigh,1250.25,1.5\n",
    "spaces": "0   -10\n1.5  1250.25\n",
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_tables_as_people_save_them(write, content):
    x, y = read_breakpoints(write("f.csv", content))
    assert (x.tolist(), y.tolist()) == ([0, 1.5], [-10, 1250.25])


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (
            "x;y\n0;1\n1;1.250\n",
            "line 3, y: '1.250' may have a decimal mark or a thousands separator",
        ),
        ('x,y\n0,1\n1,"1,250"\n', "'1,250' may have a decimal mark"),
        ("x,y\n0,1\n1,\n", "line 3, y: the cell is empty"),
        ("x,y\n0,1\n1,n/a\n", "line 3, y: 'n/a' is not a number"),
        ("0,n/a\n1,2\n2,3\n", "line 1, column 2: 'n/a'"),
        ("x,y\n0,1\n1,2,5\n", "has 3 columns"),
        ("x,y\n#N/A,1\n1,2\n2,3\n", "line 2, x: '#N/A'"),
        ("x,y\n", "no rows of numbers"),
    ],
)
def test_what_is_ambiguous_or_broken_is_named(write, content, complaint):
    with pytest.raises(InputError, match=complaint):
        read_breakpoints(write("f.csv", content))
