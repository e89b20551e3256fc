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
# # British Columbia sablefish: a stock assessment inside the loop
#
# **Can the sablefish fishery keep a floor under its TAC and still protect the spawning stock?** Cox, Holt and
# Johnson (2019, DFO CSAS Res. Doc. 2019/032) tried ten procedures on five versions of a two-sex,
# age-structured stock. Every procedure fits a production model each year, and so does this notebook, in every
# replicate. The document omits the stock's past recruitment, so by default we use our own estimate of it.

# %% tags=["model"]
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import expit

import mselib as mse
from mselib import Array, Count, InputPath, NonNegative, Pair, Positive, Proportion, Replicates, Whole, Year

# %% tags=["parameters"]
seed: Whole = 1  # Seed of every random draw
replicates: Replicates = 100  # Simulated futures for each scenario and procedure
output_dir: str | None = None  # Folder for results, tables and figures; mse sets it
check_agreement: bool = True  # Stop if the defaults no longer give the published results
# Operating models for the decision table, or for a sweep's point
scenarios: list[Literal["base", "hiProd", "loProd", "hiSSB", "loSSB"]] = [
    "base", "hiProd", "loProd", "hiSSB", "loSSB",
]  # fmt: skip
# Procedures for the decision table, or for a sweep's point, by the document's labels
procedures: list[
    Literal[
        "currMP", "Fl1.992_HR5.5", "Fl1.992_HR5.5_frt", "Fl1.80_HR5.5", "Fl1.80_HR5.5_frt", "Fl0.00_HR5.5",
        "Fl0.00_HR5.5_ph3", "Fl0.00_HR5.5_ph4", "Fl0.00_HR5.5_ph5", "Fl0.00_HR5.5_ph5_frt",
    ]
] = [
    "currMP", "Fl1.992_HR5.5", "Fl1.992_HR5.5_frt", "Fl1.80_HR5.5", "Fl1.80_HR5.5_frt", "Fl0.00_HR5.5",
    "Fl0.00_HR5.5_ph3", "Fl0.00_HR5.5_ph4", "Fl0.00_HR5.5_ph5", "Fl0.00_HR5.5_ph5_frt",
]  # fmt: skip
posterior_dir: InputPath | None = None  # Folder of the authors' posterior draws, to use in place of ours
estimates_dir: InputPath | None = None  # Folder of estimates from condition_sablefish; null for those stored

plus_age: Count = 35  # Age of the plus group
first_length: Positive = 32.5  # Length at age 1, cm
final_length: Pair[Positive] = [68.0, 72.0]  # Asymptotic length of males and females, cm
growth_rate: Pair[Positive] = [0.29, 0.25]  # Von Bertalanffy's k for males and females, per year
weight_scale: Positive = 1.04e-5  # Weight in kg of a fish of 1 cm
weight_power: Pair[Positive] = [3.08, 3.06]  # Power of length in the weight of males and females
maturity_ages: Pair[Positive] = [5.0, 12.0]  # Ages at which 50% and 95% of females are mature
recruitment_sd: NonNegative = 1.0  # SD of log future recruitment

trap_dome: Pair[Positive] = [60.68, 6.79]  # Best selected length of traps, and the SD about it, cm
longline_dome: Pair[Positive] = [70.81, 6.05]  # The same for longlines
trawl_dome: Pair[Positive] = [42.10, 12.94]  # The same for trawls
survey_lengths: Pair[Positive] = [40.63, 85.46]  # Lengths 50% and 95% selected by the stratified survey, cm
size_limit: NonNegative = 55.0  # Length below which fish are released, in the past and the future, cm
grading_width: Positive = 9.12  # Centimetres above the limit at which releases have fallen to 5%
trap_release_deaths: Proportion = 0.15  # Share of the fish released from traps that die
longline_release_deaths: Proportion = 0.30  # The same for longlines
trawl_release_deaths: Proportion = 0.80  # The same for trawls
trap_allocation: Positive = 0.417  # Traps' part of the commercial TAC, relative to the other two gears'
longline_allocation: Positive = 0.4756  # Longlines' part
trawl_allocation: Positive = 0.0995  # Trawls' part
research_share: Proportion = 0.0078  # Share of the TAC that is set aside for surveys
max_f: Positive = 2.0  # Cap on each gear's fishing mortality, per year

observation_share: Proportion = 0.95  # rho, the share of the assessment's variance that is observation error
msy_prior: Pair[Positive] = [3.4, 1.6]  # Mean and SD of the assessment's prior on MSY, kt
current_umsy_prior: Pair[Positive] = [0.08, 0.04]  # Mean and SD of its prior on UMSY, in currMP
umsy_prior: Pair[Positive] = [0.07, 0.005]  # The same in the other procedures
control_points: Pair[NonNegative] = [0.4, 0.6]  # Ends of the rule's ramp, as shares of the estimated BMSY
max_harvest_rate: Proportion = 0.055  # Umax of the procedures labelled HR5.5
phase_in_rate: Proportion = 0.08  # Umax in the first year of a phase-in
high_floor: NonNegative = 1.992  # TAC floor of currMP and the procedures labelled Fl1.992, kt
low_floor: NonNegative = 1.8  # TAC floor of the procedures labelled Fl1.80, kt
min_increase: NonNegative = 0.2  # Smallest rise of the TAC, kt, unless increase_rule is "unused"

projection_years: Count = 36  # Years simulated: two generations
short_term_years: Count = 10  # Years over which catch and decline are judged
limit_share: Proportion = 0.4  # The limit reference point, as a share of BMSY
required_safety: Proportion = 0.95  # Objective 1: share of years to be spent above that limit
catch_target: NonNegative = 1.992  # Objective 4: the yearly catch to exceed, kt

increase_rule: Literal["unused", "intended", "printed"] = "unused"  # Reading: what equation H3a does
first_random_recruitment: Year = 2015  # Reading: the first year whose recruits are drawn, not estimated
simulate_last_survey: bool = True  # Reading: the 2016 index is simulated; false repeats 2015's
use_2010_standardized: bool = False  # Reading: true keeps the standardized survey's last value
full_retention_from: Year = 2018  # Reading: the first year of full retention
max_tac_share: Positive | None = 0.9  # Reading: the TAC is at most this share of the forecast biomass
allocation_f: Positive | None = 0.14  # Reading: the total F at which MSY's mix of gears is set; null for each
decline_ramp_end: Positive = 1.0  # Reading: SSB / BMSY at which a 50% risk of decline is accepted
table_10_plain_decline: bool = True  # Reading: Table 10 prints P(decline), not its excess over the accepted

# %%
report = mse.Report(globals(), comparable=["posterior_dir"])
streams = mse.Streams(seed)

# %% [markdown]
# ## Data
#
# The document prints the landings of three gears and three indices of abundance (its Appendix B). Only the
# stratified random survey continues. Biomass and catch are in thousands of tonnes (kt) throughout.

# %% tags=["model"]
GEARS, SURVEYS = ["trap", "longline", "trawl"], ["trap_fishery", "standardized", "stratified"]
inputs = mse.data_folder("sablefish") / "inputs"

landings = mse.read_table(
    inputs / "landings.csv", key=["year"], required=GEARS, complete=GEARS, non_negative=GEARS
)
landings = landings.set_index("year")[GEARS] / 1000
years = landings.index.to_numpy()
indices = mse.read_table(inputs / "indices.csv", key=["year"], required=SURVEYS, positive=SURVEYS)
indices = indices.set_index("year")[SURVEYS].reindex(years)
if not use_2010_standardized:
    indices.loc[2010, "standardized"] = np.nan
