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
# # Atlantic bluefin tuna: fixed-proportion procedures on two mixing stocks
#
# **What does it cost in catch to protect the small western stock, if it is now at a low level?** Butterworth,
# Jacobs, Rademeyer and Miyagawa (2019, ICCAT SCRS/2019/130) test two rules that set the East and West TACs in
# proportion to abundance indices: the cautious FXP_1 and the bolder FXP_2.
#
# **The operating model here is a stand-in.** The authors' fitted models are not available, so the notebook
# `condition_bluefin` fits a simpler one to public data and to the document's zero-catch results. Expect the
# pattern of the published results, not their digits, and do not take this for ICCAT's advice.

# %%
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import expit

import mselib as mse
from mselib import Array, InputPath, NonNegative, Positive, Proportion, Replicates, Whole

# %% tags=["parameters"]
seed: Whole = 1  # Seed of every random draw
replicates: Replicates = 200  # Simulated futures for each scenario and procedure
output_dir: str | None = None  # Folder for results, tables and figures; mse sets it
check_agreement: bool = True  # Stop if the defaults no longer give the published results
# Operating models for the decision table, or for a sweep's point
scenarios: list[
    Literal[
        "OM1", "OM2", "OM3", "OM4", "OM5", "OM6", "OM7", "OM8", "OM9", "OM10", "OM11", "OM12", "OM13", "OM14",
        "OM15", "ROM_1", "ROM_2", "ROM_3", "ROM_8", "ROM_9", "ROM_10", "ROM_11", "ROM_12", "ROM_13", "ROM_14",
        "ROM_15", "ROM_16", "ROM_17", "ROM_26", "ROM_27", "ROM_28", "ROM_29", "ROM_30", "ROM_31", "ROM_32",
        "ROM_33", "ROM_34", "ROM_35",
    ]
] = ["OM1", "OM3", "OM5", "OM14"]  # fmt: skip
# Procedures for the decision table, or for a sweep's point
procedures: list[Literal["zero_catch", "FXP_1", "FXP_2", "east_adjusted", "larger_cuts", "both_changes"]] = [
    "zero_catch",
    "FXP_1",
    "FXP_2",
]
stochastic: bool = True  # False makes the decision table, or a sweep's point, deterministic
estimates_dir: InputPath | None = None  # Estimates from condition_bluefin; null for those shipped

fxp_1_alpha: NonNegative = 0.5  # FXP_1's East TAC, as a multiple of 2018's at the index of 2016
fxp_1_beta: NonNegative = 0.5  # FXP_1's West TAC, as a multiple of 2018's at the index of 2016
fxp_2_alpha: NonNegative = 1.0  # FXP_2's East multiple
fxp_2_beta: NonNegative = 1.0  # FXP_2's West multiple
east_cap: Positive = 30000.0  # Largest East TAC, t
west_cap: Positive = 4000.0  # Largest West TAC, t
threshold: NonNegative = 1.0  # T, the Gulf of Mexico index below which the West TAC is cut further
max_change: Proportion = 0.2  # Largest change from one TAC to the next, as a fraction
east_threshold: NonNegative = 1.0  # The East's T, in the procedures east_adjusted and both_changes
low_index: NonNegative = 1.0  # Index below which larger_cuts and both_changes may cut by more
larger_cut: Proportion = 0.4  # The largest cut that they may then make
uncertainty_scale: Proportion = 1.0  # Share of the fit's standard errors to sample; 0 starts at the best fit

# Reading: what is solved from the first TACs that Table 1 implies; printed solves nothing
first_tac_sets: Literal["weight", "normaliser", "printed"] = "weight"
lag: Literal[1, 2, 3, 4] = 4  # Reading: years from the last index to the TAC that uses it; 2 is as printed
adjust_before_limits: bool = True  # Reading: equation 5 comes before the limit and the cap
divide_by_threshold: bool = True  # Reading: equation 6 gives I / T, not I
crossed_regimes: bool = True  # Reading: at level 3 each stock gets one of the other's recruitment curves
zero_catch_is_phased: bool = True  # Reading: Table 1's C=0 Br30 comes from a cut of 20% at each TAC
mixing_tests_on_om7: bool = True  # Reading: ROM_8 to ROM_11 build on OM7 and OM8, not OM1 and OM2
drift_tests_first: bool = True  # Reading: ROM_26 to ROM_29 are the catchability tests

# %%
report = mse.Report(globals(), comparable=["stochastic", "east_threshold", "low_index", "larger_cut"])
streams = mse.Streams(seed)

# %% [markdown]
# ## Data
#
# The document prints the procedure and names its eight indices, but not their values. The projections start in
# 2017 from our estimates, and take the TACs of 2017 to 2019 as given. Each stock has the name of its home area,
# and East comes first on every axis. Biomass and catch are in tonnes, unless marked kt.

# %%
folder = mse.data_folder("bluefin")
SIDES = ["East", "West"]
AGES = np.arange(1, 36)
FIRST_YEAR, YEAR_30, YEAR_50 = 2017, 2046, 2066
YEARS = np.arange(1965, YEAR_50 + 2)


def read(source: Path, name: str, labels: str, numbers: str, text: str = "") -> pd.DataFrame:
    """A table indexed by its `labels`. Each argument lists columns that must be complete."""
    needed, words = f"{labels} {numbers} {text}".split(), f"{labels} {text}".split()
    table = mse.read_table(source / f"{name}.csv", required=needed, complete=needed, text=words)
    return table.set_index(labels.split())


INDICES = read(folder / "inputs", "indices", "index", "stable_from drifts", "area missing stock fish")
growth = read(
    folder / "inputs", "growth", "stock", "length_at_0 length_at_old_age old_age k shape weight_a weight_b"
)
fixed_tac = read(folder / "inputs", "fixed_tac", "year", "East West").rename(index=int)[SIDES]

source = Path(estimates_dir) if estimates_dir else folder / "estimates"
curves = read(source, "curves", "curve step", "young old middle_age width")
weights = read(source, "weights", "index", "printed normaliser weight")
aggregates = read(source, "aggregates", "reading area", "normaliser index_2016 mean_2014_2015")
states, histories = (
    read(source, "states", "fit quantity", "estimate"),
    read(source, "history", "fit year", "East West"),
)
stock_fits = read(
    source, "stocks", "fit stock", "early_steepness late_steepness recruitment_sd", "life_history"
)
index_fits = read(source, "indices", "fit index", "catchability residual_sd exponent")

# %% tags=["report-only"]
described = INDICES[["area", "stock", "fish"]].rename(columns=str.capitalize)
described["Stable from"] = INDICES["stable_from"].astype(int)
described["Weight, by equation 1"], described["Weight used"] = weights["printed"], weights[first_tac_sets]
report.table(
    described.rename_axis("Index"),
    "indices",
    "The indices, the fish that each sees, and its weight in its area. See the readings for the West's weights.",
    decimals=3,
)

# %% [markdown]
# ## Operating model
#
# ### Two stocks in two areas
#
# Each stock has ages 1 to 35+. At the start of a year the share $p_{s,a}$ of stock $s$ at age $a$ goes to the
# other stock's area. There one fleet takes the area's TAC from both stocks alike, by Baranov's equation:
#
# $$N_{s,a+1,y+1} = N_{s,a,y}
# \left( (1 - p_{s,a})\, e^{-Z_{\mathrm{home},a,y}} + p_{s,a}\, e^{-Z_{\mathrm{away},a,y}} \right)$$
#
# The eastern stock is many times the larger, so a small share of it makes up much of the West's catch. Length
# follows a Richards curve. Mortality, maturity and selectivity follow logistic curves that we fitted.


