import datetime as dt
import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from holtercloud.errors import SettingsError, SourceError
from holtercloud.formats.tables.reader import read_table
from holtercloud.formats.text import read_toml

CLEAN = """id,site,start,weight_kg,visits,smoker
007,Zürich,2024-03-01 08:30:00,71.5,2,true
1e3,Oslo,2024-03-15 21:05:00,1200.25,3,false
NA,Oslo,,,4,true
"""
EXPECTED = pd.DataFrame(
    {
        "id": ["007", "1e3", "NA"],
        "site": ["Zürich", "Oslo", "Oslo"],
        "start": ["2024-03-01T08:30:00", "2024-03-15T21:05:00", None],
        "weight_kg": [71.5, 1200.25, np.nan],
        "visits": [2, 3, 4],
        "smoker": [True, False, True],
    }
)
GERMAN = CLEAN.replace(",", ";").replace("71.5", "71,5").replace("1200.25", "1.200,25")


def dated(first, second):
    return CLEAN.replace("2024-03-01 08:30:00", first).replace("2024-03-15 21:05:00", second)


SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "code page": CLEAN.encode("cp1252"),
    "decomposed": CLEAN.replace("ü", "u\u0308"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zero padding": CLEAN.replace("Oslo", "Oslo\0\0"),
    "german": "sep=;\n" + GERMAN,
    "title": "Study 12, export\nID,4711\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n  \n,,,\n"),
    "spaces": CLEAN.replace(",", " , "),
    "quoted": CLEAN.replace("1200.25", '"1,200.25"').replace("Oslo,", '"Oslo" ,'),
    "names": CLEAN.replace("id", "Recording").replace("weight_kg", "Weight (kg)"),
    "units and totals": CLEAN.replace("smoker\n", "smoker\n,,,kg,,\n") + "Total,,,1271.75,9,\n",
    "missing": CLEAN.replace(",,,", ",n/a,#DIV/0!,").replace("true", "TRUE"),
    "day first": dated("01.03.2024 08:30", "15.03.2024 21:05"),
    "month first": dated("3/1/2024 8:30 AM", "3/15/2024 9:05 PM"),
    "month names": dated("1 Mar 2024 08:30", '"March 15, 2024 21:05"'),
    "zones": dated("2024-03-01T08:30:00+01:00", "2024/03/15 21:05:00Z"),
}


def read(tmp_path, content, **options):
    (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(tmp_path / "t.csv", **options)


@pytest.mark.parametrize("name", SAVED)
def test_table_as_people_save_it(tmp_path, name):
    pd.testing.assert_frame_equal(read(tmp_path, SAVED[name]), EXPECTED)


def test_parquet(tmp_path):
    frame = EXPECTED.assign(start=pd.to_datetime(EXPECTED["start"])).set_index("id")
    table = read(tmp_path, frame.to_parquet())
    pd.testing.assert_frame_equal(table, EXPECTED, check_like=True)
    assert read(tmp_path, pd.DataFrame({"id": [100.0]}).to_parquet())["id"].tolist() == ["100"]


def workbook(*sheets, change=lambda sheet: None):
    """`change` gets the last sheet."""
    book = openpyxl.Workbook()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"s{number}")
        for row in rows:
            sheet.append(row)
    change(sheet)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_workbook_as_a_study_keeps_it(tmp_path):
    rows = [
        ["Study 12"],
        [],
        [None, "ID", "Site", "Start", "Weight (kg)", "Visits", "Smoker", None, None],
        [None, 7, "Zürich", dt.datetime(2024, 3, 1, 8, 30), 71.5, 2, True, None, "check this"],
        [None, "1e3", "Oslo", dt.datetime(2024, 3, 15, 21, 5), 1200.25, "3", False],
        [None, "NA", None, None, "#DIV/0!", 4.0, True],
    ]

    def dress(sheet):
        sheet["B4"].number_format = "000"
        sheet.merge_cells("C5:C6")
        sheet["XFD1048576"].number_format = "0.0"

    legend = [["Column", "Meaning"], ["id", "the recording"], ["site", "the hospital"]]
    table = read(tmp_path, workbook(legend, rows, change=dress))
    pd.testing.assert_frame_equal(table, EXPECTED)
    assert "only the sheet 's1' is read, and not 's0'" in table.attrs["notes"][0]


def test_workbook_cells_mean_what_their_type_says(tmp_path):
    row = ["a", dt.date(2024, 2, 1), dt.time(8, 30), dt.timedelta(hours=9), 1.234, 0.1 + 0.2]
    content = workbook([["id", *"vwxyz"], row])
    for options in ({}, {"decimal": ",", "date_order": "mdy"}):
        (values,) = read(tmp_path, content, **options).to_numpy().tolist()
        assert values == ["a", "2024-02-01", "08:30:00", "09:00:00", 1.234, 0.3]


