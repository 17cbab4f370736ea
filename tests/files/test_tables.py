"""Tables as people save them: each gives the right jobs, or is refused with the cause."""

import codecs
import io
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

from celadon import CeladonWarning, InputError

RATES, NAMES = [0.42, 0.15, 0.9], ("vase", "bowl", "cup")
CLEAN = "job,rate\nvase,0.42\nbowl,0.15\ncup,0.9\n"


NAMED = {
    "clean": CLEAN,
    "utf-8 mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 big-endian, no mark": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " "),
    "aligned": "job     growth rate\nvase    0.42\nbowl    0.15\ncup     0.9\n",
    "quoted": '"job","rate"\n"vase","0,42"\n"bowl","0,15"\n"cup","0,9"\n',
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "empty rows and columns": ",,,\n,job,,rate\n,vase,,0.42\n\n,,,\n,bowl,,0.15\n,cup,,0.9\n,,,\n",
    "comments": "# March\njob,rate\nvase,0.42\n# the bowl is new\nbowl,0.15 # measured twice\ncup,0.9\n",
    "title": "Kiln, March\nExported: 2024-03-01,by Ana\n\n" + CLEAN,
    "extra columns in any order": "glaze,Rate,note,Name\nash,0.42,x,vase\ntin,0.15,,bowl\nash,0.9,y,cup\n",
    "pandas index": pd.DataFrame({"job": NAMES, "rate": RATES}).to_csv(),
    "padded header": CLEAN.replace("job,rate", " ID , Deterioration Rate "),
    "alpha": CLEAN.replace("rate", "alpha"),
    "greek alpha": CLEAN.replace("rate", "α"),
    "snake case": CLEAN.replace("job,rate", "job_name,GROWTH_RATE"),
    "percentages": "job,rate\nvase,42%\nbowl,15 %\ncup,90%\n",
    "percent in the header": "job,rate (%)\nvase,42\nbowl,15\ncup,90\n",
    "exponents and a unicode minus": "job,rate\nvase,4.2E-1\nbowl,15e\u22122\ncup,.9\n",
    "no header": "vase,0.42\nbowl,0.15\ncup,0.9\n",
    "sideways": "job,vase,bowl,cup\nrate,0.42,0.15,0.9\n",
}
BARE = {
    "column": "0.42\n0.15\n0.9\n",
    "column with decimal commas": "0,42\n0,15\n0,9\n",
    "row": "0.42,0.15,0.9\n",
    "row with spaces": "0.42 0.15 0.9",
    "row with semicolons": "0,42;0,15;0,9",
    "one column with a header": "rate\n0,42\n0,15\n0,9\n",
    "numpy": "# rate\n4.2e-01\n1.5e-01\n9.0e-01\n",
    "pandas series": pd.Series(RATES).to_csv(),
    "python list": "[0.42, 0.15, 0.9]",
}


@pytest.mark.parametrize("form", NAMED | BARE)
def test_each_form_reads_like_the_clean_file(read, form):
    with warnings.catch_warnings(action="error"):
        instance = read((NAMED | BARE)[form], "JOBS.CSV")
    assert instance.rates.tolist() == RATES
    assert instance.jobs == (NAMES if form in NAMED else ("1", "2", "3"))


@pytest.mark.parametrize(("encoding", "name"), [("cp1252", "Théière"), ("cp1251", "Большая ваза для цветов")])
def test_code_pages(read, encoding, name):
    content = CLEAN.replace("vase", name).encode(encoding)
    with pytest.warns(CeladonWarning, match="not UTF-8"):
        assert read(content).rates.tolist() == RATES
    assert read(content, encoding=encoding).jobs[0] == name


@pytest.mark.parametrize("name", ["Урна", "Чара", "Пиала", "Ваза", "Банка"])
@pytest.mark.parametrize("first_line", ["", "sep=|\n"])
def test_a_guessed_code_page_swallows_no_separator(read, name, first_line):
    content = f"{first_line}job|rate|stock\n{name}|0.42|3\nЧашка|0.15|8\nМиска|0.9|5\n"
    with pytest.warns(CeladonWarning):
        assert read(content.encode("cp1251")).rates.tolist() == RATES


