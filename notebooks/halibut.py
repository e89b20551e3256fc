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
# # Greenland halibut: survey-based procedures on twelve operating models
#
# **Does a rule that follows five trawl surveys rebuild Greenland halibut to $B_\mathrm{MSY}$ by 2044, even if
# recruitment, mortality, the fleet or the surveys are not as assumed?** Regular, Varkey, Gullage and Kumar
# (2024, NAFO SCR Doc. 24/002REV2) tested such a rule for NAFO Subarea 2 and Divisions 3KLMNO. This notebook
# repeats the test, then applies the rule to real surveys to give next year's TAC. The document prints the rule
# in full, but not the stock at age, which the notebook `condition_halibut` estimates from its other tables.

# %%
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache, lru_cache, partial
from itertools import cycle
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

import mselib as mse
from mselib import Array, Count, InputPath, NonNegative, Positive, Proportion, Replicates, Whole, Year

# %% tags=["parameters"]
seed: Whole = 1  # Seed of every random draw
replicates: Replicates = 1000  # Simulated futures for each scenario and procedure
output_dir: str | None = None  # Folder for results, tables and figures; mse sets it
check_agreement: bool = True  # Stop if the defaults no longer give the published results
# Operating models for the decision table, or for a sweep's point
scenarios: list[
    Literal["OM1", "OM2", "OM3", "OM5a", "OM5b", "OM7", "OM9", "OM10", "OM11", "OM12", "OM13", "OM14"]
] = ["OM1", "OM2", "OM3", "OM5a", "OM5b", "OM7", "OM9", "OM10", "OM11", "OM12", "OM13", "OM14"]
# Procedures for the decision table, or for a sweep's point
procedures: list[Literal["target", "slope", "combined"]] = ["combined", "target", "slope"]

survey_file: InputPath | None = None  # For the advice: year, then a column for each survey; null for Table 1
advice_year: Year | None = None  # Year of the advised TAC; null for the surveys' last year plus the lag
tac_in_force: Positive | None = None  # TAC (t) of the year before advice_year; null to look in fixed_tacs
envelope: Proportion = 0.9  # An index outside this central share of the simulated ones is exceptional
max_survey_gap: Whole = 2  # A survey missing for more years than this is exceptional

numbers_file: InputPath | None = None  # model, age, numbers (thousands, 2021), natural_mortality
schedules_file: InputPath | None = None  # model, year, age, weight (kg), selectivity (or F)
catchability_file: InputPath | None = None  # model, survey, age, catchability, timing
resampled_years: Count = 10  # Latest years of schedules_file from which future years are drawn
catchability_scale: Positive = 1.0  # Multiplies every catchability
# Multiplies catchability at ages 10+; null for the 0.33 fitted to Table 7, or for 1 with a catchability_file
plus_catchability_scale: NonNegative | None = None
plus_group_scale: Positive = 1.0  # Multiplies the 2021 numbers at ages 10+
max_f: Positive = 3.0  # Cap on F, the plain mean of ages 5-9
spr_target: Proportion = 0.4  # Share of unfished spawning biomass that defines the proxy for F_MSY

gamma: NonNegative = 0.15  # How strongly the target rule follows the index
alpha: Positive = 0.972  # A survey's target, as a multiple of its 2011-2015 mean
index_years: Count = 3  # q, the years in a survey's current level
slope_years: Count = 5  # Years in a survey's trend
lambda_up: NonNegative = 1.0  # How strongly the slope rule follows a rise
lambda_down: NonNegative = 2.0  # How strongly the slope rule follows a fall
slope_threshold: float = -0.006  # X, the trend at which the slope rule keeps the TAC
mu: Positive = 0.963  # Multiplies the combined rule's TAC
max_increase: NonNegative = 0.1  # Largest yearly rise of TAC, as a fraction
max_decrease: Proportion = 0.1  # Largest yearly cut of TAC, as a fraction
lag: Count = 2  # Years from the last survey to the TAC that uses it

hinge_ssb: Positive | None = None  # OM2: spawning biomass (t) at the hinge; null for the lowest estimated
conversion_bias: Positive = 1.1  # OM5a and OM5b: multiplies the biomass conversion factors
starting_share: Positive = 0.9  # OM9: multiplies the 2022 numbers
poor_recruitment: Positive = 0.5  # OM10: multiplies recruitment
high_mortality: Positive = 0.2  # OM12: M, per year
overrun: Positive = 1.1  # OM13: catch as a multiple of the TAC
test_years: Count = 8  # OM10, OM12 and OM14: how long the trouble lasts

fixed_tacs: list[Positive] = [15039, 15864, 15156]  # Reading: TACs (t) from 2021 until the rule starts
msy_proxy: Literal["spr", "f01", "fmax"] = "spr"  # Reading: the F that stands for F_MSY
age_conversion: bool = True  # Reading: equation 4 includes the conversion factors of equation 3
fill_survey_gaps: bool = False  # Reading: true simulates the indices that Table 1 lacks in 2021-2022
joint_risk: bool = True  # Reading: P(F > F_MSY | B < B_MSY) is the probability of both
om9_cuts_recruitment: bool = True  # Reading: OM9 also cuts all later recruitment
om10_scales_log: bool = False  # Reading: true halves the log of recruitment, as printed
om12_first_year: Year = 2021  # Reading: OM12's first year of high M
om14_drops_past: bool = True  # Reading: OM14's rule also loses the two surveys' earlier values

# %%
ADVICE_PARAMETERS = ["survey_file", "advice_year", "tac_in_force", "envelope", "max_survey_gap"]
report = mse.Report(globals(), comparable=ADVICE_PARAMETERS)
streams = mse.Streams(seed)

# %% [markdown]
# ## Data
#
# ### Surveys
#
# Five surveys give a mean weight per tow. The simulation starts in 2021, but uses the real values, gaps and
# all, up to 2022.

# %%
FIRST_YEAR, LAST_YEAR = 2021, 2044
FUTURE = np.arange(FIRST_YEAR, LAST_YEAR + 1)
AGES = np.arange(1, 11)  # The last is the plus group, and is also the spawning stock
EXPLOITABLE, SPAWNING = (AGES >= 5) & (AGES <= 9), AGES == 10

folder = mse.data_folder("halibut")
surveys = mse.read_surveys(folder / "inputs" / "surveys.csv")
SURVEYS = list(surveys)
details = mse.read_table(folder / "inputs" / "survey_details.csv", text=["survey"]).set_index("survey")
details = details.loc[SURVEYS]
fixed_tac = dict(enumerate(map(float, fixed_tacs), start=FIRST_YEAR))
if not fixed_tac:
    raise mse.InputError(f"parameter fixed_tacs: give at least the TAC of {FIRST_YEAR}")
report.table(surveys, "surveys", "Observed survey indices (kg per tow).", counterpart="Table 1", decimals=2)

# %% [markdown]
# The two Canadian surveys changed vessel. Comparative fishing gave a conversion factor for each age, with its
# uncertainty, and another for biomass as a whole. The assessment gave the observation error of each survey at
# each age. There are three assessments: `base`, and `lorM` and `senM` with other natural mortality.

# %%
conversion = mse.read_table(folder / "inputs" / "conversion_factors.csv", text=["survey"])
conversion = conversion.pivot(index="survey", columns="age").reindex(SURVEYS)
conversion_mean = conversion["mean"].fillna(1.0).to_numpy()
conversion_sd = conversion["sd"].fillna(0.0).to_numpy()

survey_errors = mse.read_table(folder / "inputs" / "survey_errors.csv", text=["model", "survey"])
survey_errors = survey_errors.set_index(["model", "survey"])
survey_errors = survey_errors[3 * ["ages 1-3"] + 4 * ["ages 4-7"] + 3 * ["ages 8-10"]]
assessments = mse.read_table(folder / "inputs" / "assessment_parameters.csv", text=["model"])
assessments = assessments.set_index("model")
report.table(
    assessments.rename(columns=lambda name: name.replace("_", " ")),
    "assessments",
    "Mean log recruitment (thousands), and the SDs of log recruitment and of process error.",
    counterpart="Table 9",
    decimals=2,
)

# %% [markdown]
# ### New surveys, for next year's advice
#
# Set `survey_file` to a table like the first above, `tac_in_force`, and `advice_year` if it is not two years after
# the table's last. A blank is a missing value, and a survey with no column is missing in all the file's years.
# Years before the file's first come from Table 1. The file changes neither the targets nor the simulations, which
# stay as they were when the rule was tested.


# %%
def read_new_surveys(path: str) -> pd.DataFrame:
    """Table 1 up to the file's first year, then the file."""
    names = {name.casefold(): name for name in SURVEYS}
    new = mse.read_surveys(path).rename(columns=lambda name: names.get(name.casefold(), name))
    absent = [name for name in SURVEYS if name not in new]
    unknown = [name for name in new if name not in SURVEYS]
    if unknown and absent:
        near = " or ".join(get_close_matches(unknown[0], absent, n=1) or absent)
        raise mse.InputError(f"{path}, column '{unknown[0]}': not one of the rule's surveys; is it {near}?")
    new = new.reindex(columns=SURVEYS)
    # Table 1 is rounded, so a small difference is no revision.
    revised = [name for name in SURVEYS if ((new[name] / surveys[name] - 1).abs() > 0.01).any()]
    for doubt, columns in {
        "has columns that the rule does not use": unknown,
        "lacks these surveys, which are taken as missing": absent,
        "differs from Table 1, on which the targets rest, so check its units": revised,
    }.items():
        if columns:
            report.say(f"survey_file {doubt}: {', '.join(columns)}.", warning=True)
    return pd.concat([surveys.loc[: new.index[0] - 1], new])