# %%
def age_curve(name: str) -> Array:
    return mse.logistic_steps(AGES, curves.loc[name])


@cache
def life_history(fit: str) -> mse.MixedStocks:
    level, senescent = stock_fits.loc[(fit, "East"), ["life_history", "senescent"]]
    *curve, weight_a, weight_b = growth.loc[SIDES].to_numpy().T[..., None]
    return mse.MixedStocks(
        natural_mortality=np.where(
            (AGES >= 26) & bool(senescent), 0.47, [age_curve(f"mortality {level}")] * 2
        ),
        weight=weight_a * mse.richards_length(AGES, *curve) ** weight_b / 1000,
        maturity=np.array([age_curve(f"maturity {level} {side}") for side in SIDES]),
    )


SELECTIVITY = np.array([age_curve(f"selectivity {side} 2009") for side in SIDES])

# %% [markdown]
# A deterministic run starts from the best fit. In a stochastic run each replicate draws its own numbers at age,
# unfished recruitment $R_0$, BMSY / B0 and mixing from the uncertainty of the fit.


# %%
@dataclass(frozen=True)
class State:
    numbers: Array  # In 2017, [replicate, stock, age]
    unfished_recruits: Array  # [replicate, regime, stock]
    msy_ratio: Array  # [replicate, stock]
    away: Array  # [replicate, stock, age]


@cache
def state(fit: str, noisy: bool = False) -> State:
    table = states.loc[fit].to_numpy()
    values, loadings = table[None, :, 0], table[:, 1:]
    if noisy:
        draws = streams.normal("parameters", FIRST_YEAR, (replicates, loadings.shape[1]))
        values = values + uncertainty_scale * draws @ loadings.T
    numbers, recruits, ratio, away = np.split(values, 2 * len(AGES) + np.array([0, 4, 6]), axis=1)
    eastern = expit(away)[:, np.digitize(AGES, [5, 9])]
    western = np.full_like(eastern, stock_fits.loc[(fit, "West"), "western_share_away"])
    by_stock = (np.exp(part).reshape(len(values), 2, -1) for part in (numbers, recruits))
    return State(*by_stock, np.exp(ratio), np.stack([eastern, western], axis=1))


# %% [markdown]
# ### Scenarios
#
# The grid OM1 to OM12 crosses three factors. **Recruitment**: 1, each stock changed regime in the past; 2, neither
# did; 3, as 1, with another change in 2028. **Life history**: A, early spawning and high mortality; B, late and
# low. **Mixing**: I or II. OM13 to OM15 are OM4 to OM6 with more trust in the Gulf of Mexico larval survey, which
# lowers the western stock. Each robustness test, ROM, changes one thing.


# %%
@dataclass(frozen=True)
class Scenario:
    fit: str
    description: str = field(default="", compare=False)
    shift: Literal["none", "in 2028", "at random"] = "none"
    crossed: bool = False
    mixing: Literal["constant", "alternating", "lasting"] = "constant"
    drift: float = 0.0
    overage: float = 0.0
    nonlinear: bool = False


SCENARIOS = {}
for group, code in enumerate(["AI", "BI", "AII", "BII", "wBI"]):
    first, second, third = (f"OM{3 * group + level}" for level in (1, 2, 3))
    SCENARIOS[first], SCENARIOS[second] = Scenario(first, f"1{code}"), Scenario(second, f"2{code}")
    SCENARIOS[third] = Scenario(first, f"3{code}", "in 2028", crossed_regimes)
OMS = list(SCENARIOS)
GRID, SHIFTED = OMS[:12], OMS[2::3]

# %%
overage = ("Catch 20% over the TAC", {"overage": 0.2})
rising, falling = ("Catchability +2% a year", {"drift": 0.02}), ("Catchability -2% a year", {"drift": -0.02})
tests = {
    8: ("Mixing switches every 3 years", {"mixing": "alternating"}),
    10: ("Mixing changes after 10 years", {"mixing": "lasting"}),
    12: ("Senescence", {}),
    14: ("More weight on catch rates", {}),
    16: ("More weight on surveys", {}),
    26: rising if drift_tests_first else overage,
    28: falling if drift_tests_first else rising,
    30: ("Non-linear indices", {"nonlinear": True}),
    32: ("Regime shift in a random year", {"shift": "at random"}),
    34: overage if drift_tests_first else falling,
}
for number, name in enumerate(OMS[12:], 1):
    SCENARIOS[f"ROM_{number}"] = replace(SCENARIOS[name], description="Low western stock")
for (number, (words, changes)), level in product(tests.items(), (1, 2)):
    name = f"ROM_{number + level - 1}"
    base = f"OM{level + 6 * (mixing_tests_on_om7 and 'mixing' in changes)}"
    SCENARIOS[name] = Scenario(base if changes else name, words, **changes)
ROMS = [name for name in SCENARIOS if name not in OMS]
if unfitted := {scenario.fit for scenario in SCENARIOS.values()} - set(states.index.unique("fit")):
    raise mse.InputError(f"{source / 'states.csv'}: no fit of {', '.join(sorted(unfitted))}")

# %% [markdown]
# ### Recruitment regimes and dynamic BMSY
#
# Recruitment is Beverton-Holt, with the steepness $h$ and the $R_0$ of the regime in force. For spawning biomass
# $S$, and $\phi$ of it per unfished recruit,
#
# $$R_{y+1} = \frac{4 h R_0 S_y}{(1 - h) R_0 \phi + (5h - 1) S_y}\, e^{\varepsilon - \sigma_R^2 / 2}$$
#
# Dynamic B0 is the spawning biomass of a stock that is never fished and gains each year's $R_0$. Dynamic BMSY is
# a fixed share of it, and the status of a stock is $\mathrm{Br} = S / B_\mathrm{MSY}$. So a poorer regime lowers
# the yardstick along with the stock.
#
# As described, level 3 returns each stock to its early regime in 2028. The published results fit far better if
# the curves are **crossed** between the stocks, which is the default: the western stock then has a boom until
# 2027, and the eastern stock very few recruits afterwards. The study of the caps shows both.


# %%
def regimes(scenario: Scenario, start: State) -> Array:
    """Steepness and R0 of each year's recruits, [2, replicate, year, stock]."""
    fitted, recruits = stock_fits.loc[scenario.fit].loc[SIDES], start.unfished_recruits
    steepness = fitted[["early_steepness", "late_steepness"]].to_numpy().T
    early, late = np.moveaxis(np.array(np.broadcast_arrays(steepness, recruits)), 2, 0)[:, :, :, None]
    years = YEARS[:, None]
    curve = np.where(years >= fitted["late_from"].to_numpy(), late, early)
    if scenario.shift == "at random":
        # Level 2 has no earlier regime to go back to, so both levels take OM1's proportional change.
        before, after = state("OM1").unfished_recruits[0]
        early = np.array([early[0], late[1] * before / after])
        wait = streams.generator("regime shift").geometric(0.05, replicates)[:, None, None]
        return np.where((wait <= 20) & (years >= FIRST_YEAR + wait), early, curve)
    if scenario.shift == "in 2028":
        if scenario.crossed:
            curve[:, :, YEARS > FIRST_YEAR, 1] = early[..., 0]
            early = np.stack([late[..., 1], early[..., 1]], axis=-1)
        curve = np.where(years >= 2028, early, curve)
    return curve


