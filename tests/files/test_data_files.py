"""Files as people save them give the clean file's data, or an error that says what to do."""

import datetime
import gzip
import math
import sys
import zipfile

import numpy as np
import openpyxl
import pytest

import relicore as rc
from relicore.fitting import Histories, LifeData

CLEAN = "time,status\n1250.5,F\n980,S\n15300,F\n40,F\n"
DATA = LifeData([1250.5, 15300, 40], right_censored=[980])


@pytest.fixture
def read(tmp_path):
    def read(content, reader=rc.read_life_data, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return reader(path, **options).to_dict()

    return read


def with_status(header, failed, suspended):
    return f"time,{header}\n1250.5,{failed}\n980,{suspended}\n15300,{failed}\n40,{failed}\n"


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp1250", "cp850", "mac_roman"],
)
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_encodings(read, encoding, ending):
    text = "Kühlpumpen\n" + CLEAN
    assert read(text.replace("\n", ending).encode(encoding)) == DATA.to_dict()


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.upper().replace(",", "\t"),
        CLEAN.lower().replace(",", " | ") + "\x1a",
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Time, h;Status\n1250,5;F\n980;S\n15300;F\n40;F",
        "Laufzeit;Zustand\n1.250,5;defekt\n980;ok\n15.300;defekt\n40;defekt",
        "time;status\n1\u00a0250,5;F\n980;S\n15 300;F\n40;F",
        "time;status\n1'250.5;F\n980;S\n15'300;F\n40;F",
        'time,status\n"1,250.5",F\n980,S\n"15,300",F\n40,F',
        'time,status\n"1250,5",F\n980,S\n"1,53E+04",F\n40,F',
        "Pump failure times, site 3\nYear,2024\nExported:,17\n\n" + CLEAN.replace("\n", "\n,\n\n"),
        "Failure times,,,\n,,,\n,Hours,State,\n,1250.5,F,\n,980,S,\n,15300,F,\n,40,F,\n,,,",
        "age,status\n[h],\n1250.5,F\n980,S\nage,status\n15300,F\n40,F",
        CLEAN.removeprefix("time,status\n"),
        ",x,y\n0,1250.5,F\n1,980,S\n2,15300,F\n3,40,F",
        'No.,Site,Date,TimeToFailure,Repair time,F/S,Notes\n1,A,2020-01-02,1250.5,3,F,"a\nb; c"\n'
        '2,B,2020-01-03,980,,S\n3,A,2020-01-04,15300,4,F,6" pipe\n4,B,2020-01-05,40,2,F,',
        "hours\n1250.5\n980+\n15300\n40",
        "Failures,Right censored\n1250.5,980\n15300,\n40,",
        "Suspension times;Failure times\n;1250,5\n980;15300\n;40",
        "lower,upper\n1250.5,1250.5\n980,\n15300,15300\n40,40",
        "left,right\n1250.5,1250.5\n980,inf\n15300,15300\n40,40",
        "t,failed,suspended\n1250.5,1,0\n980,0,1\n15300,1,\n40,1,0",
        "# time,failed\n1.2505e+03,1.0e+00\n9.8e+02,0.0e+00\n1.53e+04,1.0e+00\n4e+01,1.0e+00",
        with_status("Outcome", "Failed", "SUSPENDED"),
        with_status("state", "failure", "Right-censored"),
        with_status("failed", 1, 0),
        with_status("Event", "1.0", "0.0"),
        with_status("Censored?", 0, 1),
        with_status("is_suspended", "No", "Yes"),
        with_status("not failed", "FALSE", "TRUE"),
        with_status("failed", "T", "F"),
        with_status("failed", "x", ""),
        with_status("status (1=failed)", 1, 0),
        with_status("Status [0 = failure]", 0, 1),
        with_status('"code (2: failed, 1: censored)"', 2, 1),
    ],
)
def test_ordinary_files(read, text):
    assert read(text) == DATA.to_dict()


