"""The columns of results.csv, and how a value is written in any CSV file."""

import re
from math import isnan
from typing import Any

RESULT_COLUMNS = ["scenario", "procedure", "statistic", "estimate", "lower", "upper", "mc_se"]


def spreadsheet_cell(value: Any) -> Any:
    """Ten significant digits for a number; an apostrophe before text that a spreadsheet would evaluate."""
    if isinstance(value, float):
        return "" if isnan(value) else f"{value:z.10g}"
    formula = isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if formula and not re.fullmatch(r"[-+]?\d*\.?\d+([eE][-+]?\d+)?", value) else value
