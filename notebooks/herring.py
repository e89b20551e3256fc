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
# # Norwegian spring-spawning herring: reference points by long simulation
#
# **How hard can a stock that lives on rare, huge year classes be fished, if its spawning biomass (SSB) is to
# stay above the limit in 19 years out of 20?** An ICES workshop (WKNSSHREF, 2018) answered by fishing a model
# stock for centuries at each of a range of fishing mortalities, F. This notebook repeats its main report and its
# working documents WD01 to WD03, then tries the harvest rules that it recommended for testing.
#
# Biomass and catch are in thousand tonnes (kt), and fish in millions.

# %%
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.optimize import brentq, least_squares

import mselib as mse
from mselib import (
    Array,
    Correlation,
    Count,
    InputPath,
    NonNegative,
    Pair,
    Positive,
    Proportion,
    Replicates,
    Whole,
    Year,
)

# %% tags=["parameters"]
seed: Whole = 1  # Seed of every random draw
replicates: Replicates = 500  # Simulated stocks, each with its own recruitment curve
output_dir: str | None = None  # Folder for results, tables and figures; mse sets it
check_agreement: bool = True  # Stop if the defaults no longer give the published results
# Set-ups for the decision table, or for a sweep's point
scenarios: list[
    Literal[
        "main",
        "type_1_blim",
        "type_5_blim",
        "recent_recruitment",
        "wd01",
        "wd01_longer",
        "wd01_hockey_stick",
        "wd01_beverton_holt",
        "wd01_ricker",
        "wd01_white_noise",
        "wd01_lag_13",
        "wd01_recent_biology",
        "wd01_weighted_f",
        "wd01_constant_selectivity",
        "wd01_correlated_error",
    ]
] = ["main"]
# Harvest rules for the decision table, or for a sweep's point
procedures: list[Literal["constant_f", "advice_rule", "high_trigger", "harvest_ratio"]] = [
    "constant_f",
    "advice_rule",
    "high_trigger",
    "harvest_ratio",
]

simulated_years: Count = 500  # Years simulated in each replicate
kept_years: Count = 250  # The last of those years, over which statistics are taken
highest_f: Positive = 0.3  # End of the grid of targets, which is widened if a reference point lies beyond
grid_points: Count = 10  # Targets in that grid, from zero
span: Positive | None = 0.75  # Span of the loess over F; null interpolates

natural_mortality: Pair[Positive] = [0.9, 0.15]  # M per year at age 2, and at older ages
# Years whose mean weights and maturity the main set-up uses; "w" means weighted by numbers
biology: Literal["2017", "2015-2017", "1950-2017", "1988-2017", "w1950-2017", "w1988-2017"] = "1988-2017"
fbar_ages: Pair[Count] = [5, 12]  # First and last age of mean F in the main set-up
weighted_f: bool = True  # Whether that mean is weighted by numbers
constant_selectivity: bool = False  # True uses the mean F at age in place of each year's

recruitment_file: InputPath | None = None  # Your own year, ssb and recruits (age 2), to resample as pairs
# Share of replicates that follow each recruitment curve. With pairs to resample, AIC sets the shares of these
model_shares: dict[Literal["hockey_stick", "beverton_holt", "ricker"], Proportion] = {
    "hockey_stick": 0.242,
    "beverton_holt": 0.452,
    "ricker": 0.306,
}
resamples: Count = 1000  # Bootstrap fits of the recruitment curves; at least twice the replicates are made
parameter_uncertainty: bool = True  # False gives every replicate the best fit of its curve
fixed_breakpoint: Positive | None = None  # The hockey stick's breakpoint in refits; null estimates it
noise: Literal["white", "ar1", "lag_13"] = "ar1"  # Noise in recruitment
rho: Correlation = 0.375  # Its lag-1 coefficient under ar1
lag_13_coefficients: Pair[Correlation] = [0.3872, 0.3151]  # Its coefficients at lags 1 and 13 under lag_13
cap_factor: Positive = 1.2  # Recruitment is capped at this multiple of the largest year class

blim: Positive = 2500.0  # The limit SSB
wd02_blims: Pair[Positive] = [847, 2052]  # WD02's Type 1 and Type 5 limits, the SSB of 1983 and of 1988
ssb_sd: NonNegative = 0.147  # SD of log SSB in the assessment, for Bpa
f_sd: NonNegative = 0.152  # SD of log F in the assessment, for Fpa
f_cv: NonNegative = 0.26  # SD of the log of F about the advised F
ssb_cv: NonNegative = 0.167  # SD of the log of the SSB that the advice sees
wd01_bpa: Positive = 3100.0  # WD01's Bpa and MSY Btrigger

target_f: NonNegative = 0.102  # Target of the F rules; the default is the report's FMSY
trigger: NonNegative | None = None  # Biomass below which the target is reduced; null for MSY Btrigger
high_trigger: NonNegative = 5000.0  # Trigger of the procedure high_trigger; the Bpa in force until 2018
harvest_ratio: Proportion = 0.075  # Share of the biomass that the harvest-ratio rule takes
harvest_from_age: Count = 5  # Youngest age in that biomass
risk_limit: Proportion = 0.05  # Accepted share of years with SSB below Blim, for the harvest rules

summary: Literal["pooled", "mean", "median"] = "median"  # Reading: how replicates combine in reference points
table_11_trigger: NonNegative = 5000.0  # Reading: the trigger behind WD01's Table 11, printed as 3100
largest_recruitment: Positive = 110000.0  # Reading: the largest year class of 1950-2017, at age 2
refine_b: bool = True  # Reading: false uses the one digit of b printed for Beverton-Holt and Ricker
keep_model_shares: bool = True  # Reading: false lets our own bootstrap set the curves' shares
table_8_last_rows_weighted: bool = True  # Reading: the last six rows have the biology "w ltm"
error_years: Pair[Year] = [2002, 2013]  # Reading: the years behind the retrospective residuals
wd03_mortality_to_age_2: NonNegative = 1.8  # Reading: WD03's Rmax is billions at age 0, with M 0.9 a year
wd03_uncertainty: bool = True  # Reading: WD03's replicates differ in their hockey sticks

# %%
report = mse.Report(
    globals(),
    comparable=["target_f", "trigger", "high_trigger", "harvest_ratio", "harvest_from_age", "risk_limit"],
)
streams = mse.Streams(seed)
if (simulated_years + 2 * kept_years) * replicates > mse.MAX_REPLICATE_YEARS:
    raise mse.InputError(
        f"parameter replicates: {replicates:,} of them, in the longest run of {simulated_years + 2 * kept_years:,} "
        f"years, pass the limit of {mse.MAX_REPLICATE_YEARS:,} replicate-years"
    )
if not sum(model_shares.values()):
    raise mse.InputError("parameter model_shares: give at least one curve a share above zero")

# %% [markdown]
# ## Data
#
# The report prints weights, maturity and the fitted recruitment curves, but not the assessment (XSAM) behind
# them. F at age, and the stock since 1988, therefore come from our own fit to the public catches and surveys, in
# the notebook `condition_herring`.

# %%
folder = mse.data_folder("herring")
at_age = mse.read_table(folder / "inputs" / "biology.csv", text=["period"], key=["period", "age"])
printed_fits = mse.read_table(folder / "inputs" / "recruitment.csv", text=["period", "model"])
printed_fits = printed_fits.set_index(["period", "model"])
retrospective = mse.read_table(folder / "inputs" / "retrospective.csv", key=["year"]).set_index("year")

fitted_at_age = mse.read_table(folder / "estimates" / "at_age.csv", key=["year", "age"], complete=["f"])
f_at_age = fitted_at_age.pivot(index="year", columns="age", values="f")
assessed = mse.read_table(folder / "estimates" / "summary.csv", key=["assessment", "year"])
assessed = assessed[assessed["assessment"] == 2017].set_index("year")
ages = f_at_age.columns.to_numpy()


def pairs(series: pd.DataFrame) -> tuple[Array, Array]:
    """Each year's SSB, and the recruits that it gave two years later."""
    both = series[["ssb"]].join(series["recruits"].set_axis(series.index - ages[0])).dropna()
    return both["ssb"].to_numpy(), both["recruits"].to_numpy()


# %% tags=["report-only"]
figure, panels = mse.new_panels(["Stock weight (kg)", "Share mature", "F at age over its mean, ages 5-11"])
for period, dashes in zip(["1988-2017", "w1950-2017", "2015-2017"], ["-", "--", ":"], strict=True):
    schedule = at_age[at_age["period"] == period]
    panels[0].plot(ages, schedule["stock_weight"], dashes, label=period.replace("w", "Weighted mean, "))
    panels[1].plot(ages, schedule["maturity"], dashes)