# %%
real_surveys = read_new_surveys(survey_file) if survey_file else surveys
tac_year = advice_year or int(real_surveys.index[-1]) + lag
current_tac = tac_in_force or fixed_tac.get(tac_year - 1)
if current_tac is None and not (survey_file or advice_year):
    # Another lag, or fewer fixed TACs, moves the rule's first year.
    tac_year, current_tac = max(fixed_tac) + 1, fixed_tacs[-1]
if current_tac is None:
    raise mse.InputError(f"parameter tac_in_force: the advice for {tac_year} needs the TAC of {tac_year - 1}")

# %% [markdown]
# ### The stock at age
#
# Numbers, weights, selectivity and catchability at age are our estimates. Whoever has the assessment's own
# can pass them as three files, laid out like those in `data/halibut/estimates`. Only the model `base` is
# required. Selectivity is scaled to a mean of 1 over ages 5-9, so F at age will do as well:
#
# $$s_a = F_a \Big/ \tfrac{1}{5} \sum_{a=5}^{9} F_a \tag{5}$$


# %%
def read_at_age(path: str | Path, keys: list[str], values: list[str]) -> dict[str, pd.DataFrame]:
    """For each model, a table with a row for each of the other `keys`, and columns (value, age)."""
    columns, text = [*keys, "age", *values], [key for key in keys if key != "year"]
    table = mse.read_table(
        path, required=columns, text=text, key=[*keys, "age"], complete=columns, non_negative=values
    )
    for place, rows in table.groupby(keys):
        if list(rows["age"]) != list(AGES):
            raise mse.InputError(f"{path}, {', '.join(map(str, place))}: give a row for each age, 1 to 10")
        if place[0] not in assessments.index:
            raise mse.InputError(f"{path}: model '{place[0]}' is none of {', '.join(assessments.index)}")
        for value in values:
            if value != "timing" and not rows[value][EXPLOITABLE].any():
                raise mse.InputError(f"{path}, {', '.join(map(str, place))}: {value} is zero at ages 5-9")
    if "base" not in set(table["model"]):
        raise mse.InputError(f"{path}: there are no rows for the model 'base'")
    wide = table.pivot(index=keys, columns="age", values=values)
    return dict(iter(wide.groupby("model")))


estimates = folder / "estimates"
numbers_path = numbers_file or estimates / "numbers.csv"
schedules_path = schedules_file or estimates / "schedules.csv"
catchability_path = catchability_file or estimates / "catchability.csv"
numbers_at_age = read_at_age(numbers_path, ["model"], ["numbers", "natural_mortality"])
schedules = read_at_age(schedules_path, ["model", "year"], ["weight", "selectivity"])
catchabilities = read_at_age(catchability_path, ["model", "survey"], ["catchability", "timing"])

# %% [markdown]
# **One number is fitted to the document's results.** With our catchabilities as estimated, the rule catches far
# more than in the document. We multiply the plus group's catchability, which the printed tables fix least well, by
# the factor that gives OM1 its published 20-year catch. The section on sensitivity derives that factor, and shows
# the agreement without it.

# %%
FITTED_PLUS_SCALE = 0.33
uses_fitted_scale = plus_catchability_scale is None and catchability_file is None
plus_scale = plus_catchability_scale
if plus_scale is None:
    plus_scale = FITTED_PLUS_SCALE if uses_fitted_scale else 1.0


@dataclass(frozen=True, eq=False)
class Stock:
    """What an assessment hands to the projection. Thousands of fish and kg give tonnes."""

    numbers: Array  # [age], at the start of 2021
    natural_mortality: Array  # [age]
    weight: Array  # [year, age], the years that may be drawn
    selectivity: Array  # [year, age]
    catchability: Array  # [survey, age], kg per tow for each tonne
    timing: Array  # [survey, age], the fraction of the year gone
    survey_sd: Array  # [survey, age]
    mean_log_recruits: float
    recruitment_sd: float
    process_sd: float
    # Multiples of what the document leaves most uncertain
    catchability_scale: float = catchability_scale
    plus_catchability_scale: float = plus_scale
    plus_group_scale: float = plus_group_scale

    @property
    def starting_numbers(self) -> Array:
        return self.numbers * np.where(SPAWNING, self.plus_group_scale, 1)

    @property
    def scaled_catchability(self) -> Array:
        return (
            self.catchability * self.catchability_scale * np.where(SPAWNING, self.plus_catchability_scale, 1)
        )


# %%
def assessed_stock(model: str) -> Stock:
    start, recent = numbers_at_age[model].iloc[0], schedules[model].tail(resampled_years)
    by_survey = catchabilities[model].loc[model]
    if set(by_survey.index) != set(SURVEYS):
        raise mse.InputError(f"{catchability_path}, {model}: the surveys must be {', '.join(SURVEYS)}")
    if by_survey["timing"].max(axis=None) > 1:
        raise mse.InputError(f"{catchability_path}, {model}: timing is a fraction of the year, at most 1")
    if not (start["natural_mortality"] > 0).all():
        raise mse.InputError(f"{numbers_path}, {model}: natural_mortality must be above zero")
    if not (start["numbers"].iloc[-1] > 0 and (recent["weight"].iloc[:, -1] > 0).all()):
        raise mse.InputError(f"{numbers_path}, {schedules_path}: {model} needs numbers and weight at age 10")
    selectivity = recent["selectivity"].to_numpy()
    return Stock(
        numbers=start["numbers"].to_numpy(),
        natural_mortality=start["natural_mortality"].to_numpy(),
        weight=recent["weight"].to_numpy(),
        selectivity=selectivity / selectivity[:, EXPLOITABLE].mean(axis=1, keepdims=True),
        catchability=by_survey.loc[SURVEYS, "catchability"].to_numpy(),
        timing=by_survey.loc[SURVEYS, "timing"].to_numpy(),
        survey_sd=survey_errors.loc[model].loc[SURVEYS].to_numpy(),
        **assessments.loc[model],
    )


# %%
given = [model for model in numbers_at_age if model in schedules and model in catchabilities]
STOCKS = {model: assessed_stock(model) for model in given}
base = STOCKS["base"]
at_age = {
    "2021 numbers (thousands)": base.starting_numbers,
    "M": base.natural_mortality,
    "2021 weight (kg)": base.weight[-1],
    "2021 selectivity": base.selectivity[-1],
}
decimals = dict.fromkeys(at_age, 2) | {"2021 numbers (thousands)": 0}
report.table(pd.DataFrame(at_age, pd.Index(AGES, name="Age")), "stock", "The base stock.", decimals=decimals)

# %% [markdown]
# ## Operating model
#
# ### Numbers at age
#
# Fish age and die, and every age takes a process error $\delta \sim N(0, \sigma_\delta^2)$ each year, as do the
# starting numbers. Recruitment does not depend on the stock. Neither has a lognormal bias correction, so
# $e^r$ is the median recruitment.
#
# $$N_{1,y} = e^{r + \sigma_r z_y}, \qquad N_{a,y} = N_{a-1,y-1} \, e^{-Z_{a-1,y-1} + \delta_{a,y}} \tag{1, 2}$$
#
# The plus group also keeps its own survivors. Each year's weights and selectivity come from two separate draws
# among the latest years. Our estimates hold only one year, so they do not vary. The library finds the $F$ at
# which the catch equals the TAC:
#
# $$C_y = \sum_a w_a N_{a,y} \frac{F_y s_a}{Z_{a,y}} \left( 1 - e^{-Z_{a,y}} \right),
# \qquad Z_{a,y} = M_a + F_y s_a \tag{6, 7}$$


# %%
def drawn(name: str, schedule: Array, year: int, streams: mse.Streams) -> Array:
    """One year of `schedule` [year, age] for each replicate; the first year takes the latest."""
    if year == FIRST_YEAR or len(schedule) == 1:
        return schedule[-1]
    return schedule[streams.generator(name, year).integers(len(schedule), size=replicates)]


def biology(stock: Stock, year: int, streams: mse.Streams) -> mse.Biology:
    weight = drawn("weight", stock.weight, year, streams)[..., None, :]
    selectivity = drawn("selectivity", stock.selectivity, year, streams)[..., None, None, :]
    return mse.Biology(stock.natural_mortality[None], weight, SPAWNING[None], selectivity)


def recruitment(stock: Stock, now: mse.StockYear, streams: mse.Streams) -> Array:
    z = streams.normal("recruitment", now.year + 1, (replicates, 1))
    return np.exp(stock.mean_log_recruits + stock.recruitment_sd * z)