def test_a_letter_may_end_in_the_byte_of_an_unused_separator(read):
    names = ("ポットのふたとうつわ", "おおきなちゃわんです", "ちいさなコップとさら")
    rows = "".join(f"{name},{rate}\n" for name, rate in zip(names, RATES, strict=True))
    with pytest.warns(CeladonWarning, match="cp932"):
        assert read(f"job,rate\n{rows}".encode("cp932")).jobs == names


def test_encoding_serves_a_picked_instance(read):
    content = '{"name": "печь", "rates": [1]}\n{"name": "b", "rates": [2]}\n'.encode("koi8-r")
    assert read(content, pick="печь", encoding="koi8-r").rates.tolist() == [1]


@pytest.mark.parametrize("header", ["basic_time", "Basic Time", "p", "processing time (min)"])
def test_basic_times(read, header):
    assert read(f"{header};rate\n2,5;0,4\n3;0,1\n").basic_times.tolist() == [2.5, 3]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN + "Total,1.47\n",
        CLEAN + "SUM,\n",
        CLEAN + "Average,0.49\n",
        CLEAN + "max,0.9\n",
        CLEAN.replace("vase", ",1/h\nvase"),
    ],
)
def test_totals_and_units_are_skipped_with_a_warning(read, content):
    with pytest.warns(CeladonWarning, match="not read as"):
        assert read(content).rates.tolist() == RATES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n1,0.4\n2,0.1\n", 'row 1.*"x" and "y".*--rate-column'),
        ("1.5,0.4\n2.5,0.1\n", "1 and 2 could each"),
        (CLEAN.replace("0.15", ""), 'row 3, column "rate": the rate is blank'),
        (CLEAN.replace("0.15", "n/a"), 'row 3, column "rate": the rate is "n/a"'),
        (CLEAN.replace("0.15", "#DIV/0!"), "row 3.*#DIV/0!"),
        ("0.4\n#DIV/0!\n0.1\n", "row 2.*#DIV/0!"),
        ("n/a\n0.4\n0.1\n", "row 1.*n/a"),
        (CLEAN.replace("0.15", "\u22120.15"), "row 3.*0 or more"),
        ("job;rate\nvase;1,234\nbowl;2\n", "row 2.*write 1.234 or 1234"),
        ("job,rate\nvase,0,42\nbowl,0,15\n", "row 2.*3 cells"),
        ("3\n0.42\n0.15\n0.9\n", "row 1.*number of jobs"),
        ("3 0.42 0.15 0.9", "number of jobs"),
        ("0.42\n0.15\n0.9\n1.47\n", "row 4.*sum"),
        (CLEAN + ",1.47\n", "row 5.*blank"),
        (CLEAN + "Total,7\n", "row 5.*totals row"),
        ("1,5\n2,5\n", "one decimal number or two"),
        ("0,42,0,15", "commas could mark decimals"),
        (CLEAN + "vase,0.3\n", 'row 5.*"vase" is also in row 2'),
        ("job,rate,alpha\nvase,1,2\n", "could each be the rates"),
        ('job,rate\n"vase,0.42\nbowl,0.15\ncup",0.9\n', "quotation mark"),
        ("job,rate\n", "no jobs"),
        ("", "no jobs"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not"),
    ],
)
def test_doubts_are_refused(read, content, message):
    with pytest.raises(InputError, match=message), warnings.catch_warnings(action="ignore"):
        read(content)


@pytest.mark.filterwarnings("ignore:.*is ignored")
def test_rate_column_settles_doubts(read):
    assert read("x,y\n1,0.4\n2,0.1\n", rate_column="y").rates.tolist() == [0.4, 0.1]
    assert read("1.5,0.4\n2.5,0.1\n", rate_column=2).rates.tolist() == [0.4, 0.1]
    assert read("2\n0.4\n0.1\n", rate_column=1).rates.tolist() == [2, 0.4, 0.1]