def recruitment_errors(fit: str) -> Array:
    """Multipliers [replicate, year from 2018, stock]. As in the fit, each holds for two years."""
    sd, correlation = stock_fits.loc[fit].loc[SIDES, ["recruitment_sd", "autocorrelation"]].to_numpy().T
    blocks = [streams.normal("recruitment", year, (replicates, 2)) for year in YEARS[YEARS > FIRST_YEAR][::2]]
    for block in range(1, len(blocks)):
        blocks[block] = correlation * blocks[block - 1] + np.sqrt(1 - correlation**2) * blocks[block]
    return np.exp(sd * np.repeat(np.stack(blocks, axis=1), 2, axis=1) - sd**2 / 2)


def share_away(scenario: Scenario, start: State, year: int) -> Array:
    """The mixing tests switch from their own level, or from half of it as printed, to 150% of mixing I."""
    if scenario.mixing == "constant":
        return start.away
    elapsed = year - FIRST_YEAR
    if elapsed // 3 % 2 if scenario.mixing == "alternating" else elapsed >= 10:
        mixing_i = {"OM7": "OM1", "OM8": "OM2"}.get(scenario.fit, scenario.fit)
        return np.minimum(1.5 * start.away * state(mixing_i).away / state(scenario.fit).away, 1)
    return start.away if mixing_tests_on_om7 else start.away / 2


# %% [markdown]
# ### Indices
#
# Index $i$ goes on from its last observed level in proportion to the biomass $B_i$ that it sees, with the SD of
# its past residuals. Only robustness tests have a drift $d$, or an exponent $b$ other than 1:
#
# $$I^*_{i,y} = I^*_{i,2017} \left( \frac{B_{i,y}}{B_{i,2017}} \right)^{b_i}
# (1 + d)^{y - 2017}\, e^{\varepsilon - \sigma_i^2 / 2}$$
#
# The project holds no observed series, so the past that a procedure sees is the fitted one, and has no catches.


# %%
@cache
def visibility(fit: str) -> Array:
    """The tonnes that each index sees for one fish, [index, group, age]."""
    stocks, seen = life_history(fit), []
    for index in INDICES.itertuples():
        spawners = index.fish == "spawners"
        of_stock = [index.stock in (side, "both") for side in SIDES]
        in_area = [spawners or index.area == side for side in SIDES]
        selected = stocks.maturity if spawners else age_curve(f"selectivity {index.fish}")
        seen.append(stocks.visibility(of_stock, in_area, selected))
    return np.array(seen)


def index_biomass(fit: str, numbers: Array) -> Array:
    return np.tensordot(numbers, visibility(fit), axes=[(1, 2), (1, 2)])


# %%
@cache
def past_status(fit: str) -> dict[str, Array]:
    """Spawning biomass and Br from 1965 to 2016, [year, stock]."""
    ssb, start = histories.loc[fit, SIDES].to_numpy(), state(fit)
    unfished = life_history(fit).unfished_ssb(regimes(Scenario(fit), start)[1])[0, : len(ssb)]
    return {"ssb": ssb, "br": ssb / (unfished * start.msy_ratio)}


@cache
def history(fit: str) -> mse.History:
    """The years that a procedure may need, from 2010."""
    indices = (histories.loc[fit] * index_fits.loc[fit, "catchability"])[INDICES.index].dropna()
    for name, missing in INDICES["missing"].items():
        indices.loc[indices.index.isin(missing.split()), name] = np.nan
    return mse.History(
        years=indices.index.to_numpy(int),
        surveys=list(INDICES.index),
        indices=indices.to_numpy(),
        catch=np.full((len(indices), 2), np.nan),
        tac=[np.nan, np.nan],
        areas={side: list(INDICES.index[INDICES["area"] == side]) for side in SIDES},
        truth={name: past[-len(indices) :] for name, past in past_status(fit).items()},
    )


# %%
@cache
def operating_model(scenario: Scenario, noisy: bool) -> mse.AgeStructuredModel:
    fit, stocks, start = scenario.fit, life_history(scenario.fit), state(scenario.fit, noisy)
    curve, errors = regimes(scenario, start), recruitment_errors(fit) if noisy else None
    bmsy = stocks.unfished_ssb(curve[1]) * start.msy_ratio[:, None]
    catchability, sd, exponent = index_fits.loc[fit].loc[INDICES.index].to_numpy().T
    level = catchability * index_biomass(fit, stocks.spread(state(fit).numbers, state(fit).away))
    drift = 1 + scenario.drift * INDICES["drifts"].to_numpy()

    def recruitment(now: mse.StockYear, _: mse.Streams) -> Array:
        expected = stocks.recruits(stocks.pooled(now.ssb()), *curve[:, :, now.year + 1 - YEARS[0]])
        return expected * errors[:, now.year - FIRST_YEAR] if noisy else expected

    def surveys(now: mse.StockYear, streams: mse.Streams) -> Array:
        biomass = index_biomass(fit, now.numbers)
        change = biomass / now.memory.setdefault("index biomass in 2017", biomass)
        indices = level * change ** (exponent if scenario.nonlinear else 1) * drift ** (now.year - FIRST_YEAR)
        if noisy and now.year > FIRST_YEAR:
            indices *= np.exp(sd * streams.normal("indices", now.year, indices.shape) - sd**2 / 2)
        return indices

    def measure(now: mse.StockYear) -> dict[str, Array]:
        ssb = stocks.pooled(now.ssb())
        return {"ssb": ssb, "br": ssb / bmsy[:, now.year - YEARS[0]]}

    model = stocks.operating_model(
        history(fit),
        start.numbers,
        selectivity=lambda _: SELECTIVITY,
        away=lambda year: share_away(scenario, start, year),
        recruitment=recruitment,
        surveys=surveys,
        measure=measure,
    )
    return replace(model, allocate=lambda year, tac, _: tac * (1 + scenario.overage * (year >= 2020)))


# %% [markdown]
# ## Procedures
#
# Each area's aggregate index $J$ is a weighted mean of its standardised indices, over those that have a value
# that year. The rule uses its mean over three years:
#
# $$J_y = \frac{\sum_i w_i I^*_{i,y}}{\sum_i w_i},
# \qquad J_{\mathrm{av},y} = \tfrac{1}{3} (J_y + J_{y-1} + J_{y-2}) \tag{1, 2}$$
#
# The Gulf of Mexico larval index, which sees western fish alone, is standardised and smoothed in the same way
# (equations 7 and 8). For years up to 2016, $J$ comes from the real indices, through the conditioning.


# %%
def smoothed(series: Array) -> Array:
    """Equations 2 and 8, for `series` [replicate, year]."""
    return mse.available_mean(series[:, -3:])


@cache
def index_constants(reading: str, area: str) -> tuple[Array, float, float, float]:
    """The area's weights, the J_2016 of equation 3, J in 2016, and its mean over 2014 and 2015."""
    return weights.loc[INDICES["area"] == area, reading].to_numpy(), *aggregates.loc[reading, area]


def aggregate_index(observed: mse.Observations, reading: str) -> Array:
    """Equation 1 in the last three years, [replicate, year]."""
    area_weights, _, index_2016, earlier = index_constants(reading, observed.area)
    years, index = observed.years[-3:], mse.available_mean(observed.indices[:, -3:], area_weights)
    return np.select([years < 2016, years == 2016], [earlier, index_2016], index)


# %% [markdown]
# Every second year from 2020 the TAC is a fixed proportion of $J_\mathrm{av}$, with $\alpha$ for the East and
# $\beta$ for the West:
#
# $$\mathrm{TAC}_y = \frac{\mathrm{TAC}_{2018}}{J_{2016}}\, \alpha\, J_{\mathrm{av},y-\mathrm{lag}} \tag{3}$$
#
# In the West it is multiplied by $X$, which falls below 1 when the smoothed larval index is below a threshold:
#
# $$X = \min(I^{*\mathrm{smooth}} / T,\ 1) \tag{5, 6}$$
#
# The TAC may change by at most 20%, and may not pass its area's cap (equation 4). Two options come from the
# document's list of further work: an $X$ for the East, on its $J_\mathrm{av}$; and a larger cut when the index
# behind $X$ is low.


