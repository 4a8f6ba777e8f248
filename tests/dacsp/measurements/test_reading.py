"""Tables as people save them give the same numbers as a clean one, or a message that names the cause."""

import random
import sys
import zipfile
from decimal import Decimal
from fractions import Fraction

import numpy as np
import openpyxl
import pytest

from dacsp import Interval, ProblemError, read_measurements
from dacsp.measurements import reading, sheet, workbook

CLEAN = "t,level\n0,1.5\n0.5,2.25\n10,-1200.75\n"
TIMES, LEVELS = [0, 0.5, 10], [1.5, 2.25, -1200.75]
COMMAS = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def call(content, **options):
        path = tmp_path / "levels.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_measurements(path, **options)

    return call


@pytest.fixture
def book(tmp_path):
    def write(**sheets):
        made = openpyxl.Workbook()
        for title, rows in sheets.items():
            page = made.create_sheet(title)
            for row in rows:
                page.append(row)
        made.save(tmp_path / "levels.xlsx")
        return tmp_path / "levels.xlsx"

    return write


FORMS = {
    "clean": CLEAN,
    **{name: f"Café\n{CLEAN}".encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "cp1252": f"Café, 20 €\n\n{CLEAN}".encode("cp1252"),
    "cp1251": f"Опыт\n{COMMAS}".encode("cp1251"),
    "cp932": f"測定\n{CLEAN}".encode("cp932"),
    **{f"ends {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n \n", ",\n", "\n,\n")},
    "no last end": CLEAN.rstrip(),
    **{f"separator {each!r}": CLEAN.replace(",", each) for each in (";", "\t", "|", ", ", " ; ", "  ")},
    "decimal commas": COMMAS,
    "decimal commas and tabs": COMMAS.replace(";", "\t"),
    "quoted decimal commas": 't,level\n0,"1,5"\n"0,5","2,25"\n10,"-1200,75"\n',
    "all quoted": '"t","level"\n"0","1.5"\n"0.5","2.25"\n"10","-1200.75"\n',
    "declared separator": f"sep=;\n{COMMAS}",
    "title as wide as the header": f"Tank trial, north line\n{CLEAN}",
    "title with another separator": f"Trial 3; 2024\n{CLEAN}",
    "title and facts": f"Trial,north\nSubject,3\nDose,4.5\n\n{CLEAN}",
    "padded title": f"Tank trial;\n;\n{COMMAS}",
    "case and spaces": CLEAN.replace("t,level", " T ,\xa0LEVEL"),
    "units": CLEAN.replace("level\n", "level\ns,mg/L\n"),
    "savetxt": f"# {CLEAN}",
    "index column": ",t,level\n0,0,1.5\n1,0.5,2.25\n2,10,-1200.75\n",
    "notes": 't,note,level\n0,"a, b\nc",1.5\n0.5,,2.25\n10,7 drops,-1200.75\n',
    "spellings": "t,level\n+0.,15E-1\n.5,2.250\n1e1,\N{MINUS SIGN}1200.75\n",
    "grouped by commas": CLEAN.replace("-1200.75", '"-1,200.75"'),
    "grouped by points": COMMAS.replace("1200", "1.200"),
    "grouped by spaces": COMMAS.replace("1200", "1\xa0200"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS)
def test_forms_give_the_same_numbers(read, form):
    table = read(FORMS[form])
    assert (table["t"].tolist(), table["Level "].tolist(), len(table)) == (TIMES, LEVELS, 3)


@pytest.mark.parametrize(
    ("name", "page"), [("время", "cp1251"), ("Höhe", "cp1252"), ("czas ś", "cp1250"), ("時間", "cp932")]
)
def test_names_in_code_pages(read, name, page):
    assert read(CLEAN.replace("level", name).encode(page))[name.upper()].tolist() == LEVELS


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('t,level\n0,"1,234"\n', "row 2, column 'level': '1,234' is ambiguous"),
        ('t,level\n0,2.5\n1,"1,234"\n', "row 3, column 'level': '1,234' is ambiguous"),
        ("t;level\n0;1,234\n", "row 2, column 'level': '1,234' is ambiguous"),
        ("t;level\n0,5;1.234\n", "row 2, column 'level': '1.234' is ambiguous"),
        ("t;level\n1;1.234\n", "row 2, column 'level': '1.234' is ambiguous"),
        ("t;level\n0;1.5\n1;2,5\n", "row 3, column 'level': '2,5' has a decimal comma, and row 2 has a decimal point"),
        *((f"Title\n\nt,level\n0,1\n1,{c}\n", f"row 5, column 'level': '{c}' is not") for c in ("<0.1", "1_0", "inf")),
        *(
            (f"t;level\n0;1\n1;{c}\n", "row 3, column 'level'.* is not")
            for c in ("1 2", "1.2.3", "-", "1,23,4", "-nan")
        ),
        ("t,level\n0,1\n1,1e999\n", "row 3, column 'level': '1e999' is too large"),
        ("t,level\n0,9007199254740993\n", "row 2, column 'level'.* more digits"),
        ("t,level\n0,1,5\n0,5,2,25\n", "row 2, column 3: '5' has no name"),
        (CLEAN + "t,level\n1,2\n", "row 5, column 't': 't' is not a number"),
        ('t,level,note\n0,1,"open\n1,2,x\n', "line 3: unexpected end"),
        ("t,level\n0,1\n1,\0\n", "line 3 has a zero byte"),
        ("0,1\t2\n1\t2\n", "no row of names"),
        ("", "no row of names"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (b"\xd0\xcf\x11\xe0", ".xls workbook"),
        (b"PK\x03\x04 and no more", "damaged"),
        ("t,level\n" + "1" * 3_000_000, "a line is past the limit"),
    ],
    ids=lambda value: ascii(value)[:40],
)
def test_what_is_refused_is_named(read, content, words):
    with pytest.raises(ProblemError, match=f"levels.csv: .*{words}"):
        read(content)


