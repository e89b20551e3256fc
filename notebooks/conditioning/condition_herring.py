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
# # Conditioning the herring study: a catch-at-age assessment
#
# **What do the public catches and surveys say about Norwegian spring-spawning herring since 1988, and how wrong
# would each year's assessment have been?** ICES (2018) rests on the XSAM assessment, but prints neither its F at
# age nor its series of spawners and recruits. We fit a model of the same family, and refit it with the data cut
# back year by year. The notebook `herring` reads the estimates. No published estimate is in the objective.
#
# `data/herring/estimates/README.md` lists the files that `data_dir` must hold, and their source. Numbers are in
# millions, weights in kg, and biomass in thousand tonnes.

# %%
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.linalg import cho_factor, cho_solve

import mselib as mse
from mselib import Array, InputPath, Pair, Positive, Replicates, Whole, Year

# %% tags=["parameters"]
seed: Whole = 1  # Unused, since the fit draws nothing
replicates: Replicates = 1  # Unused, since standard errors come from the delta method
output_dir: str | None = None  # Folder for results, tables, figures and estimates; mse sets it

data_dir: InputPath | None = None  # Folder of the Lowestoft files and their variances; required
first_assessment: Year = 2002  # First year of the retrospective run
reference_assessment: Year = 2017  # Its last year, against which the others are judged
natural_mortality: Pair[Positive] = [0.9, 0.15]  # M per year at the first age, and at all others
shared_f_age: Whole = 11  # This age and older have one F
shared_q_age: Whole = 11  # This age and older have one catchability in each survey
common_scale: bool = True  # One scale for the sampling SDs of all fleets; false gives each its own
fbar_ages: Pair[Whole] = [5, 11]  # First and last age of the mean F, which is weighted by numbers
expected_catch_sd: Positive = 0.05  # SD of the log of the total catch foreseen for an assessment's own year
plan_ssb: Pair[Positive] = [2500, 5000]  # SSB at the two corners of the rule that sets the quota year's F
plan_f: Pair[Positive] = [0.05, 0.125]  # F at those corners

# %%
report = mse.Report(globals())
if data_dir is None:
    raise mse.InputError(
        "parameter data_dir: give the folder that data/herring/estimates/README.md describes"
    )
outside, printed = Path(data_dir), mse.data_folder("herring") / "inputs"
table_9 = mse.read_table(printed / "retrospective.csv", key=["year"]).set_index("year")

# %% [markdown]
# ## Data
#
# The catch at age and three surveys come with a sampling variance for the log of each value. A zero has no log,
# and counts as a gap. A catch weight of zero marks a gap too, and takes the mean for its age.


# %%
@dataclass(frozen=True)
class Fleet:
    """logs, sd: years by ages. timing: the share of the year before a survey; None for the catch."""

    logs: pd.DataFrame
    sd: pd.DataFrame
    timing: float | None


def fleet(values: pd.DataFrame, variance_file: str, timing: float | None) -> Fleet:
    variance = mse.read_table(outside / variance_file).to_numpy()
    if variance.shape != values.shape or not (variance > 0).all():
        raise mse.InputError(
            f"{outside / variance_file}: give {len(values)} rows of {values.shape[1]} variances above zero"
        )
    sd = pd.DataFrame(np.sqrt(variance), values.index, values.columns)
    return Fleet(np.log(values.where(values > 0)), sd, timing)


caught, catch_weight, stock_weight, maturity = (
    mse.read_lowestoft(outside / f"{name}.dat") for name in ("cn", "cw", "sw", "mo")
)
catch_weight = catch_weight.where(catch_weight > 0).pipe(lambda weight: weight.fillna(weight.mean()))
fleets = {"Catch": fleet(caught, "varCommercial.txt", None)}
for number, survey in enumerate(mse.read_lowestoft_surveys(outside / "survey.dat").values(), start=1):
    fleets[f"Survey {number}"] = fleet(survey.index, f"varSurvey{number}.txt", float(np.mean(survey.timing)))