selectivity = f_at_age.div(f_at_age.loc[:, 5:11].mean(axis=1), axis=0)
panels[2].plot(ages, selectivity.T, color="grey", linewidth=0.5)
panels[2].plot([], color="grey", linewidth=0.5, label="Single years of our assessment")
for axes in panels:
    axes.set(xlabel="Age", xticks=ages[::2], ylim=(0, None))
report.figure(
    figure,
    "schedules",
    "Three of the report's choices of biology, and the selectivity of each year.",
    alt="Weight, maturity and selectivity all rise with age; selectivity differs widely between years.",
    counterpart="WD01 Tables 5 and 7",
)

# %% [markdown]
# ## Operating model
#
# ### Recruitment curves
#
# Recruits $R$ at age 2 follow the SSB $S$ of two years before, by one of three curves, times lognormal noise
# $e^{\varepsilon}$ of SD $\sigma$. The curve is the median, so there is no bias correction.
#
# $$R = a \min(S, b) \qquad R = \frac{a S}{1 + b S} \qquad R = a S e^{-b S}$$
#
# WD01 fitted these (hockey stick, Beverton-Holt, Ricker) to the years 1950-2017, a series that we lack. How
# well a curve is known depends on the spread of SSB, so we need a stand-in for SSB before 1988. Ours is straight
# on a log scale between 1950, the eve and the bottom of the collapse, and the printed SSB of 1983. Three printed
# facts set its three unknown levels: the mean and SD of SSB, and the hockey stick's $r^2$, taken as the share of
# the variance of log recruitment that lies in the curve.

# %%
MODELS = {"hockey_stick": mse.hockey_stick, "beverton_holt": mse.beverton_holt, "ricker": mse.ricker}
NAMES = {"hockey_stick": "Hockey stick", "beverton_holt": "Beverton-Holt", "ricker": "Ricker"}
SSB_MEAN, SSB_SD, R_SQUARED, SSB_1983 = 3771.59, 2798.00, 0.384, 847  # WD01 Tables 8 and 1; WD02
curves = printed_fits.loc["1950-2017"].copy()
stick = curves.loc["hockey_stick"]


def ssb_history(log_levels: Array) -> Array:
    early = np.interp(np.arange(1950, 1988), [1950, 1966, 1972, 1983], [*log_levels, np.log(SSB_1983)])
    return np.r_[np.exp(early), assessed["ssb"]]


def misfit(log_levels: Array) -> list[float]:
    ssb = ssb_history(log_levels)
    explained = np.log(mse.hockey_stick(ssb[:-2], stick["a"], stick["b"])).var()
    r_squared = explained / (explained + stick["sigma"] ** 2)
    return [ssb.mean() / SSB_MEAN - 1, ssb.std(ddof=1) / SSB_SD - 1, r_squared / R_SQUARED - 1]


history = ssb_history(least_squares(misfit, np.log([10000, 3000, 100]), xtol=1e-14, ftol=1e-14).x)
spawners = history[:-2]

# %% [markdown]
# WD01 prints only one digit of $b$ for the two smooth curves. A least-squares fit has residuals that sum to zero,
# so all three curves must give the same mean log recruitment over the fitted years. That supplies more digits.


# %%
def mean_log_recruits(model: str, b: float) -> float:
    return np.log(MODELS[model](spawners, curves.loc[model, "a"], b)).mean()


def refined_b(model: str) -> float:
    level = mean_log_recruits("hockey_stick", stick["b"])
    return brentq(lambda b: mean_log_recruits(model, b) - level, 1e-6, 1e-2, xtol=1e-16)


if refine_b:
    for model in ("beverton_holt", "ricker"):
        curves.loc[model, "b"] = refined_b(model)
report.table(curves.rename(NAMES), "curves", "The recruitment curves.", counterpart="WD01 Table 1")

# %% [markdown]
# ### Uncertainty about the curve
#
# WD01 resamples its stock-recruit pairs, fits all three curves to each resample and keeps the one of lowest AIC.
# We do that where we have pairs. For 1950-2017 we simulate each resample from a printed curve at the stand-in SSB,
# and then draw from the winning fits in the shares that WD01 found.

# %%
Shares = tuple[tuple[str, float], ...]
SHARES: Shares = tuple((model, model_shares[model]) for model in MODELS if model_shares.get(model))


def best_fits(shares: Shares, count: int, stream: str) -> mse.Recruitment:
    """The curves without uncertainty, drawn for `count` replicates in the given shares."""
    models, weights = zip(*shares, strict=True)
    drawn = streams.generator(stream).choice(models, count, p=np.array(weights) / sum(weights))
    a, b, sigma = curves.loc[drawn, ["a", "b", "sigma"]].to_numpy().T
    return mse.Recruitment(drawn, a, b, sigma, initial=assessed["recruits"].mean())


@cache
def refitted(shares: Shares) -> mse.Recruitment:
    """The fit of lowest AIC to each simulated series."""
    truth = best_fits(shares, max(resamples, 2 * replicates), "true curve")
    normal = streams.generator("resample").standard_normal((len(truth), len(spawners)))
    recruits = truth.predict(spawners) * np.exp(truth.deviations(normal))
    return mse.best_stock_recruit(spawners, recruits, list(dict(shares)), breakpoint=fixed_breakpoint)


def uncertain_fits(shares: Shares) -> mse.Recruitment:
    pool, wanted = refitted(shares), best_fits(shares, replicates, "curve")
    rows = np.arange(replicates)
    for model in set(pool.model) if keep_model_shares else ():
        own = wanted.model == model
        rows[own] = np.resize(np.flatnonzero(pool.model == model), own.sum())
    return wanted.replace(model=pool.model[rows], a=pool.a[rows], b=pool.b[rows], sigma=pool.sigma[rows])


# %%
def resampled_pairs(series: pd.DataFrame, shares: Shares, uncertain: bool) -> mse.Recruitment:
    """WD01's own method, for a series of ssb and recruits by year."""
    (ssb, recruits), models = pairs(series), list(dict(shares))
    if not uncertain:
        copies = np.tile(recruits, (replicates, 1))
        return mse.best_stock_recruit(ssb, copies, models, breakpoint=fixed_breakpoint)
    generator = streams.generator("pairs")
    return mse.bootstrap_stock_recruit(
        ssb, recruits, models, replicates, generator, breakpoint=fixed_breakpoint
    )


@cache
def recruitment_curves(shares: Shares, recent: bool, uncertain: bool) -> mse.Recruitment:
    """A curve for each replicate. recent: from our assessment's years alone."""
    if recent:
        return resampled_pairs(assessed, shares, uncertain)
    if recruitment_file:
        columns = ["ssb", "recruits"]
        own = mse.read_table(recruitment_file, key=["year"], required=columns, positive=columns)
        return resampled_pairs(own.set_index("year"), shares, uncertain)
    return uncertain_fits(shares) if uncertain else best_fits(shares, replicates, "curve")


# %% tags=["report-only"]
figure, (left, right) = mse.new_figure(1, 2, height=3.6)
left.plot(np.arange(1950, 1989), history[:39], "--", color="grey", label="Stand-in")
left.plot(assessed["ssb"], color="black", label="Our assessment")
mse.draw_reference(left, {"Blim": blim})
left.set(xlabel="Year", ylabel="SSB (kt)", ylim=(0, None))
ssb_grid = np.linspace(100, history.max(), 120)
for (model, curve), dashes in zip(curves.iterrows(), ["-", "--", "-."], strict=True):
    right.plot(ssb_grid, MODELS[model](ssb_grid, curve["a"], curve["b"]), dashes, label=NAMES[model])
simulated = recruitment_curves(SHARES, False, parameter_uncertainty).predict(ssb_grid)
mse.draw_fan(right, ssb_grid, simulated, interval=0.95, label="Replicates: median and 95%")
right.plot(*pairs(assessed), "ko", markersize=3, label="Year classes 1988-2015")
right.set(xlabel="SSB (kt)", ylabel="Recruits at age 2 (millions)", yscale="log", ylim=(500, None))
report.figure(
    figure,
    "recruitment",
    "The SSB history, and the recruitment curves with their uncertainty.",
    alt="SSB collapses around 1970 and recovers. Three similar curves pass through widely scattered recruitments.",
    counterpart="Figure 2, WD01 Figure 12",
)

