# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Bluefin tuna: conditioning a stand-in operating model
#
# **What state of the two stocks agrees with the public data, and with what Butterworth et al. (SCRS/2019/130)
# print about their operating models?** Their fitted models (ABTMSE 5.2.3) are not available. This notebook
# fits a smaller one, and writes the estimates that the notebook `bluefin` reads.
#
# From the document it uses Br0, the zero-catch Br30, and two FXP cells that reveal the first TACs. No other
# FXP result enters. `data/bluefin/README.md` lists the files that `data_dir` must hold, and their sources.

# %%
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from scipy.optimize import brentq, least_squares
from scipy.special import expit, logit

import mselib as mse
from mselib import Array, Count, InputPath, Positive, Proportion, Replicates, Whole

# %% tags=["parameters"]
seed: Whole = 1  # Unused: the fits draw no random numbers
replicates: Replicates = 1  # Unused: the fits are deterministic
output_dir: str | None = None  # Folder for the estimates, tables and figures; mse sets it
data_dir: InputPath | None = None  # Folder of the outside data; required
# Fits to make; null for all, which the notebook bluefin needs
fits: (
    list[
        Literal[
            "OM1", "OM2", "OM4", "OM5", "OM7", "OM8", "OM10", "OM11", "OM13", "OM14",
            "ROM_12", "ROM_13", "ROM_14", "ROM_15", "ROM_16", "ROM_17",
        ]
    ]
    | None
) = None  # fmt: skip

index_sd: Positive = 0.5  # SD of each log index
precise_larval_sd: Positive = 0.15  # SD of the log Gulf of Mexico index in OM13 and OM14
recruits_sd: Positive = 0.2  # SD about the pattern of the 2017 assessments' log recruits
deviation_sd: Positive = 0.5  # SD of the prior on log recruitment deviations
western_share_away: Proportion = 0.1  # Share of the western stock that is in the East area
status_sd: Positive = 0.02  # SD about the logs of B0, BMSY and Br0; half of it about zero-catch Br30
borrowed_sd: Positive = 0.05  # SD about those of the parent model, in ROM_12 to ROM_17
low_west_sd: Positive = 0.3  # SD about the parent's western B0 and BMSY, in OM13 and OM14
uncertainty_sd: Positive = 0.2  # SD given to all these figures when the fit's uncertainty is computed
factors: Count = 20  # Principal components of that uncertainty to keep
draw_outside_data: bool = False  # Draw the observed indices; off, so that the stored notebook holds none

zero_catch_is_phased: bool = True  # Reading: Table 1's C=0 Br30 comes from a cut of 20% at each TAC

# %%
report = mse.Report(globals())
if data_dir is None:
    raise mse.InputError("parameter data_dir: give the folder that data/bluefin/README.md describes")
outside, folder = Path(data_dir), mse.data_folder("bluefin")

# %% [markdown]
# ## Data
#
# Catches by area and eight indices; samples of the share of eastern fish, by area and age; the recruits of the
# 2017 assessments, which stand in for the length data; and B0 and BMSY of eight of the authors' models. Each
# stock has the name of its home area, and East comes first on every axis.

# %%
SIDES = ["East", "West"]
AGES = np.arange(1, 36)
YEARS = np.arange(1965, 2047)
PAST = YEARS <= 2016
NOW = 2016 - YEARS[0]  # The place on the year axis of Br0; Br30 is last


def read_outside(name: str, key: str, rows: Array, columns: list[str], positive: bool = False) -> Array:
    """[row, column] of an outside file, in which each of `rows` must have its values."""
    path = outside / f"{name}.csv"
    limits = {"positive" if positive else "non_negative": columns}
    table = mse.read_table(path, required=columns, key=[key], complete=columns, **limits).set_index(key)
    if absent := [row for row in rows if row not in table.index]:
        raise mse.InputError(f"{path}: no row for {key} {absent[0]}")
    return table.loc[rows, columns].to_numpy()


catches = read_outside("catch_by_area", "year", YEARS[PAST], ["east_t", "west_t"])
# The assessments count recruits at age 0, a year before this model does.
assessed_recruits = read_outside(
    "assessment_2017_recruits", "year", YEARS[PAST] - 1, ["east_recruits", "west_recruits"], positive=True
)
numbers = [1, 2, 4, 5, 7, 8, 10, 11]
columns = ["b0_east_kt", "b0_west_kt", "bmsy_east_kt", "bmsy_west_kt"]
scales = 1000 * read_outside("om_reference_points_2019", "om", numbers, columns, positive=True)
B0, BMSY = ({f"OM{n}": pair for n, pair in zip(numbers, half, strict=True)} for half in np.hsplit(scales, 2))

columns = ["year", "area", "age_class", "logit_p_east", "se"]
origin = mse.read_table(outside / "stock_of_origin.csv", required=columns, complete=columns, text=["area"])
if not (origin["area"].isin(["EATL", "WATL"]) & origin["age_class"].isin([1, 2, 3])).all():
    raise mse.InputError(
        f"{outside / 'stock_of_origin.csv'}: area must be EATL or WATL, and age_class 1 to 3"
    )