first_year = int(years[-1]) + 1
last_year = first_year + projection_years - 1

# %%
for holds, problem in [
    (scenarios and procedures, "scenarios and procedures must each name at least one"),
    (years[0] + 1 < first_random_recruitment <= first_year,
     f"first_random_recruitment must lie in {years[0] + 2}-{first_year}"),
    (full_retention_from >= first_year, f"full_retention_from must be {first_year} or later"),
    (2 <= short_term_years <= projection_years, "short_term_years must lie between 2 and projection_years"),
    (plus_age >= 3, "plus_age must be 3 or more"),
    (maturity_ages[0] < maturity_ages[1], "maturity_ages must rise"),
    (survey_lengths[0] < survey_lengths[1], "survey_lengths must rise"),
    (control_points[0] < control_points[1], "control_points must rise"),
    (limit_share < decline_ramp_end, "limit_share must lie below decline_ramp_end"),
    (max(trap_release_deaths, longline_release_deaths, trawl_release_deaths) < 1,
     "the release deaths of each gear must be below 1"),
    (not (posterior_dir and estimates_dir), "give posterior_dir or estimates_dir, not both"),
]:  # fmt: skip
    if not holds:
        raise mse.InputError(f"parameters: {problem}")

# %% tags=["report-only"]
figure, (left, right) = mse.new_figure(1, 2)
left.stackplot(years, landings.T, labels=[gear.capitalize() for gear in GEARS])
labels = ["Trap fishery", "Standardized survey", "Stratified survey"]
for survey, label, marker, colour in zip(SURVEYS, labels, "os^", mse.COLOURS[3:], strict=False):
    right.plot(years, indices[survey], marker=marker, color=colour, linewidth=0.8, label=label)
left.set(ylabel="Landings (kt)")
right.set(ylabel="Index (kg per trap)", ylim=(0, None))
report.figure(
    figure,
    "data",
    "Landings by gear, and the three indices of abundance.",
    alt="Stacked landings that fall to about 2 kt after 2010, and three indices that decline.",
    counterpart="Tables B-1 and B-3",
)

# %% [markdown]
# ## Operating model
#
# The document leaves the model's equations and constants to an unpublished paper. Those here follow the
# authors' public settings (see References).
#
# ### Growth, selectivity and release
#
# Each sex grows in length $L$ with age $a$, and weighs $c L^b$. Maturity is logistic in age:
#
# $$L_a = L_\infty + (L_1 - L_\infty) e^{-k (a - 1)}$$
#
# Each gear $g$ selects a dome of lengths, and the survey a logistic curve. All fish under the size limit are
# released, and a share $P$ of larger ones that falls with length:
#
# $$S_g = \exp \left( -\frac{(L - \alpha_g)^2}{2 \beta_g^2} \right)$$


# %% tags=["model"]
def logistic(x: Array, half: float, most: float) -> Array:
    """A curve that is 0.5 at `half` and 0.95 at `most`."""
    return expit(np.log(19) * (x - half) / (most - half))


def survey_selectivity(half: float, most: float) -> Array:
    return logistic(length, half, most) / logistic(length, half, most).max()


# Schedules are [sex, age], males first. Only females count as spawners.
ages = np.arange(1, plus_age + 1)
length = np.c_[final_length] + (first_length - np.c_[final_length]) * np.exp(-np.c_[growth_rate] * (ages - 1))
weight = weight_scale * length ** np.c_[weight_power]
maturity = np.outer([0, 1], logistic(ages, *maturity_ages))
legal = length >= size_limit
released = np.where(legal, logistic(length, size_limit, size_limit - grading_width), 1.0)
domes = [trap_dome, longline_dome, trawl_dome]
selectivity = np.array([np.exp(-(((length - peak) / spread) ** 2) / 2) for peak, spread in domes])
surveyed_weight = weight * survey_selectivity(*survey_lengths)

# %% tags=["report-only"]
figure, panels = mse.new_panels(["Males", "Females"], sharey=True)
for sex, axes in enumerate(panels):
    for gear, curve, marker in zip(GEARS, selectivity[:, sex], "os^", strict=True):
        axes.plot(ages, curve, marker=marker, markersize=3, label=gear.capitalize())
    axes.plot(ages, (surveyed_weight / weight)[sex], "--", label="Stratified survey")
    axes.plot(ages, released[sex], "k:", label="Share released")
    axes.set(xlabel="Age (years)", xlim=(0, 20), xticks=range(0, 21, 5))
panels[0].set(ylabel="Selectivity, or share")
report.figure(
    figure,
    "selectivity",
    "What each gear catches, and what is released. Trawls catch mostly fish under the size limit.",
    alt="Selectivity against age for each sex: trawls peak on the youngest fish, then traps, then longlines.",
    counterpart="Figure C-3",
)

# %% [markdown]
# ### Mortality and recruitment
#
# Released fish die at the relative rate $d_g = -\ln(1 - \text{share that die})$. Under full retention $P = 0$.
# Each year the three $F_g$ are solved together, so that every gear lands its catch $C_g$:
#
# $$Z = M + \sum_g F_g S_g (1 - P + d_g P), \qquad
# C_g = \sum_{\text{sex}, a} N w \frac{F_g S_g (1 - P)}{Z} \left( 1 - e^{-Z} \right)$$
#
# Recruits of each sex follow Beverton and Holt's curve in last year's female spawning biomass (SSB) $B$, with
# steepness $h$ and a deviation $\delta$:
#
# $$R_{t+1} = \frac{4 h R_0 B_t}{B_0 (1 - h) + (5 h - 1) B_t} e^{\delta_{t+1}}$$


# %% tags=["model"]
@dataclass(frozen=True)
class Stock:
    """Mortalities are per year, and the unfished SSB is in kt."""

    steepness: float
    male_mortality: float
    female_mortality: float
    unfished_ssb: float

    def biology(self, full_retention: bool = False) -> mse.Biology:
        deaths = -np.log1p(-np.array([trap_release_deaths, longline_release_deaths, trawl_release_deaths]))
        share = 0.0 if full_retention else released
        natural = np.outer([self.male_mortality, self.female_mortality], np.ones(plus_age))
        kept, killed = selectivity * (1 - share), selectivity * share * deaths[:, None, None]
        return mse.Biology(natural, weight, maturity, kept, killed)

    def unfished_numbers(self) -> Array:
        """Millions of fish, [sex, age]."""
        per_recruit = mse.equilibrium_numbers(self.biology().natural_mortality)
        return per_recruit * self.unfished_ssb / spawning_biomass(per_recruit)

    def recruitment_curve(self) -> tuple[Array | float, Array | float]:
        return mse.from_steepness(self.steepness, self.unfished_numbers()[0, 0], self.unfished_ssb)


def spawning_biomass(numbers: Array) -> Array:
    return (numbers * weight * maturity).sum(axis=(-2, -1))


def survey_biomass(numbers: Array) -> Array:
    return (numbers * surveyed_weight).sum(axis=(-2, -1))


# %% [markdown]
# ### The past
#
# The stock is unfished in 1965, and then bears the recorded landings.