# %%
@dataclass(frozen=True)
class FixedProportion:
    """Pairs are (East, West). A control may be an array, with one value for each replicate."""

    multiples: tuple[float, float]
    caps: tuple[float, float] = (east_cap, west_cap)
    thresholds: tuple[float, float] = (0.0, threshold)
    low_index_cut: float = max_change
    reading: str = first_tac_sets
    adjust_first: bool = adjust_before_limits

    def __call__(self, observed: mse.Observations) -> Array:
        side, recent = SIDES.index(observed.area), smoothed(aggregate_index(observed, self.reading))
        normaliser = index_constants(self.reading, observed.area)[1]
        advice = fixed_tac.at[2018, observed.area] / normaliser * self.multiples[side] * recent
        status = smoothed(observed.index("GOM_LAR_SUV")) if observed.area == "West" else recent
        x = adjustment(status, self.thresholds[side])
        before, after = (x, 1) if self.adjust_first else (1, x)
        cut = np.where(status < low_index, max(self.low_index_cut, max_change), max_change)
        limited = mse.limit_change(advice * before, observed.tac, cut, max_change)
        observed.record("TAC at cap", limited >= self.caps[side])
        observed.record("TAC adjusted", x < 1)
        return np.minimum(limited, self.caps[side]) * after


def adjustment(status: Array, level: float) -> Array:
    """Equation 6."""
    below = status < level
    return np.where(below, status / np.where(below & divide_by_threshold, level, 1), 1.0)


# %%
def zero_catch(observed: mse.Observations) -> float:
    return 0.0


FXP_2 = FixedProportion((fxp_2_alpha, fxp_2_beta))
PROCEDURES = {
    "zero_catch": zero_catch,
    "FXP_1": FixedProportion((fxp_1_alpha, fxp_1_beta)),
    "FXP_2": FXP_2,
    "east_adjusted": replace(FXP_2, thresholds=(east_threshold, threshold)),
    "larger_cuts": replace(FXP_2, low_index_cut=larger_cut),
    "both_changes": replace(FXP_2, thresholds=(east_threshold, threshold), low_index_cut=larger_cut),
}

# %% tags=["report-only"]
levels = np.linspace(0, 2.5, 251)
plain = fixed_tac.at[2018, "West"] / index_constants(first_tac_sets, "West")[1] * fxp_2_beta * levels
figure, axes = mse.new_figure()
axes.plot(levels, plain, "--", label="Fixed proportion")
axes.plot(levels, np.minimum(plain * adjustment(levels, threshold), west_cap), label="With X and the cap")
mse.draw_reference(axes, {"Threshold T": threshold}, vertical=True)
axes.set(xlabel="West index (standardised)", ylabel="West TAC (t)")
report.figure(
    figure,
    "rule",
    "FXP_2's West TAC before the limit on change, drawn as if the aggregate and the larval index were equal.",
    alt="A straight line through the origin, and a line that curves below it at low indices and is level at the cap.",
    counterpart="Figure 1",
)

# %% [markdown]
# ## Results
#
# **Br0** and **Br30** are a stock's Br in 2016 and 2046. **AvC30** is an area's mean catch over 2017 to 2046, in
# kt; it includes the three fixed years, so it is above zero even when fishing stops. Stochastic results are
# medians with 5th and 95th percentiles. All runs share their random numbers. To try a rule of your own,
# write a function like `zero_catch` and call `performance(simulate(SCENARIOS["OM14"], rule, noisy=True))`.


# %%
def project(
    scenario: Scenario, procedure: mse.Procedure, noisy: bool, count: int, last_year: int, lag: int = lag
) -> mse.Run:
    return mse.closed_loop(
        operating_model(scenario, noisy),
        procedure,
        last_year=last_year,
        replicates=count,
        streams=streams,
        lag=lag,
        interval=2,
        fixed_tac=dict(zip(fixed_tac.index, fixed_tac.to_numpy(), strict=True)),
    )


remembered = cache(project)


def simulate(
    scenario: Scenario, procedure: mse.Procedure, noisy: bool = False, last_year: int = YEAR_30
) -> mse.Run:
    count = replicates if noisy or scenario.shift == "at random" else 1
    return remembered(scenario, procedure, noisy, count, last_year)


def outcomes(run: mse.Run) -> dict[str, Array]:
    """Each statistic, [replicate]."""
    by_side = {"br30": run.at("br", YEAR_30), "avc30": run.series("catch", last=YEAR_30).mean(axis=1) / 1000}
    return {
        f"{side.lower()}_{name}": values[:, SIDES.index(side)]
        for side in ("West", "East")
        for name, values in by_side.items()
    }


def performance(run: mse.Run) -> dict[str, mse.Estimate]:
    if len(run.quantities["tac"]) == 1:
        return {name: mse.Estimate(values.item()) for name, values in outcomes(run).items()}
    return {name: mse.median_of(values, 0.9) for name, values in outcomes(run).items()}


# %%
def record(scenario: str, procedure: str, noisy: bool) -> dict[str, mse.Estimate]:
    """Deterministic runs go to results.csv as "OM1 deterministic"."""
    run = simulate(SCENARIOS[scenario], PROCEDURES[procedure], noisy)
    found = performance(run)
    risks = {f"{side}_risk": mse.mean_of(outcomes(run)[f"{side}_br30"] < 1) for side in ("west", "east")}
    label = scenario if noisy else f"{scenario} deterministic"
    report.record(label, None, dict(zip(["east_br0", "west_br0"], run.at("br", 2016)[0], strict=True)))
    report.record(label, procedure, found | risks | run.counts)
    return found | risks


chosen = {case: record(*case, stochastic) for case in product(scenarios, procedures)}

# %% [markdown] tags=["report-only"]
# ### Perfect indices and steady recruitment

# %%
HEADINGS = {
    "west_br30": "West Br30",
    "west_avc30": "West AvC30",
    "east_br30": "East Br30",
    "east_avc30": "East AvC30",
}
PRINTED = {"zero_catch": "C=0", "FXP_1": "FXP_1", "FXP_2": "FXP_2"}
FXP = ["FXP_1", "FXP_2"]
UNITS = {name: heading + (" (kt)" if "AvC" in heading else "") for name, heading in HEADINGS.items()}


def results(names: list[str], noisy: bool) -> pd.DataFrame:
    """Estimates, with a row for each scenario and the document's column names."""
    rows = {}
    for name in names:
        found = {label: record(name, procedure, noisy) for procedure, label in PRINTED.items()}
        rows[name] = {f"{HEADINGS[key]} {label}": found[label][key] for key in HEADINGS for label in found}
    return pd.DataFrame.from_dict(rows, orient="index")


def values(table: pd.DataFrame) -> pd.DataFrame:
    return table.map(lambda estimate: estimate.value)


def labelled(table: pd.DataFrame) -> pd.DataFrame:
    """With each scenario described, and without the catch of C=0, which never varies."""
    table = table.drop(columns=table.filter(like="AvC30 C=0").columns).rename_axis("Scenario")
    table.insert(0, "Model", [SCENARIOS[name].description for name in table.index])
    return table