origin = origin[origin["year"].isin(YEARS[PAST])]

# %%
INDICES = mse.read_table(
    folder / "inputs" / "indices.csv", text=["index", "area", "missing", "stock", "fish"]
).set_index("index")
observed = mse.read_table(
    outside / "indices.csv", text=["index"], required=["value"], key=["index", "year"], positive=["value"]
)
observed = observed.pivot(index="year", columns="index", values="value")
observed = observed.rename(columns={"FR_AER_SUV2": "FR_AER_SUV", "GBYP_AER_SUV_BAR": "GBYP_AER_SUV"})
if absent := set(INDICES.index) - set(observed):
    raise mse.InputError(f"{outside / 'indices.csv'}: no values of {', '.join(sorted(absent))}")
observed = observed.reindex(range(YEARS[0], 2018))[INDICES.index]

fixed_tac = mse.read_table(folder / "inputs" / "fixed_tac.csv", key=["year"]).set_index("year")
growth = mse.read_table(folder / "inputs" / "growth.csv", text=["stock"]).set_index("stock")
table_1, table_a3 = (
    mse.read_table(folder / "published" / f"table_{label}.csv", text=["scenario"]).set_index("scenario")
    for label in ("1", "A.3")
)

# %% [markdown]
# ## The aggregate indices
#
# The procedure divides each index by its mean over its stable years, and weights it by the inverse of its
# variance there (equation 1). Years that the document's footnote 4 calls missing are left out.

# %%
used = observed.copy()
for name, missing in INDICES["missing"].items():
    used.loc[[int(year) for year in missing.split() if year != "none"], name] = np.nan
stable = used.where(used.index.to_numpy()[:, None] >= INDICES["stable_from"].to_numpy())
standardised, variance_weights = used / stable.mean(), stable.mean() ** 2 / stable.var()


def aggregate(area: str, weights: pd.Series) -> Array:
    """J in 2014, 2015 and 2016."""
    here = INDICES["area"] == area
    return mse.available_mean(standardised.loc[2014:2016, here].to_numpy(), weights[here].to_numpy())


def first_tac(area: str, weights: pd.Series) -> float:
    """FXP_2's TAC for 2020, by equation 3."""
    index = aggregate(area, weights)
    return fixed_tac.loc[2018, area] * index.mean() / index[-1]


# %% [markdown]
# Two values of AvC30 recur under FXP_2, across models and as 95th percentiles. They are the most that the rule
# can take: a first TAC that rests on past data alone, then full increases up to the cap. Solving for that first
# TAC gives one check in each area of the authors' aggregate index.