@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        (
            with_status("status", 1, 0),
            r"column 2 \('status'\) has '0', '1'.*--failed",
            {"failed": 1},
        ),
        (with_status("cens", 0, 1), "which means a failure", {"suspended": "1"}),
        (with_status("failure status", "Y", "N"), "which means a failure", {"failed": "y"}),
        (with_status("status", "kaput", "gut"), "row 2, column 2.*--failed", {"failed": "Kaput"}),
        (with_status("flag", 1, 0), "may say which units failed", {"failed": 1}),
        (
            with_status("Failure mode", "seal", ""),
            "may say which units failed",
            {"columns": {"status": "failure MODE"}, "failed": "seal", "suspended": ""},
        ),
        (
            "a,b\n1250.5,7\n980,9\n15300,7\n40,7",
            "--column time=1",
            {"columns": {"time": "a", "status": 2}, "failed": 7},
        ),
        (
            "1250.5,1\n980,0\n15300,1\n40,1",
            "may say which units failed",
            {"columns": {"time": 1, "status": 2}, "failed": 1},
        ),
        (
            "hours,cycles,status\n1250.5,1,F\n980,2,S\n15300,3,F\n40,4,F",
            r"column 1 \('hours'\) or column 2 \('cycles'\)",
            {"ignore": "cycles"},
        ),
        (
            "время,статус\n1250.5,отказ\n980,цел\n15300,отказ\n40,отказ".encode("cp1251"),
            "may say which units failed",
            {"encoding": "cp1251", "failed": "отказ".upper()},
        ),
    ],
)
def test_what_is_ambiguous_is_settled_by_an_option(read, text, message, options):
    with pytest.raises(rc.ModelError, match=message):
        read(text)
    assert read(text, **options) == DATA.to_dict()