# %%
ages, first_year, last_assessment = caught.columns.to_numpy(), caught.index[0], caught.index[-1] + 1
total_catch = (caught * catch_weight).dropna(how="all").sum(axis=1)
m = np.where(ages == ages[0], *natural_mortality)
if not first_year + 10 <= first_assessment < reference_assessment <= last_assessment:
    raise mse.InputError(
        f"first_assessment must come before reference_assessment, both in {first_year + 10}-{last_assessment}"
    )
if not ages[0] <= fbar_ages[0] <= fbar_ages[1] <= ages[-1] or not ages[0] < shared_f_age <= ages[-1]:
    raise mse.InputError(f"fbar_ages (in order) and shared_f_age must lie in ages {ages[0]} to {ages[-1]}")
if plan_ssb[0] >= plan_ssb[1]:
    raise mse.InputError(f"plan_ssb is {plan_ssb}: give the lower corner first")
for name, table in {"cw.dat": catch_weight, "sw.dat": stock_weight, "mo.dat": maturity}.items():
    if table.reindex_like(caught).isna().any(axis=None) or list(table.columns) != list(ages):
        raise mse.InputError(
            f"{outside / name}: a value is needed for just the ages, and every year, of cn.dat"
        )

# %% tags=["report-only"]
coverage = {
    name: {
        "Years": f"{data.logs.index[0]}-{data.logs.index[-1]}",
        "Ages": f"{data.logs.columns[0]}-{data.logs.columns[-1]}",
        "Values": int(data.logs.count().sum()),
        "Median SD of the log": data.sd.where(data.logs.notna()).stack().median(),
    }
    for name, data in fleets.items()
}
report.table(
    pd.DataFrame.from_dict(coverage, orient="index"),
    "data",
    "The data. Survey 1 is on the spawning grounds, 2 in the Barents Sea, and 3 in the Norwegian Sea.",
)

# %% [markdown]
# ## Model
#
# ### Dynamics
#
# Cohorts decay at $Z = F + M$, the last age is a plus group, and spawning is on 1 January. A survey sees the
# stock a share $t$ of the way through the year.
#
# $$N_{y+1,a+1} = N_{y,a} e^{-Z_{y,a}}$$
#
# $$C_{y,a} = \frac{F_{y,a}}{Z_{y,a}} \left(1 - e^{-Z_{y,a}}\right) N_{y,a}$$
#
# $$I_{y,a} = q_a N_{y,a} e^{-t Z_{y,a}}$$
#
# The unknowns are the logs of each year's recruits, the first year's numbers, F by year and age, and $q$. An
# assessment made in year $Y$ runs to the quota year $Y + 1$. Weights and maturity that it could not yet know are
# the mean of the last three years that it did.


# %%
@dataclass(frozen=True)
class Stock:
    """numbers (1 January), f: [trial, year, age]. log_q: [trial, catchability]."""

    numbers: Array
    f: Array
    log_q: Array

    @property
    def catch(self) -> Array:
        return self.numbers * self.f / (self.f + m) * -np.expm1(-self.f - m)

    def mean_f(self, first: int, last: int) -> Array:
        weights = self.numbers * ((ages >= first) & (ages <= last))
        return (weights * self.f).sum(axis=2) / weights.sum(axis=2)


def known_until(table: pd.DataFrame, last: int, years: Array) -> Array:
    known = table.loc[:last]
    return known.reindex(years).fillna(known.tail(3).mean()).to_numpy()


