"""Numbers as people write them: with a decimal point or comma, and perhaps with thousands set apart."""

import re
from collections.abc import Mapping
from math import isfinite, nan

from mselib.errors import InputError
from mselib.inputs.sheets import Cell

GAPS = {"", "-", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "nan"}
_PLAIN = str.maketrans("０１２３４５６７８９．，－\N{MINUS SIGN}", "0123456789.,--")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d*|[1-9]\d{{0,2}}(?P<apart>[{thousands} '’])\d{{3}}((?P=apart)\d{{3}})*"
    return re.compile(rf"[-+]?(?=[{decimal}]?\d)({whole})([{decimal}]\d*)?([eE][-+]?\d+)?", re.ASCII)


_FORMS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_OTHER = {".": ",", ",": "."}


def is_gap(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in GAPS


def read_numbers(cells: Mapping[str, Cell], file: str, comma_is_usual: bool) -> dict[str, float]:
    """The value of each of a file's cells, by its place; NaN for a gap.

    One decimal mark holds for the whole file. "1,234" and "1.234" can each be read in two ways, so other
    cells must settle the mark. If none does, it is the point, unless `comma_is_usual` in such a file.
    """
    values = {place: nan if isinstance(cell, str) else cell for place, cell in cells.items()}
    texts = {
        place: cell.translate(_PLAIN)
        for place, cell in cells.items()
        if isinstance(cell, str) and not is_gap(cell)
    }
    marks = {
        place: [mark for mark in _FORMS if _FORMS[mark].fullmatch(text)] for place, text in texts.items()
    }
    proofs: dict[str, str] = {}
    for place, possible in marks.items():
        if not possible:
            cause = "a formula with no stored value" if texts[place].startswith("=") else "not a number"
            raise InputError(f"{file}, {place}: {texts[place][:60]!r} is {cause}; a gap is blank, - or NA")
        if len(possible) == 1:
            proofs.setdefault(possible[0], place)
        if len(proofs) == 2:
            earlier = proofs[_OTHER[possible[0]]]
            raise InputError(
                f"{file}, {place}: '{texts[place]}' has another decimal mark than '{texts[earlier]}' in {earlier}"
            )
    mark = next(iter(proofs), ".")
    thousands_proved = any(len(marks[place]) == 1 and _OTHER[mark] in text for place, text in texts.items())
    for place, text in texts.items():
        unsure_thousands = _OTHER[mark] in text and not thousands_proved
        if unsure_thousands or (mark in text and comma_is_usual and not proofs):
            readings = f"{re.sub('[.,]', '', text)} or {text.replace(',', '.')}"
            advice = "save the file with decimal points, commas between columns and no thousands separators"
            raise InputError(f"{file}, {place}: '{text}' could be {readings}; {advice}")
        values[place] = float(re.sub(rf"[{_OTHER[mark]} '’]", "", text).replace(",", "."))
        if not isfinite(values[place]):
            raise InputError(f"{file}, {place}: '{text[:60]}' is too large")
    return values