def test_what_settles_an_ambiguous_cell(read):
    assert read("t;level\n0,5;1,234\n")["level"] == [1.234]
    assert read("t\tlevel\n1\t1.234\n")["level"] == [1.234]
    assert read("t;level\n1;1,234\n", decimal=",")["level"] == [1.234]
    assert read("t;level\n1;1,234\n", decimal=".")["level"] == [1234]
    assert read("t;level\n1;1.234\n", decimal=",")["level"] == [1234]
    with pytest.raises(ProblemError, match=r"'1\.5' is not a number with the decimal mark ','"):
        read("t;level\n1;1.5\n", decimal=",")


def test_a_fault_far_down_names_its_row(read):
    with pytest.raises(ProblemError, match="row 3002, column 'level': '7x'"):
        read("t,level\n" + "1,2.5\n\n" * 1500 + "1,7x\n")


def test_missing_cells_are_counted(read):
    with pytest.warns(UserWarning, match=r"4 missing measurements \(1 in 't' and 3 in 'level'\)"):
        table = read("t,level\n0,NA\n1,\n n/a ,2\n3,4\n5\n")
    np.testing.assert_array_equal([table["t"], table["level"]], [[0, 1, np.nan, 3, 5], [np.nan, np.nan, 2, 4, np.nan]])


def test_a_column_may_be_missing_throughout(read):
    with pytest.warns(UserWarning, match="2 in 'level'"):
        assert read("t,level\n0.5,\n1,\n")["t"].tolist() == [0.5, 1]