# %%
class Design:
    """What an assessment made in `year` knows: surveys to that year, and catch at age to the year before."""

    def __init__(self, year: int) -> None:
        self.year, self.years = year, np.arange(first_year, year + 2)
        self.catch_weight = known_until(catch_weight, year - 1, self.years)
        self.spawning_weight = known_until(stock_weight * maturity, year, self.years)
        self.cells = {name: self.cells_of(name) for name in fleets}
        self.cells = {name: cells for name, cells in self.cells.items() if len(cells["log"])}
        self.f_ages = shared_f_age - ages[0] + 1
        counts = [cells["q"].max() + 1 for name, cells in self.cells.items() if name != "Catch"]
        self.first_q = dict(zip(list(self.cells)[1:], np.cumsum([0, *counts]), strict=False))
        self.sizes = [len(self.years), len(ages) - 1, len(self.years) * self.f_ages, sum(counts)]

    def cells_of(self, name: str) -> dict[str, Array]:
        """Each observed log, its SD, and its positions among years, ages and the fleet's catchabilities."""
        logs = fleets[name].logs.loc[first_year : self.year - (name == "Catch")]
        logs, sd = (table.reindex(self.years, columns=ages).to_numpy() for table in (logs, fleets[name].sd))
        year, age = np.nonzero(~np.isnan(logs))
        q = np.unique(np.minimum(ages[age], shared_q_age), return_inverse=True)[1]
        return {"log": logs[year, age], "sd": sd[year, age], "year": year, "age": age, "q": q}

    def stock(self, unknowns: Array) -> Stock:
        """`unknowns` is [trial, unknown]."""
        recruits, initial, log_f, log_q = np.split(unknowns, np.cumsum(self.sizes)[:-1], axis=1)
        f = np.exp(log_f).reshape(len(unknowns), len(self.years), self.f_ages)
        f = f[:, :, np.minimum(ages, shared_f_age) - ages[0]]
        numbers, survival = np.empty(f.shape), np.exp(-f - m)
        numbers[:, :, 0], numbers[:, 0, 1:] = np.exp(recruits), np.exp(initial)
        for year in range(1, len(self.years)):
            survivors = numbers[:, year - 1] * survival[:, year - 1]
            numbers[:, year, 1:] = survivors[:, :-1]
            numbers[:, year, -1] += survivors[:, -1]
        return Stock(numbers, f, log_q)


# %% [markdown]
# ### Errors
#
# Each kind of error is normal, with a scale $\sigma$ that is estimated.
#
# - A log catch or index has its sampling SD times a scale, which by default all fleets share.
# - Log recruitment varies about its mean. No stock-recruit curve is assumed, so the series can be used to fit one.
# - Log F is a random walk. Its yearly step has a *level*, the mean over ages, and a *pattern*, what is left.
#
# The total catch of year $Y$, which an assessment foresees from the quotas, has the fixed `expected_catch_sd`. We
# give it the catch that came about.


# %%
def contrasts(values: Array) -> Array:
    """Departures from the mean of the last axis, as one fewer independent terms (Helmert's)."""
    count = np.arange(1, values.shape[-1])
    return (np.cumsum(values, axis=-1)[..., :-1] - count * values[..., 1:]) / np.sqrt(count * (count + 1))


def errors(design: Design, unknowns: Array) -> dict[str, Array]:
    """By kind, [trial, error], before the scale is applied."""
    stock, found = design.stock(unknowns), {}
    catch = stock.catch
    for name, cells in design.cells.items():
        at, timing = (slice(None), cells["year"], cells["age"]), fleets[name].timing
        if timing is None:
            expected = np.log(catch[at])
        else:
            log_q = stock.log_q[:, design.first_q[name] + cells["q"]]
            expected = log_q + np.log(stock.numbers[at]) - timing * (stock.f[at] + m[cells["age"]])
        found[name] = (cells["log"] - expected) / cells["sd"]
    steps = np.diff(np.log(stock.f[:, :, : design.f_ages]), axis=1)
    found["Recruitment"] = contrasts(np.log(stock.numbers[:, :, 0]))
    found["F level"] = steps.mean(axis=2)
    found["F pattern"] = contrasts(steps).reshape(len(unknowns), -1)
    if design.year in total_catch:
        foreseen = catch[:, -2] @ design.catch_weight[-2]
        found["Expected catch"] = np.log(total_catch[design.year] / foreseen)[:, None] / expected_catch_sd
    return found


# %% [markdown]
# ### Fit
#
# Gauss-Newton steps minimise the sum of squared, scaled errors $e$. With their Jacobian $J$, the unknowns have
# covariance $V = (J^T J)^{-1}$. After each step the scale of each kind $k$ moves to its restricted
# maximum-likelihood value for the linearised model, in which the leverages $h = \mathrm{diag}(J V J^T)$ count the
# degrees of freedom that the fit has used:
#
# $$\sigma_k^2 \leftarrow \sigma_k^2 \, \frac{\sum_{i \in k} e_i^2}{\sum_{i \in k} (1 - h_i)}$$