def process_error(stock: Stock, year: int, numbers: Array, streams: mse.Streams) -> Array:
    """Recruits have an error of their own, except in the first year."""
    sd = stock.process_sd * ((AGES > 1) | (year == FIRST_YEAR))
    return numbers * np.exp(sd * streams.normal("process", year, (replicates, 1, len(AGES))))


# %% [markdown]
# ### Surveys
#
# Survey $i$ sees the fish alive at its time of year $t_i$, with an error $\varepsilon$ at each age. The new
# Canadian vessels catch $1 / \rho_{a,i}$ of what the old ones did, give or take $\epsilon$, and the total is
# converted back with the biomass factor $\rho^B_i$:
#
# $$I_{y,i} = \rho^B_i \sum_a \frac{q_{a,i}}{\rho_{a,i}} w_a N_{a,y} \,
# e^{-t_i Z_{a,y} + \epsilon_{a,y,i} + \varepsilon_{a,y,i}} \tag{3, 4}$$


# %%
@lru_cache(maxsize=2 * len(FUTURE))  # Most runs share the base stock, and so these draws
def realised_catchability(stock: Stock, year: int, streams: mse.Streams) -> Array:
    """Catchability with its conversions and errors, [replicate, survey, age]."""
    converted = details["biomass_conversion"].to_numpy()[:, None] / (conversion_mean if age_conversion else 1)
    sd = np.hypot(stock.survey_sd, conversion_sd * age_conversion)  # Two normal errors add up to one
    error = sd * streams.normal("surveys", year, (replicates, *sd.shape))
    return stock.scaled_catchability * converted * np.exp(error)


def simulated_indices(stock: Stock, now: mse.StockYear, streams: mse.Streams) -> Array:
    alive = now.numbers * now.biology.weight * np.exp(-stock.timing * now.total_mortality)
    return np.einsum("rsa,rsa->rs", realised_catchability(stock, now.year, streams), alive)


# %%
def with_observed_indices(model: mse.AgeStructuredModel) -> mse.AgeStructuredModel:
    """The procedure sees the real indices in the years that have them. The run keeps the simulated too."""

    def observe(now: mse.StockYear, streams: mse.Streams) -> Array:
        simulated = now.memory["indices"] = model.surveys(now, streams)
        if now.year not in surveys.index:
            return simulated
        real = surveys.loc[now.year].to_numpy()
        return np.where(np.isnan(real) & fill_survey_gaps, simulated, real)

    def measure(now: mse.StockYear) -> dict[str, Array]:
        return {**model.measure(now), "simulated_indices": now.memory["indices"]}

    return replace(model, surveys=observe, measure=measure)


# %% [markdown]
# ### What is measured
#
# The objectives concern $B$, the exploitable biomass of ages 5-9, and $\bar F$, the fishing mortality of those
# ages weighted by their numbers. The spawning stock is the plus group.


# %%
def measure(now: mse.StockYear) -> dict[str, Array]:
    numbers, z = now.numbers[:, 0], now.total_mortality[:, 0]
    biomass = numbers * now.biology.weight[..., 0, :]
    fishing = now.f * now.biology.selectivity[..., 0, 0, :]
    catch = biomass * fishing * -np.expm1(-z) / z
    tiny = np.finfo(float).tiny  # Keeps the ratios of an empty stock or a closed fishery at zero
    return {
        "abundance": numbers.sum(axis=1),
        "total_biomass": biomass.sum(axis=1),
        "biomass": biomass @ EXPLOITABLE,
        "ssb": biomass @ SPAWNING,
        "ssb_share": biomass @ SPAWNING / (biomass.sum(axis=1) + tiny),
        "mean_f": (fishing * numbers) @ EXPLOITABLE / (numbers @ EXPLOITABLE + tiny),
        "plus_catch_share": catch @ SPAWNING / (catch.sum(axis=1) + tiny),
    }


# %%
def base_model(stock: Stock) -> mse.AgeStructuredModel:
    past = surveys.loc[: FIRST_YEAR - 1]
    unknown_catch = np.full(len(past), np.nan)
    return mse.AgeStructuredModel(
        history=mse.History(past.index.to_numpy(), SURVEYS, past.to_numpy(), unknown_catch, fixed_tacs[0]),
        numbers=process_error(stock, FIRST_YEAR, stock.starting_numbers, streams),
        biology=partial(biology, stock),
        recruitment=partial(recruitment, stock),
        surveys=partial(simulated_indices, stock),
        measure=measure,
        disturb=partial(process_error, stock),
        max_f=max_f,
    )


# %% [markdown]
# ### Scenarios
#
# Each robustness test changes one part of the base model. First, recruitment: OM2 lets it fall in proportion
# to a spawning stock below the lowest on record, OM10 has a run of poor years, and OM9 loses a tenth of the
# stock while surveys were missing.

# %%
Model = mse.AgeStructuredModel
hinge = hinge_ssb or mse.read_table(estimates / "spawning_biomass.csv")["base"].min()
TROUBLE = range(FIRST_YEAR + 1, FIRST_YEAR + 1 + test_years)


def scale_recruitment(model: Model, factor: Callable[[mse.StockYear], Array | float]) -> Model:
    return replace(model, recruitment=lambda now, streams: factor(now) * model.recruitment(now, streams))


def hockey_stick(model: Model) -> Model:
    return scale_recruitment(model, lambda now: mse.ramp(now.ssb(), 0, hinge))


def poor_years(model: Model, scales_log: bool = om10_scales_log) -> Model:
    factor = np.exp((poor_recruitment - 1) * base.mean_log_recruits) if scales_log else poor_recruitment
    return scale_recruitment(model, lambda now: factor if now.year + 1 in TROUBLE else 1.0)


def fewer_fish(model: Model, cuts_recruitment: bool = om9_cuts_recruitment) -> Model:
    def disturb(year: int, numbers: Array, streams: mse.Streams) -> Array:
        cut = (year == FIRST_YEAR + 1) | (cuts_recruitment & (AGES == 1))
        return model.disturb(year, numbers, streams) * np.where(cut, starting_share, 1)

    return replace(model, disturb=disturb)


# %% [markdown]
# Then mortality, the fleet and the surveys. OM12 has a run of high $M$. In OM13 the fleet overruns every TAC
# that the rule sets. OM5a and OM5b convert the new vessels' catches wrongly. OM14 leaves the stock alone, and
# keeps two surveys from the procedure.


# %%
def deadly_years(model: Model, first: int = om12_first_year) -> Model:
    def rates(year: int, streams: mse.Streams) -> mse.Biology:
        usual = model.biology(year, streams)
        high = replace(usual, natural_mortality=np.full((1, len(AGES)), high_mortality))
        return high if first <= year < first + test_years else usual

    return replace(model, biology=rates)


def overrun_tac(model: Model) -> Model:
    return replace(model, allocate=lambda year, tac, _: tac[:, None] * (1 if year in fixed_tac else overrun))


def biased(names: Sequence[str], model: Model) -> Model:
    bias = np.where(np.isin(SURVEYS, names), conversion_bias, 1)
    return replace(model, surveys=lambda now, streams: bias * model.surveys(now, streams))


def two_surveys_lost(observed: mse.Observations, drops_past: bool = om14_drops_past) -> mse.Observations:
    years = np.isin(observed.years, TROUBLE)
    if drops_past:
        # The TAC for a year is set in the year before.
        years = np.full_like(years, observed.year - 1 in TROUBLE)
    lost = years[:, None] & np.isin(SURVEYS, ["EU-Spain 3L", "Canada Autumn 3LNO"])
    return replace(observed, indices=np.where(lost, np.nan, observed.indices))


# %% [markdown]
# Three scenarios change the stock itself, and so have reference points of their own. OM7 never catches the
# plus group. OM3 has $M_a = 0.12 \, w_a^{-0.305}$, and OM11 has $M = 0.5$ in the plus group; each of those
# starts from an assessment made with that $M$.


# %%
@dataclass(frozen=True)
class Scenario:
    description: str
    stock: Stock | None = base
    vary: Callable[[Model], Model] = lambda model: model
    withhold: Callable[[mse.Observations], mse.Observations] = lambda observed: observed


SCENARIOS = {
    "OM1": Scenario("Base case"),
    "OM2": Scenario("Hockey-stick recruitment", vary=hockey_stick),
    "OM3": Scenario("M falls with weight", STOCKS.get("lorM")),
    "OM5a": Scenario(
        "Both conversions biased", vary=partial(biased, [name for name in SURVEYS if "Canada" in name])
    ),
    "OM5b": Scenario("3LNO conversion biased", vary=partial(biased, ["Canada Autumn 3LNO"])),
    "OM7": Scenario("Plus group not fished", replace(base, selectivity=base.selectivity * ~SPAWNING)),
    "OM9": Scenario("Fewer fish", vary=fewer_fish),
    "OM10": Scenario("Poor recruitment", vary=poor_years),
    "OM11": Scenario("High M in the plus group", STOCKS.get("senM")),
    "OM12": Scenario("Years of high M", vary=deadly_years),
    "OM13": Scenario("TAC overrun", vary=overrun_tac),
    "OM14": Scenario("Two surveys lost", withhold=two_surveys_lost),
}

