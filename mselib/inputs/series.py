"""Yearly series: a `year` column, perhaps a `catch` column, and a column for each survey."""

from pathlib import Path

import pandas as pd

from mselib.errors import InputError
from mselib.inputs.limits import MAX_SURVEYS
from mselib.inputs.tables import read_table, refuse_rows


def read_surveys(path: str | Path) -> pd.DataFrame:
    """Survey indices by consecutive years, with gaps as NaN. Columns of remarks are left out."""
    table = _with_surveys(path, read_table(path, key=["year"], numbered=True), ["year"])
    return table.reindex(pd.Index(range(table.index[0], table.index[-1] + 1), name="year"))


def read_catch_and_surveys(path: str | Path) -> pd.DataFrame:
    """`catch`, which every year must have, then the surveys that have values, by year."""
    table = read_table(
        path, key=["year"], required=["catch"], complete=["catch"], non_negative=["catch"], numbered=True
    )
    refuse_rows(path, table["year"], table["year"].diff() > 1, "the year before it and its catch are missing")
    if not table["catch"].any():
        raise InputError(f"{path}, column 'catch': every catch is zero")
    return _with_surveys(path, table.dropna(axis="columns", how="all"), ["year", "catch"])


def _with_surveys(path: str | Path, table: pd.DataFrame, others: list[str]) -> pd.DataFrame:
    surveys = table.drop(columns=others).select_dtypes("number")
    if not 0 < surveys.shape[1] <= MAX_SURVEYS:
        raise InputError(f"{path}: {surveys.shape[1]} columns of survey indices; give 1 to {MAX_SURVEYS}")
    for _, index in surveys.items():
        refuse_rows(path, index, index <= 0, "an index must be above zero; a gap is blank, - or NA")
    return table[[*others, *surveys]].set_index("year")