# %% [markdown]
# ### Noise
#
# The noise is white, or carries over from last year, or also from 13 years before. Its total SD is $\sigma$ in
# every case. Recruitment is capped a little above the largest year class seen.
#
# $$\varepsilon_t = \alpha \varepsilon_{t-1} + \beta \varepsilon_{t-13} + \omega_t$$

# %%
NOISES: dict[str, dict[str, Any]] = {
    "white": {"rho": 0.0},
    "ar1": {"rho": rho},
    "lag_13": {"rho": lag_13_coefficients[0], "cycle": lag_13_coefficients[1], "cycle_years": 13},
}

# %% tags=["report-only"]
recent_fits = {
    model: mse.fit_stock_recruit(*pairs(assessed), model, breakpoint=fixed_breakpoint) for model in MODELS
}
residuals, lags = recent_fits["hockey_stick"].residuals, np.arange(1, 15)
figure, panels = mse.new_panels(["Autocorrelation", "Partial autocorrelation"], sharey=True)
for axes, correlation in zip(panels, [mse.autocorrelation, mse.partial_autocorrelation], strict=True):
    axes.bar(lags, correlation(residuals, lags[-1])[1:], width=0.5)
    for sign in (-1, 1):
        mse.draw_reference(axes, {"95% limits for white noise": sign * 1.96 / np.sqrt(len(residuals))})
    axes.set(xlabel="Lag (years)", xticks=lags[::2])
report.figure(
    figure,
    "autocorrelation",
    f"Residuals about a hockey stick fitted to our {len(residuals)} year classes. Their AR(1) coefficient is "
    f"{mse.fit_autoregression(residuals, [1]).coefficients[1]:.2f}; the simulations use {rho:g}.",
    alt="Bars of correlation at lags 1 to 14 between the limits expected of white noise.",
    counterpart="WD01 Figure 11",
)

# %% [markdown]
# ### Advice error
#
# The F that comes about, and the SSB that the advice sees, each miss by a lognormal factor. The report takes the
# two as independent. WD01 also fits a model in which they are linked, to the log ratios of its forecasts to the
# latest assessment:
#
# $$u_{F,t} = \rho u_{F,t-1} + \omega_t, \qquad u_{S,t} = \gamma u_{F,t} + \varphi_t$$

# %%
checked_years = retrospective.loc[error_years[0] : error_years[1]]
misses = pd.DataFrame(
    {
        f"{name}_{when}": np.log(checked_years[f"{name}_{when}"] / checked_years[name])
        for name, when in product(["ssb", "f"], ["ay", "qy"])
    }
)
f_miss, ssb_miss = misses[["f_qy", "ssb_qy"]].dropna().to_numpy().T
if len(f_miss) < 3:
    raise mse.InputError("parameter error_years: include at least three of the years 2003 to 2017")
persistence = mse.autocorrelation(f_miss, 1)[1]
# Yule-Walker, with the degrees of freedom of R's ar().
omega_sd = np.sqrt(f_miss.var() * (1 - persistence**2) * len(f_miss) / (len(f_miss) - 2))
gamma = f_miss @ ssb_miss / (f_miss @ f_miss)
phi_sd = np.sqrt(np.sum((ssb_miss - gamma * f_miss) ** 2) / (len(f_miss) - 1))
CORRELATED_ERROR = mse.AdviceError(f_cv=omega_sd, f_phi=persistence, ssb_cv=phi_sd, ssb_on_f=gamma)

# %% tags=["report-only"]
own_retrospective = mse.read_table(folder / "estimates" / "retrospective.csv", key=["year"]).set_index("year")
figure, panels = mse.new_panels(["SSB (kt)", "Mean F, ages 5-11, weighted"])
for axes, name in zip(panels, ["ssb", "f"], strict=True):
    axes.plot(retrospective[name], "k", label="Assessed in 2017")
    axes.plot(retrospective[f"{name}_ay"], "o", label="Assessed in the year")
    axes.plot(retrospective[f"{name}_qy"], "^", label="Forecast a year before")
    axes.plot(own_retrospective[name], "--", label="Our assessment")
    axes.set(xlabel="Year", ylim=(0, None))
report.figure(
    figure,
    "advice_error",
    f"XSAM's retrospective run. Its errors in F persist from year to year (ρ = {persistence:.2f}) and go with "
    f"errors of the other sign in SSB (γ = {gamma:.2f}).",
    alt="Until about 2011 the forecasts put SSB above, and F below, what the 2017 assessment found.",
    counterpart="WD01 Figures 24 and 25",
)

# %% [markdown]
# ### The stock
#
# Ages run from 2 to a plus group at 12, and SSB is counted on 1 January. Selectivity replays the years of our
# assessment, scaled so that mean F is the F wanted.
#
# $$N_{a+1,t+1} = N_{a,t} e^{-Z_{a,t}}, \qquad Z_{a,t} = M_a + F_{a,t}$$
#
# $$C_t = \sum_a w_a \frac{F_{a,t}}{Z_{a,t}} N_{a,t} (1 - e^{-Z_{a,t}})$$


# %%
@dataclass(frozen=True)
class Scenario:
    """By default, the set-up of the main report. Without a `bpa` of its own, that follows from Blim."""

    biology: str = biology
    fbar_ages: tuple[int, ...] = tuple(fbar_ages)
    weighted_f: bool = weighted_f
    constant_selectivity: bool = constant_selectivity
    shares: Shares = SHARES
    recent_recruitment: bool = False
    uncertain_curves: bool = parameter_uncertainty
    noise: str = noise
    error: mse.AdviceError = mse.AdviceError(f_cv=f_cv, ssb_cv=ssb_cv)
    blim: float = blim
    bpa: float | None = None
    years: int = simulated_years
    kept_years: int = kept_years


def schedules(scenario: Scenario) -> mse.Schedules:
    means = at_age[at_age["period"] == scenario.biology]
    return mse.Schedules(
        ages,
        scenario.fbar_ages,
        natural_mortality=np.where(ages == 2, *natural_mortality),
        **{name: means[name].to_numpy() for name in ("stock_weight", "catch_weight", "maturity")},
        selectivity=(f_at_age.mean() if scenario.constant_selectivity else f_at_age).to_numpy(),
        selectivity_in_order=True,
        weighted_f=scenario.weighted_f,
    )


def long_run(scenario: Scenario, fits: mse.Recruitment | None = None, cap: float = cap_factor) -> mse.LongRun:
    """The simulation of a scenario, with its own recruitment curves unless `fits` are given."""
    fits = fits or recruitment_curves(scenario.shares, scenario.recent_recruitment, scenario.uncertain_curves)
    recruitment = fits.replace(cap=cap * largest_recruitment, **NOISES[scenario.noise])
    return mse.LongRun(schedules(scenario), recruitment, streams, scenario.years, scenario.kept_years)


# %% [markdown]
# ### Scenarios
#
# WD01 and the main report state different set-ups. WD01 has lighter, later-maturing fish and a plain mean F over
# ages 5-11; the main report weights ages 5-12 by their numbers. Every other scenario changes one thing.

# %%
MAIN = Scenario()
WD01 = Scenario(biology="w1950-2017", fbar_ages=(5, 11), weighted_f=False, bpa=wd01_bpa)
SCENARIOS = {
    "main": MAIN,
    "type_1_blim": Scenario(blim=wd02_blims[0]),
    "type_5_blim": Scenario(blim=wd02_blims[1]),
    "recent_recruitment": Scenario(recent_recruitment=True),
    "wd01": WD01,
    "wd01_longer": replace(WD01, years=simulated_years + kept_years * 2, kept_years=kept_years * 3),
    **{f"wd01_{model}": replace(WD01, shares=((model, 1.0),)) for model in MODELS},
    "wd01_white_noise": replace(WD01, noise="white"),
    "wd01_lag_13": replace(WD01, noise="lag_13"),
    "wd01_recent_biology": replace(WD01, biology="2015-2017"),
    "wd01_weighted_f": replace(WD01, weighted_f=True),
    "wd01_constant_selectivity": replace(WD01, constant_selectivity=True),
    "wd01_correlated_error": replace(WD01, error=CORRELATED_ERROR),
}