# %%
def show_by_scenario(table: pd.DataFrame, name: str, caption: str, counterpart: str) -> None:
    figure, panels = mse.new_panels(list(UNITS.values()), columns=2, sharex=True, height=5.6)
    places = np.arange(len(table))
    for axes, heading in zip(panels, HEADINGS.values(), strict=True):
        for label, offset, marker in zip(PRINTED.values(), (-0.24, 0, 0.24), "^os", strict=True):
            found = table[f"{heading} {label}"]
            line = axes.plot(places + offset, [cell.value for cell in found], marker, label=label)[0]
            ends = [cell.lower for cell in found], [cell.upper for cell in found]
            axes.vlines(places + offset, *ends, color=line.get_color(), linewidth=0.9)
        mse.draw_reference(axes, {"Dynamic BMSY": 1} if "Br" in heading else {})
        axes.set_ylim(bottom=0)
        axes.set_xticks(places, table.index, rotation=90)
    alt = "Four panels of status and catch by scenario, with markers for zero catch, FXP_1 and FXP_2."
    report.figure(figure, name, caption, alt=alt, counterpart=counterpart)


deterministic = results(OMS, noisy=False)
br0 = pd.DataFrame({name: past_status(SCENARIOS[name].fit)["br"][-1] for name in OMS}, SIDES).T
table = values(deterministic)
for place, side in [(0, "West"), (7, "East")]:
    table.insert(place, f"{side} Br0", br0[side])
caption = (
    "Deterministic status (Br) of each stock and mean catch (AvC30, kt) in each area. C=0 closes in 2020."
)
report.table(labelled(table), "deterministic", caption, counterpart="Table 1", decimals=2)
show_by_scenario(deterministic, "deterministic", caption, "Figure 2")

# %%
for name, letter in zip(OMS[12:], "abc", strict=True):
    titles = ["West area", "Western stock", "East area", "Eastern stock"]
    figure, panels = mse.new_panels(titles, columns=2, sharex=True, height=4.4)
    for axes, (side, quantity) in zip(panels, product((1, 0), ("catch", "ssb")), strict=True):
        for (procedure, label), dashes in zip(PRINTED.items(), ["-.", "-", "--"], strict=True):
            run = simulate(SCENARIOS[name], PROCEDURES[procedure], last_year=YEAR_50)
            axes.plot(run.years, run.quantities[quantity][0, :, side] / 1000, dashes, label=label)
        if quantity == "ssb":
            bmsy = (run.quantities["ssb"] / run.quantities["br"])[0, :, side] / 1000
            axes.plot(run.years, bmsy, ":", color="#555555", label="Dynamic BMSY")
        axes.set(ylabel="Catch (kt)" if quantity == "catch" else "Spawning biomass (kt)", ylim=(0, None))
        axes.set_xlabel("Year" if SIDES[side] == "East" else "")
    report.figure(
        figure,
        f"projections_{name}",
        f"Deterministic catch and spawning biomass by year in {name} ({SCENARIOS[name].description}).",
        alt=f"Lines of catch and spawning biomass to {YEAR_50}, West and East, for zero catch, FXP_1 and FXP_2.",
        counterpart=f"Figure 4{letter}",
    )

# %% [markdown] tags=["report-only"]
# ### Noisy indices, variable recruitment and uncertain parameters

# %%
noisy_results = results(OMS, noisy=True)
for side, letter in [("West", "a"), ("East", "b")]:
    report.table(
        labelled(noisy_results.filter(like=side)),
        f"stochastic_{side.lower()}",
        f"Stochastic status of the {side.lower()}ern stock, and mean catch (kt) in the {side} area.",
        counterpart=f"Table 2{letter}",
        decimals={f"{side} AvC30 {label}": 1 if side == "East" else 2 for label in FXP}
        | {f"{side} Br30 {label}": 2 for label in PRINTED.values()},
    )
show_by_scenario(
    noisy_results, "stochastic", "Stochastic medians, with 5th and 95th percentiles.", "Figure 3"
)
counts = {
    label: pd.DataFrame([simulate(SCENARIOS[name], PROCEDURES[label], True).counts for name in OMS]).sum()
    for label in FXP
}
report.table(
    pd.DataFrame(counts).rename_axis("Count"),
    "counts",
    f"Events in the {len(OMS) * replicates:,} stochastic futures of each procedure, each of 30 years and 14 TACs. "
    "A capped catch is a year in which the fish could not give the TAC.",
)

# %% [markdown] tags=["report-only"]
# ### Robustness tests
#
# These are deterministic, but for the year of the shift in ROM_32 and ROM_33, whose rows are medians. ROM_4 to
# ROM_7 and ROM_18 to ROM_25 need parts of the authors' model or data that ours lacks.

# %%
robustness = results(ROMS, noisy=False)
caption = "Status (Br30) and mean catch (AvC30, kt) in the robustness tests."
report.table(labelled(values(robustness)), "robustness", caption, counterpart="Table A.3", decimals=2)
show_by_scenario(robustness, "robustness", caption, "Figure A.1")

# %% [markdown] tags=["report-only"]
# ### Further work: a search of the controls
#
# The authors had no time to search the controls. Here each combination runs deterministically on the grid, for
# its mean catch, and on OM14, for what it leaves of the western stock. Each replicate carries one combination.

# %%
choices = {
    "alpha": [0.5, 1.0, 1.5],
    "beta": [0.125, 0.25, 0.5, 1.0],
    "T": [1.0, 2.0, 3.0],
    "East cap (t)": [30_000, 45_000],
    "West cap (t)": [2_000, 3_000, 4_000],
}
candidates = {f"Search {number + 1}": row for number, row in enumerate(product(*choices.values()))}
MIXED = "FXP_2 East, FXP_1 West"
for label, multiples in [
    *((label, PROCEDURES[label].multiples) for label in FXP),
    (MIXED, (fxp_2_alpha, fxp_1_beta)),
]:
    candidates[label] = (*multiples, threshold, east_cap, west_cap)
search = pd.DataFrame.from_dict(candidates, orient="index", columns=list(choices)).rename_axis("Rule")
alphas, betas, levels, *caps = search.to_numpy().T
every_rule = FixedProportion((alphas, betas), tuple(caps), (0.0, levels))
searched = {
    name: pd.DataFrame(
        outcomes(project(SCENARIOS[name], every_rule, False, len(search), YEAR_30)), search.index
    )
    for name in [*GRID, "OM14"]
}
on_grid = pd.concat([searched[name] for name in GRID]).groupby("Rule")
for key in ("west_avc30", "east_avc30"):
    search[UNITS[key]] = on_grid[key].mean()
search["West Br30, OM14"] = searched["OM14"]["west_br30"]
search["Lowest East Br30"] = on_grid["east_br30"].min()

# %%
figure, panels = mse.new_panels(["West area", "East area"], columns=2, sharey=True, height=3.8)
for axes, catch in zip(panels, [UNITS["west_avc30"], UNITS["east_avc30"]], strict=True):
    axes.plot(search[catch], search["West Br30, OM14"], ".", color="#aaaaaa", label="Combinations tried")
    ranked = search.sort_values([catch, "West Br30, OM14"], ascending=False)
    frontier = ranked[ranked["West Br30, OM14"] >= ranked["West Br30, OM14"].cummax()]
    axes.plot(frontier[catch], frontier["West Br30, OM14"], label="Best found")
    for label, marker in zip(FXP, "os", strict=True):
        axes.plot(*search.loc[label, [catch, "West Br30, OM14"]], marker, markersize=8, label=label)
    mse.draw_reference(axes, {"Dynamic BMSY": 1})
    axes.set(xlabel=f"{catch}, mean of OM1 to OM12", ylim=(0, None))
panels[0].set_ylabel("West Br30 in OM14")
report.figure(
    figure,
    "search",
    "The trade-off between catch on the grid and the western stock's status in OM14.",
    alt="Two clouds of points in which western status falls as West catch, and less so East catch, rises.",
)