# %% tags=["model"]
def past(stock: Stock, deviations: Array, first: Array | None = None) -> tuple[Array, Array]:
    """Numbers [trial, year, sex, age] and F [trial, year, gear] over the last years of the landings.

    deviations: [trial, year]. first: the numbers in the first of those years; by default, unfished. The
    numbers run one year beyond the landings, with the recruits that the curve expects.
    """
    biology, curve, (trials, span) = stock.biology(), stock.recruitment_curve(), deviations.shape
    numbers, fishing = [np.tile(stock.unfished_numbers(), (trials, 1, 1)) if first is None else first], []
    for landed, deviation in zip(landings.to_numpy()[-span:], [*deviations.T[1:], 0.0], strict=True):
        now = numbers[-1]
        fishing.append(biology.fishing_mortality(now, landed, max_f))
        recruits = mse.beverton_holt(spawning_biomass(now), *curve) * np.exp(deviation)
        numbers.append(mse.next_numbers(now, biology.total_mortality(fishing[-1]), recruits[:, None]))
    return np.stack(numbers, axis=1), np.stack(fishing, axis=1)


def read_scenarios(path: Path, columns: Sequence[str]) -> pd.DataFrame:
    table = mse.read_table(
        path, key=["scenario"], text=["scenario"], required=columns, complete=columns, positive=columns
    )
    if missing := [name for name in NAMES if name not in set(table["scenario"])]:
        raise mse.InputError(f"{path}: no row for the scenario {missing[0]}")
    return table.set_index("scenario").loc[NAMES, list(columns)]


NAMES = ["base", "hiProd", "loProd", "hiSSB", "loSSB"]
LEADING = ["steepness", "male_mortality", "female_mortality", "unfished_ssb"]
printed_scenarios = read_scenarios(inputs / "scenarios.csv", [*LEADING, "weight"])

# %% [markdown]
# ### Scenarios
#
# The five scenarios are draws from the authors' posterior: its centre (base), high and low productivity, and
# high and low current biomass. The document prints their $h$, $M$ and $B_0$, but not their recruitment
# deviations or the survey's catchability $q$ and SD $\sigma$. The notebook `condition_sablefish` estimates
# those, and lets the future $q$ exceed the past one so as to give the published catch of 2017. With
# `posterior_dir` set, the authors' own values replace all of these.


# %%
def read_deviations(path: Path, prefix: str = "") -> pd.DataFrame:
    columns = [prefix + name for name in NAMES]
    table = mse.read_table(path, key=["year"], required=columns, complete=columns).set_index("year")
    if missing := sorted(set(years) - set(table.index)):
        raise mse.InputError(f"{path}: no row for the year {missing[0]}")
    return table.loc[years, columns].set_axis(NAMES, axis=1)


if posterior_dir:
    theirs = ["h", "M_male", "M_female", "B0_kt", "q_strs", "sd_strs"]
    settings = read_scenarios(Path(posterior_dir) / "scenarios.csv", theirs)
    settings.columns = [*LEADING, "catchability", "survey_sd"]
    deviations = read_deviations(Path(posterior_dir) / "history.csv", "recdev_")
else:
    estimates = Path(estimates_dir or inputs.parent / "estimates")
    survey_settings = read_scenarios(estimates / "survey.csv", ["catchability", "survey_sd"])
    settings = printed_scenarios[LEADING].join(survey_settings)
    deviations = read_deviations(estimates / "deviations.csv")


# %%
@dataclass(frozen=True)
class Scenario:
    """deviations: of past recruitment, [year]. weight: its plausibility, relative to the others'."""

    stock: Stock
    deviations: Array
    catchability: float
    survey_sd: float
    weight: float


SCENARIOS = {
    name: Scenario(
        Stock(*row[LEADING]), deviations[name].to_numpy(), row.catchability, row.survey_sd, row.weight
    )
    for name, row in settings.join(printed_scenarios["weight"]).iterrows()
}

# %%
PASTS = {name: past(scenario.stock, scenario.deviations[None]) for name, scenario in SCENARIOS.items()}
if emptied := [name for name, (_, fishing) in PASTS.items() if fishing.max() >= max_f]:
    report.say(f"The stock cannot give the recorded landings in: {', '.join(emptied)}.", warning=True)

# %% [markdown]
# ### Reference points
#
# With spawning biomass per recruit $\phi$ and the curve written as $R = a B / (1 + b B)$, a constant F leads to
# $R = (a \phi - 1) / (b \phi)$ recruits. MSY is the largest yield that results, with the gears' F in the
# proportions that give each its allocation. $U_\mathrm{MSY}$ is MSY over the biomass of legal size.

# %%
allocation = np.array([trap_allocation, longline_allocation, trawl_allocation])
allocation /= allocation.sum()


def gear_mix(biology: mse.Biology, total_f: float) -> Array:
    """The shares of `total_f` [gear] at which the equilibrium landings follow the allocation."""
    mix = allocation
    for _ in range(30):
        f = total_f * mix
        landed = biology.landings(mse.equilibrium_numbers(biology.total_mortality(f)), f)
        if not landed.all():
            raise mse.InputError("parameters: a gear catches no fish above size_limit, so there is no MSY")
        mix = mix * allocation / landed
        mix /= mix.sum()
    return mix


def equilibrium(stock: Stock, total_f: float) -> tuple[float, Array]:
    """The yield (kt) and the numbers [sex, age] that a constant F leads to; negative if it is unsustainable."""
    biology, (a, b) = stock.biology(), stock.recruitment_curve()
    f = total_f * gear_mix(biology, allocation_f or total_f)
    per_recruit = mse.equilibrium_numbers(biology.total_mortality(f))
    phi = spawning_biomass(per_recruit)
    numbers = per_recruit * (a * phi - 1) / (b * phi)
    return biology.landings(numbers, f).sum(), numbers


def reference_points(stock: Stock) -> dict[str, float]:
    best = minimize_scalar(lambda f: -equilibrium(stock, f)[0], bounds=(1e-6, 1), options={"xatol": 1e-8})
    msy, numbers = equilibrium(stock, best.x)
    return {"MSY": msy, "UMSY": msy / (numbers * weight * legal).sum(), "BMSY": spawning_biomass(numbers)}


REFERENCE = {name: reference_points(scenario.stock) for name, scenario in SCENARIOS.items()}

# %% [markdown]
# ### The future
#
# Future deviations are $\delta = \sigma_R z - \sigma_R^2 / 2$, with $z$ standard normal. They begin in 2015, since
# the data say little of the last two year classes, so the simulation opens with a few years of recorded
# landings. The survey has the same kind of error, and is first simulated in 2016:
#
# $$I_t = q B^\mathrm{survey}_t e^{\sigma z_t - \sigma^2 / 2}$$

# %%
opening_year = first_random_recruitment - 1


def lognormal_error(name: str, year: int, sd: float, count: int, streams: mse.Streams) -> Array:
    return np.exp(sd * streams.normal(name, year, count) - sd**2 / 2)


def recruit(stock: Stock, now: mse.StockYear, streams: mse.Streams) -> Array:
    expected = mse.beverton_holt(spawning_biomass(now.numbers), *stock.recruitment_curve())
    error = lognormal_error("recruitment", now.year + 1, recruitment_sd, len(now.f), streams)
    return (expected * error)[:, None]


def observe(scenario: Scenario, now: mse.StockYear, streams: mse.Streams) -> Array:
    seen = np.tile(indices.reindex([now.year]).to_numpy(), (len(now.f), 1))
    if now.year == years[-1] and not simulate_last_survey:
        seen[:, -1] = indices["stratified"].dropna().iloc[-1]
    elif now.year >= years[-1]:
        error = lognormal_error("survey", now.year, scenario.survey_sd, len(seen), streams)
        seen[:, -1] = scenario.catchability * survey_biomass(now.numbers) * error
    return seen


def allocate(year: int, tac: Array, streams: mse.Streams) -> Array:
    if year < first_year:
        return landings.loc[year].to_numpy()
    return np.outer(tac, allocation) * (1 - research_share)