# %% [markdown]
# ## Procedures
#
# The ICES advice rule fishes at a target, and reduces it in proportion when SSB seems to be below a trigger:
#
# $$F_t = F_\mathrm{target} \min\left(1, \frac{S_t e^{u_{S,t}}}{B_\mathrm{trigger}}\right) e^{u_{F,t}}$$
#
# The reference points come from three scans of the target, all with the same random numbers. Risk is the share of
# years with SSB below Blim.
#
# | Point | Definition | Scan |
# | --- | --- | --- |
# | Bpa | $B_\mathrm{lim} e^{1.645 \sigma_S}$ | |
# | Flim | F at which the risk is 50% | No trigger, no error |
# | Fpa | $F_\mathrm{lim} e^{-1.645 \sigma_F}$ | |
# | Initial FMSY | F of the highest median catch | No trigger, with error |
# | MSY Btrigger | Bpa, or the 5th percentile of SSB at that F if larger | No trigger, no error |
# | Fp05 | Target at which the risk is 5% | Advice rule, with error |
# | FMSY | The least of initial FMSY, Fpa and Fp05 | |

# %%
TARGETS = np.linspace(0, highest_f, grid_points)


@cache
def reference_points(scenario: Scenario) -> mse.ReferencePoints:
    bpa = max(scenario.bpa, scenario.blim) if scenario.bpa else scenario.blim * np.exp(1.645 * ssb_sd)
    return mse.ices_reference_points(
        long_run(scenario),
        TARGETS,
        blim=scenario.blim,
        bpa=bpa,
        error=scenario.error,
        f_sd=f_sd,
        summary=summary,
        span=span,
        widen_to=2.0,
        open_ended=True,
        quantities=["recruits"],
    )


# %% [markdown]
# The report recommends, but does not try, other triggers and a rule that takes a share $H$ of the biomass of ages
# 5 and older. In ours the trigger applies to that biomass too, and the error in F becomes an error in the catch:
#
# $$C_t = H B_{5+,t} \min\left(1, \frac{B_{5+,t} e^{u_{S,t}}}{B_\mathrm{trigger}}\right) e^{u_{F,t}}$$


# %%
def harvest_rules(scenario: Scenario) -> dict[str, tuple[float, mse.AdviceRule]]:
    """Each procedure's target and rule."""
    level = reference_points(scenario).points["MSY_Btrigger"].value if trigger is None else trigger
    return {
        "constant_f": (target_f, mse.AdviceRule()),
        "advice_rule": (target_f, mse.AdviceRule(level)),
        "high_trigger": (target_f, mse.AdviceRule(high_trigger)),
        "harvest_ratio": (harvest_ratio, mse.AdviceRule(level, biomass_from_age=harvest_from_age)),
    }


def performance(scenario: Scenario, target: float, rule: mse.AdviceRule) -> dict[str, mse.Estimate]:
    """Statistics of all years of all replicates, pooled; `median_risk` is that of the middle replicate."""
    run = long_run(scenario)
    scan = run.scan([target], scenario.blim, rule, scenario.error)
    catch = run.trajectories(target, rule, scenario.error)["catch"]
    return {
        "risk": scan.risk().at(target),
        "median_risk": scan.risk("median").at(target),
        "median_catch": scan.quantile("landings", 0.5).at(target),
        "low_catch": scan.quantile("landings", 0.05).at(target),
        "median_ssb": scan.quantile("ssb", 0.5).at(target),
        "catch_change": mse.mean_of(mse.annual_changes(catch).mean(axis=1)),
        "capped_f": mse.Estimate(scan.capped[0]),
    }


# %% [markdown]
# ## Results

# %%
if kept_years < 2:
    raise mse.InputError("parameter kept_years: the change in catch needs at least 2")
chosen = {}
for name in scenarios:
    report.record(name, None, reference_points(SCENARIOS[name]).points)
    for procedure in procedures:
        chosen[name, procedure] = performance(SCENARIOS[name], *harvest_rules(SCENARIOS[name])[procedure])
        report.record(name, procedure, chosen[name, procedure])

# %% [markdown] tags=["report-only"]
# ### Reference points
#
# Replicates can be combined in three ways. **Pooled** treats all their years as one distribution. **Mean** and
# **median** first find each replicate's own risk and median catch. Pooled and mean risks are the same thing; the
# median gives no weight to the least productive replicates, and so allows more fishing. It also depends on the
# length of the run, as the scenario `wd01_longer` shows below.

# %%
SUMMARIES = ("pooled", "mean", "median")
NO_ERROR = mse.AdviceError()


def on_grid(find: Callable[..., mse.Estimate], *arguments: float) -> mse.Estimate:
    """A dash in a table stands for an answer beyond the grid of targets."""
    try:
        return find(*arguments)
    except mse.ShortGridError:
        return mse.Estimate(np.nan)


def f_at_risk(scan: mse.Scan, risk: float, how: str, span: float | None = span) -> mse.Estimate:
    return on_grid(scan.risk(how).smoothed(span).crossing, risk)


def best_catch(catch: mse.Curve) -> tuple[mse.Estimate, mse.Estimate]:
    """The F of the highest catch, and that catch."""
    f = on_grid(catch.peak)
    return f, catch.at(f.value) if np.isfinite(f.value) else f


def msy(scan: mse.Scan, how: str) -> tuple[mse.Estimate, mse.Estimate]:
    return best_catch(scan.quantile("landings", 0.5, how).smoothed(span))


def with_error(estimate: mse.Estimate, decimals: int = 3) -> str:
    return " ± ".join(mse.number_text(value, decimals) for value in (estimate.value, estimate.mc_se))


# %%
main, wd01 = reference_points(MAIN), reference_points(WD01)
rows = {}
for (title, found), how in product({"Main report": main, "WD01": wd01}.items(), SUMMARIES):
    initial_fmsy, catch = msy(found.constant_f, how)
    rows[title, how] = {
        "Flim": with_error(f_at_risk(found.no_error, 0.5, how)),
        "Initial FMSY": with_error(initial_fmsy),
        "Median catch there (kt)": with_error(catch, 0),
        "Fp05": with_error(f_at_risk(found.advice_rule, 0.05, how)),
    }
report.table(
    pd.DataFrame(rows).T.rename_axis(["Set-up", "Summary"]),
    "summaries",
    "Reference points under each summary, with Monte Carlo standard errors.",
)

# %%
CURVES = {"recruits": "Recruits (millions)", "ssb": "SSB (kt)", "landings": "Catch (kt)"}


def show_scan(yields: mse.Scan, risks: mse.Scan, marks: dict[str, float], name: str, **words: str) -> None:
    figure, panels = mse.new_panels([*CURVES.values(), "Risk of SSB below Blim"], columns=2, sharex=True)
    for axes, quantity in zip(panels, CURVES, strict=False):
        low, median, high = (yields.quantile(quantity, p).levels for p in (0.05, 0.5, 0.95))
        axes.plot(yields.targets, median, "o-", label="Pooled: median and 90%")
        axes.fill_between(yields.targets, low, high, alpha=0.16, linewidth=0)
        own = yields.quantile(quantity, 0.5, "median").values
        mse.draw_fan(axes, yields.targets, own, linestyle="--", label="By replicate: median and 90%")
    panels[3].plot(risks.targets, risks.risk().levels, "o-")
    mse.draw_fan(panels[3], risks.targets, risks.risk("median").values, linestyle="--")
    panels[1].axhline(blim, color="black", linewidth=0.8, label="Blim")
    for axes in panels:
        mse.draw_reference(axes, marks, vertical=True)
        axes.set(ylim=(0, None), xlim=(0, yields.targets[-1]))
    for axes in panels[2:]:
        axes.set_xlabel("Target F")
    alt = "As F rises, recruitment and SSB fall, catch passes through a flat peak and the risk climbs."
    report.figure(figure, name, alt=alt, **words)


points = {name: estimate.value for name, estimate in main.points.items()}
show_scan(
    main.constant_f,
    main.advice_rule,
    {"Fp05": points["Fp05"], "Initial FMSY": points["Fmsy_unconstrained"]},
    "main_scan",
    caption="The main set-up with advice error: the stock at constant F, and the risk under the advice rule.",
    counterpart="Figures 4 and 5",
)
show_scan(
    wd01.no_error,
    wd01.no_error,
    {"Flim": wd01.points["Flim"].value},
    "wd01_scan",
    caption="WD01's set-up at constant F, without error.",
    counterpart="WD01 Figures 26 and 27",
)

# %%
sample = long_run(MAIN).trajectories(points["Fmsy"], mse.AdviceRule(points["MSY_Btrigger"]), MAIN.error)
figure, panels = mse.new_panels([*CURVES.values(), "Mean F"], columns=2, sharex=True)
for axes, quantity in zip(panels, [*CURVES, "f"], strict=True):
    axes.plot(sample[quantity][0, :150], linewidth=1)
    axes.set(ylim=(0, None))