# %%
@dataclass(frozen=True)
class Fit:
    design: Design
    unknowns: Array
    covariance: Array
    scales: dict[str, float]

    @property
    def stock(self) -> Stock:
        return self.design.stock(self.unknowns[None])


def linearised(function: Callable[[Array], Array], point: Array) -> tuple[Array, Array]:
    """A function of [trial, unknown] at `point`: its values, and its slopes [value, unknown]."""
    values = function(point + np.vstack([0 * point, 1e-7 * np.eye(len(point))]))
    return values[0], (values[1:] - values[0]).T / 1e-7


def scale_of(kind: str) -> str:
    return "Catch and surveys" if common_scale and kind in fleets else kind


def first_guess(design: Design) -> Array:
    """A level stock under an F of 0.1, and the catchabilities that suit it."""
    recruits = np.log(100 * caught.stack().mean())
    initial = recruits - np.cumsum(m + 0.1)[:-1]
    guess = np.repeat([recruits, 0, np.log(0.1), -recruits], design.sizes)
    guess[design.sizes[0] : design.sizes[0] + len(initial)] = initial
    return guess


# %%
def assess(year: int) -> Fit:
    design = Design(year)
    point = first_guess(design)
    labels = [scale_of(name) for name, found in errors(design, point[None]).items() for _ in found[0]]
    kind, names = pd.factorize(np.array(labels))
    scales, estimated = np.ones(len(names)), names != "Expected catch"

    def scaled(trials: Array) -> Array:
        return np.hstack(list(errors(design, trials).values())) / scales[kind]

    for _ in range(500):
        error, slopes = linearised(scaled, point)
        try:
            covariance = cho_solve(cho_factor(slopes.T @ slopes), np.eye(len(point)))
        except ValueError:  # Singular or not finite: the stock's size has run away.
            break
        step = -covariance @ (slopes.T @ error)
        size = np.abs(step).max()
        if size < 1e-5:
            return Fit(design, point, covariance, dict(zip(names.tolist(), scales, strict=True)))
        point = point + step / max(size, 1)
        if size < 1:  # Far from the optimum the errors say nothing of their scales.
            freedom = np.bincount(kind, 1 - (slopes @ covariance * slopes).sum(axis=1))
            squares = np.bincount(kind, (error + slopes @ step) ** 2)
            scales[estimated] *= np.sqrt(squares[estimated] / freedom[estimated])
            scales = np.maximum(scales, 0.01)
    raise mse.InputError(f"the assessment of {year} does not converge; its data may be too few")


judged = range(first_assessment, reference_assessment + 1)
fits = {year: assess(year) for year in sorted({*judged, last_assessment})}
final, reference = fits[last_assessment], fits[reference_assessment]

# %% [markdown]
# ### Standard errors and the quota year
#
# A quantity whose log has gradient $g$ has the relative standard error $\sqrt{g^T V g}$.
#
# The quota year's F follows the management plan's rule at the predicted SSB, and gives a TAC. With that catch $C$
# fixed, an error in the stock must be made up by the level $\ell$ of log F, so the F that comes about has gradient
#
# $$g = g_F - g_C \Big/ \frac{\partial \ln C}{\partial \ell}$$


# %%
def history(fit: Fit) -> pd.DataFrame:
    """By year, to the quota year, whose F is still that of the year before."""
    design, stock = fit.design, fit.stock
    table = pd.DataFrame(index=pd.Index(design.years, name="year"))
    table["recruits"], table["numbers"] = stock.numbers[0, :, 0], stock.numbers[0].sum(axis=1)
    table["catch"] = (stock.catch[0] * design.catch_weight).sum(axis=1)
    table["f_5_12"] = stock.mean_f(5, 12)[0]
    for name, log_of in {
        "ssb": lambda trials: np.log((design.stock(trials).numbers * design.spawning_weight).sum(axis=2)),
        "f": lambda trials: np.log(design.stock(trials).mean_f(*fbar_ages)),
    }.items():
        logs, slopes = linearised(log_of, fit.unknowns)
        table[name], table[f"rse_{name}"] = (
            np.exp(logs),
            np.sqrt((slopes @ fit.covariance * slopes).sum(axis=1)),
        )
    return table[["recruits", "numbers", "ssb", "catch", "f", "f_5_12", "rse_ssb", "rse_f"]]