def test_options_that_contradict_a_table(read):
    with pytest.raises(InputError, match="--p0 is 2, but the file gives a basic time per job"):
        read("rate,p\n1,2\n1,3\n", p0=2)
    with pytest.raises(InputError, match=r"--learning-rate is 0\.8, but"):
        read("rate,learning rate\n1,70%\n2,70%\n")
    with pytest.warns(CeladonWarning, match="learning rate 70%"):
        read("# learning rate: 70%\n" + CLEAN)


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def test_workbooks(read):
    rows = [
        ["Kiln"],
        [],
        [None, "Job", "Rate"],
        *([None, name, rate] for name, rate in zip(NAMES, RATES, strict=True)),
    ]
    assert read(workbook(Jobs=rows, Empty=[]), "jobs.XLSX") == read(CLEAN)
    two = workbook(Notes=[["hello"]], Jobs=rows)
    assert read(two, "jobs.xlsx", sheet="jobs") == read(two, "jobs.xlsx", sheet=2) == read(CLEAN)
    with pytest.raises(InputError, match="--sheet"):
        read(two, "jobs.xlsx")


def edited_workbook(edit, **sheets):
    book, content = openpyxl.load_workbook(io.BytesIO(workbook(**sheets))), io.BytesIO()
    edit(book)
    book.save(content)
    return content.getvalue()


JOB_ROWS = [["job", "rate"], *zip(NAMES, RATES, strict=True)]


def test_very_hidden_sheets_do_not_count(read):
    def hide(book):
        book["Addin"].sheet_state = "veryHidden"
        book.active = 1

    content = edited_workbook(hide, Addin=[["rate"], [7]], Jobs=JOB_ROWS)
    assert read(content) == read(content, sheet=2) == read(CLEAN)
    with pytest.warns(CeladonWarning, match='sheet 1 is "Jobs"'):
        assert read(content, sheet=1) == read(CLEAN)
    assert read(content, sheet="Addin").rates.tolist() == [7]


def test_merely_formatted_cells_do_not_count(read):
    def paint(book):
        for sheet in book:
            sheet["XFD1048576"].font = openpyxl.styles.Font(bold=True)
            sheet.row_dimensions[900_000].height = 30

    assert read(edited_workbook(paint, Jobs=JOB_ROWS, Blank=[[" "]])) == read(CLEAN)


def test_a_far_off_value_is_still_refused(read):
    def write(book):
        book["Jobs"]["XFD1048576"] = 1

    with pytest.raises(InputError, match="XFD1048576"):
        read(edited_workbook(write, Jobs=JOB_ROWS))


@pytest.mark.parametrize("cell", ["#DIV/0!", "=1/0"])
def test_failed_formula_is_not_an_empty_row(read, cell):
    with pytest.raises(InputError, match="row 3"):
        read(workbook(Jobs=[["rate"], [0.4], [cell], [0.1]]), "jobs.xlsx")


@pytest.mark.parametrize("seed", range(60))
def test_what_pandas_writes_reads_back_equal(read, seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(1, 9))
    names = [f"{rng.choice(['a b', 'x,y', 'q;r', 'Ünï', '=1+1', '007'])}{job}" for job in range(size)]
    frame = pd.DataFrame({"job": names, "rate": np.exp(rng.normal(0, 8, size)), "p": rng.uniform(1, 9, size)})
    separator, decimal = [(",", "."), (";", ","), ("\t", "."), ("\t", ","), (",", ",")][seed % 5]
    text = frame[rng.permutation(frame.columns)].to_csv(sep=separator, decimal=decimal, index=seed % 2 == 0)
    instance = read(text.encode(["utf-8", "utf-8-sig", "utf-16"][seed % 3]))
    assert (instance.jobs, instance.rates.tolist()) == (tuple(names), frame["rate"].tolist())
    assert instance.basic_times.tolist() == frame["p"].tolist()