def measure(biology: mse.Biology, numbers: Array, f: Array) -> dict[str, Array]:
    legal_biomass = (numbers * weight * legal).sum(axis=(-2, -1))
    return {
        "ssb": spawning_biomass(numbers),
        "legal_biomass": legal_biomass,
        "harvest_rate": biology.landings(numbers * legal, f).sum(axis=-1) / legal_biomass,
        "recruits": numbers[..., 0].sum(axis=-1),
    }


# %%
def operating_model(scenario: str, full_retention: bool) -> mse.AgeStructuredModel:
    stock, known = SCENARIOS[scenario].stock, opening_year - years[0]
    (numbers,), (fishing,) = PASTS[scenario]
    catch = landings.sum(axis=1).to_numpy()[:known]
    truth = measure(stock.biology(), numbers[:known], fishing[:known])
    return mse.AgeStructuredModel(
        mse.History(years[:known], SURVEYS, indices.to_numpy()[:known], catch, catch[-1], truth=truth),
        numbers[known],
        biology=lambda year, _: stock.biology(full_retention and year >= full_retention_from),
        recruitment=partial(recruit, stock),
        surveys=partial(observe, SCENARIOS[scenario]),
        measure=lambda now: measure(now.biology, now.numbers, now.f),
        allocate=allocate,
        max_f=max_f,
    )


# %% [markdown]
# ## Procedures
#
# ### The assessment
#
# A procedure sees the total landings and the three indices. It knows nothing of ages, sexes or released fish,
# and fits Schaefer's model with a process error $\omega_t$ in each of the $T$ years but the last:
#
# $$B_{t+1} = \left( B_t + 2 U_\mathrm{MSY} B_t \left( 1 - \frac{B_t}{2 B_\mathrm{MSY}} \right) - C_t \right)
# e^{\omega_t}, \qquad B_1 = 2 B_\mathrm{MSY} \tag{E2.6}$$
#
# The $n$ indices leave log residuals $\xi$, and hold a share $\rho$ of the variance. With normal priors on MSY and
# $U_\mathrm{MSY}$, the fit minimises
#
# $$\frac{n + T - 1}{2} \ln \left( \frac{\sum \xi^2}{\rho} + \frac{\sum \omega^2}{1 - \rho} \right)
# + \frac{(\mathrm{MSY} - \mu_Y)^2}{2 \sigma_Y^2} + \frac{(U_\mathrm{MSY} - \mu_U)^2}{2 \sigma_U^2} \tag{E2.11}$$
#
# `mse.fit_state_space` does so by Newton's method, for all replicates, starting from last year's fit.


# %% tags=["model"]
def assess(
    catch: Array, seen: Array, prior: tuple[float, float], start: mse.StateSpaceFit | None = None
) -> mse.StateSpaceFit:
    priors = {"msy_prior": tuple(msy_prior), "umsy_prior": prior}
    return mse.fit_state_space(catch, seen, **priors, observation_share=observation_share, start=start)


# %% [markdown]
# ### The harvest rule
#
# The target harvest rate rises from nothing to $U_\mathrm{max}$ as the forecast biomass $\hat B$ goes from 0.4 to
# 0.6 of the estimated $B_\mathrm{MSY}$. The TAC $Q$ may have a floor:
#
# $$Q = \max \left( Q_\mathrm{min},\; U_\mathrm{max} \hat B \cdot
# \mathrm{ramp} \left( \hat B / \hat B_\mathrm{MSY} \right) \right) \tag{H2, H3}$$
#
# The current procedure (currMP) takes its estimate of $U_\mathrm{MSY}$ for $U_\mathrm{max}$. The others fix it, at
# once or after a phase-in, and may ignore a rise of under 200 t (H3a; see Readings). Should a fit fail, the
# TAC stays as it was.


# %% tags=["model"]
@dataclass(frozen=True)
class Rule:
    floor: float
    phase_in: int = 0
    full_retention: bool = False
    max_rate: float | None = max_harvest_rate
    min_increase: float = min_increase
    prior: tuple[float, float] = tuple(umsy_prior)

    def target_rate(self, fit: mse.StateSpaceFit, year: int) -> Array:
        highest = fit.umsy if self.max_rate is None else self.max_rate
        if year - first_year + 1 < self.phase_in:
            highest = np.interp(year - first_year + 1, [1, self.phase_in], [phase_in_rate, highest])
        return highest * mse.ramp(fit.forecast / fit.bmsy, *control_points)

    def tac(self, fit: mse.StateSpaceFit, year: int, last_tac: Array) -> Array:
        advice = np.maximum(self.floor, self.target_rate(fit, year) * fit.forecast)
        if self.min_increase and increase_rule != "unused":
            ignored = (advice - last_tac < self.min_increase) & (
                (advice > last_tac) | (increase_rule == "printed")
            )
            advice = np.where(ignored, np.maximum(last_tac, self.floor), advice)
        return np.minimum(advice, max_tac_share * fit.forecast) if max_tac_share else advice


RULES = {
    "currMP": Rule(high_floor, max_rate=None, min_increase=0.0, prior=tuple(current_umsy_prior)),
    "Fl1.992_HR5.5": Rule(high_floor),
    "Fl1.992_HR5.5_frt": Rule(high_floor, full_retention=True),
    "Fl1.80_HR5.5": Rule(low_floor),
    "Fl1.80_HR5.5_frt": Rule(low_floor, full_retention=True),
    "Fl0.00_HR5.5": Rule(0.0),
    **{f"Fl0.00_HR5.5_ph{count}": Rule(0.0, phase_in=count) for count in (3, 4, 5)},
    "Fl0.00_HR5.5_ph5_frt": Rule(0.0, phase_in=5, full_retention=True),
}


# %%
def new_procedure(rule: Rule) -> mse.Procedure:
    """Assess, then apply the rule. The procedure remembers its last fit, so each run needs its own."""
    fit = None

    def procedure(observed: mse.Observations) -> Array:
        nonlocal fit
        fit = assess(observed.catch, observed.indices, rule.prior, start=fit)
        observed.record("failed fit", ~fit.converged)
        observed.record("forecast", fit.forecast)
        observed.record("estimated_bmsy", fit.bmsy)
        observed.record("estimated_umsy", fit.umsy)
        observed.record("target_rate", rule.target_rate(fit, observed.year))
        return rule.tac(fit, observed.year, observed.tac)

    return procedure


# A plain function from `mse.Observations` to the TAC may be added here too. It releases small fish.
PROCEDURES: dict[str, Rule | mse.Procedure] = {**RULES}


# %% tags=["report-only"]
rows = {
    name: {
        "Highest harvest rate": "estimated UMSY" if rule.max_rate is None else f"{rule.max_rate:.1%}",
        "TAC floor (kt)": rule.floor,
        "Smallest rise (kt)": rule.min_increase * (increase_rule != "unused"),
        "Phase-in (years)": rule.phase_in,
        "Small fish": "kept" if rule.full_retention else "released",
    }
    for name, rule in RULES.items()
}
report.table(
    pd.DataFrame.from_dict(rows, orient="index").rename_axis("Procedure"),
    "procedures",
    "The procedures as run. In a label, Fl is the floor, HR the harvest rate, ph a phase-in, frt full retention.",
    counterpart="Table 3",
    decimals=3,
)