def quota_f_error(fit: Fit, multiplier: float) -> float:
    """The relative standard error of the quota year's F, when the advice is `multiplier` times the last F."""
    design, level = fit.design, np.zeros(len(fit.unknowns))
    level[sum(design.sizes[:3]) - design.f_ages : sum(design.sizes[:3])] = 1

    def logs(trials: Array) -> Array:
        stock = design.stock(trials)
        return np.log([stock.mean_f(*fbar_ages)[:, -1], stock.catch[:, -1] @ design.catch_weight[-1]]).T

    of_f, of_catch = linearised(logs, fit.unknowns + np.log(multiplier) * level)[1]
    gradient = of_f - of_catch / (of_catch @ level)
    return float(np.sqrt(gradient @ fit.covariance @ gradient))


# %%
histories = {year: history(fit) for year, fit in fits.items()}
quantities = ["ssb", "f", "rse_ssb", "rse_f"]


def quota_year(year: int) -> pd.Series:
    """What the assessment of the year before predicted for `year`."""
    predicted = histories[year - 1].loc[year, quantities].copy()
    advised = np.interp(predicted["ssb"], plan_ssb, plan_f)
    predicted[["f", "rse_f"]] = advised, quota_f_error(fits[year - 1], advised / predicted["f"])
    return predicted


views = {
    "": histories[reference_assessment].loc[judged, quantities],
    "_ay": pd.DataFrame({year: histories[year].loc[year, quantities] for year in judged}).T,
    "_qy": pd.DataFrame({year: quota_year(year) for year in judged[1:]}).T,
}
retrospective = pd.DataFrame(
    {name + suffix: view[name] for name in quantities for suffix, view in views.items()}
).rename_axis("year")

# %% [markdown]
# ### Estimates to store
#
# The table by year and age is the last assessment's, with its own fitted catches. Its weights and maturity are
# the 1988-2017 means that WD01 prints (Tables 5 to 7), so its SSB is not quite that of the yearly summary, which
# uses each year's own.

# %%
biology = mse.read_table(printed / "biology.csv", text=["period"], key=["period", "age"])
biology = biology[biology["period"] == "1988-2017"].set_index("age").reindex(ages)
fished = final.design.years < last_assessment
numbers, f, catch = (values[0, fished] for values in (final.stock.numbers, final.stock.f, final.stock.catch))
columns = {"stock_n": numbers, "f": f, "m": m, "stock_wt": biology["stock_weight"]}
columns |= dict.fromkeys(["catch_wt", "landings_wt"], biology["catch_weight"])
columns |= {"maturity": biology["maturity"], "catch_n": catch, "landings_n": catch, "prop_f": 0, "prop_m": 0}
at_age = pd.DataFrame(
    {name: np.broadcast_to(values, f.shape).ravel() for name, values in columns.items()},
    index=pd.MultiIndex.from_product([final.design.years[fished], ages], names=["year", "age"]),
)
summary = pd.concat(
    {year: histories[year].loc[:year] for year in (reference_assessment, last_assessment)},
    names=["assessment"],
)
estimates = {"at_age": at_age, "summary": summary, "retrospective": retrospective}

mohn = {name: (retrospective[f"{name}_ay"] / retrospective[name] - 1)[:-1].mean() for name in ("ssb", "f")}
report.record("fit", None, {f"sd {name}": scale for name, scale in final.scales.items()})
report.record("retrospective", None, {f"mean_{name}": mean for name, mean in retrospective.mean().items()})
report.record("retrospective", None, {f"mohn_rho_{name}": rho for name, rho in mohn.items()})

# %% [markdown] tags=["report-only"]
# ## Results
#
# ### Fit