# %%
east_catch = search[UNITS["east_avc30"]]
allowed = search[(east_catch >= east_catch["FXP_1"]) & (search["Lowest East Br30"] >= 1)]
shortlist = {label: search.loc[[label]] for label in [*FXP, MIXED]}
for least in (0.5, 0.75, 1):
    safe_enough = allowed[allowed["West Br30, OM14"] >= least]
    shortlist[f"Br30 of {least:g}"] = safe_enough.nlargest(1, [UNITS["west_avc30"], UNITS["east_avc30"]])
shortlist = pd.concat({aim: row for aim, row in shortlist.items() if len(row)}, names=["Aim"]).droplevel(
    "Rule"
)
report.table(
    shortlist,
    "search",
    "For each aim in OM14, the combination with the most West catch, among those with at least FXP_1's East catch "
    "and an East Br30 of 1 throughout the grid. An aim that none meets has no row.",
    decimals=dict.fromkeys(search, 2) | {"beta": 3, "T": 1, "East cap (t)": 0, "West cap (t)": 0},
)

# %% [markdown] tags=["report-only"]
# ### Further work: an adjustment for the East, and larger cuts
#
# Both are added to FXP_2, and run with noise on a benign model, a regime shift and the hard case. The authors'
# concern is a decline that goes on after year 30, so we also look at year 50, and at the shift as they describe it.

# %%
cases = {"OM1": SCENARIOS["OM1"], "OM3": SCENARIOS["OM3"], "OM14": SCENARIOS["OM14"]}
cases["OM3, not crossed"] = replace(SCENARIOS["OM3"], crossed=False)
rows = {}
for (label, scenario), procedure in product(
    cases.items(), ["FXP_2", "east_adjusted", "larger_cuts", "both_changes"]
):
    run = simulate(scenario, PROCEDURES[procedure], True, YEAR_50)
    found = performance(run) | {"east_br50": mse.median_of(run.at("br", YEAR_50)[:, 0], 0.9)}
    report.record(label, procedure, found)
    rows[label, procedure] = found
further = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["Scenario", "Procedure"])
report.table(
    further.rename(columns=UNITS | {"east_br50": "East Br50"}),
    "further_work",
    f"FXP_2 with an East threshold of {east_threshold:g}, with cuts of up to {larger_cut:.0%} below an index of "
    f"{low_index:g}, and with both. Medians (5th; 95th percentiles).",
    decimals=dict.fromkeys([*UNITS.values(), "East Br50"], 2) | {UNITS["east_avc30"]: 1},
)

# %% [markdown] tags=["report-only"]
# ### The document's conclusions
#
# The authors cap the TACs to guard against a regime shift, but print no run without caps. We make those runs,
# and then test each conclusion on our model.

# %%
rows = {}
for name, crossed in product(SHIFTED, (True, False)):
    scenario = replace(SCENARIOS[name], crossed=crossed)
    runs = {
        "caps": simulate(scenario, FXP_2),
        "no caps": simulate(scenario, replace(FXP_2, caps=(np.inf, np.inf))),
    }
    rows[name, "crossed" if crossed else "as described"] = {
        f"{heading}, {label}": outcomes(run)[key].item()
        for key, heading in HEADINGS.items()
        for label, run in runs.items()
    }
capping = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["Scenario", "Shift"])
report.table(capping, "caps", "FXP_2 under a regime shift, with and without caps. Catch in kt.", decimals=2)
cap_gain = pd.DataFrame(
    {side: capping[f"{side} Br30, caps"] - capping[f"{side} Br30, no caps"] for side in SIDES}
)
cap_gain = cap_gain.groupby("Shift").mean()

# %%
medians = values(noisy_results)
given_up = {
    side: 1000 * (medians[f"{side} AvC30 FXP_2"] - medians[f"{side} AvC30 FXP_1"]).mean() for side in SIDES
}
hardest = [medians[f"West Br30 {label}"].idxmin() for label in FXP]


def below_bmsy(table: pd.DataFrame, column: str, published: str) -> tuple[str, bool]:
    found = ", ".join(table.index[table[column] < 1]) or "none"
    return found, found == published


claims = {
    "OM14 is the hardest case for the western stock": (
        " and ".join(dict.fromkeys(hardest)),
        set(hardest) == {"OM14"},
    ),
    "FXP_1 gives up 500 to 1,000 t a year in the West": (
        f"{given_up['West']:,.0f} t",
        500 <= given_up["West"] <= 1000,
    ),
    "FXP_1 gives up about 10,000 t in the East (within a fifth)": (
        f"{given_up['East']:,.0f} t",
        8000 <= given_up["East"] <= 12000,
    ),
    "Under FXP_1 only OM14 has a West median below BMSY": below_bmsy(medians, "West Br30 FXP_1", "OM14"),
    "Under FXP_2 so do OM5 and OM13": below_bmsy(medians, "West Br30 FXP_2", "OM5, OM13, OM14"),
    "No East median is below BMSY, even under FXP_2": below_bmsy(medians, "East Br30 FXP_2", "none"),
    "Of the robustness tests only ROM_2 ends below BMSY in the West, under FXP_2": below_bmsy(
        values(robustness), "West Br30 FXP_2", "ROM_2"
    ),
}
for shift, gain in cap_gain.iterrows():
    found = f"Br30 {gain['West']:+.2f} West, {gain['East']:+.2f} East"
    claims[f"The caps matter under a shift, {shift} (0.1 of BMSY or more)"] = found, gain.max() >= 0.1
claims = pd.DataFrame.from_dict(claims, orient="index", columns=["Found here", "Holds"]).rename_axis(
    "Conclusion"
)
report.table(claims, "conclusions", "The document's conclusions, tested on the stand-in model.")

# %% [markdown] tags=["report-only"]
# ## Published against computed
#
# Five values of AvC30 recur in the tables because they are pure arithmetic: the TAC follows its limits, whatever
# the fish do. They show that the averages start in 2017, and that the procedure starts in 2020.


# %%
def scripted(advice: list[float], side: str) -> float:
    """AvC30 if the rule's advice takes these values in turn and then stays, under the limit and the cap."""
    tacs = [fixed_tac.at[2019, side]]
    for step in range(14):
        limited = mse.limit_change(advice[min(step, len(advice) - 1)], tacs[-1], max_change)
        tacs.append(min(limited, FXP_2.caps[SIDES.index(side)]))
    return (fixed_tac[side].sum() + np.repeat(tacs[1:], 2)[:27].sum()) / 30 / 1000


east_first, west_first = simulate(SCENARIOS["OM1"], FXP_2).at("tac", 2020)[0]
paths = {
    "West, no catch": ("OM1", "West AvC30 C=0", fixed_tac["West"].sum() / 30 / 1000),
    "East, no catch": ("OM1", "East AvC30 C=0", fixed_tac["East"].sum() / 30 / 1000),
    "West, two full cuts, then full rises": ("OM4", "West AvC30 FXP_1", scripted([0, 0, np.inf], "West")),
    "West, first TAC, then full rises": ("OM13", "West AvC30 FXP_2", scripted([west_first, np.inf], "West")),
    "East, first TAC, then full rises": ("OM13", "East AvC30 FXP_2", scripted([east_first, np.inf], "East")),
}
# The package's build script of April 2019 makes 72 replicates. The document does not give the number.
comparison = report.comparison("bluefin", their_replicates=72)
published = comparison.printed("1").replace("", "nan").astype(float)
rows = {}
for path, (row, column, value) in paths.items():
    printed = published.at[row, column]
    ours = values(deterministic).loc[published.index[published[column] == printed], column]
    rows[path] = printed, value, len(ours), int((np.abs(ours - printed) <= 5e-4).sum())