# %% [markdown]
# ## Results
#
# The fishery has five objectives, in order of priority:
#
# 1. SSB is above the limit reference point (LRP), $0.4 B_\mathrm{MSY}$, in 95% of 36 years.
# 2. The probability that SSB trends down over ten years is acceptable: P(decline\*) is 5% for a stock that
#    starts at the LRP, and rises in a straight line to 50% for a healthy one.
# 3. SSB is above (a) $B_\mathrm{MSY}$, or (b) $0.8 B_\mathrm{MSY}$, in half of the 36 years.
# 4. The catch exceeds 1,992 t as often as possible.
# 5. The average catch of the first ten years is as high as possible.
#
# Tables add the lowest and highest catch of those ten years, their average annual variation (AAV, %), and the
# depletion SSB$/B_0$ (D) and catch (C) of 2017. Ten-year catch statistics are medians over replicates, and the
# rest are means. All runs share their random numbers.


# %%
def simulate(case: tuple[str, str]) -> mse.Run:
    scenario, procedure = case[0], PROCEDURES[case[1]]
    assessed = isinstance(procedure, Rule)
    return mse.closed_loop(
        operating_model(scenario, assessed and procedure.full_retention),
        new_procedure(procedure) if assessed else procedure,
        last_year=last_year,
        replicates=replicates,
        streams=streams,
        fixed_tac=landings.sum(axis=1).loc[opening_year:].to_dict(),
    )


def statistics(scenario: str, run: mse.Run) -> dict[str, Array]:
    """The document's Table 1, for each replicate."""
    ssb, bmsy = run.series("ssb", first_year), REFERENCE[scenario]["BMSY"]
    # To the kilogram, so that a catch equal to the target never exceeds it by rounding.
    catch = run.series("catch", first_year - 1).round(6)
    early, changes = catch[:, 1 : short_term_years + 1], np.abs(np.diff(catch))[:, :short_term_years]
    status = run.at("ssb", first_year - 1).mean() / bmsy
    return {
        "P(fSSB > LRP)": (ssb > limit_share * bmsy).mean(axis=1),
        "P(decline)": mse.log_slope(ssb[:, :short_term_years]) < 0,
        "P(decline*)": np.full(len(ssb), 0.05 + 0.45 * mse.ramp(status, limit_share, decline_ramp_end)),
        "P(fSSB > BMSY)": (ssb > bmsy).mean(axis=1),
        "P(fSSB > 0.8 BMSY)": (ssb > 0.8 * bmsy).mean(axis=1),
        "P(C > 1992)": (catch[:, 1:] > catch_target).mean(axis=1),
        "Ave Catch": early.mean(axis=1),
        "Min C": early.min(axis=1),
        "Max C": early.max(axis=1),
        "AAV": 100 * changes.sum(axis=1) / np.where(early.any(axis=1), early.sum(axis=1), np.inf),
        "D2017": ssb[:, 0] / SCENARIOS[scenario].stock.unfished_ssb,
        "C2017": early[:, 0],
    }


# %% [markdown]
# The summary weighs each scenario's statistic by that scenario's plausibility. Its Monte Carlo error comes from
# resampling the replicates, since the scenarios share their random numbers and so do not err independently.

# %%
MEDIANS = ("Ave Catch", "Min C", "Max C", "AAV")
runs: dict[tuple[str, str], mse.Run] = {}


def simulate_all(cases: Sequence[tuple[str, str]]) -> None:
    needed = [case for case in dict.fromkeys(cases) if case not in runs]
    runs.update(zip(needed, mse.in_threads(simulate, needed), strict=True))


def performance(names: Sequence[str], procedure: str) -> dict[str, mse.Estimate]:
    """The statistics of one scenario, or their weighted means over several."""
    each = [statistics(name, runs[name, procedure]) for name in names]
    if len(names) == 1:
        return {key: (mse.median_of if key in MEDIANS else mse.mean_of)(row) for key, row in each[0].items()}
    weighted = partial(np.average, axis=0, weights=[SCENARIOS[name].weight for name in names])
    resamples = streams.generator("resampling").integers(replicates, size=(200, replicates))
    found = {}
    for key in each[0]:
        centre: Callable[..., Array] = np.median if key in MEDIANS else np.mean
        error = weighted([centre(one[key][resamples], axis=1) for one in each]).std()
        value = weighted([centre(one[key]) for one in each])
        found[key] = mse.Estimate(float(value), mc_se=float(error), replicates=replicates)
    return found


def objectives_met(found: dict[str, mse.Estimate]) -> dict[str, bool]:
    return {
        "P(fSSB > LRP)": found["P(fSSB > LRP)"].value >= required_safety,
        "P(decline)": found["P(decline)"].value <= found["P(decline*)"].value + 1e-9,
        "P(fSSB > BMSY)": found["P(fSSB > BMSY)"].value >= 0.5,
        "P(fSSB > 0.8 BMSY)": found["P(fSSB > 0.8 BMSY)"].value >= 0.5,
    }


# %%
RECORDED_AS = {
    "P(fSSB > LRP)": "p_above_limit",
    "P(decline)": "p_decline",
    "P(decline*)": "p_decline_accepted",
    "P(fSSB > BMSY)": "p_above_bmsy",
    "P(fSSB > 0.8 BMSY)": "p_above_80",
    "P(C > 1992)": "p_catch_above_target",
    "Ave Catch": "mean_catch",
    "Min C": "lowest_catch",
    "Max C": "highest_catch",
    "AAV": "aav_percent",
    "D2017": "depletion_2017",
    "C2017": "catch_2017",
}


def record(scenario: str, procedure: str, found: dict[str, mse.Estimate]) -> None:
    report.record(scenario, procedure, {RECORDED_AS.get(key, key): value for key, value in found.items()})


chosen = list(dict.fromkeys(scenarios))
simulate_all(list(product(chosen, procedures)))
for scenario, procedure in runs:
    report.record(scenario, None, REFERENCE[scenario])
    record(scenario, procedure, performance([scenario], procedure) | runs[scenario, procedure].counts)
summary = {procedure: performance(chosen, procedure) for procedure in procedures}
if len(chosen) > 1:
    for procedure, found in summary.items():
        record("weighted", procedure, found)

# %% [markdown] tags=["report-only"]
# ### The scenarios

# %%
simulate_all(list(product(NAMES, RULES)))


def describe(name: str) -> dict[str, float]:
    stock, points = SCENARIOS[name].stock, REFERENCE[name]
    ssb = runs[name, "currMP"].at("ssb", first_year - 1).mean()
    return {
        "h": stock.steepness,
        "M male": stock.male_mortality,
        "M female": stock.female_mortality,
        "B0": stock.unfished_ssb,
        "fSSB2017": ssb,
        **points,
        "DMSY": points["BMSY"] / stock.unfished_ssb,
        "DLRP": limit_share * points["BMSY"] / stock.unfished_ssb,
        "fSSB2017/BMSY": ssb / points["BMSY"],
    }


scenario_table = pd.DataFrame.from_dict({name: describe(name) for name in NAMES}, orient="index")
report.table(
    scenario_table.rename(columns=lambda column: column.replace("fSSB2017", "SSB 2016")).rename_axis(
        "Scenario"
    ),
    "scenarios",
    "Each scenario's parameters and reference points. Biomass and MSY are in kt; D is a share of B0.",
    counterpart="Table 4",
    decimals={"B0": 2, "SSB 2016": 2, "BMSY": 2, "M male": 3, "M female": 3, "UMSY": 3},
)

# %%
figure, (left, right) = mse.new_figure(1, 2)
for name, dashes in zip(NAMES, ["-", "--", "-.", ":", (0, (5, 1))], strict=True):
    numbers = PASTS[name][0][0, : opening_year - years[0] + 1]
    left.plot(years[: len(numbers)], spawning_biomass(numbers), linestyle=dashes, label=name)
    right.plot(years[: len(numbers)], numbers[..., 0].sum(axis=-1), linestyle=dashes)