# %%
scales = pd.DataFrame({str(year): fits[year].scales for year in (first_assessment, last_assessment)})
report.table(
    scales.drop("Expected catch", errors="ignore"),
    "scales",
    "Scales of the errors in the first and last assessments: a multiple of the sampling SD for catch and "
    "surveys, and an SD on the log scale for the others.",
    decimals=2,
)
left = errors(final.design, final.unknowns[None])
figure, panels = mse.new_panels(list(final.design.cells), columns=2, sharex=True, sharey=True)
for axes, (name, cells) in zip(panels, final.design.cells.items(), strict=True):
    residual = left[name][0] / final.scales[scale_of(name)]
    for label, shown, face in [
        ("Above the fit", residual > 0, mse.COLOURS[0]),
        ("Below", residual <= 0, "none"),
    ]:
        places = final.design.years[cells["year"][shown]], ages[cells["age"][shown]]
        edge = mse.COLOURS[face == "none"]
        axes.scatter(*places, 22 * np.abs(residual[shown]), facecolors=face, edgecolors=edge, label=label)
    axes.set(xlabel="Year", ylabel="Age")
    axes.label_outer()
report.figure(
    figure,
    "residuals",
    "Standardised residuals of the last assessment. A circle's area is in proportion to its residual.",
    alt="Filled and open circles by year and age, in a panel for the catch and for each survey.",
)

# %% [markdown] tags=["report-only"]
# ### The stock and its fishery

# %%
labels = {"ssb": "SSB (thousand tonnes)", "f": f"F, ages {fbar_ages[0]}-{fbar_ages[1]} (per year)"}
shown = histories[reference_assessment].loc[:reference_assessment]
figure, panels = mse.new_panels(["Spawners", "Fishing", "Recruits"], height=3.0)
for axes, (name, label) in zip(panels, labels.items(), strict=False):
    spread = np.exp(1.96 * shown[f"rse_{name}"])
    axes.plot(shown[name], label=f"Our assessment of {reference_assessment}, with its 95% interval")
    axes.fill_between(shown.index, shown[name] / spread, shown[name] * spread, alpha=0.2, linewidth=0)
    axes.plot(table_9[name], "o", color=mse.COLOURS[1], label="XSAM, 2017")
    axes.set(xlabel="Year", ylabel=label, ylim=(0, None))
panels[2].bar(shown.index, shown["recruits"] / 1000)
panels[2].set(xlabel="Year", ylabel=f"Numbers at age {ages[0]} (billions)")
report.figure(
    figure,
    "history",
    "Our estimates, and those of XSAM that WD01 prints.",
    alt="SSB and F through time with a band, beside XSAM's points, and bars of uneven recruitment.",
    counterpart="WD01, Figures 1-5 and Table 9",
)

# %%
selectivity = f / f[:, (ages >= fbar_ages[0]) & (ages <= fbar_ages[1])].mean(axis=1, keepdims=True)
figure, axes = mse.new_figure()
axes.plot(ages, selectivity.T, color="#999999", linewidth=0.5)[0].set_label("Single years")
axes.plot(ages, selectivity.mean(axis=0), "o-", label="Mean")
axes.set(xlabel="Age", ylabel=f"F over its mean at ages {fbar_ages[0]}-{fbar_ages[1]}", ylim=(0, None))
report.figure(
    figure,
    "selectivity",
    "The yearly exploitation patterns, from which the long simulations take their selectivity.",
    alt="One thin line for each year and a thick mean, rising with age.",
)

# %% [markdown] tags=["report-only"]
# ### Retrospective run

# %%
figure, panels = mse.new_figure(1, 2)
for axes, (name, label) in zip(panels, labels.items(), strict=True):
    for year in judged[:-1]:
        axes.plot(histories[year].loc[first_assessment - 5 : year, name], color="#999999", linewidth=0.6)
    axes.plot(shown.loc[first_assessment - 5 :, name], label=f"Assessment of {reference_assessment}")
    axes.plot(retrospective[f"{name}_ay"], "o", color="black", label="Each assessment's own year")
    axes.plot(table_9[f"{name}_ay"], "x", color=mse.COLOURS[1], markersize=6, label="The same in XSAM")
    axes.set(xlabel="Year", ylabel=label, ylim=(0, None))
report.figure(
    figure,
    "retrospective",
    "Assessments with the data cut back year by year.",
    alt="Thin lines for the earlier assessments ending in dots, near crosses for XSAM, around the latest line.",
    counterpart="WD01, Figure 24",
)

# %% [markdown]
# ## Published against computed
#
# The notebook `herring` judges WD01's Table 9 cell by cell. Here is each column's mean.