columns = ["Published", "Computed", "Models on this path in Table 1", "Of those, ours on it too"]
arithmetic = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("Path of the TAC")
caption = (
    "AvC30 (kt) of five paths, of which the last two were used to fit. A model's indices decide its path."
)
report.table(arithmetic, "arithmetic", caption, decimals=3)
report.require(np.allclose(arithmetic["Published"], arithmetic["Computed"], 0, 5e-4), "these five match")


# %%
def enter(table: str, row: str, column: str, found: mse.Estimate | float, fitted: bool = False) -> None:
    fitted |= row in ("OM13", "ROM_1") and column.endswith("AvC30 FXP_2") and table in ("1", "A.3")
    note = "Br0 and most zero-catch values of Br30 are in the conditioning fit, and two catches fix the first TACs"
    comparison.add(
        table, row, column, found, basis="fitted" if fitted else "reconstructed", note=note * fitted
    )


phased = FixedProportion((0.0, 0.0)) if zero_catch_is_phased else zero_catch
for name in OMS:
    for column, found in deterministic.loc[name].items():
        enter("1", name, column, found)
    phased_out = performance(simulate(SCENARIOS[name], phased))
    for side, label in [("West", "2a"), ("East", "2b")]:
        enter("1", name, f"{side} Br30 C=0", phased_out[f"{side.lower()}_br30"], fitted=name not in SHIFTED)
        for table in ("1", label):
            enter(table, name, f"{side} Br0", br0.at[name, side], fitted=True)
        for column in comparison.printed(label).columns[1:]:
            enter(label, name, column, (deterministic if "C=0" in column else noisy_results).at[name, column])
for name in robustness.index.intersection(comparison.printed("A.3").index):
    for column, found in robustness.loc[name].items():
        enter("A.3", name, column, found, fitted=column.endswith("Br30 C=0") and name != "ROM_3")

# %%
for numbers, lacking in {
    (4, 5): "ROM_4 and ROM_5 need seasons, and the Gulf of Mexico as an area",
    (6, 7): "ROM_6 and ROM_7 need the catches of the 1950s, and ours start in 1965",
    (18, 19, 20, 21): "ROM_18 to ROM_21 need the authors' fit to origin and tag data by season and area",
    (22, 23): "ROM_22 and ROM_23 need length compositions",
    (24, 25): "ROM_24 and ROM_25 need a likelihood for landings, which our model takes as exact",
}.items():
    comparison.not_run("A.3", lacking, rows=[f"ROM_{number}" for number in numbers])

# %% [markdown]
# The FXP cells are the test of the stand-in. A published column varies little, so a model must beat the baseline
# of guessing that column's median for every row. "Within 10%" leaves out the allowance for Monte Carlo error,
# which the baseline does not get. The last score leaves out every cell that repeats one of the two fitted catches.


# %%
def within_tenth(printed: pd.Series, computed: pd.Series) -> float:
    """The percentage of cells that are close, by the rule of the comparison."""
    return 100 * float((np.abs(computed - printed) <= 0.1 * printed + 5e-4).to_numpy().mean())


def score(cells: pd.DataFrame) -> dict[str, float]:
    printed = cells["published"].astype(float)
    return {
        "FXP cells": len(cells),
        "Match or close (%)": 100 * mse.agreement(cells),
        "Within 10% (%)": within_tenth(printed, cells["computed"]),
        "Baseline (%)": within_tenth(printed, printed.groupby(cells["column"]).transform("median")),
        "Without repeats (%)": 100 * mse.agreement(cells[~printed.isin(arithmetic["Published"])]),
    }


cells = comparison.cells()
cells = cells[cells["column"].str.contains("FXP") & (cells["basis"] == "reconstructed")]
if len(cells):  # There are none once a parameter departs from the document.
    tables = cells["table"].replace({"2a": "2a and 2b", "2b": "2a and 2b"})
    scores = pd.DataFrame.from_dict({label: score(part) for label, part in cells.groupby(tables)}, "index")
    caption = "Agreement on the FXP cells that were run and not fitted."
    report.table(scores.rename_axis("Table"), "fxp_agreement", caption, decimals=0)
    for label, target in {"1": 80, "2a and 2b": 55, "A.3": 70}.items():
        agrees = scores.at[label, "Match or close (%)"] >= target
        report.require(agrees, f"{target}% of the FXP cells of Table {label} are match or close")

# %%
if len(cells):
    numbers = cells.astype({"published": float, "computed": float}).set_index(["table", "row", "column"])
    numbers = numbers[["published", "computed"]].sort_index()
    upper, lower = (numbers.filter(like=end, axis=0).to_numpy() for end in (" upper", " lower"))
    their_widths, our_widths = (upper - lower).T
    west = numbers.loc["1"].xs("West AvC30 FXP_1", level="column")
    report.say(
        f"In the median, our intervals are {np.median(our_widths / their_widths):.0%} as wide as the published "
        f"ones, and Table 1's West catch under FXP_1 is {(west['computed'] / west['published']).median():.0%} of "
        "the published one."
    )

# %% [markdown]
# What is known of the cells that differ:
#
# - **The western stock in OM13 to OM15** has no published scale or starting status to fit, and a small error in
#   a depleted stock is a large share of it. Our OM14 is gloomier than the authors'.
# - **ROM_14 to ROM_16** reweight the authors' many indices against tag and length data. We reweight eight.
# - **ROM_30** needs the authors' index exponents. Ours come from short, noisy series, and give far more catch.
# - **The East's 5th percentiles** at recruitment level 2 are too high, perhaps because our uncertainty is only a
#   normal approximation.
# - **The West's catch under FXP_1** is a little low, and never quite follows the path of two cuts and full rises.

# %%
report.side_by_side(
    {
        "1": "Deterministic results. Br30 under C=0 is for a catch that is phased out.",
        "2a": "Stochastic results in the West. C=0 is deterministic, as the caption says.",
        "2b": "Stochastic results in the East.",
        "A.3": "The robustness tests.",
    }
)

# %% [markdown] tags=["report-only"]
# ## Readings and errata
#
# Each reading is a parameter. **All were chosen with the published results in view**, as were the structure and
# the SDs of the conditioning, so the agreement above is not a blind test.
#
# - `first_tac_sets`: US_RR_66_114 has nearly all of the West's weight, solved from the first West TAC. The
#   East's $J_{2016}$ is solved from its first TAC. *Evidence:* Table 1 implies that FXP_2's first West TAC is a
#   rise. The printed weights give a cut, and this index alone gives nearly the rise. *Against it:* our West
#   catch responds too strongly to drift in catchability, so the authors' index was probably not this one.
#   `normaliser` keeps the printed weights and solves both values of $J_{2016}$.
# - `lag`: The TAC for 2020 uses the indices of 2014 to 2016. *Evidence:* The first TAC recurs across models and
#   replicates, so it rests on past data alone. The authors' later BR procedure also steps back two years from
#   the last year of data.
# - `adjust_before_limits`: $X$ acts before the limit and the cap. *Evidence:* The BR procedure does so.
# - `divide_by_threshold`: Equation 6 gives $I / T$. *Evidence:* As printed, $X$ jumps at $T$ unless $T = 1$.
#   The BR procedure divides.
# - `crossed_regimes`: At level 3 the western stock has the early eastern curve until 2027, and the eastern
#   stock the late western one from 2028. *Evidence:* The package's build script of April 2019 lists the curves
#   in this order.
# - `zero_catch_is_phased`: Table 1's Br30 under C=0 comes from a TAC cut by 20% each time. *Evidence:* It is
#   lower than Table A.3's for the same models. Only the comparison and the conditioning use this.
# - `mixing_tests_on_om7`: ROM_8 to ROM_11 build on OM7 and OM8. *Evidence:* Mixing hardly matters with no
#   catch, yet their West Br30 under C=0 is not that of OM1 and OM2, as ROM_26 and ROM_27 show it.
# - `drift_tests_first`: ROM_26 to ROM_29 are rising, then falling, catchability. *Evidence:* ROM_26 keeps the
#   catch at the cap, which an overage would pass, and ROM_28 lowers it.