# %%
SCENARIOS = {name: scenario for name, scenario in SCENARIOS.items() if scenario.stock}
if lacking := [name for name in scenarios if name not in SCENARIOS]:
    cause = (
        f"{' and '.join(lacking)} cannot be run: OM3 needs the model lorM, and OM11 the model senM, in each of "
        "numbers_file, schedules_file and catchability_file"
    )
    scenarios = [name for name in scenarios if name in SCENARIOS]
    if not scenarios:
        raise mse.InputError(cause)
    report.say(f"{cause}.", warning=True)

# %% [markdown]
# ### Reference points
#
# With no stock-recruit curve there is no true MSY. Its proxy is $F_{40\%}$, which leaves 40% of the unfished
# spawning biomass per recruit. $B_\mathrm{MSY}$ is the exploitable biomass at that $F$, with median recruitment,
# mean weights and selectivity, and no process error.


# %%
def per_recruit(stock: Stock) -> mse.PerRecruit:
    weight, selectivity = stock.weight.mean(axis=0), stock.selectivity.mean(axis=0)
    rates = mse.Biology(stock.natural_mortality[None], weight[None], SPAWNING[None], selectivity[None, None])
    return mse.PerRecruit(rates)


def equilibrium(stock: Stock, f: Array) -> dict[str, Array]:
    """What `measure` finds, and the catch, after many years at each of `f`."""
    curves, recruits, by_fleet = per_recruit(stock), np.exp(stock.mean_log_recruits), f[:, None]
    numbers, rates, catch = recruits * curves.numbers(f), curves.biology, recruits * curves.landings(f)
    now = mse.StockYear(LAST_YEAR, numbers, rates, by_fleet, rates.total_mortality(by_fleet), catch[:, None])
    return measure(now) | {"catch": catch, "spr": curves.spr(f)}


# %%
def proxy_f(stock: Stock, proxy: str) -> float:
    curves = per_recruit(stock)
    return {"spr": partial(curves.f_at_spr, spr_target), "f01": curves.f_01, "fmax": curves.f_max}[proxy]()


@cache
def reference_points(stock: Stock, proxy: str = msy_proxy) -> dict[str, float]:
    found = equilibrium(stock, np.array([proxy_f(stock, proxy)]))
    return {name: float(value[0]) for name, value in found.items()}


for name, scenario in SCENARIOS.items():
    if not reference_points(scenario.stock)["mean_f"] > 0:
        raise mse.InputError(f"parameters msy_proxy and spr_target: they give no F above zero in {name}")
msy = reference_points(base)
report.say(
    f"In the base case F_MSY is {msy['mean_f']:.3f}, B_MSY is {msy['biomass']:,.0f} t and the yield is "
    f"{msy['catch']:,.0f} t. That biomass starts at {base.numbers * base.weight[-1] @ EXPLOITABLE:,.0f} t."
)

# %% tags=["report-only"]
OWN_POINTS = {name: SCENARIOS[name].stock for name in ("OM1", "OM3", "OM7", "OM11") if name in SCENARIOS}
PROXIES = {"spr": f"F{100 * spr_target:g}%SPR", "f01": "F0.1", "fmax": "Fmax"}
POINTS = {
    "mean_f": "Mean F",
    "spr": "SPR",
    "catch": "Yield (t)",
    "biomass": "Biomass 5-9 (t)",
    "total_biomass": "Total biomass (t)",
}
points = {}
for name, stock in OWN_POINTS.items():
    for proxy, label in PROXIES.items():
        points[name, label] = reference_points(stock, proxy)
        report.record(name, None, {f"{key}_at_{proxy}": points[name, label][key] for key in POINTS})
report.table(
    pd.DataFrame(points).T[list(POINTS)].rename(columns=POINTS).rename_axis(["Scenario", "Proxy"]),
    "reference_points",
    "The equilibrium at three proxies for F_MSY. The other scenarios use those of OM1.",
    counterpart="Table 5",
    decimals={"Mean F": 3, "SPR": 2},
)

# %% tags=["report-only"]
figure, grid = mse.new_figure(2, len(OWN_POINTS), sharex=True, sharey="row", squeeze=False, height=4.2)
for (name, stock), (top, bottom) in zip(OWN_POINTS.items(), grid.T, strict=True):
    curve = equilibrium(stock, np.linspace(1e-6, 1.2, 120))
    top.plot(curve["mean_f"], curve["catch"] / 1000)
    bottom.plot(curve["mean_f"], curve["plus_catch_share"])
    top.set_title(name)
    bottom.set(xlabel="Mean F, ages 5-9")
    for axes in (top, bottom):
        proxies = {label: points[name, label]["mean_f"] for label in PROXIES.values()}
        mse.draw_reference(axes, proxies, vertical=True)
grid[0, 0].set_ylabel("Yield (kt)")
grid[1, 0].set_ylabel("Share of yield from ages 10+")
report.figure(
    figure,
    "yield_curves",
    "Equilibrium yield, and the plus group's share of it.",
    alt="For each stock, curves of yield and of the plus group's share against F, with three proxies marked.",
    counterpart="Figure 3",
)

# %% [markdown]
# ## Procedures
#
# The TAC for year $y + 1$ is set in year $y$, from surveys up to $y - 1$. Each survey has a target, $\alpha$
# times its mean over 2011-2015, and a weight $1 / \sigma_i^2$.

# %%
past_means = surveys.loc[2011:2015].mean()
targets = alpha * past_means.to_numpy()
weights = details["rule_sd"].to_numpy() ** -2
report.table(
    pd.DataFrame({"2011-2015 mean": past_means, "Target": targets, "SD": details["rule_sd"]}),
    "targets",
    "Each survey's target (kg per tow), and the SD that weights it.",
    counterpart="Table 3",
    decimals=3,
)

# %% [markdown]
# **The target rule** compares each survey's mean over the latest three years with its target. $J$ is the
# weighted mean of those ratios. A survey with no value in the three years is left out.
#
# $$\mathrm{TAC}_{y+1} = \mathrm{TAC}_y \left( 1 + \gamma (J_y - 1) \right) \tag{9-12}$$
#
# **The slope rule** takes each survey's trend in log index over the latest five years, and their weighted mean
# $m$. A survey with fewer than two values is left out. The gain $\lambda$ is larger for a fall than for a rise.
#
# $$\mathrm{TAC}_{y+1} = \mathrm{TAC}_y \left( 1 + \lambda (m_y - X) \right) \tag{13-15}$$


# %%
def current_levels(observed: mse.Observations) -> Array:
    return mse.available_mean(observed.indices[:, -index_years:], axis=1)


def trends(observed: mse.Observations) -> Array:
    return mse.log_slope(observed.indices[:, -slope_years:])


def target_advice(observed: mse.Observations) -> Array:
    j = mse.available_mean(current_levels(observed) / targets, weights)
    observed.record("J", j)
    return mse.target_rule(observed.tac, j, 1.0, gamma)


def slope_advice(observed: mse.Observations) -> Array:
    slope = mse.available_mean(trends(observed), weights)
    observed.record("slope", slope)
    return mse.slope_rule(observed.tac, slope, lambda_up, lambda_down, slope_threshold)


# %% [markdown]
# **The combined rule**, the one that the document tests, is a multiple $\mu$ of their mean:
#
# $$\mathrm{TAC}_{y+1} = \mu \,
# \frac{\mathrm{TAC}^\mathrm{target}_{y+1} + \mathrm{TAC}^\mathrm{slope}_{y+1}}{2} \tag{16}$$
#
# Each of the three then limits the change of TAC to 10% (equation 8). The document does not say what happens when
# a rule has no survey left. Here that rule gives no advice, and so neither does the combined rule: the TAC
# stays as it is, and the year is counted. A rule of your own, added to `PROCEDURES`, joins the tables of results.


# %%
def combined_advice(observed: mse.Observations) -> Array:
    return mu * (target_advice(observed) + slope_advice(observed)) / 2


def limited(rule: mse.Procedure, observed: mse.Observations) -> Array:
    advice = rule(observed)
    tac = mse.limit_change(advice, observed.tac, max_decrease, max_increase)
    observed.record("limited TAC", np.abs(tac - advice) > 0)
    return tac


RULES = {"combined": combined_advice, "target": target_advice, "slope": slope_advice}
PROCEDURES = {name: partial(limited, rule) for name, rule in RULES.items()}

# %% [markdown]
# ## Results
#
# The document's Table 6 lists the statistics. They cover 2025-2044, and levels are medians with 10th and 90th
# percentiles. Three count the years in which a yearly risk is too high. The average annual variation (AAV) is
# the mean of $|C_y - C_{y-1}| / C_{y-1}$. All runs share their random numbers.


# %%
def simulate(scenario: Scenario, procedure: mse.Procedure) -> mse.Run:
    return mse.closed_loop(
        with_observed_indices(scenario.vary(base_model(scenario.stock))),
        lambda observed: procedure(scenario.withhold(observed)),
        last_year=LAST_YEAR,
        replicates=replicates,
        streams=streams,
        lag=lag,
        fixed_tac=fixed_tac,
    )