left.set(ylabel="Female SSB (kt)", ylim=(0, None))
right.set(ylabel="Recruits at age 1 (millions)", ylim=(0, None))
report.figure(
    figure,
    "past",
    "The past of each scenario. The size of the last year class shown drives the first years of the projection.",
    alt="Spawning biomass falling to a fifth of its unfished level, and recruitment with a few strong years.",
    counterpart="Figures C-10 and C-11",
)

# %% [markdown] tags=["report-only"]
# ### One possible future
#
# The first replicate of the base scenario shows the parts at work, under the current procedure and under the
# one that the authors find best: no floor, a five-year phase-in and full retention.

# %%
CURRENT, BEST = "currMP", "Fl0.00_HR5.5_ph5_frt"
examples = {name: runs["base", name] for name in (CURRENT, BEST)}
all_years, future = examples[CURRENT].years, np.arange(first_year, last_year + 1)
labels = {"ssb": "Female SSB (kt)", "catch": "Landings (kt)", "recruits": "Recruits (millions)"}

figure, grid = mse.new_figure(3, 2, sharex=True, sharey="row", height=5.6)
for column, (name, run) in zip(grid.T, examples.items(), strict=True):
    column[0].set_title(name)
    for axes, quantity in zip(column, labels, strict=True):
        axes.plot(all_years, run.quantities[quantity][0])
        mse.draw_reference(axes, {"Start of the projection": first_year}, vertical=True)
for axes, label in zip(grid[:, 0], labels.values(), strict=True):
    axes.set(ylabel=label, ylim=(0, None))
report.figure(
    figure,
    "example",
    "The true stock and its landings in one replicate. Both procedures meet the same recruitment deviations.",
    alt="Spawning biomass, landings and recruits from 1965 on, side by side for two procedures.",
    counterpart="Figure 2",
)

# %%
figure, panels = mse.new_panels(list(examples), sharey=True)
for axes, (name, run) in zip(panels, examples.items(), strict=True):
    for year in future:
        known = [run.series(quantity, years[0], year - 1)[:1] for quantity in ("catch", "indices")]
        estimate = assess(*known, RULES[name].prior).biomass[0]
        axes.plot(
            all_years[: len(estimate)], estimate, color="#999999", lw=0.5, label="Each year's assessment"
        )
    axes.plot(all_years, run.quantities["legal_biomass"][0], "k--", label="True legal biomass")
    axes.plot(all_years, run.quantities["ssb"][0], color=mse.COLOURS[1], label="True female SSB")
    mse.draw_reference(axes, {"Start of the projection": first_year}, vertical=True)
panels[0].set(ylabel="Biomass (kt)", ylim=(0, None))
report.figure(
    figure,
    "retrospective",
    "The biomass that each year's assessment estimates in that replicate, against the truth.",
    alt="A bundle of grey assessment lines that lies mostly between the true legal and spawning biomass.",
    counterpart="Figure 3",
)

# %%
figure, grid = mse.new_figure(2, 2, sharex=True, sharey="row")
for (top, bottom), (name, run) in zip(grid.T, examples.items(), strict=True):
    one = {quantity: run.series(quantity, first_year)[0] for quantity in run.quantities}
    top.set_title(name)
    top.plot(future, one["forecast"], label="Forecast biomass")
    top.plot(future, one["ssb"], "-.", label="True female SSB")
    top.plot(future, one["estimated_bmsy"], "--", label="Estimated BMSY")
    ramp_ends = np.outer(control_points, one["estimated_bmsy"])
    top.fill_between(future, *ramp_ends, color=mse.COLOURS[2], alpha=0.15, lw=0, label="The rule's ramp")
    bottom.plot(future, one["target_rate"], color=mse.COLOURS[3], marker=".", label="Target harvest rate")
    bottom.plot(future, one["harvest_rate"], "k", label="True legal harvest rate")
    bottom.plot(future, one["estimated_umsy"], "--", color=mse.COLOURS[4], label="Estimated UMSY")
    for axes, point in [(top, "BMSY"), (bottom, "UMSY")]:
        mse.draw_reference(axes, {"True BMSY (female SSB) and UMSY": REFERENCE["base"][point]})
grid[0, 0].set(ylabel="Biomass (kt)", ylim=(0, None))
grid[1, 0].set(ylabel="Harvest rate (per year)", ylim=(0, None))
report.figure(
    figure,
    "rule",
    "The steps of the harvest rule in that replicate. A floor holds the catch up when the target rate falls.",
    alt="Forecast biomass against the rule's ramp, above the target and true harvest rates, for two procedures.",
    counterpart="Figure 4",
)

# %% [markdown] tags=["report-only"]
# ### Performance in each scenario
#
# Figures show the median, the central 80% of replicates, and three single replicates.

# %%
QUANTITIES = {
    "ssb": "Female SSB / B0",
    "catch": "Landings (kt)",
    "harvest_rate": "Legal harvest rate (per year)",
}


def draw_projection(axes: Any, scenario: str, procedure: str, quantity: str, worms: int = 3) -> None:
    points, unit = REFERENCE[scenario], SCENARIOS[scenario].stock.unfished_ssb if quantity == "ssb" else 1.0
    references = {
        "ssb": {"LRP": limit_share * points["BMSY"] / unit, "BMSY": points["BMSY"] / unit},
        "catch": {f"Catch of {catch_target:g} kt": catch_target},
        "harvest_rate": {"UMSY": points["UMSY"]},
    }
    values = runs[scenario, procedure].series(quantity, first_year) / unit
    mse.draw_fan(axes, future, values, interval=0.8, worms=worms, label="Median and 80% interval")
    mse.draw_reference(axes, references[quantity])
    if worms:
        axes.plot([], color="#444444", linewidth=0.5, label="Single replicates")


def performance_table(
    found: dict[str, dict[str, mse.Estimate]],
) -> tuple[pd.DataFrame, dict[str, list[bool]]]:
    """A row for each procedure, and which of them meet each objective."""
    marks = pd.DataFrame([objectives_met(row) for row in found.values()])
    return pd.DataFrame.from_dict(found, orient="index").rename_axis("Procedure"), marks.to_dict("list")


SUBJECTS = {
    "5": "the base scenario",
    "6": "high productivity (hiProd)",
    "7": "low productivity (loProd)",
    "8": "high spawning biomass (hiSSB)",
    "9": "low spawning biomass (loSSB)",
    "10": "the five scenarios, weighted",
}
members = dict(zip(SUBJECTS, [*([name] for name in NAMES), NAMES], strict=True))
results = {label: {name: performance(members[label], name) for name in RULES} for label in SUBJECTS}

# %%
shown = [CURRENT, "Fl0.00_HR5.5", "Fl0.00_HR5.5_ph5", BEST]
for label, subject in SUBJECTS.items():
    table, met = performance_table(results[label])
    table = table.rename(columns={"P(C > 1992)": f"P(C > {1000 * catch_target:g})"})
    caption = f"Performance in {subject}. Catches are in kt; ✓ marks an objective met, and ✗ one missed."
    report.table(table, f"performance_{label}", caption, counterpart=f"Table {label}", decimals=2, met=met)
    if len(members[label]) > 1:
        continue
    figure, grid = mse.new_figure(2, len(shown), sharex=True, sharey="row", height=4.2)
    for row, quantity in zip(grid, ["ssb", "catch"], strict=True):
        for axes, procedure in zip(row, shown, strict=True):
            draw_projection(axes, members[label][0], procedure, quantity)
            axes.set_title(procedure if quantity == "ssb" else "")
        row[0].set(ylabel=QUANTITIES[quantity], ylim=(0, None))
    report.figure(
        figure,
        f"projection_{members[label][0]}",
        f"Spawning biomass and landings under four procedures, in {subject}.",
        alt=f"Fans of depletion above fans of landings, for {', '.join(shown)}.",
        counterpart=f"Figure {label}",
    )