panels[3].plot(sample["intended"][0, :150], label="Advised F")
mse.draw_reference(panels[1], {"Blim": blim})
for axes in panels[2:]:
    axes.set_xlabel("Year of the simulation, once settled")
report.figure(
    figure,
    "one_replicate",
    "One replicate under the advice rule at FMSY.",
    alt="Rare spikes of recruitment, each followed by a wave of SSB and catch.",
    counterpart="WD01 Figure 17",
)

# %% [markdown] tags=["report-only"]
# ### Sensitivity
#
# The scenarios `type_1_blim` and `type_5_blim` take WD02's two other choices of Blim, and `recent_recruitment`
# resamples our year classes since 1988. Those that begin with `wd01` vary WD01's set-up.

# %%
HEADINGS = {
    "Blim": "Blim (kt)",
    "MSY_Btrigger": "MSY Btrigger (kt)",
    "Flim": "Flim",
    "Fpa": "Fpa",
    "Fmsy_unconstrained": "Initial FMSY",
    "MSY": "Catch there (kt)",
    "Fp05": "Fp05",
    "Fmsy": "FMSY",
}
every = {name: reference_points(scenario).points for name, scenario in SCENARIOS.items()}
for name, found in every.items():
    report.record(name, None, found)
sensitivity = pd.DataFrame(every).T[list(HEADINGS)].rename(columns=HEADINGS).rename_axis("Scenario")
report.table(
    sensitivity,
    "reference_points",
    f"Reference points of every scenario ({summary} summary). results.csv has their Monte Carlo errors.",
    counterpart="Table 2",
    decimals={heading: 0 if "kt" in heading else 3 for heading in HEADINGS.values()},
)

# %%
GROUPS = {
    "Curve": [f"wd01_{model}" for model in MODELS],
    "Noise and length": ["wd01_white_noise", "wd01_lag_13", "wd01_longer"],
    "Biology and mean F": ["wd01_recent_biology", "wd01_weighted_f"],
}
figure, grid = mse.new_figure(4, 3, sharex=True, sharey="row", height=7.6)
for column, (title, names) in zip(grid.T, GROUPS.items(), strict=True):
    for name, style in zip(["wd01", *names], ["k-", "C0--", "C1-.", "C2:"], strict=False):
        scan = reference_points(SCENARIOS[name]).no_error
        lines = [*(scan.mean(quantity) for quantity in CURVES), scan.risk()]
        for axes, line in zip(column, lines, strict=True):
            axes.plot(TARGETS, line.levels[:grid_points], style, label=name.removeprefix("wd01_"))
    column[0].legend(title=title, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, fontsize="small")
    column[-1].set_xlabel("Constant F")
for axes, label in zip(grid[:, 0], [*CURVES.values(), "Risk"], strict=True):
    axes.set(ylabel=label, ylim=(0, None))
report.figure(
    figure,
    "sensitivity",
    "Mean recruitment, SSB, catch and risk at constant F without error, as WD01's set-up is varied.",
    alt="Twelve panels against F. The curves matter at low F; noise, biology and weighting move the risk.",
    counterpart="WD01 Figures 19 to 23",
)

# %% [markdown] tags=["report-only"]
# ### Other triggers, and a harvest ratio
#
# These use the main set-up and the pooled risk. For each trigger we look for the highest target that keeps the
# risk within the limit, and ask what it yields.

# %%
levels = sorted({blim, (blim + points["Bpa"]) / 2, points["Bpa"], high_trigger})
rules = {("F", level): mse.AdviceRule(level) for level in levels}
for level in (blim, points["Bpa"], high_trigger):
    rules["Harvest ratio", level] = mse.AdviceRule(level, biomass_from_age=harvest_from_age)
tried = np.arange(8) * np.clip(np.round(points["Fp05"] / 5, 2), 0.01, 0.1)
scans = {key: long_run(MAIN).scan(tried, blim, rule, MAIN.error) for key, rule in rules.items()}
limits, rows = {}, {}
for (kind, level), scan in scans.items():
    limit = f_at_risk(scan, risk_limit, "pooled", span=None)
    found = {"target": limit}
    if np.isfinite(limit.value):
        found |= performance(MAIN, limit.value, rules[kind, level])
    report.record("main", f"{kind} at the risk limit, trigger {level:.0f}", found)
    limits[kind, level] = found
    rows[kind, round(level)] = dict(zip((f"{x:.3f}" for x in tried[2:]), scan.risk().levels[2:], strict=True))
report.table(
    pd.DataFrame(rows).T.rename_axis(["Rule", "Trigger (kt)"]),
    "trigger_grid",
    "Risk of SSB below Blim for each trigger and target (columns).",
    decimals=3,
)

# %%
STATISTICS = {
    "risk": "Risk, pooled",
    "median_risk": "Risk, median replicate",
    "median_catch": "Median catch (kt)",
    "low_catch": "5th percentile of catch (kt)",
    "median_ssb": "Median SSB (kt)",
    "catch_change": "Mean yearly change of catch",
    "capped_f": "Share of years with F capped",
}
DECIMALS = {
    heading: 0 if "kt" in heading else 3 for heading in ["Target", "Trigger (kt)", *STATISTICS.values()]
}
at_limit = pd.DataFrame(list(limits.values()), columns=["target", *list(STATISTICS)[2:]])
report.table(
    at_limit.rename(columns={"target": "Target", **STATISTICS}).set_axis(
        pd.MultiIndex.from_tuples(
            [(kind, round(level)) for kind, level in limits], names=["Rule", "Trigger (kt)"]
        )
    ),
    "at_risk_limit",
    f"Each rule at the highest target whose pooled risk is {risk_limit:.0%}.",
    decimals=DECIMALS,
)
figure, axes = mse.new_figure(height=4)
for (kind, level), scan in scans.items():
    style = f"C{levels.index(level)}" + ("o-" if kind == "F" else "^--")
    axes.plot(
        scan.risk().levels, scan.quantile("landings").levels, style, label=f"{kind}, trigger {level:.0f} kt"
    )
mse.draw_reference(axes, {"Risk limit": risk_limit}, vertical=True)
axes.set(
    xlabel="Pooled risk of SSB below Blim", ylabel="Median catch (kt)", xlim=(0, max(4 * risk_limit, 0.1))
)
report.figure(
    figure,
    "catch_and_risk",
    "Catch against risk as each rule's target rises.",
    alt="Catch rises steeply with the first few per cent of risk, then levels off; higher triggers lie higher.",
)

# %% [markdown] tags=["report-only"]
# ### WD01's tables of advice error
#
# Table 10 finds FMSY at three sizes of error in F. Table 11 finds Fp05 at five pairs of errors.


# %%
@cache
def scan_of(scenario: Scenario, rule: mse.AdviceRule, error: mse.AdviceError) -> mse.Scan:
    return long_run(scenario).scan(TARGETS, scenario.blim, rule, error)


table_10 = {
    (f"{cv:g}", f"{column} {how}"): estimate
    for cv, how in product([0, 0.15, 0.26], ["mean", "median"])
    for column, estimate in zip(
        ["Fmsy", "catch"], msy(scan_of(WD01, mse.AdviceRule(), mse.AdviceError(f_cv=cv)), how), strict=True
    )
}


def table_11(level: float) -> dict[tuple[str, str], mse.Estimate]:
    errors = [(0, 0), (0.15, 0.1), (0.26, 0.1), (0.15, 0.16), (0.26, 0.16)]
    return {
        (f"{f:g} / {ssb:g}", f"Fp05 {how}"): f_at_risk(
            scan_of(WD01, mse.AdviceRule(level), mse.AdviceError(f_cv=f, ssb_cv=ssb)), 0.05, how
        )
        for (f, ssb), how in product(errors, ["mean", "median"])
    }


# %% [markdown]
# With the trigger that WD01 states, our Fp05 falls well short of Table 11, although Flim and the catches agree
# with the rest of WD01. We tried these causes:

# %%
LARGEST_ERROR, stated = mse.AdviceError(f_cv=0.26, ssb_cv=0.16), mse.AdviceRule(wd01_bpa)
causes = {
    "As stated": (WD01, stated, span),
    "No smoothing": (WD01, stated, None),
    "No uncertainty about the curves": (replace(WD01, uncertain_curves=False), stated, span),
    "White noise": (SCENARIOS["wd01_white_noise"], stated, span),
    "The main report's biology": (replace(WD01, biology=biology), stated, span),
    f"Trigger at {table_11_trigger:,.0f} kt": (WD01, mse.AdviceRule(table_11_trigger), span),
    "No fishing below Blim": (WD01, mse.AdviceRule(wd01_bpa, min(blim, wd01_bpa)), span),
}
rows = {}
for cause, (scenario, rule, smoothing) in causes.items():
    steady, ruled = scan_of(scenario, mse.AdviceRule(), NO_ERROR), scan_of(scenario, rule, LARGEST_ERROR)
    rows[cause] = {
        "Flim, mean": f_at_risk(steady, 0.5, "mean", smoothing),
        "Highest catch, mean (kt)": msy(steady, "mean")[1],
        **{f"Fp05, {how}": f_at_risk(ruled, 0.05, how, smoothing) for how in ("mean", "median")},
    }
comparison = report.comparison("herring", their_replicates=500)
published = [
    comparison.printed("text").loc["Flim mean (WD01)", "value"],
    comparison.printed("WD01-10").loc["0", "catch mean"],
    *comparison.printed("WD01-11").loc["0.26 / 0.16"],
]
rows["Published"] = dict(zip(rows["As stated"], map(float, published), strict=True))
report.table(
    pd.DataFrame(rows).T.rename_axis("Variant"),
    "table_11_causes",
    "Possible causes of the gap, against the last row of Table 11.",
    decimals={"Flim, mean": 3, "Fp05, mean": 3, "Fp05, median": 3},
)

# %% [markdown]
# Heavier fish or white noise raise Fp05, but take Flim and the catch away from their published values. Only a more
# protective rule closes the gap and leaves those alone. The old Bpa, 5,000 kt, was still in force when WD01 was
# written, so we take it as the trigger behind Table 11. **That is a guess made with the answer in view.** It
# contradicts the caption of WD01's Figure 29, and a closure at Blim would do as well, as would other weights used
# for that table alone. None of the reference points above depends on it.

# %% [markdown] tags=["report-only"]
# ### The simulated stock against its history
#
# WD01 checks its model by fishing each best-fit curve as the stock was fished in 1988-2017, and comparing means
# and SDs. "Constant" F is the mean F at age. For "variable" F we let the log of mean F follow an AR(1) process
# fitted to our assessment, in place of XSAM's own process.

# %%
MOMENTS = {"R": "recruits", "N": "numbers", "SSB": "ssb", "catch": "catch"}
BIOLOGIES = {"w ltm": "w1950-2017", "m 3 y": "2015-2017", "ltm": "1950-2017"}
past_f = f_at_age.loc[:, 5:11].mean(axis=1).to_numpy()
swing = mse.autocorrelation(np.log(past_f), 1)[1]
VARIABLE_F = mse.AdviceError(f_cv=np.log(past_f).std() * np.sqrt(1 - swing**2), f_phi=swing)


def moments(model: str, noise: str, means: str, cap: str, variable_f: str) -> dict[str, mse.Estimate]:
    """A row of Table 8, from the parts of its label."""
    varies = variable_f == "Y"
    means = "w ltm" if table_8_last_rows_weighted and not varies else means
    scenario = replace(WD01, biology=BIOLOGIES[means], noise=noise, constant_selectivity=not varies)
    fits = best_fits(((model, 1.0),), min(replicates, 200), "curve")
    target, error = (np.exp(np.log(past_f).mean()), VARIABLE_F) if varies else (past_f.mean(), NO_ERROR)
    paths = long_run(scenario, fits, cap_factor if cap == "1.2m" else 1.0).trajectories(target, error=error)
    found = {}
    for label, quantity in MOMENTS.items():
        values = paths[quantity]
        variance, sd = mse.mean_of(((values - values.mean()) ** 2).mean(axis=1)), values.std()
        found[f"{label} mean"] = mse.mean_of(values.mean(axis=1))
        found[f"{label} SD"] = replace(variance, value=sd, mc_se=variance.mc_se / (2 * sd or np.nan))
    return found


table_8 = {row: moments(*row.split(" / ")) for row in comparison.printed("WD01-8").index if "/" in row}
observed = {
    f"{label} {statistic}": assessed[quantity].agg(function)
    for (label, quantity), (statistic, function) in product(
        MOMENTS.items(), [("mean", "mean"), ("SD", "std")]
    )
}
rows = {f"{NAMES[model]}, variable F": table_8[f"{model} / ar1 / w ltm / 1.2m / Y"] for model in MODELS}
report.table(
    pd.DataFrame({"Our assessment, 1988-2017": observed, **rows}).T,
    "moments",
    "Recruits and total numbers (millions), SSB and catch (kt), as assessed and as simulated in WD01's set-up.",
    counterpart="WD01 Table 8",
    decimals=0,
)

# %% [markdown] tags=["report-only"]
# ### WD03's second model
#
# WD03 repeats the exercise with another assessment model, fitted in 17 ways. It prints each fit's hockey stick and
# noise, but not its selectivity or weights, so we borrow those of 1988-2017. Its assessment error, of CV 0.2 and
# autocorrelation 0.7, raises the SSB seen and the F together. There is no cap on recruitment, and each replicate
# has its own plateau and breakpoint, drawn independently.

# %%
wd03_runs = mse.read_table(
    folder / "inputs" / "wd03_runs.csv", key=["run"], text=["selection_periods", "ages"]
)
WD03_ERROR = mse.AdviceError(f_cv=0.2 * np.sqrt(1 - 0.7**2), f_phi=0.7, ssb_on_f=1.0)
WD03 = Scenario(biology="1988-2017", fbar_ages=(5, 11), weighted_f=True)


def wd03_recruitment(fit: pd.Series, count: int) -> mse.Recruitment:
    """The plateau is as uncertain as a mean of correlated years. WD03 puts the breakpoint's CV near 0.3."""
    plateau_sd = fit["sigma"] * np.sqrt((1 + fit["rho"]) / (1 - fit["rho"]) / (2017 - fit["first_year"]))
    luck = streams.generator("WD03").standard_normal((count, 2)) * [plateau_sd, 0.3] * wd03_uncertainty
    best = [1000 * fit["max_recruits"] * np.exp(-wd03_mortality_to_age_2), fit["breakpoint"]]
    plateau, b = (best * np.exp(luck)).T
    sticks = np.full(count, "hockey_stick")
    return mse.Recruitment(sticks, plateau / b, b, fit["sigma"], initial=plateau, rho=fit["rho"] or 0.35)


def wd03_results(fit: pd.Series) -> dict[str, mse.Estimate]:
    recruitment = wd03_recruitment(fit, replicates)
    run, targets = mse.LongRun(schedules(WD03), recruitment, streams, 120, 50), np.linspace(0, 0.3, 11)
    steady = run.scan(targets, blim, error=WD03_ERROR, quantities=["landings"])
    ruled = run.scan(targets[:8], blim, mse.AdviceRule(3000), WD03_ERROR, quantities=())
    found = {"F05": f_at_risk(ruled, 0.05, "pooled", None), "F05a": f_at_risk(steady, 0.05, "pooled", None)}
    found["Fmsy1"], found["catchmed"] = best_catch(steady.quantile("landings"))
    found["Fmsy2"], found["catchmean"] = best_catch(steady.mean("landings"))
    return found


wd03 = {f"{fit['run']:g}": wd03_results(fit) for _, fit in wd03_runs.iterrows()}

# %%
titles = {"F05": "Fp05", "Fmsy1": "Initial FMSY", "catchmed": "Highest median catch (kt)"}
figure, panels = mse.new_panels(list(titles.values()), height=3.3)
for axes, column in zip(panels, titles, strict=True):
    theirs = comparison.printed("WD03-2")[column].astype(float).to_numpy()
    ours = np.array([found[column].value for found in wd03.values()])
    for (start, runs), marker in zip(wd03_runs.groupby("first_year").indices.items(), "os^", strict=False):
        axes.plot(theirs[runs], ours[runs], marker, label=f"Fitted from {start:.0f}")
    axes.axline((theirs[0], theirs[0]), slope=1, color="grey", linewidth=1, label="Agreement")
    axes.set_xlabel("Published")
panels[0].set_ylabel("Computed")
report.figure(
    figure,
    "wd03",
    "WD03's runs, published and computed.",
    alt="Three scatter plots of 17 runs about the line of agreement.",
    counterpart="WD03 Table 2",
)

# %% [markdown] tags=["report-only"]
# ## Published against computed
#
# A number that we took as an input, or used to settle one, is marked as fitted and does not count.