@cache
def combined_run(name: str) -> mse.Run:
    """Kept whole, for the figures and the envelopes."""
    return simulate(SCENARIOS[name], PROCEDURES["combined"])


# %%
RESAMPLES = streams.generator("bootstrap").multinomial(replicates, [1 / replicates] * replicates, 100) * 1.0


def risky_years(event: Array, too_high: Callable[[Array], Array], given: Array | bool = True) -> mse.Estimate:
    """The number of years in which the risk of `event` [replicate, year] is `too_high`; bootstrap error."""
    given = np.broadcast_to(given, event.shape)
    times_drawn = np.vstack([np.ones(replicates), RESAMPLES])
    risk = times_drawn @ (event & given) / np.maximum(times_drawn @ given, 1)
    count, *resampled = too_high(risk).sum(axis=1)
    return mse.Estimate(float(count), mc_se=float(np.std(resampled)), replicates=replicates)


# %%
def performance(run: mse.Run, msy: dict[str, float], joint: bool = joint_risk) -> dict[str, mse.Estimate]:
    status = run.series("biomass", 2025) / msy["biomass"]
    in_2025, in_2030, in_2044, lowest = status[:, 0], status[:, 5], status[:, -1], status.min(axis=1)
    overfishing, overfished = run.series("mean_f", 2025) > msy["mean_f"], status < 1
    catch, changes = run.series("catch", 2025), mse.annual_changes(run.series("catch", 2024))
    level = partial(mse.median_of, interval=0.8)
    both = overfishing & overfished
    return {
        "status_2044": level(in_2044),
        "p_below_bmsy_2044": mse.mean_of(in_2044 < 1),
        "p_below_80_2030": mse.mean_of(in_2030 < 0.8),
        "p_below_80_2044": mse.mean_of(in_2044 < 0.8),
        "lowest_status": level(lowest),
        "p_decline_by_2030": mse.mean_of(in_2030 < in_2025),
        "years_overfishing": risky_years(overfishing, lambda risk: risk > 0.3),
        "years_overfishing_when_low": risky_years(both, lambda risk: risk > 0.3, joint | overfished),
        "ssb_growth": level(run.at("ssb", 2044) / run.at("ssb", 2025)),
        "biomass_growth": level(in_2044 / in_2025),
        "years_below_limit": risky_years(status < 0.3, lambda risk: risk >= 0.1),
        "p_below_limit": mse.mean_of(lowest < 0.3),
        "mean_catch_5": level(catch[:, :5].mean(axis=1)),
        "mean_catch_10": level(catch[:, :10].mean(axis=1)),
        "mean_catch_20": level(catch.mean(axis=1)),
        "p_steep_decline": mse.mean_of(in_2030 < 0.75 * in_2025),
        "aav_5": level(changes[:, :5].mean(axis=1)),
        "aav_20": level(changes.mean(axis=1)),
        "status_2025": level(in_2025),
    }


# %% [markdown]
# Six of the probabilities have a limit. The one on a steep decline is stricter for a stock that starts below
# $0.8 B_\mathrm{MSY}$, which we judge by the median in 2025.


# %%
def risk_limits(found: dict[str, mse.Estimate]) -> dict[str, float]:
    return {
        "p_below_bmsy_2044": 0.5,
        "p_below_80_2030": 0.25,
        "p_below_80_2044": 0.25,
        "p_decline_by_2030": 0.25,
        "p_below_limit": 0.1,
        "p_steep_decline": 0.1 if found["status_2025"].value < 0.8 else 0.25,
    }


def passes(found: dict[str, mse.Estimate]) -> dict[str, bool]:
    return {name: found[name].value <= limit for name, limit in risk_limits(found).items()}


# %%
@cache
def evaluate(name: str, procedure: str) -> dict[str, mse.Estimate]:
    run = combined_run(name) if procedure == "combined" else simulate(SCENARIOS[name], PROCEDURES[procedure])
    found = performance(run, reference_points(SCENARIOS[name].stock))
    return found | {event: mse.Estimate(count) for event, count in run.counts.items()}


def evaluate_all(names: Sequence[str], procedures: Sequence[str]) -> dict[tuple[str, str], dict]:
    """The statistics of each procedure in each scenario, which also go to results.csv."""
    cases = [(name, procedure) for procedure in procedures for name in names]
    results = dict(zip(cases, mse.in_threads(lambda case: evaluate(*case), cases), strict=True))
    for case, found in results.items():
        report.record(*case, found | {f"{name}_passes": ok for name, ok in passes(found).items()})
    return results


if not (scenarios and procedures):
    raise mse.InputError("parameters scenarios and procedures: each needs at least one name")
chosen = evaluate_all(scenarios, procedures)
for name in scenarios:
    proxy = reference_points(SCENARIOS[name].stock)
    report.record(name, None, {"f_msy": proxy["mean_f"], "b_msy": proxy["biomass"], "msy": proxy["catch"]})

# %% [markdown] tags=["report-only"]
# ### The three procedures

# %%
HEADINGS = {
    "status_2044": "B2044/Bmsy",
    "p_below_bmsy_2044": "P(B2044<Bmsy)",
    "p_below_80_2030": "P(B2030<0.8Bmsy)",
    "p_below_80_2044": "P(B2044<0.8Bmsy)",
    "lowest_status": "Blowest/Bmsy",
    "p_decline_by_2030": "P(B2030<B2025)",
    "years_overfishing": "Years P(F>Fmsy)>0.3",
    "years_overfishing_when_low": "Years P(F>Fmsy|B<Bmsy)>0.3",
    "ssb_growth": "SSB2044/SSB2025",
    "biomass_growth": "B2044/B2025",
    "years_below_limit": "Years P(B<0.3Bmsy)>=0.1",
    "p_below_limit": "P(Blowest<0.3Bmsy)",
    "mean_catch_5": "Catch 2025-2029",
    "mean_catch_10": "Catch 2025-2034",
    "mean_catch_20": "Catch 2025-2044",
    "p_steep_decline": "P(B2030<0.75B2025)",
    "aav_5": "AAV 2025-2029",
    "aav_20": "AAV 2025-2044",
}

# %%
results = evaluate_all(list(SCENARIOS), list(PROCEDURES))
cases = pd.MultiIndex.from_tuples(results, names=["Scenario", "Procedure"]).swaplevel()
statistics = pd.DataFrame(list(results.values()), cases)
marks = pd.DataFrame([passes(found) for found in results.values()], cases)
RISKS = [name for name in HEADINGS if name.startswith(("p_", "years_"))]
LEVELS = [name for name in HEADINGS if name not in RISKS]
DECIMALS = {heading: 0 if heading.startswith(("Catch", "Years")) else 2 for heading in HEADINGS.values()}

# %%
described = pd.Series({name: scenario.description for name, scenario in SCENARIOS.items()}, name="Variation")
report.table(described.rename_axis("Scenario").to_frame(), "scenarios", "The operating models.")
report.table(
    statistics[RISKS].rename(columns=HEADINGS),
    "risks",
    "Risks, with ✓ for a pass and ✗ for a fail. The document has the combined procedure only.",
    counterpart="Table 7",
    decimals=DECIMALS,
    met={HEADINGS[name]: list(marks[name]) for name in marks},
)
report.table(
    statistics[LEVELS].rename(columns=HEADINGS),
    "levels",
    "Biomass, mean catch (t) and its variation: medians (10th; 90th percentiles).",
    counterpart="Table 7",
    decimals=DECIMALS,
)

# %%
events = {"capped catch": "F at its cap", "fallback TAC": "No advice", "limited TAC": "Change of TAC limited"}
counts = statistics.reindex(columns=list(events)).map(lambda count: count.value, na_action="ignore")
simulated_years = len(SCENARIOS) * replicates * len(FUTURE)
report.table(
    counts.groupby("Procedure", sort=False).sum().rename(columns=events),
    "counts",
    f"How often a limit or a fallback acted, in {simulated_years:,} simulated years for each procedure.",
    decimals=0,
)

# %%
titles = [HEADINGS[name] + " (t)" * name.startswith("mean_catch") for name in LEVELS]
figure, panels = mse.new_panels(titles, sharey=True, height=8.5)
for axes, name in zip(panels, LEVELS, strict=True):
    for number, procedure in enumerate(PROCEDURES):
        found = statistics[name][procedure]
        median, lower, upper = np.transpose([(each.value, each.lower, each.upper) for each in found])
        rows = np.arange(len(median)) + 0.8 * ((number + 0.5) / len(PROCEDURES) - 0.5)
        (markers,) = axes.plot(median, rows, "os^Dv"[number % 5], markersize=3, label=procedure)
        axes.hlines(rows, lower, upper, markers.get_color(), linewidth=1)
    mse.draw_reference(axes, {"Bmsy": 1} if "status" in name else {}, vertical=True)
    axes.locator_params("x", nbins=4)
panels[0].set(yticks=range(len(SCENARIOS)), yticklabels=list(SCENARIOS), ylim=(len(SCENARIOS) - 0.4, -0.6))
report.figure(
    figure,
    "performance",
    "Medians and 80% intervals of each procedure's statistics, in every scenario.",
    alt="A panel for each statistic, with a point and a bar for each scenario and procedure.",
    counterpart="Figure 20",
)