def test_workbook_is_not_guessed_at(tmp_path):
    typed = workbook([["id", "x"], ["a", 71.5], ["b", "1,5"]])
    with pytest.raises(SourceError, match=r"row 2: .*--decimal"):
        read(tmp_path, typed)
    assert read(tmp_path, typed, decimal=",")["x"].tolist() == [71.5, 1.5]
    with pytest.raises(SourceError, match="row 2: a formula's result was not saved"):
        read(tmp_path, workbook([["id", "x"], ["a", "=1+1"]]))
    with pytest.raises(SourceError, match="named 'id', and no sheet has one"):
        read(
            tmp_path,
            workbook([["id"], ["a"]], change=lambda s: setattr(s, "sheet_state", "hidden")),
        )


@pytest.mark.parametrize(
    ("content", "message", "options", "value"),
    [
        (
            "id,x\n1,01/02/2024",
            "line 2: '01/02/2024'.*--date-order",
            {"date_order": "dmy"},
            "2024-02-01",
        ),
        (
            "id,x\n1,15/03/24",
            "line 2: '15/03/24'.*--date-order",
            {"date_order": "dmy"},
            "2024-03-15",
        ),
        ("id;x\n1;1.234", "line 2: '1.234'.*--decimal", {"decimal": ","}, 1234),
        ('id,x\n1,"1,234"', "line 2: '1,234'.*--decimal", {"decimal": ","}, 1.234),
        ("id,x\n1,София".encode("cp1251"), "line 2: .*--encoding", {"encoding": "cp1251"}, "София"),
        (
            "id,x\n1,Wałbrzych".encode("cp1250"),
            "line 2: .*--encoding",
            {"encoding": "cp1250"},
            "Wałbrzych",
        ),
    ],
)
def test_ambiguity_names_the_line_and_the_fix(tmp_path, content, message, options, value):
    with pytest.raises(SourceError, match=f"t.csv, {message}"):
        read(tmp_path, content)
    assert read(tmp_path, content, **options)["x"].tolist() == [value]


def test_other_columns_settle_an_ambiguity(tmp_path):
    table = read(tmp_path, "id;a;b;c;d\n1;1,234;0,5;01/02/2024;25/02/2024")
    assert table.loc[0, ["a", "c"]].tolist() == [1.234, "2024-02-01"]


def test_labels_that_nearly_match_are_noted(tmp_path):
    (note,) = read(tmp_path, "id,site\na,Oslo\nb,OSLO.").attrs["notes"]
    assert "line 3: 'OSLO.' and 'Oslo'" in note


def test_toml_may_have_foreign_comments_but_not_values(tmp_path):
    (tmp_path / "job.toml").write_bytes("a = 1  # София".encode("cp1251"))
    assert read_toml(tmp_path / "job.toml") == {"a": 1}
    (tmp_path / "job.toml").write_bytes("a = 'София'".encode("cp1251"))
    with pytest.raises(SourceError, match="save it as UTF-8"):
        read_toml(tmp_path / "job.toml")


def test_codes_and_odd_cells_stay_text(tmp_path):
    table = read(tmp_path, "id,zip,dose,version\na,01234,5,1.2.3\nb,99999,7,1.2.4\nc,1,ca. 9,2.0.1")
    assert table.loc[0].tolist() == ["a", "01234", "5", "1.2.3"]
    assert "line 4: 'ca. 9' is not a number" in table.attrs["notes"][0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("name,x\na,1", "column named 'id'"),
        ("id,x,X\na,1,2", "two columns are named 'x'"),
        ("id,x\na,1\na,2", "line 3: the id 'a' is also in line 2"),
        ("id,x\na,71,5", "line 2: it has more cells"),
        ('id,x\na,"open\nb,2', "line 2: a quote"),
        ("id;x\na;1,5\nb;2.5\nc;3,5", "line 3: '2.5'"),
        ("id,start\na,25/03/2024\nb,03/25/2024", "line 2: '25/03/2024'"),
        ("id,x\na,Zürich\n".encode() + "b,Sète".encode("cp1252"), "line 3: .*save it as UTF-8"),
        (b"PK\x03\x04", "save it as CSV"),
        (b"\xd0\xcf\x11\xe0", "old .xls workbook"),
        (gzip.compress(CLEAN.encode())[:-20], "truncated"),
        (b"PAR1 and no more", "Parquet"),
    ],
)
def test_refusals(tmp_path, content, cause):
    with pytest.raises(SourceError, match=f"t.csv.*{cause}"):
        read(tmp_path, content)


@pytest.mark.parametrize("options", [{"date_order": "us"}, {"decimal": ";"}, {"encoding": "west"}])
def test_bad_options(tmp_path, options):
    with pytest.raises(SettingsError):
        read(tmp_path, SAVED["code page"], **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_toml_as_people_save_it(tmp_path, encoding):
    (tmp_path / "job.toml").write_bytes('source = "Zürich"\r\nworkers = 2\r'.encode(encoding))
    assert read_toml(tmp_path / "job.toml") == {"source": "Zürich", "workers": 2}


@pytest.mark.parametrize(
    ("line", "hint"),
    [('a = "C:\\Users"', "single quotes"), ("a = “x”", "straight quotes"), ("a = 1,5", "point")],
)
def test_toml_errors_name_the_fix(tmp_path, line, hint):
    (tmp_path / "job.toml").write_bytes(f"# a job\n{line}\n".encode())
    with pytest.raises(SourceError, match=f"job.toml: .*line 2.*{hint}"):
        read_toml(tmp_path / "job.toml")