# %%
INPUT = {"basis": "fitted", "note": "fitted numbers were taken as inputs, or used to settle one"}
OURS, PRINTED = {"basis": "reconstructed"}, {"basis": "printed"}
NO_SERIES = "we lack XSAM's series before 1988"


def scaled(estimate: mse.Estimate, factor: float) -> mse.Estimate:
    return replace(estimate, value=factor * estimate.value, mc_se=factor * estimate.mc_se)


comparison.add("2", "value", "Blim", blim / 1000, **INPUT)
comparison.add("2", "value", "Bpa", points["Bpa"] / 1000, **PRINTED)
comparison.add("2", "value", "MSY Btrigger", scaled(main.points["MSY_Btrigger"], 0.001), **OURS)
for column in ("Flim", "Fpa", "Fp05", "FMSY"):
    comparison.add("2", "value", column, main.points[column.capitalize()], **OURS)
for (row, column), estimate in table_10.items():
    comparison.add("WD01-10", row, column, estimate, **OURS)
for (row, column), estimate in table_11(table_11_trigger).items():
    chosen_on = INPUT if row == "0.26 / 0.16" else OURS
    note = f"with the trigger read as {table_11_trigger:g} kt, a choice made on the last row of this table"
    comparison.add("WD01-11", row, column, estimate, basis=chosen_on["basis"], note=note)
for row, found in wd03.items():
    for column, estimate in found.items():
        comparison.add("WD03-2", row, column, estimate, **OURS)


# %%
def aic(variance: float, count: int, parameters: int) -> float:
    return count * (np.log(2 * np.pi * variance) + 1) + 2 * parameters


for model, fit in recent_fits.items():
    found = {"a": fit.a, "b": fit.b, "sigma": fit.sigma, "AIC": fit.aic, "r2": fit.r_squared}
    # A Beverton-Holt curve that is level over the data fixes only the ratio of a to b.
    for column in list(found)[2 if model == "beverton_holt" else 0 :]:
        comparison.add("WD01-1", f"1988-2017 {model}", column, found[column], **OURS)
flat = "the Beverton-Holt fit to 1988-2017 is a level line, of which only a/b is determined"
comparison.not_run("WD01-1", flat, rows=["1988-2017 beverton_holt"])
for model, curve in curves.iterrows():
    smooth = model != "hockey_stick"
    r_squared = 1 - (1 - R_SQUARED) * (curve["sigma"] / stick["sigma"]) ** 2
    for name in ("a", "b", "sigma"):
        basis = OURS if name == "b" and smooth else INPUT
        comparison.add("WD01-1", f"1950-2017 {model}", name, curve[name], **basis)
        comparison.add("WD01-3", f"{model} {name}", "estimate", curve[name], **basis)
    for place in [("WD01-1", f"1950-2017 {model}"), ("WD01-3", f"{model} b")]:
        comparison.add(*place, "AIC", aic(curve["sigma"] ** 2, len(spawners), 3), **PRINTED)
        comparison.add(*place, "r2", r_squared, **(PRINTED if smooth else INPUT))
    longest = aic(printed_fits.loc[("1907-2017", model), "sigma"] ** 2, len(range(1907, 2016)), 3)
    comparison.add("WD01-1", f"1907-2017 {model}", "AIC", longest, **PRINTED)
comparison.not_run("WD01-1", NO_SERIES)

# %%
for model in MODELS:
    draws = refitted(((model, 1.0),))
    # The SD and interval printed beside sigma are those of its square.
    for name, values in {"a": draws.a, "b": draws.b, "sigma": draws.sigma**2}.items():
        ends = {f"{p:.1%}": mse.quantile_of(values, p) for p in (0.025, 0.975)}
        for column, estimate in {"SD": values.std(), **ends}.items():
            comparison.add("WD01-3", f"{model} {name}", column, estimate, their_replicates=1000, **OURS)
    won = mse.mean_of(refitted(SHARES).model == model)
    note = "the printed shares set the mix of curves; beneath are the shares that won our own bootstrap"
    comparison.add("WD01-4", "share", model, won, basis="fitted", kind="probability", note=note)

normal = streams.generator("noise check").standard_normal((200, 10 * len(spawners)))
for kind, noise_lags in {"white": [], "ar1": [1], "lag_13": [1, 13]}.items():
    series = best_fits((("hockey_stick", 1.0),), 200, "curve").replace(**NOISES[kind]).deviations(normal)
    whole = mse.fit_autoregression(series[:, len(spawners) :].ravel(), noise_lags)
    short = [mse.fit_autoregression(one[-len(spawners) :], noise_lags) for one in series]
    variance = stick["sigma"] ** 2 * whole.variance / np.mean(series[:, len(spawners) :] ** 2)
    unbiased = variance * len(spawners) / (len(spawners) - (kind == "white"))
    comparison.add("WD01-2", kind, "variance", unbiased, **PRINTED)
    comparison.add("WD01-2", kind, "AIC", aic(variance, len(spawners), len(noise_lags) + 1), **PRINTED)
    for lag, name, field in zip(noise_lags, ["alpha", "beta"], ["rho", "cycle"], strict=False):
        comparison.add("WD01-2", kind, name, NOISES[kind][field], **INPUT)
        comparison.add(
            "WD01-2", kind, f"{name} SE", np.std([fit.coefficients[lag] for fit in short]), **PRINTED
        )