@pytest.mark.parametrize(
    ("text", "with_point", "with_comma"),
    [
        ('time,status\n"1,234",F\n950,F', 1234, 1.234),
        ("time\n1,234\n950", 1234, 1.234),
        ("1,234\n950", None, 1.234),
        ("time;status\n1.234;F\n950;F", 1.234, 1234),
        ("time\tstatus\n1.234\tF\n950\tF", 1.234, 1234),
    ],
)
def test_a_number_with_two_readings(read, text, with_point, with_comma):
    with pytest.raises(rc.ModelError, match="--decimal"):
        read(text)
    assert read(text, decimal=",") == {"failures": [with_comma, 950]}
    if with_point:
        assert read(text, decimal=".") == {"failures": [with_point, 950]}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("time\n1.234\n5.678", {"failures": [1.234, 5.678]}),
        ("time,status\n1.234,F\n950,F", {"failures": [1.234, 950]}),
        ("time\n1,234\n0,567", {"failures": [1.234, 0.567]}),
        ("time\n1,234\n1,000,000\n12,34,567", {"failures": [1234, 1e6, 1234567]}),
        ("12\n7\n", {"failures": [12, 7]}),
        ("Pump 3\n\nStandzeit\n12\n7\n", {"failures": [12, 7]}),
        (
            "Qty,Age at entry,Age,State\n2,,5,F\n3,1,6,S\n1,0,4,left censored",
            LifeData([5], right_censored=[6], left_censored=[4], counts=[2, 3, 1], entry=[0, 1, 0]),
        ),
        (
            "Number in state,Last inspected,State F or S,State end time\n2,1,F,10\n3,20,S,20",
            LifeData(right_censored=[20], interval_censored=[(1, 10)], counts=[3, 2]),
        ),
        (
            "lower,upper,number failed,number censored\n0,10,2,1\n10,20,3,0",
            LifeData(
                [], right_censored=[10], interval_censored=[(0, 10), (10, 20)], counts=[1, 2, 3]
            ),
        ),
        ("time,n\n5,2\n6,2\n7,1", LifeData([5, 6, 7], counts=[2, 2, 1])),
        ("n,time\n1,5\n2,6\n3,7", {"failures": [5, 6, 7]}),
        ("time,failures\n5,2\n6,1\n7,4", LifeData([5, 6, 7], counts=[2, 1, 4])),
        ("Job no,Time to repair (h)\n17,5\n18,6", {"failures": [5, 6]}),
        ("Standzeit,Downtime\n5,1\n6,2", {"failures": [5, 6]}),
        ("Suspensions\n5\n6", {"right_censored": [5, 6]}),
        ("Running hours\n5\n6", {"failures": [5, 6]}),
    ],
)
def test_other_layouts(read, text, expected):
    assert read(text) == (expected if isinstance(expected, dict) else expected.to_dict())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *(
            (CLEAN.replace("1250.5", cell), r"row 2, column 1 \('time'\): expected a time")
            for cell in ("", "n/a", "NaN", "inf", "-5", "12O0", "1e999", "1 2", "1.2.3", "#REF!")
        ),
        ("\n\n" + CLEAN.replace(",S", ","), r"row 5, column 2 \('status'\).*an empty cell"),
        (CLEAN.replace(",S", ",D"), "row 3, column 2.*not 'D'"),
        ("x;y\nn/a;F\n5;F\n6;S", "row 2, column 1"),
        ("x\n1O0\n5\n6", "row 2, column 1"),
        ("x\nto come\n5\n6", "row 2, column 1"),
        ("time\nabout 100 hours\n5\n6", "row 2, column 1"),
        ("1250 or thereabouts\n5\n6", "row 1, column 1"),
        (CLEAN.replace("15300", "15,300"), "row 4 has more cells than the header"),
        (CLEAN.replace("980", '"9,8"'), "decimal marks differ: row 2.*row 3"),
        ('time,notes\n5,"6 in\n6,\n7,', "row 2 has a quotation mark"),
        ('time,notes\n5,"a\n6,"b\n7,', "row 2 has a quotation mark"),
        ("id,time\na,5\nb,6\nTotal,11", "row 4 is a summary"),
        (CLEAN + "Source: the log", "row 6"),
        ("5,F\ntime,status\n6,F\n7,S", "row 1 looks like data"),
        ("5\n6\nSuspension times\n7", "row 1 looks like data"),
        ("time,units\n5,h\n6,days\n7,h", "several units of time"),
        ("start,time,status\n1,5,F\n2,6,S", "where watching began"),
        ("time,notes\n5,\n6,still running\n7,leak\n8,seal", "may say which units failed"),
        ("time,number\n5,17\n6,23", "a count of units, or a label"),
        ("time,status,pcs\n5,F,1\n6,F,1\n7,S,40", "may be a count of units"),
        ("time,count\n5,1.5\n6,2", "row 2, column 2.*whole number"),
        ("time,entry\n5,1\n6,7", "row 3, column 2.*an age before"),
        ("time,failures\n5,2\n9+,3", r"row 3, column 1.*had failed, not '9\+'"),
        ("lower,upper\n5,4", "row 2, column 2.*no earlier"),
        ("lower,upper,id\n1,4,a\n,,b", "row 3, column 1"),
        ("failures,suspensions,id\n5,6,a\n,,b", "row 3, column 1"),
        ("failures,suspensions,count\n5,6,2\n7,8,2", "do not go together"),
        ("pump,hours\na,5\nb,7\na,9\nb,8", "--repairable"),
        ("date,status\n2020-01-02,F\n2021-03-04,S", "no column is known to hold times"),
        ("time,status\n", "no rows of data"),
        (" \n", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "not text"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"save it as plain \.xlsx"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_nothing_is_dropped_or_guessed(read, text, message):
    with pytest.raises(rc.ModelError, match=rf"data\.csv: .*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"tme": 1}}, "did you mean 'time'"),
        ({"columns": {"time": "tim"}}, "did you mean 'time'"),
        ({"columns": {"time": 1, "count": 1}}, "two roles"),
        ({"columns": "time"}, "must map"),
        ({"ignore": 3}, "no column 3"),
        ({"failed": "1"}, "never has '1'"),
        ({"failed": "F", "suspended": "f"}, "in both"),
        ({"failed": "F", "ignore": "status"}, "need a status column"),
        ({"decimal": ";"}, "decimal cannot be"),
        ({"sheet": "one"}, "has no sheets"),
        ({"encoding": "hex"}, "encoding must be"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(rc.ModelError, match=message):
        read(CLEAN, **options)


def test_a_slip_among_the_statuses_is_not_taken_for_a_suspension(read):
    with pytest.raises(rc.ModelError, match=r"row 4, column 2.*'11'"):
        read("time,status\n5,1\n6,0\n7,11\n8,0", failed=1)


def test_too_many_rows(read):
    with pytest.raises(rc.LimitError, match="2,000,000"):
        read("1\n" * 2_000_001)


@pytest.mark.parametrize("seed", range(30))
def test_numbers_survive_any_local_style(read, seed):
    rng = np.random.default_rng(seed)
    times, failed = (10 ** rng.uniform(-1, 8, 20)).round(2), rng.random(20) < 0.6
    decimal, group = [".,", ",.", ", ", ".'", ".\u202f"][seed % 5]
    delimiter = ",;\t"[seed % 3]
    cells = [f"{t:,.2f}".translate({ord("."): decimal, ord(","): group}) for t in times]
    quote = '"' if delimiter == "," else ""
    rows = [f"{int(f)}{delimiter}{quote}{c}{quote}" for c, f in zip(cells, failed, strict=True)]
    expected = LifeData.from_status(times, failed=failed)
    assert read("\n".join([f"Failed{delimiter}Life (km)", *rows])) == expected.to_dict()


ROWS = [["Hours", "Failed"], [1250.5, True], [980, False], ["15300", 1], [40, "yes"]]


@pytest.fixture
def workbook(tmp_path):
    def workbook(**sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "data.xlsx")
        return tmp_path / "data.xlsx"

    return workbook


def rewritten(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))
    return path


def test_a_workbook(workbook):
    rows = [["Pump lives", None, 2024], [], *([None, *row] for row in ROWS)]
    path = workbook(notes=[["Read me"]], pumps=rows)
    assert rc.read_life_data(path).to_dict() == DATA.to_dict()
    assert rc.read_life_data(rewritten(path, b'"A1:C7"', b'"A1:C4"')).to_dict() == DATA.to_dict()


def test_a_choice_of_sheets(workbook):
    path = workbook(pumps=ROWS, fans=ROWS[:2])
    with pytest.raises(rc.ModelError, match="'pumps', 'fans'; choose one with sheet"):
        rc.read_life_data(path)
    with pytest.raises(rc.ModelError, match="did you mean 'fans'"):
        rc.read_life_data(path, sheet="fan")
    assert rc.read_life_data(path, sheet="Fans") == LifeData([1250.5])


def test_formulas_and_dates_in_a_workbook(workbook):
    path = workbook(pumps=[["time"], [5], ["=A2+1"]])
    with pytest.raises(rc.ModelError, match=r"row 3, column 1 .* a formula with no saved value"):
        rc.read_life_data(path)
    saved = rewritten(path, b"</f><v />", b"</f><v>6</v>")
    assert rc.read_life_data(saved) == LifeData([5, 6])
    with pytest.raises(rc.ModelError, match=r"row 3, column 1 .* not '2020-01-02"):
        rc.read_life_data(workbook(pumps=[["time"], [5], [datetime.date(2020, 1, 2)]]))


def test_a_workbook_past_the_limit_is_not_unzipped(workbook):
    path = rewritten(workbook(pumps=ROWS), b"</sheetData>", b" " * 2**25 + b"</sheetData>")
    with pytest.raises(rc.LimitError, match="64 MiB"):
        rc.read_life_data(path)


def test_a_workbook_without_the_extra(workbook, monkeypatch):
    path = workbook(pumps=ROWS)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(rc.ModelError, match=r'needs openpyxl.*pip install "\.\[xlsx\]"'):
        rc.read_life_data(path)


@pytest.mark.parametrize(
    "text",
    [
        "unit,time,status\nA,5,F\nA,9.5,F\nA,12,end\nB,7,F\nC,4,S",
        "Machine;Hours;Failed\nA;12;0\nA;5;1\nB;7;1\n a ;9,5;1\nC;4;0",
        "system,time between failures\nA,5\nB,7\nA,4.5\nA,2.5+\nC,4+",
        "serial,time,end of observation\nA,5,12\nA,9.5,\nB,7,\nC,,4",
        "ID,unit,cumulative hours,event\n1,A,9.5,1\n2,A,5,1\n3,A,12,0\n4,B,7,1\n5,C,4,0",
    ],
)
def test_repair_histories(read, text):
    expected = Histories({"A": [5, 9.5], "B": [7], "C": []}, end={"A": 12, "C": 4})
    assert read(text, rc.read_histories) == expected.to_dict()


def test_a_unit_keeps_its_name_across_joined_files(read):
    joined = "unit,time\nLüfter,5\n".encode() + "Lüfter,9\n".encode("cp1252")
    assert read(joined, rc.read_histories)["failure_times"] == {"Lüfter": [5, 9]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time\n5\n3", "row 3, column 1.*--column gap=1"),
        ("time\n0\n3", "row 2, column 1.*above 0"),
        ("time,status\n5,F\n4,S", "row 2, column 1.*had ended, at 4"),
        ("time,status\n5,F\n6,S\n7,S", "row 4, column 1.*another end"),
        ("unit,time\na,5\n,6\na,7", "row 3, column 1.*the name of a unit"),
        ("bus,time\n17,5\n23,6\n17,7\n31,8\n40,9", "may tell the units apart"),
        ("time,count\n5,2\n6,1", "--ignore 2"),
    ],
)
def test_bad_histories(read, text, message):
    with pytest.raises(rc.ModelError, match=message):
        read(text, rc.read_histories)


@pytest.mark.parametrize("reader", [rc.read_life_data, rc.read_histories])
def test_jumbled_files_give_data_or_a_clear_error(read, reader):
    rng = np.random.default_rng(1)
    names = ["time", "status", "failed", "censored", "lower", "upper", "n", "unit", "entry", "end"]
    names += ["tbf", "count", "x", ""]
    cells = ["1", "0", "2.5", "7", "12", "30", "F", "S", "", "1,5", "9+", '"', "inf", "time"]
    outcomes = set()
    for _ in range(600):
        width = rng.integers(1, 5)
        columns = [rng.choice(rng.choice(cells, 3), 4) for _ in range(width)]
        rows = [rng.choice(names, width), *zip(*columns, strict=True)]
        try:
            found = read("\n".join(map(str(rng.choice([",", ";"])).join, rows)), reader)
        except rc.ModelError:
            found = {}
        outcomes.add(bool(found))
        assert str(math.nan) not in str(found)
    assert outcomes == {True, False}