# %%
theirs = table_9.reindex_like(retrospective).where(retrospective.notna())
ours = retrospective.where(theirs.notna())
agreement = pd.DataFrame(
    {"XSAM": theirs.mean(), "Ours": ours.mean(), "Mean gap (%)": 100 * (ours / theirs - 1).abs().mean()}
)
gap = agreement["Mean gap (%)"]

# %% [markdown] tags=["report-only"]
# ## Readings
#
# | Parameter | Evidence | Chosen with Table 9 in view |
# | --- | --- | --- |
# | `common_scale` | A scale for each fleet was tried too, and lies further from XSAM | yes |
# | `fbar_ages` | The main report has 5-12, but WD01 works with 5-11, and Table 9 lies nearer to those | yes |
# | `plan_ssb`, `plan_f` | Not printed. This rule gives Table 9's quota-year F from its quota-year SSB | yes |
# | `natural_mortality` | Not printed. These are the two values of the ICES working group's input files | no |
# | `shared_f_age`, `shared_q_age` | A plus group's size is poorly known unless its F and $q$ are tied | no |
# | `expected_catch_sd` | Our choice: a year's catch is nearly known once the quotas are set | no |
#
# ## Limits
#
# - This is not XSAM, whose model of F the document does not give. The files
#   are those of 2018, a year later than WD01's, so some values may have been revised.
# - Errors are independent among ages, though surveys have good and bad years. The standard errors are too small
#   for that, and because M, weights and maturity are taken as known.
# - The early assessments have hindsight in the maturity of young fish, the sampling variances and their own
#   year's total catch.
# - The data begin after the stock's collapse, so they say little about recruitment at low SSB.
#
# ## References
#
# Aanes, S., Stenevik, E. K. and Enberg, K. 2018. Reference points for Norwegian spring spawning herring. WD01 in
# ICES (2018).
#
# ICES. 2018. Report of the Workshop on the determination of reference points for Norwegian Spring Spawning
# Herring (WKNSSHREF). ICES CM 2018/ACOM:45. doi:10.17895/ices.pub.5582

# %%
now, means = histories[last_assessment].loc[last_assessment], retrospective.mean()
names = {"ssb": "SSB", "f": "F", "rse_ssb": "Relative SE of SSB", "rse_f": "Relative SE of F"}
whens = {"": "in hindsight", "_ay": "in the assessment year", "_qy": "in the quota year"}
report.conclude(
    [
        f"The last assessment puts SSB in {last_assessment} at {now['ssb']:,.0f} thousand tonnes, with a relative "
        f"standard error of {now['rse_ssb']:.0%}.",
        f"Without being fitted to them, our SSB and F differ from XSAM's by {gap['ssb']:.0f}% and {gap['f']:.0f}% "
        "on average.",
        f"SSB has a mean relative standard error of {means['rse_ssb_ay']:.3f} in the assessment year and "
        f"{means['rse_ssb_qy']:.3f} in the quota year; XSAM has {table_9['rse_ssb_ay'].mean():.3f} and "
        f"{table_9['rse_ssb_qy'].mean():.3f}. For the quota year's F we find {means['rse_f_qy']:.3f}, and XSAM "
        f"{table_9['rse_f_qy'].mean():.3f}.",
        f"Against hindsight, an assessment's own year is off by {mohn['ssb']:+z.1%} in SSB and "
        f"{mohn['f']:+z.1%} in F on average (Mohn's rho).",
    ],
    agreement.rename({name + when: f"{names[name]} {whens[when]}" for name in names for when in whens}),
    "Means over the retrospective run, and the mean absolute yearly gap. SSB is in thousand tonnes.",
    decimals={"Mean gap (%)": 0},
)

# %% [markdown]
# ## Files
#
# With `output_dir` set, the estimates go to its folder `estimates`. Copy them to `data/herring/estimates` to use
# them.

# %%
if output_dir:
    (Path(output_dir) / "estimates").mkdir(parents=True, exist_ok=True)
    for label, table in estimates.items():
        path = Path(output_dir) / "estimates" / f"{label}.csv"
        table.to_csv(path, float_format="%.5g", encoding="utf-8", lineterminator="\n")
report.save()