# %%
CAP_ROW = "hockey_stick / white / ltm / 1.2m / N"
for row, found in table_8.items():
    for column, estimate in found.items():
        basis = INPUT if row == CAP_ROW and column.startswith("R") else OURS
        # Their one series of 10,000 years is worth so many of our replicates.
        comparison.add("WD01-8", row, column, estimate, their_replicates=max(10000 // kept_years, 1), **basis)
for column, value in observed.items():
    comparison.add("WD01-8", "1988-2017", column, value, **OURS)
comparison.add("WD01-8", "1950-2017", "SSB mean", history.mean(), **INPUT)
comparison.add("WD01-8", "1950-2017", "SSB SD", history.std(ddof=1), **INPUT)
comparison.not_run("WD01-8", NO_SERIES)

for column in comparison.printed("WD01-9"):
    comparison.add("WD01-9", "average", column, retrospective[column.lower()].mean(), **PRINTED)
    for year in retrospective[column.lower()].dropna().index:
        value = own_retrospective.loc[year, column.lower()]
        comparison.add("WD01-9", str(year), column, value, **(INPUT if column == "F_QY" else OURS))

# %%
flims = {how: f_at_risk(wd01.no_error, 0.5, how) for how in ("mean", "median")}
middle_flim = replace(flims["median"], value=(flims["mean"].value + flims["median"].value) / 2)
simulated = {
    "initial FMSY (main report)": main.points["Fmsy_unconstrained"],
    **{f"Flim {how} (WD01)": estimate for how, estimate in flims.items()},
    "lower Fpa (WD01)": scaled(middle_flim, np.exp(-1.645 * retrospective["rse_f_ay"].mean())),
    "higher Fpa (WD01)": scaled(middle_flim, np.exp(-1.645 * misses["f_ay"].std())),
}
derived = {
    # WD01 rounds these two SDs before using them.
    "lower Bpa (WD01)": blim * np.exp(1.645 * round(misses["ssb_qy"].std(), 3)),
    "higher Bpa (WD01)": blim * np.exp(1.645 * round(retrospective["rse_ssb_qy"].mean(), 3)),
    **{f"{name} residual mean": values.mean() for name, values in misses.items()},
    **{f"{name} residual SD": values.std() for name, values in misses.items()},
    **{f"{when} correlation": misses[f"ssb_{when}"].corr(misses[f"f_{when}"]) for when in ("ay", "qy")},
    "rho": persistence,
    "sigma omega": omega_sd,
    "gamma": gamma,
    "sigma phi": phi_sd,
}
for row, value in (simulated | derived).items():
    comparison.add("text", row, "value", value, **(OURS if row in simulated else PRINTED))

# %%
report.side_by_side(
    {
        "2": "The final reference points (biomass in million tonnes).",
        "WD01-10": "FMSY and its catch (kt) for three sizes of error in F.",
        "WD01-11": "Fp05 for five pairs of errors.",
        "WD01-1": "The recruitment fits.",
        "WD01-2": "Models of the noise.",
        "WD01-3": "Uncertainty of the recruitment parameters.",
        "WD01-4": "Share of resamples won by each curve.",
        "WD01-8": "Means and SDs of the assessed and the simulated stock.",
        "WD01-9": "The retrospective run, against that of our own assessment.",
        "WD03-2": "WD03's runs.",
        "text": "Numbers in the text and captions.",
    }
)
final = comparison.cells("2").set_index("column")
gaps = (final["computed"] - final["published"].astype(float)).abs()
report.require(final.loc["Bpa", "verdict"] == "match", "Bpa matches")
report.require((gaps[["Flim", "Fpa", "Fp05", "FMSY"]] <= 0.01).all(), "each F of Table 2 is within 0.01")
advice_tables = mse.agreement(comparison.cells("WD01-10", "WD01-11"))
report.require(advice_tables >= 0.75, "75% of WD01's Tables 10 and 11 is match or close")

# %% [markdown] tags=["report-only"]
# ## Readings and errata
#
# Each reading is a parameter, so it can be switched back. These were chosen **with the results in view**:
#
# - `summary`. The main report says that it pools replicates and years. Yet it calls its Flim a median, and its Flim
#   and Fp05 agree with our median replicate and not with our pooled values. The table of summaries has both.
# - `biology`. The main report gives only the years 1988-2017, for which WD01 prints a plain and a weighted mean.
#   The plain mean gives its Flim.
# - `table_11_trigger`. See the table of possible causes. At 3100, as printed, Table 11 is not reproduced.
# - `largest_recruitment`. Not printed. It is set to give the mean and SD of recruitment in Table 8's row for the
#   hockey stick with white noise and constant F. It matters little to the F reference points.
# - `table_8_last_rows_weighted`. Table 8's last nine rows all have the same SSB per recruit, so the last six cannot
#   have the different biologies with which they are labelled.
# - `error_years`. WD01 does not say which years its residuals cover. Those of 2002-2013 give its means and SDs.
# - `refine_b` and `keep_model_shares`. The extra digits use no simulated result, and Table 8 tests them. Our own
#   bootstrap picks the hockey stick more often than WD01's did, so we impose the printed shares.
# - `wd03_mortality_to_age_2` and `wd03_uncertainty`. WD03 gives no unit or age for its plateau, and does not say
#   whether its simulations carry the uncertainty of the fit.
#
# Slips in the document, and the numbers that differ:
#
# - Table 3 prints, beside each $\sigma$, the SD and interval of $\sigma^2$, and we compare them as such. Its other
#   differences, and Table 4's, need the real series: our breakpoint is less well determined than WD01's.
# - $\gamma$ is printed without its minus sign, although the text says that the errors are negatively correlated.
# - The F error of 0.152 is the SD of the residuals in the assessment year, and not, as the main report says, the
#   SD of log F in 2016.
# - In Table 8 our SSB is low and our catch high, most of all with variable F: our assessment's F is a little above
#   XSAM's, and our process for it is not theirs. Parts of that table are illegible in our copy.
# - Table 9's standard errors are those of another assessment model than ours.
# - WD03's selectivity, weights, fishing of age 1 and forecast step are not printed, so agreement there is rough.
#
# ## Limits
#
# - The SSB before 1988 is a stand-in, and our resamples have the same scatter at every SSB, which the real ones do
#   not. Fp05 rests on the least productive replicates, and so feels this most. With the real series in
#   `recruitment_file`, the notebook resamples its pairs as WD01 did.
# - Selectivity and Table 9 come from our assessment, which is simpler than XSAM.
# - Weights, maturity and M are constant, although the report finds that fish are lighter in a large stock.
# - These are long-run risks. They say nothing of the next few years, and the rules have no limit on the yearly
#   change of catch. Most of that change here is the advice error, drawn afresh each year.
# - ICES has since replaced the F reference points of this report. Nothing here is current advice.
#
# ## References
#
# - ICES. 2018. Report of the Workshop on the determination of reference points for Norwegian Spring Spawning
#   Herring (WKNSSHREF). ICES CM 2018/ACOM:45. doi:10.17895/ices.pub.5582. Its Annex 3 holds:
# - WD01: Aanes, S., Stenevik, E.K. and Enberg, K. Reference points for Norwegian spring spawning herring.
# - WD02: Dingsør, G.E. Blim for Norwegian spring spawning herring.
# - WD03: Björnsson, H. Norwegian spring spawning herring: estimation of reference points.

# %%
pooled_fp05 = f_at_risk(main.advice_rule, 0.05, "pooled")
advised = performance(MAIN, *harvest_rules(MAIN)["advice_rule"])
by_f, by_ratio = (limits[kind, points["Bpa"]] for kind in ("F", "Harvest ratio"))
findings = [
    f"Median catch is highest at F = {points['Fmsy_unconstrained']:.3f}. A 5% risk of SSB below {blim:,.0f} kt "
    f"allows F = {points['Fp05']:.3f} (Fp05, {summary} summary), so FMSY is {points['Fmsy']:.3f}. "
    f"Flim is {points['Flim']:.3f}. The report has an FMSY of {final.loc['FMSY', 'published']} and an Flim of "
    f"{final.loc['Flim', 'published']}.",
    f"How risk is counted matters. Under the advice rule at F = {target_f:g} it is "
    f"{advised['median_risk'].value:.1%} in the median replicate, but {advised['risk'].value:.1%} over all "
    f"replicates together, which is how the report says that it counts. Counted that way, Fp05 is "
    f"{mse.number_text(pooled_fp05.value, 3)}.",
    f"The assumptions matter too. WD02's lower limits of {wd02_blims[0]:,.0f} and {wd02_blims[1]:,.0f} kt give an Fp05 of "
    f"{every['type_1_blim']['Fp05'].value:.3f} and {every['type_5_blim']['Fp05'].value:.3f}. Ignoring runs of poor "
    f"recruitment moves WD01's Fp05 from {every['wd01']['Fp05'].value:.3f} to "
    f"{every['wd01_white_noise']['Fp05'].value:.3f}.",
]
if "median_catch" in by_f and "median_catch" in by_ratio:
    findings.append(
        f"At a pooled risk of {risk_limit:.0%}, with the trigger at Bpa, a harvest ratio of "
        f"{by_ratio['target'].value:.3f} gives a median catch of {by_ratio['median_catch'].value:.0f} kt, and an F "
        f"of {by_f['target'].value:.3f} gives {by_f['median_catch'].value:.0f} kt."
    )
if "median_catch" in by_f and "median_catch" in (cautious := limits["F", high_trigger]):
    findings.append(
        f"At that same risk, a trigger of {high_trigger:,.0f} kt allows a target F of {cautious['target'].value:.3f} "
        f"and a median catch of {cautious['median_catch'].value:.0f} kt. One year in twenty then yields under "
        f"{cautious['low_catch'].value:.0f} kt, against {by_f['low_catch'].value:.0f} kt."
    )
if table_11_trigger != wd01_bpa:
    findings.append(
        f"WD01's Table 11 is compared at a trigger of {table_11_trigger:,.0f} kt, a guess made with its values in "
        f"view. At the stated {wd01_bpa:,.0f} kt our median Fp05 for its last row is "
        f"{mse.number_text(f_at_risk(scan_of(WD01, stated, LARGEST_ERROR), 0.05, 'median').value, 3)}, against "
        f"{published[-1]} printed."
    )

# %%
rows = []
for (name, procedure), found in chosen.items():
    target, rule = harvest_rules(SCENARIOS[name])[procedure]
    rows.append({"Target": float(target), "Trigger (kt)": float(rule.trigger), **found})
decision = pd.DataFrame(rows, columns=["Target", "Trigger (kt)", *STATISTICS]).rename(columns=STATISTICS)
decision.index = pd.MultiIndex.from_tuples(chosen, names=["Scenario", "Procedure"])
report.conclude(
    findings,
    decision,
    f"Long-run results with advice error. Risk is the share of years with SSB below Blim, against a limit of "
    f"{risk_limit:g}; its Monte Carlo error is about {mse.number_text(advised['risk'].mc_se, 3)}. "
    f"The target of harvest_ratio is a share of the biomass of ages {harvest_from_age} and older.",
    decimals=DECIMALS,
    met={
        STATISTICS[name]: [row[name].value <= risk_limit for row in rows] for name in ("risk", "median_risk")
    },
)

# %% [markdown]
# ## Files
#
# With `output_dir` set, the run leaves `results.csv`, `comparison.csv`, and each table and figure as a file.

# %%
report.save(
    {
        "median_catch": "Median catch (kt)",
        "risk": "Risk, pooled",
        "median_ssb": "Median SSB (kt)",
        "catch_change": "Yearly change of catch",
    }
)