# %% [markdown] tags=["report-only"]
# ### What a floor does
#
# When the stock falls, a fixed catch takes a growing share of it, and so the stock falls further.

# %%
shown = [CURRENT, "Fl1.80_HR5.5", "Fl0.00_HR5.5_ph5"]
figure, panels = mse.new_panels(shown, sharex=True)
for axes, procedure in zip(panels, shown, strict=True):
    draw_projection(axes, "loProd", procedure, "harvest_rate")
    axes.set_ylim(bottom=0)
panels[0].set_ylabel(QUANTITIES["harvest_rate"])
report.figure(
    figure,
    "harvest_rate",
    "The true harvest rate under low productivity, with a high floor, a lower one and none. The scales differ.",
    alt="Harvest rates that climb far above UMSY under the two floors, and stay near it without one.",
    counterpart="Figure 10",
)

points = {name: (found["Ave Catch"], found["P(fSSB > LRP)"]) for name, found in results["10"].items()}
figure = mse.plot_tradeoff(
    points, f"Average catch of {short_term_years} years (kt)", "Share of years above the LRP"
)
mse.draw_reference(figure.axes[0], {"Objective 1": required_safety})
report.figure(
    figure,
    "tradeoff",
    "Catch in the short term against safety in the long term, weighted over the five scenarios.",
    alt="Ten points, one for each procedure: those with more catch spend fewer years above the limit.",
)

# %% [markdown] tags=["report-only"]
# ### Every procedure in every scenario

# %%
for quantity, appendix in {"ssb": "D", "catch": "D", "harvest_rate": "E"}.items():
    figure, grid = mse.new_figure(len(RULES), len(NAMES), sharey="row", height=10.5)
    # Fixed margins and few ticks: laying out fifty panels automatically takes longer than simulating them.
    figure.set_layout_engine(None)
    figure.subplots_adjust(left=0.14, right=0.99, bottom=0.06, top=0.97, wspace=0.08, hspace=0.15)
    for row, procedure in zip(grid, RULES, strict=True):
        for axes, scenario in zip(row, NAMES, strict=True):
            draw_projection(axes, scenario, procedure, quantity, worms=0)
        row[0].set_ylabel(procedure.replace("_", "\n", 1), fontsize="small")
        row[0].set_ylim(bottom=0)
    for axes in grid[:-1].flat:
        axes.xaxis.set_visible(False)
    for axes, scenario in zip(grid[0], NAMES, strict=True):
        axes.set_title(scenario)
    figure.supylabel(QUANTITIES[quantity], fontsize="medium")
    report.figure(
        figure,
        f"all_{quantity}",
        f"{QUANTITIES[quantity]}, for each procedure (rows, each with its own scale) and scenario (columns).",
        alt=f"Fifty small fans of {QUANTITIES[quantity]} against year.",
        counterpart=f"Appendix {appendix}",
    )

# %% [markdown] tags=["report-only"]
# ### Failed fits and catches not taken

# %%
counts = pd.DataFrame([run.counts for run in runs.values()], pd.MultiIndex.from_tuples(runs))
counts = counts.groupby(level=1, sort=False).sum()[["failed fit", "fallback TAC", "capped catch"]].astype(int)
assessments = sum("failed fit" in run.counts for run in runs.values()) * replicates * projection_years
failures = counts["failed fit"].sum()
report.say(
    f"Of {assessments:,} assessments, {failures:,} failed to converge.", warning=failures > assessments / 1000
)
report.table(
    counts.set_axis(["Failed fits", "TAC carried over", "F at its cap"], axis=1).rename_axis("Procedure"),
    "counts",
    "Counts of years, over all scenarios and replicates. Where F is at its cap, a gear cannot land its share.",
)

# %% [markdown] tags=["report-only"]
# ## Published against computed
#
# The authors print a probability for Objectives 1 and 2 only where the objective is missed.

# %%
comparison = report.comparison("sablefish", their_replicates=100)
for scenario, row in scenario_table.iterrows():
    for column, value in row.items():
        if column in ("h", "M male", "M female", "B0"):
            basis, note = "fitted", "h, M and B0 define the scenarios"
        elif column.startswith("fSSB"):
            basis, note = "fitted", "fSSB2017 is compared with the SSB of 2016, and sets the starting state"
        elif scenario == "base":
            basis, note = "fitted", "the base scenario's reference points set allocation_f"
        else:
            basis, note = "reconstructed", ""
        comparison.add("4", scenario, column, value, basis=basis, note=note)

for label, table in results.items():
    for procedure, found in table.items():
        met, cells = objectives_met(found), dict(found)
        cells |= {"Objective 1": met["P(fSSB > LRP)"], "Objective 2": met["P(decline)"]}
        if label == "10" and not table_10_plain_decline:
            excess = found["P(decline)"].value - found["P(decline*)"].value
            cells["P(decline)"] = replace(found["P(decline)"], value=excess)
        for column in comparison.printed(label):
            used = column in ("D2017", "C2017") and not posterior_dir
            comparison.add(
                label,
                procedure,
                column,
                cells[column],
                basis="fitted" if used else "reconstructed",
                kind="probability" if column.startswith("P(") else "level",
                note="D2017 and C2017 inform our estimates of recent recruitment" * used,
            )

# %%
captions = {label: f"Performance in {subject}." for label, subject in SUBJECTS.items()}
report.side_by_side({"4": "The scenarios."} | captions)
report.require(
    mse.agreement(comparison.cells("4")) == 1, "every reference point of Table 4 is match or close"
)
report.require(mse.agreement(comparison.cells(*SUBJECTS)) >= 0.8, "80% of Tables 5 to 10 is match or close")

# %% [markdown]
# A mark is all or nothing, so it differs whenever a probability near its threshold falls on the other side. With
# our own estimates the main cause of other differences is the size of the last year classes. Each of the authors'
# scenarios is one random draw of them, informed by age samples, and the printed data cannot recover that draw.

# %%
judged = comparison.cells(*SUBJECTS)
marks = judged[judged["kind"] == "mark"]
differing = judged[(judged["verdict"] == "differs") & (judged["basis"] != "fitted")]["column"].value_counts()
if len(differing):
    report.say(
        f"Differences by column: {'; '.join(f'{name}, {count}' for name, count in differing.items())}."
    )