# %% [markdown] tags=["report-only"]
# ### The combined procedure, year by year
#
# Biomass and $F$ are relative to each scenario's own reference points. The line on a panel of catch is OM1's yield
# at the proxy for $F_\mathrm{MSY}$.

# %%
STOCK = {  # For each panel: the run's quantity, its unit, and what it is divided by
    "Abundance": ("abundance", "Millions", 1000),
    "Total biomass": ("total_biomass", "kt", 1000),
    "Biomass, ages 5-9": ("biomass", "B / Bmsy", None),
    "Spawning biomass": ("ssb", "kt", 1000),
    "Ages 10+ in the stock": ("ssb_share", "Share of biomass", 1),
}
FISHERY = {
    "TAC": ("tac", "kt", 1000),
    "Catch": ("catch", "kt", 1000),
    "Mean F, ages 5-9": ("mean_f", "F / Fmsy", None),
    "Ages 10+ in the catch": ("plus_catch_share", "Share of catch", 1),
}
PANELS = STOCK | FISHERY | dict.fromkeys(SURVEYS, ("simulated_indices", "kg per tow", 1))
LINES = {
    "Biomass, ages 5-9": {"MSY proxy": 1.0, "30% of Bmsy": 0.3},
    "Mean F, ages 5-9": {"MSY proxy": 1.0},
    "Catch": {"MSY proxy": msy["catch"] / 1000},
}


# %%
def draw_panel(axes: Any, title: str, names: Sequence[str], interval: float, worms: int) -> None:
    quantity, unit, divisor = PANELS[title]
    for name, colour, dashes in zip(names, cycle(mse.COLOURS[:7]), cycle(["-", "--", "-."])):
        values = combined_run(name).series(quantity)
        values = values[..., SURVEYS.index(title)] if title in SURVEYS else values
        values = values / (divisor or reference_points(SCENARIOS[name].stock)[quantity])
        line = {"label": name, "color": colour, "linestyle": dashes}
        if interval:
            mse.draw_fan(axes, FUTURE, values, interval=interval, worms=worms, **line)
        else:
            axes.plot(FUTURE, np.median(values, axis=0), **line)
    if title in SURVEYS:
        axes.plot(surveys[title], "ko", markersize=2.5, label="Observed")
    mse.draw_reference(axes, LINES.get(title, {}))
    axes.set(ylabel=unit, ylim=(0, None))
    axes.locator_params("y", nbins=4)


def show_runs(
    titles: Sequence[str],
    name: str,
    caption: str,
    counterpart: str,
    names: Sequence[str] = tuple(SCENARIOS),
    interval: float = 0,
    worms: int = 0,
) -> None:
    names = [name for name in names if name in SCENARIOS]
    figure, panels = mse.new_panels(titles, columns=2 if len(titles) == 4 else 3)
    for axes, title in zip(panels, titles, strict=True):
        draw_panel(axes, title, names, interval, worms)
    alt = f"Panels of {'; '.join(titles)} against year, with a line for each of {', '.join(names)}."
    report.figure(figure, name, caption, alt=alt, counterpart=counterpart)


# %%
show_runs(list(STOCK), "median_stock", "The stock: medians in every scenario.", "Figure 4")
show_runs(list(FISHERY), "median_catch", "The fishery: medians in every scenario.", "Figure 5")
show_runs(SURVEYS, "median_indices", "The surveys: medians in every scenario.", "Figure 6")

# %%
GROUPS = {
    "recruitment": (["OM1", "OM2", "OM10"], "Figures 7 to 9"),
    "natural mortality": (["OM1", "OM3", "OM11", "OM12"], "Figures 10 to 12"),
    "fishing": (["OM1", "OM7", "OM13"], "Figures 13 to 15"),
    "surveys": (["OM1", "OM5a", "OM5b", "OM9", "OM14"], "Figures 16 to 18"),
}
MAIN = ["Biomass, ages 5-9", "Spawning biomass", "Catch", "Mean F, ages 5-9"]
for doubt, (names, counterpart) in GROUPS.items():
    caption = f"Tests of {doubt}: medians and 80% intervals of the stock, the fishery and the surveys."
    show_runs(MAIN + SURVEYS, f"tests_of_{doubt.replace(' ', '_')}", caption, counterpart, names, 0.8)
caption = "Single futures in the base case (thin lines), with the median and the 80% interval."
show_runs(MAIN[:3], "replicates", caption, "Figure 19", ["OM1"], 0.8, worms=6)

# %% [markdown]
# ## Next year's advice
#
# The functions that were tested also give the real TAC, from `survey_file` and `tac_in_force`. By default this
# is the rule's first TAC, from Table 1.


# %%
def observations(indices: pd.DataFrame, year: int, tac: float) -> mse.Observations:
    """Real `indices` as a procedure sees them when it sets the TAC of `year`: one replicate."""
    years = np.arange(year - lag - max(index_years, slope_years), year - lag) + 1
    seen = indices.reindex(index=years, columns=SURVEYS).to_numpy(dtype=float)
    return mse.Observations(
        year, years, SURVEYS, seen[None], np.full((1, len(years)), np.nan), np.full(1, float(tac))
    )


def advise(procedure: str, observed: mse.Observations) -> dict[str, float]:
    """The TAC and the steps to it. `fallback` is 1 where the rule gave no advice, so that the TAC stays."""
    observed = replace(observed, records={})
    limited_rule = PROCEDURES[procedure]
    unlimited, tac = (
        np.ravel(rule(observed))[0] for rule in (RULES.get(procedure, limited_rule), limited_rule)
    )
    return {
        "tac_year": observed.year,
        "tac_in_force": observed.tac[0],
        **{name: observed.records[name][0] for name in ("J", "slope") if name in observed.records},
        "tac_before_limit": unlimited,
        "tac": observed.tac[0] if np.isnan(tac) else tac,
        "fallback": float(np.isnan(tac)),
    }


# %%
latest = observations(real_surveys, tac_year, current_tac)
advice = {name: advise(name, latest) for name in PROCEDURES}
for name in procedures:
    report.record("advice", name, advice[name])
report.say(
    f"From surveys up to {latest.years[-1]}, the TAC for {tac_year} is "
    + ", ".join(f"{steps['tac']:,.0f} t by the {name} procedure" for name, steps in advice.items())
    + "."
)
if stuck := [name for name in advice if advice[name]["fallback"]]:
    report.say(
        f"Too few surveys in {latest.years[0]}-{latest.years[-1]} for these rules: {', '.join(stuck)}. "
        f"They give no advice for {tac_year}, and their TAC is the one in force.",
        warning=True,
    )

# %% tags=["report-only"]
by_survey = pd.DataFrame(latest.indices[0].T, pd.Index(SURVEYS, name="Survey"), latest.years.astype(str))
ratios, slopes = current_levels(latest)[0] / targets, trends(latest)[0]
by_survey[["Current level", "Target", "Ratio"]] = np.c_[current_levels(latest)[0], targets, ratios]
by_survey["Weight in J"] = pd.Series(weights, SURVEYS)[~np.isnan(ratios)].pipe(lambda kept: kept / kept.sum())
by_survey["Trend"] = slopes
by_survey["Weight in m"] = pd.Series(weights, SURVEYS)[~np.isnan(slopes)].pipe(lambda kept: kept / kept.sum())
report.table(
    by_survey,
    "advice_surveys",
    f"What each survey (kg per tow) gives to the TAC for {tac_year}. One without a weight is left out.",
    decimals=dict.fromkeys(by_survey, 3) | dict.fromkeys(latest.years.astype(str), 2),
)

# %% tags=["report-only"]
j, slope = advice["combined"]["J"], advice["combined"]["slope"]
gain = lambda_up if slope > 0 else lambda_down
arithmetic = {
    "target": f"TAC × (1 + {gamma:g} × (J − 1)), with J = {j:.4f}",
    "slope": f"TAC × (1 + {gain:g} × (m − X)), with m = {slope:.4f} and X = {slope_threshold:g}",
    "combined": f"{mu:g} × the mean of the two",
}
steps = {f"TAC in {tac_year - 1}": ("in force", float(current_tac))}
for name, words in arithmetic.items():
    words = "too few surveys" if name in stuck else words
    steps[f"{name.capitalize()} rule"] = (words, advice[name]["tac_before_limit"])
bounds = f"kept within {current_tac * (1 - max_decrease):,.0f} and {current_tac * (1 + max_increase):,.0f}"
steps[f"TAC for {tac_year}"] = ("unchanged" if "combined" in stuck else bounds, advice["combined"]["tac"])
report.table(
    pd.DataFrame(list(steps.values()), pd.Index(list(steps), name="Step"), ["Arithmetic", "Tonnes"]),
    "advice",
    f"From the TAC in force to the combined procedure's TAC for {tac_year}.",
    decimals=0,
)

