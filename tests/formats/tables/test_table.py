import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from raymap import InputError, RaymapWarning
from raymap.formats.tables.csv_writer import write_csv
from raymap.formats.tables.reader import LENGTH_UNITS, Column, read_table

COLUMNS = [
    Column("distance_m", ("d",), units=LENGTH_UNITS),
    Column("path_loss_db", ("pl",)),
    Column("name", required=False),
]


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Reads a text as a.csv, or sheets of rows as a.xlsx."""
    monkeypatch.chdir(tmp_path)

    def read(text=None, **sheets):
        if text is not None:
            (tmp_path / "a.csv").write_text(text, encoding="utf-8")
            return read_table("a.csv", COLUMNS)
        book = openpyxl.Workbook(write_only=True)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save("a.xlsx")
        return read_table("a.xlsx", COLUMNS)

    return read


SAME_TABLE = {
    "plain": "distance_m,path_loss_db\n1.5,60\n1200,80.25\n",
    "decimal commas": "Distance (m);Path Loss [dB]\n1,5;60\n1200;80,25",
    "quoted decimal commas": 'D,PL\n"1,5",60\n1200,"80,25"',
    "tabs": "DISTANCE\tPathLoss\n1.5\t60\n1200\t80.25",
    "bars": "|d|pl|\n|1.5|60|\n|1200|80.25|",
    "aligned": "  d (m)   PL (dB)\n  1.5     60  \n  1200    80.25\n",
    "savetxt": "# d pl\n1.5e+00 6.0e+01\n# a remark on this\n1.2e+03 8.025e+01\n",
    "titles and gaps": "sep=,\nSurvey of distance, floor 2\n\n,d,pl,\n,,,\n,1.5,60,\n\n,1200,80.25,\n,,,",
    "units in words": "pl_db,distance in millimetres\n60,1500\n80.25,1200000",
    "unit after a comma": "Distance, km;PL, dB\n0,0015;60\n1,2;80,25",
    "units row": "d,pl\n[cm],[dB]\n150,60\n120000,80.25",
    "units in cells": "d,pl\n150 cm,60dB\n1.2km,80.25 dB",
    "remark in the header": "d (m),PL (measured) [dB]\n1.5,60\n1200,80.25",
    "grouped": 'd,pl\n1.5,60\n"1,200",80.25',
    "grouped by points": "d;pl\n1,5;60\n1.200,0;80,25",
    "grouped by spaces": "d;pl\n1,5;60\n1\u202f200;80,25",
    "padded": 'd , pl\n"1.5" , 60\xa0\n +1200 , 80.25',
    "joined files": "d,pl\n1.5,60\nd,pl\n1200,80.25",
    "comments": "d,pl\n1.5,60\n#3,70\n# a, b, 4\n1200,80.25",
    "numbered names": "name,d,pl\n#1,1.5,60\n#2,1200,80.25",
    "remark with a comma": "d,pl,remark\n1.5,60,door open, wet\n1200,80.25",
    "lines in one cell": '"d,pl"\n"1.5,60"\n"1200,80.25"',
    "markdown": "```\n| d | pl |\n|:--|--:|\n| 1.5 | 60 |\n| 1200 | 80.25 |\n```",
    "bare": "1.5,60\n1200,80.25",
    "bare with decimal commas": "1,5;60\n1200;80,25",
    "bare with spaces": "1.5 60\n1200 80.25",
}


@pytest.mark.parametrize("text", SAME_TABLE.values(), ids=SAME_TABLE)
def test_one_table_in_many_spellings(read, text):
    table = read(text)
    assert table.numbers("distance_m") == pytest.approx([1.5, 1200])
    assert table.numbers("path_loss_db") == pytest.approx([60, 80.25])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("title\n\nd,PL\n1,60\n\n2,sixty", 'a.csv, row 6, column "PL": "sixty" is not a number'),
        ("d,pl\n1,NaN", 'row 2, column "pl": "NaN" is not'),
        ("d,pl\n1,-inf", '"-inf" is not'),
        ("d,pl\n1,1e999", "too large"),
        ("d,pl\n1,6_0", "not a number"),
        ("d,pl\n1,60 dBm", "not a number"),
        ("d,pl\n1,60\n#N/A,70", 'row 3, column "d": "#N/A"'),
        ("d,pl\n1,60\n2", "row 3.*is empty"),
        ("d,pl\n1,5,60", "row 2: 3 cells.*Decimal commas"),
        ('d,pl\n"1,200",60', "could mean 1200 or 1.2"),
        ("d;pl\n1.200;60,5", "could mean 1200 or 1.2"),
        ('d,pl,name\n1,60,"hall\n2,70,door', "row 2: a quotation mark"),
        ("d (furlong),pl\n1,60", 'unknown unit "furlong"'),
        ("d,pl,PL\n1,60,61", 'both "pl" and "PL"'),
        ("distanse,pl\n1,60", 'Is "distanse" meant to be distance_m'),
        ("a;b\n1;60", 'no column for distance_m, path_loss_db among "a", "b"'),
        ("1,2,3\n4,5,6", "3 numbers with no header"),
        ("d,pl\n", "no rows below the header"),
        ("PK\x03\x04 cut", "not an xlsx workbook"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        table = read(text)
        table.numbers("distance_m")
        table.numbers("path_loss_db")


def test_defaults_are_not_scaled_and_unused_headers_are_listed(read):
    table = read("d (ft),pl,Floor\n10,,1\n,\u221260,2")
    assert table.numbers("distance_m", default=3.0) == pytest.approx([3.048, 3.0])
    assert table.numbers("path_loss_db", default=np.nan) == pytest.approx([np.nan, -60], nan_ok=True)
    assert (len(table), table.has("name"), table.texts("name", "x")) == (2, False, ["x", "x"])
    assert table.unused_headers == ["Floor"]


def test_a_long_table_keeps_its_rows_and_their_numbers(read):
    lines = [f"{number},60" for number in range(1, 3001)]
    odd = {1: "d,pl", 700: "", 1200: "# 5,60", 1800: "d,pl", 2300: ",", 2900: "--,--"}
    table = read("\n".join(odd.get(number, line) for number, line in enumerate(lines, 1)))
    expected = [number for number in range(1, 3001) if number not in odd]
    assert table.numbers("distance_m").tolist() == table.row_numbers.tolist() == expected


def test_a_footnote_is_left_out_and_named(read):
    with pytest.warns(RaymapWarning, match="row 4.*Exported"):
        assert len(read("d,pl\n1,60\n\nExported on Monday")) == 1


def test_a_total_is_left_out_and_named(read):
    with pytest.warns(RaymapWarning, match="row 4.*Total"):
        assert len(read("point,d,pl\na,1,60\nb,2,70\nTotal:,3,130")) == 2


def test_a_workbook_with_a_cover_sheet_and_numbers_as_text(read):
    table = read(
        Cover=[["Survey"]], Data=[["Hall"], [], [None, "D", "PL"], [None, 1.125, "60,5"], [None, 2, 70]]
    )
    assert table.numbers("distance_m").tolist() == [1.125, 2]
    assert table.numbers("path_loss_db").tolist() == [60.5, 70]
    assert table.place(1) == 'a.xlsx, sheet "Data", row 5'


def test_a_second_sheet_of_data_is_named(read):
    with pytest.warns(RaymapWarning, match='sheet "A" was read'):
        assert len(read(A=[["d", "pl"], [1, 60]], B=[["d", "pl"], [1, 60], [2, 70]])) == 1


def test_a_formula_without_a_result_is_not_an_empty_cell(read):
    with pytest.raises(InputError, match=r"=A2\*2"):
        read(A=[["d", "pl"], [1, "=A2*2"]]).numbers("path_loss_db", default=np.nan)


def test_written_cells(tmp_path):
    frame = pd.DataFrame(
        {
            "name": ["=1+1", 'a,"b"', "-5", None],
            "y": [5412345.67891, -1 / 3, np.nan, -0.0],
            "los": [True, False, True, True],
            "n": [1, -2, 3, 12345678901234],
        }
    )
    write_csv(frame, tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [
            ["name", "y", "los", "n"],
            ["'=1+1", "5412345.6789", "1", "1"],
            ['a,"b"', "-0.3333333333", "0", "-2"],
            ["-5", "", "1", "3"],
            ["", "0", "1", "12345678901234"],
        ]


@given(st.lists(st.tuples(st.floats(-1e12, 1e12), st.text('ab=-@,;"é', max_size=5)), min_size=1))
def test_what_is_written_reads_back(tmp_path_factory, rows):
    file = tmp_path_factory.mktemp("table") / "a.csv"
    frame = pd.DataFrame(rows, columns=["distance_m", "name"]).assign(path_loss_db=60)
    write_csv(frame, file)
    table = read_table(file, COLUMNS)
    assert table.numbers("distance_m") == pytest.approx(frame.distance_m.tolist(), rel=1e-9)
    assert table.texts("name") == frame.name.tolist()