# %% [markdown] tags=["report-only"]
# ## Readings and errata
#
# Each reading is a parameter. The last column says whether it was chosen with the published results in view.
#
# | Parameter | The document | Used here, and why | In view |
# | --- | --- | --- | --- |
# | `increase_rule` | H3a as printed never lets the TAC fall (`printed`). The text means only to ignore a rise of under 200 t (`intended`) | Neither (`unused`). Table 8 has a Max C of 1.80 beside a Min C of 1.79, a rise that the rule forbids. `intended` agrees almost as well, and `printed` far worse | Yes |
# | `first_random_recruitment` | The model is fitted up to 2016 | Recruits are drawn from 2015. The authors' own deviations for 2015 and 2016 give higher catches, and agree far worse | Yes |
# | `simulate_last_survey` | Section 4.2 lets the 2015 index stand for 2016's | It is simulated. C2017 differs among scenarios, which one shared index cannot cause | Yes |
# | `use_2010_standardized` | Table B-3 has a 2010 value, but the text ends that survey in 2009 | Left out, as in the authors' assessment input. Keeping it agrees less well | Yes |
# | `full_retention_from` | No year is given; Section 4.2 doubts that 2017 is feasible | 2018. A start in 2017 agrees as well | No |
# | `max_tac_share` | No cap on the TAC | 0.9 of the forecast, as in the authors' later simulator. It acts only on a collapsed stock | No |
# | `allocation_f` | The mix of gears at MSY is not given | The mix is set at one F, fitted to the base scenario's BMSY. Holding the allocation at every F gives a BMSY about 3% lower | Yes |
# | `decline_ramp_end` | A 50% risk of decline is accepted at 0.8 BMSY | At BMSY. The stated ramp makes P(decline\*) too high in Tables 6 to 8 | Yes |
# | `table_10_plain_decline` | Table 10's Objective 2 is the excess over the accepted risk | It is the risk itself. Tables 5 to 9 allow currMP an excess of at most 0.21, and 0.26 is printed | Yes |
#
# The form of our conditioning fit was also chosen with the results in view; `condition_sablefish` says how.
#
# Plain slips, corrected here:
#
# - Table 4's "fSSB2017" is the biomass of 2016: over $B_0$ it gives 0.18 for the base scenario, whose D2017 is 0.20.
# - Table 1 divides by $t_2 - t_1 - 1$ where the number of years is meant, and P.2 has its inequality reversed.
# - In H2 the third branch should be $U_\mathrm{max}$, and the floor of 1,192 t in its caption should be 1,992 t.
# - E2.6 lacks the factor $B_t$ in its last year, and the logarithm of E2.10 should cover both sums.
# - Catches are the three fisheries' share of the TAC, so a year at the 1,992 t floor lands 1.98 kt and does not
#   count towards Objective 4. AAV is in percent, and includes the step from 2016.
#
# ## Limits
#
# - Our recruitment estimates rest on no age data. They reproduce the catches better than the risk of
#   decline, which turns on the 2014 year class. For Objective 2, use the authors' draws.
# - With 100 replicates, as in the document, a probability has a standard error of up to 0.05. Raise `replicates`
#   before relying on a mark that is near its threshold.
# - All five scenarios share the base scenario's selectivity, and currMP shares the others' prior on MSY. The
#   constants come from settings dated a year after the analysis.
# - Changing growth, selectivity or release changes the past too, but does not refit it. For that, change the
#   default here and run `condition_sablefish` again.
# - As in the document, the stock is closed to migration, was unfished in 1965, and has no runs of good or bad
#   recruitment. The surveys' own small catches are not removed.
#
# ## References
#
# - Cox, S., Holt, K. and Johnson, S. 2019. Evaluating the robustness of management procedures for the Sablefish
#   (*Anoplopoma fimbria*) fishery in British Columbia, Canada for 2017-18. DFO Can. Sci. Advis. Sec. Res. Doc.
#   2019/032.
# - Growth, weight, maturity, grading, recruitment SD, allocations, the cap on F and the prior on MSY: the B.C.
#   sablefish MSE team's `simCtlFile.txt`, in github.com/samueldnj/SablefishSR2019 (commit 28facb6), which also holds
#   their posterior draws.
# - Selectivity, the assessment's input and the cap on the TAC: the same team's `base.rep`, `assessSP.dat` and
#   simulator, in github.com/mseR-code/mseRmfleet (commit 9f5e107).

# %%
weighted = results["10"]
above_limit = [name for name, found in weighted.items() if objectives_met(found)["P(fSSB > LRP)"]]
floored = [name for name, rule in RULES.items() if rule.floor]
rebuilding = max(weighted, key=lambda name: weighted[name]["P(fSSB > 0.8 BMSY)"].value)
current, unfloored, retained = (
    {key: estimate.value for key, estimate in weighted[name].items()}
    for name in (CURRENT, "Fl0.00_HR5.5_ph5", BEST)
)
findings = [
    f"Weighted over the five scenarios, the current procedure keeps the spawning stock above its limit in "
    f"{current['P(fSSB > LRP)']:.0%} of years, against an objective of {required_safety:.0%}. That objective is met by "
    f"{len(set(above_limit) & set(floored))} of the {len(floored)} procedures with a floor under the TAC, and by "
    f"{len(set(above_limit) - set(floored))} of the {len(RULES) - len(floored)} without one.",
    f"With no floor, and a harvest rate of {max_harvest_rate:.1%} phased in over five years, the stock is above its "
    f"limit in {unfloored['P(fSSB > LRP)']:.0%} of years. The catch of the first {short_term_years} years averages "
    f"{unfloored['Ave Catch']:.2f} kt in place of {current['Ave Catch']:.2f}, and is typically "
    f"{unfloored['Min C']:.2f} kt in the worst of them.",
    f"Keeping small fish as well makes that average {retained['Ave Catch']:.2f} kt, and takes the share of years "
    f"above 0.8 BMSY from {unfloored['P(fSSB > 0.8 BMSY)']:.0%} to {retained['P(fSSB > 0.8 BMSY)']:.0%}. The "
    f"objective is 50%, and the best of the ten procedures gives {weighted[rebuilding]['P(fSSB > 0.8 BMSY)'].value:.0%}.",
]
if mismatched := (marks["verdict"] == "differs").sum():
    source = "the authors' draws" if posterior_dir else "our own estimates of past recruitment"
    findings.append(
        f"Take care where a procedure is near a threshold. This run uses {source}, and {mismatched} of the "
        f"document's {len(marks)} verdicts on Objectives 1 and 2 come out the other way. Its summary passes "
        f"{(comparison.printed('10')['Objective 2'] == 'pass').sum()} procedures on the risk of decline, and ours "
        f"{sum(objectives_met(found)['P(decline)'] for found in weighted.values())}."
    )

# %%
table, met = performance_table(summary)
HEADINGS = {
    "P(fSSB > LRP)": "1. Years above the limit",
    "P(decline)": "2. Risk of decline",
    "P(fSSB > BMSY)": "3a. Years above BMSY",
    "P(fSSB > 0.8 BMSY)": "3b. Years above 0.8 BMSY",
    "P(C > 1992)": f"4. Years with over {catch_target:g} kt",
    "Ave Catch": "5. Average catch (kt)",
    "AAV": "Yearly change (%)",
}
report.conclude(
    findings,
    table[list(HEADINGS)].rename(columns=HEADINGS),
    f"The five objectives, weighted over: {', '.join(chosen)}. Years are shares of {projection_years}; decline and "
    f"catch cover the first {short_term_years}, and the accepted risk of decline is "
    f"{table['P(decline*)'].iloc[0].value:.2f}. In a label, Fl is the TAC floor (kt), HR the harvest rate (%), ph the "
    "years of phase-in, and frt full retention; currMP is the current procedure.",
    decimals=dict.fromkeys(HEADINGS.values(), 2) | {HEADINGS["AAV"]: 1},
    met={HEADINGS[name]: passed for name, passed in met.items()},
)

# %% [markdown]
# ## Files
#
# With `output_dir` set, the run leaves `results.csv`, `comparison.csv`, and each table and figure as a file.

# %%
report.save(
    {
        "mean_catch": "Short-term catch (kt)",
        "p_above_80": "Share of years above 0.8 BMSY",
        "p_above_limit": "Share of years above the limit",
        "p_decline": "Risk of decline",
    }
)