def test_columns(read):
    table = read("site,t,T,x,x,id\nnorth,1,2,3,4,1\nsouth,1,2,3,4,2b\n", columns=["site", "t", "T"])
    assert (table["t"][0], table["T"][0], table.text("SITE")) == (1, 2, ["north", "south"])
    assert (list(table), "Site" in table, "id" in table) == (["site", "t", "T"], True, False)
    for name, words in [("site", "row 2, column 'site': 'north'"), ("x", "columns 4 and 5"), ("id", "not among")]:
        with pytest.raises(ProblemError, match=words):
            table[name]
    with pytest.raises(KeyError, match=r"levels\.csv: there is no column 'y' in row 1, which names 'site', 't'"):
        table["y"]


def test_names_that_are_numbers_need_the_header_row(read):
    assert read("Spectra\ntime,400,500\n0,1,2\n", header=2)["500"] == [2]


@pytest.mark.parametrize("other", ["1", "1 000"], ids=["at once", "one by one"])
@pytest.mark.parametrize("typed", ["0.1", "0.50000000000000000001", "0.99999999999999999999", "1e-400", "-3e-324"])
def test_decimals_mean_what_was_typed(read, typed, other):
    value = Interval(0, 0) + read(f"t,level\n0,{typed}\n1,{other}\n")["level"][0]
    assert Fraction(value.lo) <= Fraction(Decimal(typed)) <= Fraction(value.hi)


@pytest.mark.seeds(20)
def test_random_tables(read, seed):
    pick = random.Random(seed)
    separator, mark = pick.choice([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", ".")])
    rows = [[pick.choice(["{!r}", "{:.2f}", "{:.6e}"]).format(pick.gauss(0, 500)) for _ in "abc"] for _ in range(700)]
    lines = ["Run, at noon", "a|b|c", *("|".join(row).replace(".", mark) for row in rows)]
    text = pick.choice(["\n", "\r\n", "\r", "\n\n"]).join(lines).replace("|", separator)
    table = read(text.encode(pick.choice(["utf-8", "utf-8-sig", "utf-16"])))
    np.testing.assert_array_equal([table[name] for name in "abc"], np.array(rows, dtype=float).T)


def test_size_limits(read, book, monkeypatch):
    monkeypatch.setattr(sheet, "MOST_CELLS", 5)
    with pytest.raises(ProblemError, match="limit of 5 cells"):
        read(COMMAS)
    monkeypatch.setattr(reading, "MOST_BYTES", 10_000)
    monkeypatch.setattr(workbook, "MOST_BYTES", 100_000)
    with pytest.raises(ProblemError, match="limit of 10,000 bytes"):
        read(CLEAN * 1000)
    path = book(a=[["t"], [1]])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", " " * 100_000)
    with pytest.raises(ProblemError, match="once it is unpacked"):
        read_measurements(path)


def test_workbook(book):
    rows = [["Tank trial"], [], [None, " T", "Level"], [None, 0, 1.234], [], [None, 0.5, "2,25"], [None, 10, None]]
    with pytest.warns(UserWarning, match="1 missing measurement "):
        table = read_measurements(book(notes=[["by hand"]], data=rows))
    np.testing.assert_array_equal([table["t"], table["level"]], [TIMES, [1.234, 2.25, np.nan]])


def test_a_workbook_with_two_tables_needs_a_sheet(book):
    path = book(first=[["t"], [1]], second=[["t"], [2]])
    assert read_measurements(path, sheet="Second")["t"] == [2]
    for options, words in [({}, "'first', 'second' each hold a table"), ({"sheet": "third"}, "no sheet named 'third'")]:
        with pytest.raises(ProblemError, match=words):
            read_measurements(path, **options)


@pytest.mark.parametrize("cell", ["=A2*2", True, "#DIV/0!"])
def test_workbook_cells_that_are_not_numbers(book, cell):
    with pytest.raises(ProblemError, match=r"row 3, column 'level': .* is not a number"):
        read_measurements(book(data=[["t", "level"], [0, 1], [1, cell]]))


def test_a_missing_extra_says_how_to_install_it(book, monkeypatch):
    path = book(data=[["t"], [1]])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match=r"pip install 'dacsp\[xlsx\]'"):
        read_measurements(path)