# %%
def table_1_score(crossed: bool = crossed_regimes, lag: int = lag, **changes: object) -> dict[str, float]:
    """FXP_1 and FXP_2 run side by side, as two replicates."""
    both = replace(
        FXP_2, multiples=tuple(np.transpose([PROCEDURES[label].multiples for label in FXP])), **changes
    )
    rows = {}
    for name in OMS:
        scenario = replace(SCENARIOS[name], crossed=crossed and name in SHIFTED)
        for key, pair in outcomes(project(scenario, both, False, 2, YEAR_30, lag)).items():
            rows |= {
                (name, f"{HEADINGS[key]} {label}"): found for label, found in zip(FXP, pair, strict=True)
            }
    computed = pd.Series(rows).unstack()
    ratio = computed["West AvC30 FXP_1"] / published["West AvC30 FXP_1"]
    return {
        "FXP cells within 10% (%)": within_tenth(published.loc[computed.index, computed.columns], computed),
        "West AvC30 of FXP_1, median error (%)": 100 * (ratio.median() - 1),
    }


alternatives = {
    "This run": {},
    "first_tac_sets: normaliser": {"reading": "normaliser"},
    "first_tac_sets: printed": {"reading": "printed"},
    "lag: 2": {"lag": 2},
    "crossed_regimes: false": {"crossed": False},
    "All as printed": {"reading": "printed", "lag": 2, "adjust_first": False, "crossed": False},
}
switched = pd.DataFrame({label: table_1_score(**changes) for label, changes in alternatives.items()}).T
caption = "Agreement with all the FXP cells of Table 1 when a reading is switched."
report.table(switched.rename_axis("Reading"), "readings", caption, decimals=0)

# %% [markdown]
# Slips in the document, all compared as printed:
#
# - Tables 2a and 2b are captioned FXP_1 and FXP_2, but hold the West and the East.
# - OM13 has three values of Br30 under C=0, in Tables 1, 2a and A.3. We take the last as true zero catch.
# - In Table A.3, ROM_8's East Br30 under FXP_2 repeats FXP_1's, and ROM_29's East AvC30 under FXP_2 is probably
#   10 kt too low. ROM_17 is absent.
# - The text names ROM_2 as the only worry, but Table A.3 also leaves ROM_1 and ROM_21 below BMSY under FXP_2.

# %% [markdown] tags=["report-only"]
# ## Limits
#
# - The model has annual steps, two areas and one fleet in each. The authors' has seasons, more areas and many
#   fleets, and is fitted to tags and lengths as well.
# - Mixing I and II differ here only through their published scale and status. The share of western fish that go
#   east is assumed.
# - With the default reading the West TAC follows one index of young fish. To see the rule with the weights of
#   equation 1, set `first_tac_sets` to `normaliser`.
# - The procedure's larval index before 2017 is our fitted one, which matters for the first TACs if $T$ is above 1.
# - The search is deterministic and coarse. The sweep `bluefin_controls.yaml` repeats part of it with noise.
# - The document sets no limit on risk. The decision table marks only whether the median ends at BMSY or above.
#
# ## References
#
# - Butterworth, D.S., Jacobs, M.R.A., Rademeyer, R.A. and Miyagawa, M. 2019. Application of "fixed proportion"
#   candidate management procedures for North Atlantic bluefin tuna using operating model package version 5.2.3.
#   ICCAT SCRS/2019/130.
# - Carruthers, T. ABTMSE, the operating model package, and its build scripts: github.com/ICCAT/abft-mse.
# - The authors' later BR procedure: github.com/samueldnj/AtlanticBluefinTuna, `retroAnalysis/BR3.R`.

# %%
hard, changed = medians.loc["OM14"], values(further).loc["OM3"]
mixed_gain = search.loc[MIXED] - search.loc["FXP_1"]
findings = [
    "These results come from a simplified stand-in for ICCAT's operating models. The document's conclusions "
    f"pass {claims['Holds'].sum()} of our {len(claims)} tests of them."
    + " The rule's weights for the West's indices are fitted to a published catch, and are not those printed."
    * (first_tac_sets == "weight"),
    f"FXP_1 catches {given_up['West']:,.0f} t a year less than FXP_2 in the West, and {given_up['East']:,.0f} t "
    f"less in the East, on average over the {len(OMS)} models.",
    f"If the western stock is low and unproductive (OM14), it goes from {br0.at['OM14', 'West']:.2f} of BMSY in "
    f"2016 to a median of {hard['West Br30 FXP_1']:.2f} in {YEAR_30} under FXP_1, {hard['West Br30 FXP_2']:.2f} "
    f"under FXP_2, and {hard['West Br30 C=0']:.2f} with no catch.",
    f"With FXP_1 in the West but FXP_2 in the East, the East's catch differs from FXP_1's by "
    f"{1000 * mixed_gain[UNITS['east_avc30']]:+,.0f} t a year, and the western stock's final status in OM14 by "
    f"{mixed_gain['West Br30, OM14']:+.2f} of BMSY. These runs have no noise, and assume that "
    f"{stock_fits.loc[('OM14', 'West'), 'western_share_away']:.0%} of western fish are in the East.",
    f"Under a regime shift as the document describes it, the caps change FXP_2's final status by "
    f"{cap_gain.at['as described', 'West']:+.2f} of BMSY in the western stock and "
    f"{cap_gain.at['as described', 'East']:+.2f} in the eastern.",
    f"After the shift of OM3, FXP_2 leaves the eastern stock at {changed.at['FXP_2', 'east_br50']:.2f} of BMSY in "
    f"{YEAR_50}. With an East adjustment and larger cuts it is {changed.at['both_changes', 'east_br50']:.2f}.",
]
columns = UNITS | {"west_risk": "West risk", "east_risk": "East risk"}
decision = pd.DataFrame(list(chosen.values()), columns=list(columns))
decision.index = pd.MultiIndex.from_tuples(chosen, names=["Scenario", "Procedure"])
report.conclude(
    findings,
    decision.rename(columns=columns),
    f"Br30 is spawning biomass in {YEAR_30} over dynamic BMSY, with an objective of 1 or more; risk is the chance "
    f"of ending below it. AvC30 is the mean catch from {FIRST_YEAR}. "
    + ("Medians (5th; 95th percentiles)." if stochastic else "The runs are deterministic.")
    + " OM1 has no future change, OM3 a regime shift, OM5 unproductive stocks, and OM14 also a low western stock.",
    decimals=dict.fromkeys(columns.values(), 2) | {UNITS["east_avc30"]: 1},
    met={
        UNITS[key]: [found[key].value >= 1 for found in chosen.values()] for key in ("west_br30", "east_br30")
    },
)

# %% [markdown]
# ## Files
#
# With `output_dir` set, the run leaves `results.csv`, `comparison.csv`, and each table and figure as a file.

# %%
report.save(
    {
        "west_avc30": "West catch (kt)",
        "west_br30": "Western SSB/BMSY in 2046",
        "east_avc30": "East catch (kt)",
        "east_br30": "Eastern SSB/BMSY in 2046",
    }
)