# %%
def most_catch(first: float, area: str, cap: float) -> float:
    """AvC30 (kt) if the TAC rises from `first` by 20% every second year, up to `cap`."""
    managed = np.minimum(first * 1.2 ** (np.arange(27) // 2), cap)
    return (fixed_tac[area].sum() + managed.sum()) / 30 / 1000


def implied_first_tac(area: str, cap: float) -> float:
    printed = table_1.loc["OM13", f"{area} AvC30 FXP_2"]
    return brentq(lambda first: most_catch(first, area, cap) - printed, 1, cap)


implied = {"East": implied_first_tac("East", 30_000), "West": implied_first_tac("West", 4_000)}
rod_and_reel = INDICES.index == "US_RR_66_114"
first_tacs = {
    "Implied by Table 1": implied,
    "From the printed weights": {area: first_tac(area, variance_weights) for area in SIDES},
    "From US_RR_66_114 alone": {"West": first_tac("West", variance_weights * rod_and_reel)},
}
first_tacs = pd.DataFrame(first_tacs).T.rename_axis("First TAC")
report.table(first_tacs, "first_tacs", "FXP_2's TAC (t) for 2020.", decimals=0)

# %% [markdown]
# The printed weights nearly give the East's first TAC, and a small change of $J_{2016}$ closes the gap. In the
# West they give a cut where the table implies a rise. Of the four western indices only US_RR_66_114 was lower
# in 2016 than in the two years before, so equation 3b can give a rise only if that index dominates. We store
# three readings: as printed; with $J_{2016}$ solved from the first TAC; and with that index's weight solved.


# %%
def boosted(log_factor: float) -> pd.Series:
    return variance_weights * np.exp(log_factor * rod_and_reel)


if not first_tac("West", boosted(-20)) < implied["West"] < first_tac("West", boosted(20)):
    raise mse.InputError(f"{outside / 'indices.csv'}: no weight of US_RR_66_114 gives the West's first TAC")
boost = brentq(lambda log_factor: first_tac("West", boosted(log_factor)) - implied["West"], -20, 20)
weight_rows, aggregate_rows = {}, {}
for reading in ("printed", "normaliser", "weight"):
    weights = boosted(boost if reading == "weight" else 0.0)
    weight_rows[reading] = weights / weights.groupby(INDICES["area"]).transform("sum")
    for area in SIDES:
        index = aggregate(area, weights)
        rescaled = 1.0 if reading == "printed" else first_tac(area, weights) / implied[area]
        aggregate_rows[reading, area] = {
            "normaliser": index[-1] * rescaled,
            "index_2016": index[-1],
            "mean_2014_2015": index[:2].mean(),
        }
estimates = {
    "weights": pd.DataFrame(weight_rows),
    "aggregates": pd.DataFrame(aggregate_rows).T.rename_axis(["reading", "area"]),
}
report.table(estimates["weights"], "weights", "Each index's weight in its area, by reading.", decimals=3)

# %% [markdown]
# ## Operating model
#
# ### Life history and selectivity
#
# Length follows a published Richards curve. Natural mortality and maturity are each a logistic step with age, and
# a selectivity is the product of a rising step and a second one. We fit them to the sources by least squares:
#
# $$v_a = v_\mathrm{young} + \frac{v_\mathrm{old} - v_\mathrm{young}}{1 + e^{-(a - a_{50}) / w}}$$

# %%
SELECTIVITY_PERIODS = {1965: "1965_1987", 1988: "1988_2008", 2009: "2009_2016"}
# Each kind's steps (young, old, middle age, width) at the start of the search, and which of those are free.
SHAPES = {
    "mortality": ([[0.6, 0.1, 1, 2]], [[1, 1, 0, 1]]),
    "maturity": ([[0, 1, 5, 1]], [[0, 0, 1, 1]]),
    "selectivity": ([[0.1, 1, 4, 1], [1, 0.5, 12, 2]], [[1, 1, 1, 1], [0, 1, 1, 1]]),
}
STEP_BOUNDS = np.array(
    [[[0, 0, 0, 0.5], [0, 0, 0, 1]], [[2, 2, 35, 10]] * 2]
)  # [lower or upper, step, parameter]


def fit_steps(kind: str, values: pd.Series) -> pd.DataFrame:
    steps, free = np.array(SHAPES[kind][0], dtype=float), np.array(SHAPES[kind][1], dtype=bool)
    start, bounds = steps[free], STEP_BOUNDS[:, : len(steps)][:, free]

    def misfit(trial: Array) -> Array:
        steps[free] = trial
        # The slight pull to the start settles a step that the values do not need.
        return np.r_[mse.logistic_steps(AGES, steps) - values, 1e-3 * (trial - start)]

    steps[free] = least_squares(misfit, start, bounds=bounds, ftol=1e-12).x
    return pd.DataFrame(steps.round(4), range(1, len(steps) + 1), ["young", "old", "middle_age", "width"])


# %%
sources = {"mortality A": "M_A", "mortality B": "M_B"}
for side in SIDES:
    sources |= {f"maturity A {side}": "mat_A", f"maturity B {side}": f"mat_B_{side.lower()}"}
sources |= {"selectivity longline": "JPN_LL", "selectivity small": "US_RR_small"}
for side, (year, span) in product(SIDES, SELECTIVITY_PERIODS.items()):
    sources[f"selectivity {side} {year}"] = f"{side.lower()}_{span}"
at_age = {}
for name, kinds in [("biology", ("mortality", "maturity")), ("selectivity", "selectivity")]:
    columns = {curve: column for curve, column in sources.items() if curve.startswith(kinds)}
    table = read_outside(name, "age", AGES, list(columns.values()))
    at_age |= {curve: table[:, number] for number, curve in enumerate(columns)}
curves = {name: fit_steps(name.split()[0], values) for name, values in at_age.items()}
estimates["curves"] = pd.concat(curves, names=["curve", "step"])
CURVES = {name: mse.logistic_steps(AGES, steps) for name, steps in curves.items()}

# %% tags=["report-only"]
drawn = {
    "Natural mortality": ("mortality",),
    "Maturity": ("maturity",),
    "Selectivity of the indices": ("selectivity longline", "selectivity small"),
    "Selectivity of the fleets, by first year": ("selectivity East", "selectivity West"),
}
figure, panels = mse.new_panels(list(drawn), columns=2)
for axes, kinds in zip(panels, drawn.values(), strict=True):
    for name in [name for name in CURVES if name.startswith(kinds)]:
        axes.plot(AGES, CURVES[name], "--" if "West" in name else "-", label=name.partition(" ")[2])
    axes.set(xlabel="Age (years)", ylim=(0, None if axes is panels[0] else 1.4))
    axes.legend(loc="upper right", ncols=3 if axes is panels[3] else 2, columnspacing=1, handlelength=1.5)
worst = max(np.sqrt(np.mean((CURVES[name] - at_age[name]) ** 2)) for name in CURVES)
report.figure(
    figure,
    "curves",
    f"The fitted curves, each within {worst:.2f} of its source in root mean square. Mortality is per year.",
    alt="Four panels of smooth curves against age.",
)


# %%
@cache
def life_history(level: str, senescent: bool) -> mse.MixedStocks:
    *curve, weight_a, weight_b = growth.loc[SIDES].to_numpy().T[..., None]
    weight = weight_a * mse.richards_length(AGES, *curve) ** weight_b / 1000
    mortality = np.where(senescent & (AGES >= 26), 0.47, CURVES[f"mortality {level}"])
    maturity = np.array([CURVES[f"maturity {level} {side}"] for side in SIDES])
    return mse.MixedStocks(np.array([mortality, mortality]), weight, maturity)


def selectivity(year: int) -> Array:
    period = max(start for start in SELECTIVITY_PERIODS if start <= year)
    return np.array([CURVES[f"selectivity {side} {period}"] for side in SIDES])


def visibility(stocks: mse.MixedStocks, index: pd.Series) -> Array:
    """The tonnes that an index sees for one fish, [group, age]."""
    of_stock = [index["stock"] in (side, "both") for side in SIDES]
    if index["fish"] == "spawners":
        return stocks.visibility(of_stock, [True, True], stocks.maturity)
    in_area = [index["area"] == side for side in SIDES]
    return stocks.visibility(of_stock, in_area, CURVES[f"selectivity {index['fish']}"])


# %% [markdown]
# ### The fits
#
# Recruitment is Beverton-Holt. At level 1 each stock has an early and a late regime; at level 2 it has one.
# Level 3 differs from level 1 only in the future, and shares its fit. Mixing I and II differ here only through
# their published scale and status. Those figures stand in for the tag and length data that we lack, so a model
# that has none of its own borrows its parent's.


# %%
@dataclass(frozen=True)
class Design:
    level: int
    life: str
    zero_catch_row: str | None = None  # The row of Table A.3 with this model's Br30 under no catch
    parent: str | None = None
    senescent: bool = False
    precise_larvae: bool = False
    upweighted: tuple[str, ...] = ()


CPUE = ("JPN_LL_NEAtl2", "JPN_LL_West2", "US_RR_66_114")
DESIGNS = {"OM1": Design(1, "A", "ROM_26"), "OM2": Design(2, "A", "ROM_27")}
DESIGNS |= {"OM4": Design(1, "B"), "OM5": Design(2, "B")}
DESIGNS |= {"OM7": Design(1, "A", "ROM_8"), "OM8": Design(2, "A", "ROM_9")}
DESIGNS |= {"OM10": Design(1, "B"), "OM11": Design(2, "B")}
for level in (1, 2):
    DESIGNS[f"OM{12 + level}"] = Design(level, "B", f"ROM_{level}", f"OM{3 + level}", precise_larvae=True)
for number, change in [
    (12, {"senescent": True}),
    (14, {"upweighted": CPUE}),
    (16, {"upweighted": tuple(INDICES.index.drop(list(CPUE)))}),
]:
    for level in (1, 2):
        name = f"ROM_{number + level - 1}"
        DESIGNS[name] = Design(level, "A", name if name in table_a3.index else None, f"OM{level}", **change)
# The package's steepness at each level, [regime, stock], and the first year of each stock's late regime.
STEEPNESS = {1: np.array([[0.98, 0.6], [0.98, 0.9]]), 2: np.array([[0.7, 0.6], [0.7, 0.6]])}
LATE_FROM = np.array([1988, 1975])
REGIME = (YEARS[:, None] >= LATE_FROM).astype(int)  # [year, stock]

# %% [markdown]
# The parameters are each regime's unfished recruitment $R_0$, the ratio of BMSY to B0, the fishing mortality of
# the equilibrium in 1965, the share of eastern fish in the West in three age classes, and a recruitment
# deviation for every two years. Replicates carry trial values, so a whole Jacobian is one projection.

# %%
AGE_CLASS = np.digitize(AGES, [5, 9])
BLOCKS = PAST.sum() // 2


@dataclass(frozen=True)
class Trials:
    """Parameters on the log or logit scale, each with a leading trial axis."""

    unfished_recruits: Array  # [trial, regime, stock]
    msy_ratio: Array  # [trial, stock]
    first_f: Array  # [trial, stock]
    eastern_away: Array  # [trial, age class]
    deviations: Array  # [trial, block, stock]

    @property
    def away(self) -> Array:
        eastern = expit(self.eastern_away)[:, AGE_CLASS]
        return np.stack([eastern, np.full_like(eastern, western_share_away)], axis=1)


def unpack(points: Array) -> Trials:
    msy_ratio, first_f, away, deviations, recruits = np.split(points, [2, 4, 7, 7 + 2 * BLOCKS], axis=1)
    by_regime = np.stack([recruits[:, :2], recruits[:, -2:]], axis=1)  # At level 2 these are the same two
    return Trials(by_regime, msy_ratio, first_f, away, deviations.reshape(len(points), BLOCKS, 2))


# %%
def project(trials: Trials, design: Design, numbers: Array, first_year: int, catch: Array) -> mse.Run:
    """Take `catch` [year, area] from `numbers` [trial, stock, age], on the dynamics that `bluefin` uses."""
    stocks, away = life_history(design.life, design.senescent), trials.away
    seen = np.array([visibility(stocks, index) for _, index in INDICES.iterrows()])

    def recruitment(now: mse.StockYear, _: mse.Streams) -> Array:
        regime, block = (now.year + 1 >= LATE_FROM).astype(int), (now.year + 1 - YEARS[0]) // 2
        curve = STEEPNESS[design.level][regime, [0, 1]], np.exp(trials.unfished_recruits[:, regime, [0, 1]])
        deviation = trials.deviations[:, block] if block < BLOCKS else 0.0
        return stocks.recruits(stocks.pooled(now.ssb()), *curve) * np.exp(deviation)

    names, nothing = list(INDICES.index), np.full((1, len(INDICES)), np.nan)
    model = stocks.operating_model(
        mse.History(np.array([first_year - 1]), names, nothing, catch[:1], catch[0]),
        numbers,
        selectivity=selectivity,
        away=lambda _: away,
        recruitment=recruitment,
        surveys=lambda now, _: np.tensordot(now.numbers, seen, axes=[(1, 2), (1, 2)]),
        measure=lambda now: {"ssb": stocks.pooled(now.ssb()), "numbers": stocks.pooled(now.numbers)},
    )
    return mse.closed_loop(
        model,
        lambda _: np.nan,  # Never asked, since every year's catch is given
        last_year=int(YEARS[-1]),
        replicates=len(numbers),
        streams=mse.Streams(seed),
        fixed_tac=dict(enumerate(catch, first_year)),
    )


# %%
@dataclass(frozen=True)
class Projection:
    run: mse.Run  # From 1965, then under Table 1's C=0
    bmsy: Array  # [trial, year, stock]
    b0: Array  # Of the early regime, [trial, stock]
    unfished_final_ssb: Array | None  # In 2046, after no catch from 2020


def simulate(trials: Trials, design: Design) -> Projection:
    stocks, recruits = life_history(design.life, design.senescent), np.exp(trials.unfished_recruits)
    mortality = stocks.natural_mortality + np.exp(trials.first_f)[..., None] * selectivity(YEARS[0])
    numbers = recruits[:, 0, :, None] * mse.equilibrium_numbers(mortality)
    numbers[..., 0] *= np.exp(trials.deviations[:, 0])
    phased = fixed_tac.to_numpy()[-1] * 0.8 ** (1 + np.arange(27)[:, None] // 2)
    run = project(
        trials, design, numbers, YEARS[0], np.vstack([catches, fixed_tac, phased * zero_catch_is_phased])
    )
    final = None
    if design.zero_catch_row:
        final = project(trials, design, run.at("numbers", 2020), 2020, 0 * phased).at("ssb", YEARS[-1])
    unfished = stocks.unfished_ssb(recruits[:, REGIME, [0, 1]])
    return Projection(run, unfished * np.exp(trials.msy_ratio)[:, None], unfished[:, 0], final)


# %% [markdown]
# ### Reference points
#
# Br is spawning biomass over dynamic BMSY, a fixed share of dynamic B0. That share has a prior at its
# equilibrium value. The authors' package counts spawners on average 0.625 of the way through the year's
# mortality, but B0 at the start. Here both are counted at the start, so the share is larger by that survival.


# %%
@cache
def reference_priors(design: Design) -> tuple[Array, Array]:
    """The equilibrium BMSY / B0 on this model's timing, and the survival that converts it; each [stock]."""
    stocks, steepness = life_history(design.life, design.senescent), STEEPNESS[design.level][1]
    fishing = np.linspace(0, 0.6, 601)[:, None, None] * selectivity(2016)
    mortality = stocks.natural_mortality + fishing
    biomass = mse.equilibrium_numbers(mortality) * stocks.weight
    spawners = biomass * stocks.maturity
    per_recruit = spawners.sum(axis=-1) / spawners[0].sum(axis=-1)
    recruits = (4 * steepness - (1 - steepness) / per_recruit) / (5 * steepness - 1)
    best = (recruits * (biomass * fishing / mortality * -np.expm1(-mortality)).sum(axis=-1)).argmax(axis=0)
    survival = np.average(np.exp(-0.625 * stocks.natural_mortality), weights=spawners[0], axis=-1)
    return (recruits * per_recruit)[best, [0, 1]] / survival, survival


# %% [markdown]
# ### The objective
#
# It is a sum of squared residuals, each on the log or logit scale and divided by its SD. Indices and assessed
# recruits have a free scale. Origin samples get twice their standard error, and at least 1, since the model has
# no seasons and only two areas.


# %%
def index_residuals(run: mse.Run) -> Array:
    """[trial, year, index], with each index's catchability at its best value."""
    log_ratio = np.log(observed.to_numpy() / run.series("indices", last=2017))
    return log_ratio - np.nanmean(log_ratio, axis=1, keepdims=True)


def data_residuals(trials: Trials, run: mse.Run, design: Design) -> dict[str, Array]:
    sd = np.where(design.precise_larvae & (INDICES.index == "GOM_LAR_SUV"), precise_larval_sd, index_sd)
    sd = sd / np.where(INDICES.index.isin(design.upweighted), np.sqrt(5), 1)
    numbers = run.series("numbers", last=2016)
    recruits = np.log(numbers[..., 0] / assessed_recruits)
    in_west = np.stack([trials.away[:, 0], 1 - trials.away[:, 1]], axis=1)[:, None]
    by_area = np.stack([numbers * (1 - in_west), numbers * in_west]) @ np.eye(3)[AGE_CLASS]
    odds = np.moveaxis(by_area[..., 0, :] / by_area[..., 1, :], 1, 0)  # [trial, area, year, age class]
    samples = origin["area"] == "WATL", origin["year"] - YEARS[0], origin["age_class"] - 1
    sampled = np.log(odds[:, *np.array(samples, dtype=int)])
    return {
        "indices": (index_residuals(run) / sd)[:, observed.notna()],
        "recruits": (recruits - recruits.mean(axis=1, keepdims=True)) / recruits_sd,
        "origin": (sampled - origin["logit_p_east"].to_numpy()) / np.maximum(2 * origin["se"].to_numpy(), 1),
        "deviations": trials.deviations / deviation_sd,
        "BMSY / B0": (trials.msy_ratio - np.log(reference_priors(design)[0])) / 0.1,
        "first F": (trials.first_f - np.log(0.04)) / 0.7,
        "mixing": (trials.eastern_away - logit(0.05)) / 1.5,
    }


# %%
def targets(name: str, found: Projection) -> dict[str, tuple[Array, Array, Array]]:
    """For each published figure [stock]: the model's value, the figure, and the SD between their logs."""
    design = DESIGNS[name]
    source, sd = design.parent or name, np.full(2, borrowed_sd if design.parent else status_sd)
    if design.precise_larvae:
        # The larval survey sees no eastern fish, and is meant to change the western stock.
        sd = np.array([status_sd, low_west_sd])
    br = found.run.series("ssb") / found.bmsy

    def printed(table: pd.DataFrame, row: str, column: str) -> Array:
        return np.array([table.loc[row, f"{side} {column}"] for side in SIDES])

    bmsy = found.bmsy[:, NOW] * reference_priors(design)[1]
    br0_sd = np.where([False, design.precise_larvae], np.inf, sd)
    pairs = {
        "B0": (found.b0, B0[source], sd),
        "BMSY": (bmsy, BMSY[source], sd),
        "Br0": (br[:, NOW], printed(table_1, source, "Br0"), br0_sd),
    }
    tight = np.full(2, status_sd / 2)
    if name in table_1.index:
        pairs["Table 1 C=0"] = br[:, -1], printed(table_1, name, "Br30 C=0"), tight
    if design.zero_catch_row:
        unfished = found.unfished_final_ssb / found.bmsy[:, -1]
        pairs["Table A.3 C=0"] = unfished, printed(table_a3, design.zero_catch_row, "Br30 C=0"), tight
    return pairs


def residuals(trials: Trials, found: Projection, name: str, least_sd: float = 0.0) -> Array:
    """[trial, residual]. No published figure gets an SD below `least_sd`."""
    parts = list(data_residuals(trials, found.run, DESIGNS[name]).values())
    parts += [
        np.log(ours / theirs) / np.maximum(sd, least_sd) for ours, theirs, sd in targets(name, found).values()
    ]
    return np.hstack([part.reshape(len(found.b0), -1) for part in parts])


# %% [markdown]
# ## Results

# %%
STEP = 1e-6


@lru_cache(maxsize=1)
def around(point: tuple[float, ...], name: str) -> tuple[Trials, Projection]:
    """The model at `point`, then after a small step in each parameter."""
    trials = unpack(np.vstack([point, point + STEP * np.eye(len(point))]))
    return trials, simulate(trials, DESIGNS[name])


def jacobian(values: Array) -> Array:
    return (values[1:] - values[0]).T / STEP


@cache
def fit(name: str) -> Array:
    design = DESIGNS[name]
    if design.parent:
        start = fit(design.parent)
    else:
        early = np.log(B0[name] / life_history(design.life, False).ssb_per_recruit)
        # Ample recruitment at the start keeps the first trials from being fished out.
        late = early + [1.2, 0] if design.level == 1 else []
        start = np.r_[np.log([0.3, 0.3, 0.04, 0.04]), [-3] * 3, [0.3, 0] * BLOCKS, early, late]
    best = least_squares(
        lambda point: residuals(*around(tuple(point), name), name)[0],
        start,
        lambda point: jacobian(residuals(*around(tuple(point), name), name)),
        ftol=1e-6,
        max_nfev=60,
    )
    if not best.success:
        report.say(f"The fit of {name} did not converge. Do not rely on its estimates.", warning=True)
    return best.x


# %%
names = list(dict.fromkeys(fits or DESIGNS))
best_trials = {name: unpack(fit(name)[None]) for name in names}
best = {name: simulate(best_trials[name], DESIGNS[name]) for name in names}
misfits, squares = {}, {}
for name in names:
    misfits[name] = {
        f"{figure}, {side}": 100 * (ours[0, stock] / theirs[stock] - 1)
        for figure, (ours, theirs, sd) in targets(name, best[name]).items()
        for stock, side in enumerate(SIDES)
        if np.isfinite(sd[stock])
    }
    parts = data_residuals(best_trials[name], best[name].run, DESIGNS[name])
    squares[name] = {part: np.sqrt(np.mean(values**2)) for part, values in parts.items()}
    squares[name]["years short of the catch"] = best[name].run.counts["capped catch"]
    report.record(name, None, {f"rms {part}": squares[name][part] for part in parts})
report.table(
    pd.DataFrame.from_dict(misfits, orient="index").rename_axis("Fit").loc[names],
    "published_figures",
    "The fit's departure (%) from each published figure. From OM13 on, B0, BMSY and Br0 are the parent's.",
    decimals=1,
)
report.table(
    pd.DataFrame.from_dict(squares, orient="index").rename_axis("Fit"),
    "residuals",
    "Root mean square of each kind of residual, in units of its assumed SD.",
    decimals=2,
)

# %% tags=["report-only"]
shown = [name for name in ("OM1", "OM2", "OM5", "OM14") if name in names] or names[:4]
figure, panels = mse.new_panels(["Eastern stock", "Western stock"])
for (stock, axes), (name, dashes) in product(
    enumerate(panels), zip(shown, ["-", "--", "-.", ":"], strict=False)
):
    axes.plot(YEARS[PAST], best[name].run.series("ssb", last=2016)[0, :, stock] / 1000, dashes, label=name)
for axes in panels:
    axes.set(xlabel="Year", ylabel="Spawning biomass (kt)", ylim=(0, None))
report.figure(
    figure, "biomass", "Estimated spawning biomass.", alt="Lines of each stock's spawning biomass by year."
)

# %% tags=["report-only"]
if draw_outside_data:
    figure, panels = mse.new_panels(list(INDICES.index), columns=4)
    for number, (axes, index) in enumerate(zip(panels, INDICES.index, strict=True)):
        series = observed[index] / stable[index].mean()
        axes.plot(series, "k.", label="Observed")
        for name in shown:
            axes.plot((series / np.exp(index_residuals(best[name].run)[0, :, number])).dropna(), label=name)
        axes.set(ylabel="Standardised index", ylim=(0, None))
    report.figure(
        figure, "fit", "The fit to each index.", alt="Eight panels of index points with fitted lines."
    )

# %% [markdown]
# ### What the projections need
#
# **The state in 2017 and its uncertainty.** The covariance of the parameters is $(J^\top J)^{-1}$, with $J$ the
# Jacobian of the residuals. The published figures are the authors' best estimates, not exact knowledge of the
# stocks, so here they get the wider `uncertainty_sd`. The covariance is carried to the state by linearisation,
# and stored as its leading principal components.

# %%
QUANTITIES = [f"log numbers {side} {age}" for side in SIDES for age in AGES]
QUANTITIES += [f"log R0 {regime} {side}" for regime in ("early", "late") for side in SIDES]
QUANTITIES += [f"log BMSY/B0 {side}" for side in SIDES]
QUANTITIES += [f"logit away {ages}" for ages in ("1-4", "5-8", "9+")]


def state(name: str) -> tuple[pd.DataFrame, float]:
    """The estimates beside their factor loadings, and the share of the variance that the factors hold."""
    trials, found = around(tuple(fit(name)), name)
    parts = (
        np.log(found.run.at("numbers", 2017)),
        trials.unfished_recruits,
        trials.msy_ratio,
        trials.eastern_away,
    )
    values = np.hstack([part.reshape(len(part), -1) for part in parts])
    slopes, information = jacobian(values), jacobian(residuals(trials, found, name, uncertainty_sd))
    directions, variances, _ = np.linalg.svd(slopes @ np.linalg.solve(information.T @ information, slopes.T))
    # A direction's sign is arbitrary, so fix it for results that are the same on every machine.
    directions *= np.sign(directions[np.abs(directions).argmax(axis=0), np.arange(len(variances))])
    loadings = (directions * np.sqrt(variances))[:, :factors].round(3) + 0.0
    table = pd.DataFrame(loadings, index=QUANTITIES).rename(columns=lambda number: f"factor_{number + 1}")
    table.insert(0, "estimate", values[0])
    return table, variances[:factors].sum() / variances.sum()


states = {name: state(name) for name in names}
estimates["states"] = pd.concat(
    {name: table for name, (table, _) in states.items()}, names=["fit", "quantity"]
)
report.say(
    f"The factors hold at least {min(held for _, held in states.values()):.1%} of each fit's variance."
)

# %% [markdown]
# **Noise and catchability.** Future recruitment gets the SD and autocorrelation of the fitted deviations, and
# future indices the SD of their residuals. As in the authors' package, an index goes on from its last
# observation, which sets its catchability. Its exponent, for the test of non-linear indices, is the slope of
# its log on log biomass, kept between 0.5 and 2.


# %%
def index_estimates(name: str) -> pd.DataFrame:
    biomass = pd.DataFrame(best[name].run.series("indices", last=2017)[0], observed.index, observed.columns)
    ratio, logs = observed / stable.mean() / biomass, np.log(biomass.where(observed.notna()))
    slopes = {index: logs[index].cov(np.log(observed[index])) / logs[index].var() for index in observed}
    columns = {"catchability": ratio.ffill().iloc[-1], "residual_sd": np.log(ratio).std()}
    return pd.DataFrame(columns | {"exponent": pd.Series(slopes).clip(0.5, 2)})


def stock_estimates(name: str) -> pd.DataFrame:
    design, deviations = DESIGNS[name], pd.DataFrame(best_trials[name].deviations[0], columns=SIDES)
    columns = {"life_history": design.life, "senescent": int(design.senescent), "late_from": LATE_FROM}
    columns |= dict(zip(["early_steepness", "late_steepness"], STEEPNESS[design.level], strict=True))
    columns |= {"recruitment_sd": deviations.std(), "autocorrelation": deviations.apply(pd.Series.autocorr)}
    return pd.DataFrame(columns | {"western_share_away": western_share_away}, index=SIDES)


def history_estimates(name: str) -> pd.DataFrame:
    """Spawning biomass (t), and from 2010 the biomass (t) that each index sees."""
    ssb, seen = (best[name].run.series(quantity, last=2016)[0] for quantity in ("ssb", "indices"))
    seen = np.where(YEARS[PAST, None] >= 2010, seen, np.nan)
    return pd.DataFrame(np.hstack([ssb, seen]), YEARS[PAST], [*SIDES, *INDICES.index])


for label, row, make in [
    ("indices", "index", index_estimates),
    ("stocks", "stock", stock_estimates),
    ("history", "year", history_estimates),
]:
    estimates[label] = pd.concat({name: make(name) for name in names}, names=["fit", row])

# %% [markdown] tags=["report-only"]
# ## Limits
#
# - The model has annual steps and two areas, and no tag or length data. The authors' has quarters, seven
#   areas and many fleets.
# - The fit follows the published scale and status closely, and so misses most of the indices' rise since 2010.
#   `draw_outside_data` shows this.
# - The catches, origin samples and selectivity are of a later vintage than the document.
# - The western stock's share in the East is set by `western_share_away`, not estimated.
# - The uncertainty is a normal approximation, and depends on `uncertainty_sd`.
# - The SDs are choices, not estimates. They and the structure were settled with the FXP results in view, though
#   those are not in the objective.
#
# ## References
#
# - Butterworth, D.S., Jacobs, M.R.A., Rademeyer, R.A. and Miyagawa, M. 2019. Application of "fixed proportion"
#   candidate management procedures for North Atlantic bluefin tuna using operating model package version 5.2.3.
#   ICCAT SCRS/2019/130.
# - Carruthers, T. ABTMSE, the operating model package: github.com/ICCAT/abft-mse.

# %%
summary = {}
for name in names:
    ssb = best[name].run.at("ssb", 2016)[0]
    columns = {"SSB (kt)": ssb / 1000, "Br0": ssb / best[name].bmsy[0, NOW]}
    summary[name] = {
        f"{side} {key}": pair[stock] for key, pair in columns.items() for stock, side in enumerate(SIDES)
    }
    summary[name]["Eastern adults in the West (%)"] = 100 * best_trials[name].away[0, 0, -1]
summary = pd.DataFrame.from_dict(summary, orient="index").rename_axis("Fit")
report.conclude(
    [
        f"In 2016 the {side.lower()}ern stock is at {summary[f'{side} Br0'].min():.2f} to "
        f"{summary[f'{side} Br0'].max():.2f} times dynamic BMSY, depending on the fit."
        for side in SIDES
    ],
    summary,
    "Spawning biomass and status in 2016, and mixing, in each fit.",
)

# %% [markdown]
# ## Files
#
# With `output_dir` set, the estimates go to its folder `estimates`. Copy them to `data/bluefin/estimates` to use
# them.

# %%
if output_dir:
    (Path(output_dir) / "estimates").mkdir(parents=True, exist_ok=True)
    for label, table in estimates.items():
        path = Path(output_dir) / "estimates" / f"{label}.csv"
        table.to_csv(path, float_format="%.6g", encoding="utf-8", lineterminator="\n")
report.save()
