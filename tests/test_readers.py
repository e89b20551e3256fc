import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mselib as mse
from mselib.inputs import limits
from mselib.inputs.numbers import read_numbers

CLEAN = "year,catch,Été,spring\n2001,10.5,3.25,\n2002,0,,1200\n2003,1234.5,4,7.5\n"
EXPECTED = pd.DataFrame(
    {"catch": [10.5, 0, 1234.5], "Été": [3.25, np.nan, 4], "spring": [np.nan, 1200, 7.5]},
    index=pd.Index([2001, 2002, 2003], name="year"),
)
HEADER, *ROWS = CLEAN.splitlines()


def read(tmp_path, content):
    path = tmp_path / "stock.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return mse.read_catch_and_surveys(path)


def workbook(tmp_path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "stock.xlsx")
    return tmp_path / "stock.xlsx"


SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Catch, by year; final\n\nYear,2024\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "case and spaces": CLEAN.replace("year,catch", " YEAR , Catch (t) "),
    "unsorted": "\n".join([HEADER, *ROWS[::-1]]),
    "gaps": CLEAN.replace(",,", ",-,").replace(",\n", ",NA\n"),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"').replace("1200", '"1,200"'),
    "remarks": "\n".join([HEADER + ",notes", *(row + ",new vessel in 2002" for row in ROWS)]),
    "write.table": '"year" "catch" "Été" "spring"\n1 2001 10.5 3.25 NA\n2 2002 0 NA 1200\n3 2003 1234.5 4 7.5',
    "row names": "\n".join(['"",' + HEADER, *(f"{n},{row}" for n, row in enumerate(ROWS, 1))]),
}


@pytest.mark.parametrize("form", SAME)
def test_a_saved_form_gives_the_clean_result(tmp_path, form):
    pd.testing.assert_frame_equal(read(tmp_path, SAME[form]), EXPECTED)


def test_a_cyrillic_code_page(tmp_path):
    assert (
        list(read(tmp_path, CLEAN.replace("Été", "Осенняя съемка").encode("cp1251")))[1] == "Осенняя съемка"
    )


WRONG = {
    CLEAN.replace("2003", "2001"): "row 4, column 'year': year 2001 is repeated from row 2",
    CLEAN.replace("2003", "2004"): "row 4, column 'year': 2004, but the year before it",
    CLEAN.replace("2003", "2003.5"): "row 4, column 'year': 2003.5, but it must be a whole number",
    CLEAN.replace("2003", "3003"): "row 4, column 'year': 3003, but the years may span 500",
    CLEAN.replace("10.5", "NA"): "row 2, column 'catch': a gap, but a value is needed",
    CLEAN.replace("10.5", "-1"): "row 2, column 'catch': -1, but it cannot be negative",
    CLEAN.replace("3.25", "0"): "row 2, column 'Été': 0, but an index must be above zero",
    CLEAN.replace("3.25", "-99"): "row 2, column 'Été': -99, but an index must be above zero",
    CLEAN.replace("7.5", "7.5²"): "row 4, column 'spring': '7.5²' is not a number",
    CLEAN.replace("7.5", "inf"): "row 4, column 'spring': 'inf' is not a number",
    CLEAN.replace("7.5", "1e999"): "row 4, column 'spring': '1e999' is too large",
    CLEAN.replace("7.5", '"7,5"'): "row 4, column 'spring': '7,5' has another decimal mark",
    CLEAN.replace("1200", '"1,200"'): "row 3, column 'spring': '1,200' could be 1200 or 1.200",
    "year;catch;a\n2001;1.200;3\n": "row 2, column 'catch': '1.200' could be 1200 or 1.200",
    CLEAN.replace("10.5", "10,5").replace(",\n", ",1\n"): "row 2: 5 cells",
    CLEAN.replace("10.5,", ""): "row 2: 3 cells",
    CLEAN.replace("4,7.5", '4,"7.5'): "row 4: a quotation mark is never closed",
    CLEAN.replace("spring", "été"): "row 1, column 4: a second column named 'été'",
    CLEAN.replace("Été", ""): "row 1, column 3: the column has values but no name",
    CLEAN.replace("catch", "landings"): "row 1: no column 'catch'",
    CLEAN + "Total,1245,,\n": "row 5, column 'year': 'Total' is not a number",
    "year,catch\n2001,1\n": "0 columns of survey indices",
    "year,catch,a\n2000,1,1\n" + CLEAN: "rows 1 and 3 each head such a table",
    HEADER: "no rows below the header",
    "": "the file is empty",
    "year,catch\0": "not a text file",
}


@pytest.mark.parametrize(("content", "message"), WRONG.items(), ids=WRONG.values())
def test_what_is_wrong_is_named(tmp_path, content, message):
    with pytest.raises(mse.InputError) as refusal:
        read(tmp_path, content)
    assert str(refusal.value).startswith(str(tmp_path / "stock.csv"))
    assert message in str(refusal.value)


CELLS = [HEADER.split(","), [2001, 10.5, 3.25], [2002, 0, "-", "1200"], [2003.0, 1234.5, 4, 7.5]]


def test_a_workbook_with_a_title_and_a_sheet_of_notes(tmp_path):
    path = workbook(tmp_path, notes=[["Read me"]], data=[["Our stock"], [], *([None, *row] for row in CELLS)])
    pd.testing.assert_frame_equal(mse.read_catch_and_surveys(path), EXPECTED)


def test_a_formula_without_its_value_is_not_a_gap(tmp_path):
    path = workbook(tmp_path, data=[*CELLS, [2004, 1, "=C2*2"]])
    with pytest.raises(mse.InputError, match="sheet 'data', row 5, column 'Été': .* formula with no stored"):
        mse.read_catch_and_surveys(path)


def test_two_sheets_of_data_are_ambiguous(tmp_path):
    with pytest.raises(mse.InputError, match="sheet 'old' and sheet 'new' each hold"):
        mse.read_catch_and_surveys(workbook(tmp_path, old=CELLS, new=CELLS))


def test_a_damaged_workbook(tmp_path):
    with pytest.raises(mse.InputError, match="not a readable xlsx"):
        read(tmp_path, workbook(tmp_path, data=CELLS).read_bytes()[:500])


def test_too_large_a_file(tmp_path):
    with pytest.raises(mse.InputError, match="larger than the limit of 20 MB"):
        read(tmp_path, b" " * (limits.MAX_FILE_BYTES + 1))


def test_a_year_without_surveys_is_a_row_of_gaps(tmp_path):
    (tmp_path / "surveys.tsv").write_text("year\ta\n2003\t2\n2001\t1\n")
    np.testing.assert_array_equal(mse.read_surveys(tmp_path / "surveys.tsv")["a"], [1, np.nan, 2])


@given(st.lists(st.floats(-1e9, 1e9), min_size=1), st.sampled_from(".,"))
def test_numbers_survive_being_written_with_either_mark(values, mark):
    cells = {str(place): repr(value).replace(".", mark) for place, value in enumerate([0.5, *values])}
    assert list(read_numbers(cells, "file", comma_is_usual=True).values()) == [0.5, *values]
