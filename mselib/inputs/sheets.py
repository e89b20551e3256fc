"""The rows and cells of a table file: delimited text or an xlsx workbook."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

from mselib.errors import InputError
from mselib.inputs.limits import MAX_COLUMNS, MAX_FILE_BYTES, MAX_ROWS
from mselib.inputs.text import content_of, decode

Cell = str | float
"""Text, or a number that a workbook stores as one."""

SEPARATORS = "\t;,| "
HEADER_WITHIN = 50  # Filled rows at the top of a file, among which the header is sought


@dataclass(frozen=True)
class Sheet:
    """place: the file, and the sheet of a workbook. rows: those not empty, by their number in the file."""

    place: str
    header_row: int
    header: list[str]
    rows: dict[int, list[Cell]]
    separator: str = ""


def plain_name(name: str) -> str:
    """A column's name without letter case, punctuation between its words, or a unit in brackets."""
    return re.sub(r"[\s_.-]+", "_", re.sub(r"(?<=\S)\s*[(\[].*[)\]]$", "", name).strip()).casefold()


def read_sheet(path: Path, required: Sequence[str]) -> Sheet:
    """The table whose header has the `required` names. What stands above that header is a title."""
    start = content_of(path)[:4]
    if start == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: an old or password-protected workbook; save it as xlsx or CSV")
    sheets = _worksheets(path, required) if start == b"PK\x03\x04" else [_delimited(path, required)]
    complete = [sheet for sheet in sheets if not _absent(sheet.header, required)]
    if len(complete) > 1:
        names = " and ".join(sheet.place.removeprefix(f"{path}, ") for sheet in complete)
        raise InputError(f"{path}: {names} each hold such a table; keep one")
    sheet = max(sheets, key=lambda sheet: _fitness(sheet.header, required), default=None)
    if sheet is None or not sheet.header:
        raise InputError(f"{path}: the file is empty")
    if absent := _absent(sheet.header, required):
        found = ", ".join(repr(name[:40]) for name in sheet.header[:15] if name)
        raise InputError(f"{sheet.place}, row {sheet.header_row}: no column '{absent[0]}' among {found}")
    if all(re.fullmatch(r"[-+.,\d]*", name) for name in sheet.header):
        raise InputError(
            f"{sheet.place}, row {sheet.header_row}: numbers, where a header should name every column"
        )
    if not sheet.rows:
        raise InputError(f"{sheet.place}: no rows below the header in row {sheet.header_row}")
    return sheet


def _absent(header: Sequence[Cell], required: Sequence[str]) -> list[str]:
    present = {plain_name(str(cell)) for cell in header}
    return [name for name in required if plain_name(name) not in present]


def _fitness(cells: Sequence[Cell], required: Sequence[str]) -> tuple[int, int]:
    """How much a row looks like the header: by the names that it has, then by its width."""
    return -len(_absent(cells, required)), sum(cell != "" for cell in cells)


def _sheet(
    place: str, rows: Iterable[tuple[int, list[Cell]]], required: Sequence[str], separator: str = ""
) -> Sheet:
    filled: dict[int, list[Cell]] = {}
    for number, cells in rows:
        if any(cell != "" for cell in cells):
            filled[number] = cells
        if len(filled) > MAX_ROWS:
            raise InputError(f"{place}: more than the limit of {MAX_ROWS:,} rows")
        if any(cell != "" for cell in cells[MAX_COLUMNS:]):
            raise InputError(f"{place}, row {number}: more than the limit of {MAX_COLUMNS} columns")
    top = max(islice(filled, HEADER_WITHIN), key=lambda row: _fitness(filled[row], required), default=0)
    for row, next_row in pairwise(row for row in islice(filled, HEADER_WITHIN) if row < top):
        if required and not _absent(filled[row], required) and re.match(r"\d", str(filled[next_row][0])):
            raise InputError(f"{place}: rows {row} and {top} each head such a table; keep one")
    if separator == " ":  # R's write.table numbers the rows, and gives that column no heading.
        for row in (top - 1, top):
            above, below = filled.get(row, []), filled.get(row + 1, [])
            if above and len(below) == len(above) + 1 and below[0] == "1":
                top, filled[row] = row, ["", *above]
    header = [f"{cell:g}" if isinstance(cell, float) else cell for cell in filled.get(top, [])]
    return Sheet(place, top, header, {row: cells for row, cells in filled.items() if row > top}, separator)


def _delimited(path: Path, required: Sequence[str]) -> Sheet:
    # A code fence comes along when a table is copied from a web page.
    lines = ["" if line.startswith("```") else line + "\n" for line in decode(path).split("\n")]
    top = list(islice((line for line in lines if line.strip()), HEADER_WITHIN))

    def fitness(separator: str) -> tuple[int, bool, int]:
        rows = [row for line in top for _, row in _split(path, [line[:50_000]], separator, strict=False)]
        names, width = max((_fitness(row, required) for row in rows), default=(0, 0))
        split = sum(len(row) > 1 for row in rows)
        # A title's words are no header, and a decimal comma does not split the header.
        return names, width > 1 and separator != " ", split

    separator = max(SEPARATORS, key=fitness)
    return _sheet(str(path), _split(path, lines, separator), required, separator)


def _split(
    path: Path, lines: list[str], separator: str, strict: bool = True
) -> Iterable[tuple[int, list[Cell]]]:
    reader = csv.reader(
        (line.strip() if separator == " " else line for line in lines),
        delimiter=separator,
        skipinitialspace=True,
    )
    row = 1
    try:
        for cells in reader:
            if strict and reader.line_num > row and reader.line_num == len(lines):
                raise InputError(f"{path}, row {row}: a quotation mark is never closed")
            yield row, [_tidy(cell) for cell in cells]
            row = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {row}: {error}") from None


def _tidy(text: str) -> str:
    return " ".join(text.replace("\ufeff", "").replace("\N{ZERO WIDTH SPACE}", "").split())


def _worksheets(path: Path, required: Sequence[str]) -> list[Sheet]:
    import openpyxl  # Slow to import, and most files are text.

    content = content_of(path)
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).filelist) > 5 * MAX_FILE_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of {5 * MAX_FILE_BYTES // 10**6} MB")
        with warnings.catch_warnings(action="ignore"):  # Of styles and extensions, which hold no data
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=stored).worksheets
                for stored in (True, False)
            )
            return [
                _sheet(f"{path}, sheet '{sheet.title}'", _workbook_rows(sheet, typed), required)
                for sheet, typed in zip(values, formulas, strict=True)
                if sheet.sheet_state == "visible"
            ]
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise.
        raise InputError(f"{path}: not a readable xlsx workbook ({error})") from None


def _workbook_rows(values: Any, formulas: Any) -> Iterable[tuple[int, list[Cell]]]:
    """A formula with no stored value stays as its text, so that it is not taken for a gap."""
    values.reset_dimensions()  # Some programs declare a wrong size, which would cut the table short.
    formulas.reset_dimensions()
    for number, (stored, typed) in enumerate(zip(values.rows, formulas.values, strict=True), start=1):
        cells = [
            formula if cell.value is None and cell.data_type != "str" else cell.value
            for cell, formula in zip(stored, typed, strict=True)
        ]
        yield number, [_workbook_cell(value) for value in cells]


def _workbook_cell(value: Any) -> Cell:
    return float(value) if type(value) in (int, float) else "" if value is None else _tidy(str(value))