# %% [markdown] tags=["report-only"]
# ### Exceptional circumstances
#
# The test of the rule holds only while the real surveys behave like the simulated ones. We flag a survey whose
# latest value is outside the envelope of the base case, or that has been missing for too long. The document
# sets no such protocol, so both thresholds are parameters. With five surveys, chance alone will often flag one.

# %%
tested = combined_run("OM1")
tested = replace(tested, quantities={"indices": tested.quantities["simulated_indices"]})
known = real_surveys.reindex(range(min(real_surveys.index[0], tac_year - lag), tac_year - lag + 1))
circumstances = mse.exceptional_circumstances(
    known, tested, SURVEYS, coverage=envelope, max_gap=max_survey_gap
)
flagged = [f"{survey} ({row['finding']})" for survey, row in circumstances.iterrows() if row["exceptional"]]
report.record("advice", None, {"exceptional_surveys": len(flagged)})
report.table(
    circumstances.rename(columns=str.capitalize).rename_axis("Survey"),
    "exceptional_circumstances",
    f"Each survey's latest value up to {tac_year - lag} (kg per tow), and its {envelope:.0%} envelope.",
    decimals=2,
)

# %%
figure, panels = mse.new_panels(SURVEYS, sharex=True)
for number, (axes, survey) in enumerate(zip(panels, SURVEYS, strict=True)):
    label = f"OM1: median and {envelope:.0%} envelope"
    mse.draw_fan(axes, FUTURE, tested.series("indices")[..., number], interval=envelope, label=label)
    axes.plot(known[survey], "ko", markersize=3, label="Observed")
    axes.set(ylabel="kg per tow", ylim=(0, None))
report.figure(
    figure,
    "envelopes",
    "The real surveys against the range in which the rule was tested.",
    alt="For each survey, the observed points, and a band of simulated values from 2021.",
)

# %% [markdown] tags=["report-only"]
# ## Published against computed


# %%
def add_table_7(comparison: mse.Comparison, by_scenario: dict[str, dict[str, mse.Estimate]]) -> None:
    for scenario in comparison.printed("7").index.intersection(list(by_scenario)):
        for name, column in HEADINGS.items():
            kind = {"p": "probability", "years": "count"}.get(name.split("_")[0], "level")
            comparison.add(
                "7", scenario, column, by_scenario[scenario][name], basis="reconstructed", kind=kind
            )


comparison = report.comparison("halibut", their_replicates=1000)
for survey, target in zip(SURVEYS, targets, strict=True):
    comparison.add("3", survey, "mean", past_means[survey], basis="printed")
    comparison.add("3", survey, "target", target, basis="printed")

add_table_7(comparison, {name: evaluate(name, "combined") for name in SCENARIOS})
long_catch, column = evaluate("OM1", "combined")["mean_catch_20"], HEADINGS["mean_catch_20"]
note = "the median 20-year catch set the plus group's catchability"
comparison.add("7", "OM1", column, long_catch, basis="fitted", note=note)
for end in ("lower", "upper"):
    bound = mse.Estimate(
        getattr(long_catch, end), mc_se=getattr(long_catch, f"{end}_se"), replicates=replicates
    )
    comparison.add("7", "OM1", f"{column} {end}", bound, basis="reconstructed")


# %%
def equilibrium_j(stock: Stock) -> float:
    """The target rule's J at the proxy for F_MSY, with no survey error."""
    curves, f = per_recruit(stock), proxy_f(stock, msy_proxy)
    biomass = np.exp(stock.mean_log_recruits) * curves.numbers(f) * curves.biology.weight
    alive = biomass * np.exp(-stock.timing * curves.biology.total_mortality(np.array([f])))
    return float(np.average((stock.scaled_catchability * alive).sum(axis=1) / targets, weights=weights))


TABLE_5 = {
    "Biomass": "total_biomass",
    "Biomass (5-9)": "biomass",
    "Yield": "catch",
    "Average F (5-9)": "mean_f",
}
for name in (name for name in comparison.printed("5").index if name in SCENARIOS):
    stock = SCENARIOS[name].stock
    # OM2 repeats OM1's row.
    used = {"basis": "fitted", "note": "these set the weights and the selectivity"}
    basis = used if name in ("OM1", "OM2", "OM7") else {"basis": "reconstructed"}
    for column, quantity in TABLE_5.items():
        comparison.add("5", name, column, reference_points(stock)[quantity], **basis)
    note = "the document does not define this index; ours is the target rule's J"
    comparison.add("5", name, "Combined index", equilibrium_j(stock), basis="reconstructed", note=note)

# %%
report.side_by_side(
    {
        "3": "The surveys' means and targets (kg per tow).",
        "5": "The equilibrium at F40%SPR (t).",
        "7": "The combined procedure (catches in t). A bound such as 2.258e4 has lost its last digit.",
    }
)

# %%
table_3, table_7 = comparison.cells("3"), comparison.cells("7")
gap = (table_3["computed"].astype(float) - table_3["published"].astype(float)).abs().max()
is_comparable = (table_3["verdict"] != "").all()
if is_comparable:
    report.say(
        f"Table 3 is met within {gap:.4f}. It has three decimals, but comes from indices that Table 1 rounds to "
        "two, so its last digit is out of reach."
    )
report.require(gap < 0.005, "Table 3 is met within the rounding of Table 1")
report.require(mse.agreement(table_7) >= 0.85, "85% of Table 7 is match or close")
report.require(list(table_7.query("basis == 'fitted'")["verdict"]) == ["match"], "the fitted catch matches")

# %% [markdown]
# Our copy of Table 7 has lost the red that marks a fail, so we apply Table 6's limits to its probabilities.

# %%
judged = table_7[table_7["verdict"] != ""].set_index(["row", "column"])["published"]
same_marks = [
    (float(judged[scenario, HEADINGS[name]]) <= limit) == marks.loc[("combined", scenario), name]
    for scenario in SCENARIOS
    for name, limit in risk_limits(evaluate(scenario, "combined")).items()
    if (scenario, HEADINGS[name]) in judged
]
if is_comparable:
    report.say(
        f"Our pass or fail is the document's for {sum(same_marks)} of {len(same_marks)} legible risks."
    )

# %% [markdown] tags=["report-only"]
# ### Sensitivity to catchability and the plus group
#
# The long-term catch and the growth of the spawning stock hang on three things that the document does not print.
# Here each is varied alone in OM1, from the stock as it was estimated, with no multiplier.


# %%
def trial(scenario: Scenario, joint: bool = joint_risk, **changes: float) -> dict[str, mse.Estimate]:
    """The combined procedure's statistics, with `changes` to the scenario's stock."""
    stock = replace(scenario.stock, **changes) if changes else scenario.stock
    run = simulate(replace(scenario, stock=stock), PROCEDURES["combined"])
    return performance(run, reference_points(scenario.stock), joint)


def published(scenario: str, statistic: str) -> float:
    return float(comparison.printed("7").loc[scenario, HEADINGS[statistic]].split()[0])


# %%
MULTIPLES = {
    "catchability_scale": ("Catchability, all ages", [0.7, 0.85]),
    "plus_catchability_scale": ("Catchability, ages 10+", [0.2, 0.4, 0.7]),
    "plus_group_scale": ("2021 numbers, ages 10+", [0.4, 0.7]),
}
AS_ESTIMATED = dict.fromkeys(MULTIPLES, 1.0)
retried = list(SCENARIOS) if is_comparable else ["OM1"]
unfitted = mse.in_threads(lambda name: trial(SCENARIOS[name], **AS_ESTIMATED), retried)
sensitivity = {}
for field, (label, multiples) in MULTIPLES.items():
    for multiple in multiples:
        sensitivity[label, multiple] = trial(SCENARIOS["OM1"], **AS_ESTIMATED | {field: multiple})
    sensitivity[label, 1.0] = unfitted[0]
sensitivity = (
    pd.DataFrame(sensitivity).T.map(lambda estimate: estimate.value).rename_axis(["Varied", "Multiple"])
)

# %%
SENSITIVE = {"mean_catch_20": "Catch 2025-2044 (t)", "ssb_growth": "SSB2044/SSB2025"}
figure, grid = mse.new_figure(2, 3, sharex=True, sharey="row", height=4.4)
for (label, _), column in zip(MULTIPLES.values(), grid.T, strict=True):
    for axes, name in zip(column, SENSITIVE, strict=True):
        axes.plot(sensitivity.loc[label, name], "o-", label="Computed median")
        mse.draw_reference(axes, {"Published median": published("OM1", name)})
    column[0].set_title(label)
    column[1].set_xlabel("Multiple of the estimate")
for axes, label in zip(grid[:, 0], SENSITIVE.values(), strict=True):
    axes.set_ylabel(label)
report.figure(
    figure,
    "sensitivity",
    "OM1's 20-year catch and growth of spawning biomass, as each unprinted input is scaled.",
    alt="Lines of catch and of spawning-stock growth against three multipliers, with the published levels.",
)

