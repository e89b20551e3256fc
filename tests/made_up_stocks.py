"""Made-up assessments, and the files in which a user would save them."""

import numpy as np
import pandas as pd

SAM_NAMES = {
    "stock_n": "n",
    "f": "f",
    "m": "nm",
    "stock_wt": "sw",
    "catch_wt": "cw",
    "landings_wt": "lw",
    "maturity": "mo",
    "catch_n": "cn",
    "landings_n": "lanum",
    "prop_f": "pf",
    "prop_m": "pm",
}


def made_up(first_age=1, ages=8, years=30, m=0.2, mature=3, selected=2, landed=3, spawning=0.0, noise=0.4):
    """A long-form table from 1981. Recruits follow a hockey stick that levels at 1000, and F rises and falls.

    mature, selected, landed: the first ages that spawn, are caught, and are kept.
    """
    age, generator = np.arange(first_age, first_age + ages), np.random.default_rng(7)
    weight, maturity, pattern = (1 - np.exp(-1.5 * m * (age + 1))) ** 3, age >= mature, age >= selected
    numbers = 1000 * np.exp(-m * (age - first_age))
    numbers[-1] /= 1 - np.exp(-m)
    breakpoint = 0.25 * (numbers * weight * maturity).sum() * np.exp(-spawning * m)
    spawned, rows = [], []
    for year in range(years):
        f = 3 * m * pattern * (0.1 + np.sin(np.pi * year / years) ** 2)
        parents = np.exp(-spawning * (f + m)) * weight * maturity
        ssb = spawned[year - first_age] if 0 < first_age <= year else numbers @ parents
        numbers[0] = 1000 * min(ssb / breakpoint, 1) * np.exp(noise * generator.standard_normal())
        spawned.append(numbers @ parents)
        catch = numbers * f / (f + m) * (1 - np.exp(-f - m))
        row = {"year": 1981 + year, "age": age, "stock_n": numbers, "f": f, "m": m, "stock_wt": weight}
        row |= {"catch_wt": 1.1 * weight, "landings_wt": 1.2 * weight, "maturity": 1.0 * maturity}
        row |= {
            "catch_n": catch,
            "landings_n": catch * (age >= landed),
            "prop_f": spawning,
            "prop_m": spawning,
        }
        rows.append(pd.DataFrame(row))
        survivors = numbers * np.exp(-f - m)
        numbers = np.array([0, *survivors[:-2], survivors[-2:].sum()])
    return pd.concat(rows, ignore_index=True)


def as_csv(table, folder):
    table.to_csv(folder / "stock.csv", index=False)
    return folder / "stock.csv"


def as_lowestoft(table, folder, names=SAM_NAMES, pattern="{}.dat"):
    for column in table.columns.drop(["year", "age"]):
        wide = table.pivot(index="year", columns="age", values=column).dropna(how="all").fillna(-1)
        header = f"{column}\n1 1\n{wide.index[0]} {wide.index[-1]}\n{wide.columns[0]} {wide.columns[-1]}\n1\n"
        rows = wide.to_csv(sep=" ", header=False, index=False, lineterminator="\n")
        (folder / pattern.format(names[column])).write_text(header + rows, encoding="utf-8")
    return folder
