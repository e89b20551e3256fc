"""Exceptional circumstances: has the real stock left the range in which its procedure was tested?"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mselib.loop import Run


def exceptional_circumstances(
    observed: pd.DataFrame, run: Run, surveys: Sequence[str], *, coverage: float = 0.9, max_gap: int = 2
) -> pd.DataFrame:
    """Check the last year of `observed` (years by surveys, gaps as NaN) against a run that simulates `surveys`.

    A survey is `exceptional` when its latest value lies outside the central `coverage` of the simulated
    ones, or when it has been missing for more than `max_gap` years. A value from a year that the run did
    not simulate has no envelope, and the `finding` says so.
    """
    now = int(observed.index.max())
    rows = []
    for number, survey in enumerate(surveys):
        seen = observed[survey].dropna() if survey in observed else pd.Series()
        year = int(seen.index.max()) if len(seen) else None
        value = np.nan if year is None else float(seen[year])
        lower = upper = np.nan
        if year is not None and run.first_year <= year <= run.years[-1]:
            simulated = run.at("indices", year)[:, number]
            lower, upper = np.quantile(simulated, [(1 - coverage) / 2, (1 + coverage) / 2])
        if year is None:
            exceptional, finding = True, "no values"
        elif now - year > max_gap:
            exceptional, finding = True, f"missing for {now - year} years"
        elif np.isnan(lower):
            exceptional, finding = False, f"{year} was not simulated"
        else:
            exceptional = not lower <= value <= upper
            finding = f"{'below' if value < lower else 'above' if value > upper else 'within'} the envelope"
        rows.append((survey, year, value, lower, upper, finding, exceptional))
    columns = ["survey", "year", "index", "lower", "upper", "finding", "exceptional"]
    return pd.DataFrame(rows, columns=columns).astype({"year": "Int64"}).set_index("survey")