# %%
curve = sensitivity.loc[MULTIPLES["plus_catchability_scale"][0], "mean_catch_20"]
best_scale = np.interp(published("OM1", "mean_catch_20"), curve, curve.index, left=np.nan, right=np.nan)
fit_statement = (
    f"With no multiplier, OM1's 20-year catch is {curve[1.0]:,.0f} t in place of {long_catch.value:,.0f} t."
)
if is_comparable:
    without_fit = mse.Comparison(folder / "published", their_replicates=1000)
    add_table_7(without_fit, dict(zip(retried, unfitted, strict=True)))
    fit_statement += f" Only {mse.agreement(without_fit.cells('7')):.0%} of Table 7 is then match or close."
    report.say(f"The published catch needs {best_scale:.2f} times the plus group's estimated catchability.")
report.say(fit_statement)
report.require(abs(best_scale - FITTED_PLUS_SCALE) < 0.02, "the fitted multiplier is found again")

# %% [markdown] tags=["report-only"]
# ## Readings and errata
#
# Each reading is a parameter. These five were **chosen with Table 7 in view**, and the table shows a published
# number that bears on each:
#
# - `om9_cuts_recruitment`. The text cuts only the 2022 numbers, yet the published OM9 is still poorer in 2044.
# - `om10_scales_log`. Half of the *log* of recruitment, as printed, leaves almost no fish. We halve recruitment.
# - `om12_first_year`. The first eight years of mortality may start in 2021 or in 2022.
# - `om14_drops_past`. We withhold both series whole until the TAC for 2030, and then restore them whole. If only
#   2022-2029 are blank, their earlier values still raise the first TACs.
# - `joint_risk`. Table 6 writes a conditional probability, but the published counts behave like the joint one.


# %%
def evidence(name: str, statistic: str, joint: bool = joint_risk, **change: Callable) -> list[str]:
    """A statistic as published, as computed, and with `change` made to its scenario."""
    other = trial(replace(SCENARIOS[name], **change), joint)[statistic]
    numbers = published(name, statistic), evaluate(name, "combined")[statistic].value, other.value
    heading = HEADINGS[statistic]
    return [f"{name}: {heading}", *(mse.number_text(number, DECIMALS[heading]) for number in numbers)]


other_om9 = partial(fewer_fish, cuts_recruitment=not om9_cuts_recruitment)
other_om10 = partial(poor_years, scales_log=not om10_scales_log)
other_om12 = partial(deadly_years, first=2022 if om12_first_year == 2021 else 2021)
other_om14 = partial(two_surveys_lost, drops_past=not om14_drops_past)
readings = {
    "om9_cuts_recruitment": evidence("OM9", "mean_catch_20", vary=other_om9),
    "om10_scales_log": evidence("OM10", "lowest_status", vary=other_om10),
    "om12_first_year": evidence("OM12", "p_decline_by_2030", vary=other_om12),
    "om14_drops_past": evidence("OM14", "mean_catch_5", withhold=other_om14),
    "joint_risk": evidence("OM13", "years_overfishing_when_low", joint=not joint_risk),
}
readings = pd.DataFrame(readings, ["Statistic", "Published", "This run", "Other reading"]).T
report.table(readings.rename_axis("Parameter"), "readings", "Evidence for the readings.")

# %% [markdown]
# Which quantity to fit, the plus group's catchability, was also chosen with Table 7 in view. The other readings
# follow the text:
#
# - `fixed_tacs`. Three TACs are listed for two years, 2022 and 2023. We give the first to 2021.
# - `msy_proxy`. One paragraph names $F_{0.1}$, but the methods, Table 5 and Figure 3 use $F_{40\%}$.
# - `age_conversion`. Equation 4 omits the factors at age, which the words beneath it assume.
# - `fill_survey_gaps`. Indices missing in 2021 and 2022 stay missing. We also tried simulating them, with
#   OM14 as printed, and Table 7 agreed less well.
#
# Slips that we correct without a parameter: the plus group in equation 2 needs $e^{-Z}$; equation 6 has a stray
# $t$; the last condition of equation 8 is reversed; equation 12 must divide by the years present, as Table 3 does;
# the rule must run to 2044, not 2042; and there are twelve operating models, not thirteen. Footnote 2 has OM12
# reassessed, but the appendix holds no such fit, so it starts from the base stock.
#
# What still differs:
#
# - Table 5's combined index. The document does not define it, and it is not the rule's $J$.
# - The risks in 2044 and the years of overfishing. Our stock ends a little higher than the published one for the
#   same catch, so **these risks are lower here than in the document**. A count also jumps when a yearly risk
#   stays near 0.3.
# - The growth of the spawning stock in OM3 and OM11, whose plus groups are the least known.
#
# ## Limits
#
# - The stock at age is a reconstruction. The survey envelopes, and so the exceptional circumstances, inherit that.
#   The TAC advice does not: it rests on printed values alone.
# - The fitted multiplier stands in for whatever separates our catchabilities from the assessment's. It is no
#   estimate of the plus group's, and it puts the simulated EU indices below the level of the observed ones.
# - Weights and selectivity do not vary by year unless `schedules_file` has several years.
# - Recruitment depends on the stock only in OM2, below our estimate of the lowest spawning stock. That is so low
#   that OM2 tests almost nothing.
# - The controls were tuned for the combined rule, so the other two are not shown at their best.
#
# ## References
#
# - Regular, P.M., Varkey, D., Gullage, N. and Kumar, R. 2024. Review and update of the state-space management
#   strategy evaluation for Greenland halibut in NAFO Subarea 2 and Divisions 3KLMNO with mseSurv. NAFO SCR Doc.
#   24/002REV2.

# %%
EVENTS = {
    "p_below_bmsy_2044": "being below Bmsy in 2044",
    "p_below_80_2030": "being below 80% of Bmsy in 2030",
    "p_below_80_2044": "being below 80% of Bmsy in 2044",
    "p_decline_by_2030": "any decline from 2025 to 2030",
    "p_below_limit": "ever falling below 30% of Bmsy",
    "p_steep_decline": "losing a quarter of B by 2030",
}
usual, failures = evaluate("OM1", "combined"), ~marks.loc["combined"]
failed = []
for name, fails in failures.loc[:, failures.any()].items():
    where = "every scenario" if fails.all() else ", ".join(fails.index[fails])
    failed.append(f"{EVENTS[name]} ({where})")
alone = [
    f"the {name} rule alone takes {evaluate('OM1', name)['mean_catch_20'].value:,.0f} t and leaves "
    f"{evaluate('OM1', name)['status_2044'].value:.2f} times Bmsy"
    for name in ("target", "slope")
]
starting_point = "unchanged for want of surveys" if "combined" in stuck else f"from {current_tac:,.0f} t"

# %%
findings = [
    f"In the base case the combined procedure takes {usual['mean_catch_20'].value:,.0f} t a year over 2025-2044, "
    f"and leaves B, the biomass of ages 5-9, at {usual['status_2044'].value:.2f} times Bmsy. It gives at least an "
    f"even chance of Bmsy in 2044 in {(~failures['p_below_bmsy_2044']).sum()} of {len(SCENARIOS)} scenarios.",
    f"It runs too high a risk of {'; of '.join(failed)}." if failed else "It breaks no limit on risk.",
    f"In the base case {', and '.join(alone)}.",
    f"The combined procedure's TAC for {tac_year} is {advice['combined']['tac']:,.0f} t, {starting_point}. "
    f"Surveys that are exceptional, judged by our simulations: {'; '.join(flagged) or 'none'}.",
]
if uses_fitted_scale:
    findings.append(
        "The stock at age is our reconstruction, and a multiplier on the plus group's catchability is fitted to "
        f"the published catch. {fit_statement}"
    )

# %%
HIGHER_IS_BETTER = ["status_2044", "mean_catch_20"]
decision, met = {}, {}
for procedure in procedures:
    values = (
        statistics.loc[procedure].loc[scenarios, [*HIGHER_IS_BETTER, "aav_20", *marks]].map(lambda e: e.value)
    )
    own_marks = marks.loc[procedure].loc[scenarios]
    decision[procedure, scenarios[0]], met[procedure, scenarios[0]] = values.iloc[0], own_marks.iloc[0]
    if len(scenarios) > 1:
        worst = (procedure, f"worst of {len(scenarios)}")
        decision[worst] = values.min().where(values.columns.isin(HIGHER_IS_BETTER), values.max())
        met[worst] = own_marks.all()
report.conclude(
    findings,
    pd.DataFrame(decision).T.rename(columns=HEADINGS).rename_axis(["Procedure", "Scenario"]),
    "Median biomass, catch (t a year) and yearly change of catch (AAV), then six risks. Their limits are "
    f"{', '.join(f'{limit:g}' for limit in risk_limits(usual).values())}.",
    decimals=DECIMALS,
    met={HEADINGS[name]: list(passed) for name, passed in pd.DataFrame(met).iterrows()},
)

# %% [markdown]
# ## Files
#
# With `output_dir` set, the run leaves `results.csv`, `comparison.csv`, and each table and figure as a file. In
# `results.csv` the scenario `advice` holds next year's TAC.

# %%
report.save(
    {
        "mean_catch_20": "Catch 2025-2044 (t)",
        "p_below_bmsy_2044": "P(B2044<Bmsy)",
        "status_2044": "B2044/Bmsy",
        "aav_20": "Yearly change of catch",
    }
)
