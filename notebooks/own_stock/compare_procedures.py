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
# # Which rule should set this stock's catch limit?
#
# **Of several families of rule, each tuned to the same risk, which gives the most catch and the steadiest, and
# what TAC does each give next year?** This study needs only a table of catches and survey indices. It fits a
# biomass model to them, and tests the rules on stocks drawn from the uncertainty of that fit.

# %%
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

import mselib as mse
from mselib import Array, Count, InputPath, NonNegative, Positive, Proportion, Replicates, Whole, Year

# %% tags=["parameters"]
seed: Whole = 1  # Seed of every random draw
replicates: Replicates = 400  # Simulated futures, each with its own draw of the parameters
output_dir: str | None = None  # Folder for results, tables and figures; mse sets it
# Rules to tune and compare
procedures: list[Literal["target", "target_slope", "proportion", "ices", "assessment", "own"]] = [
    "target", "target_slope", "proportion", "ices", "assessment", "own",
]  # fmt: skip

data_file: InputPath | None = None  # Year, catch, then a column for each survey; null for 3LN redfish
unit: str | None = None  # Unit of the catches, for labels
last_fitted_year: Year | None = None  # Later rows are new data, used only for the advice; null fits all
current_tac: Positive | None = None  # TAC in force in the table's last year; null for that year's catch
tac_at_fit: Positive | None = None  # With newer rows, the TAC of last_fitted_year; null for that year's catch

operating_model: Literal["constant_production", "schaefer"] = "constant_production"  # The biomass model
# SD of log production (null: 0.3) or, for Schaefer, of log biomass (null: 0.1); 0 fits observation error alone
process_sd: NonNegative | None = None
natural_mortality: Positive = 0.2  # M per year, for constant production
initial_depletion: Positive | None = 1.0  # Schaefer's first biomass over K; null estimates it
# For swept-area surveys, the catchability above which a penalty starts (null: none, or 2 for 3LN redfish)
q_limit: Positive | None = None
sigma_q: Positive = 0.2  # Width of that penalty
min_survey_sd: Positive = 0.05  # Floor on a survey's fitted SD

projection_years: Count = 20  # Years simulated
limit_fraction: Proportion = 0.2  # Limit biomass as a share of the unfished, K
risk_limit: Proportion = 0.1  # Accepted probability of ever being below the limit
grace_years: Whole = 5  # First years of the projection, in which risk is not counted
lag: Count = 1  # Years from the last survey to the TAC that uses it
max_change: NonNegative = 0.2  # Largest yearly change of TAC, as a fraction
max_gap: Whole = 2  # Years for which a survey may be missing before it counts as lapsed

# %%
report = mse.Report(globals())
streams = mse.Streams(seed)
unit_label = unit or ("the file's units" if data_file else "kt")
schaefer = operating_model == "schaefer"
noise = (0.1 if schaefer else 0.3) if process_sd is None else process_sd
penalised_above = q_limit or (None if data_file else 2.0)
if not procedures:
    raise mse.InputError("parameter procedures: name at least one")
if grace_years >= projection_years:
    raise mse.InputError(
        f"grace_years ({grace_years}) must be less than projection_years ({projection_years})"
    )

# %% [markdown]
# ## Data

# %%
data_path = data_file or mse.data_folder("redfish") / "inputs" / "catch_and_surveys.csv"
data = mse.read_catch_and_surveys(data_path)
fitted_data = data.loc[:last_fitted_year].dropna(axis="columns", how="all")
if len(fitted_data) < max(5, lag) or fitted_data.shape[1] < 2 or not fitted_data["catch"].any():
    raise mse.InputError(f"{data_path}: a fit needs {max(5, lag)} years or more, some catch, and a survey")
years, catches = fitted_data.index.to_numpy(), fitted_data["catch"].to_numpy()
surveys = fitted_data.drop(columns="catch")
first_year, advice_year = int(years[-1]) + 1, int(data.index[-1]) + 1
last_year = first_year + projection_years - 1
tac_in_force = current_tac or data["catch"].iloc[-1]
starting_tac = tac_in_force if advice_year == first_year else tac_at_fit or catches[-1]
if min(tac_in_force, starting_tac) == 0:
    absent = "tac_at_fit" if tac_in_force else "current_tac"
    raise mse.InputError(f"{data_path}: the last catch is zero, so give the rules a {absent} to start from")
source = "the file given" if data_file else "3LN redfish (kt; Butterworth and Rademeyer 2025)"
report.table(data, "data", f"Catches and survey indices of {source}.")

# %% [markdown]
# ## Operating model
#
# ### Dynamics
#
# Both models have an unfished biomass $K$ and a rate $r$. Schaefer's has density dependence. The other is the
# redfish model: production $P = r K$ is constant, and $r = 1 - e^{-M}$ is the share that dies each year.
#
# $$B_{y+1} = \left( B_y + r B_y (1 - B_y / K) \right) \eta_y - C_y \tag{Schaefer}$$
#
# $$B_{y+1} = (1 - r) B_y + r K \eta_y - C_y \tag{constant}$$
#
# The process error $\eta_y$ is lognormal with mean 1. In either model the target biomass is $K / 2$, and the
# target harvest rate is the one that holds it there. For Schaefer's these give the maximum sustainable yield,
# $r K / 4$.


# %%
def growth(biomass: Array, capacity: Array, rate: Array) -> tuple[Array, Array]:
    """Next year's biomass before the catch, as the part without process error and the part with it."""
    if schaefer:
        return 0 * biomass, biomass + rate * biomass * (1 - biomass / capacity)
    return (1 - rate) * biomass, rate * capacity + 0 * biomass


@dataclass(frozen=True)
class Stock:
    """capacity (K), rate (r): [draw]. biomass: [draw, year], to the first projected year. z: process errors."""

    capacity: Array
    rate: Array
    biomass: Array
    z: Array

    @property
    def target_rate(self) -> Array:
        return self.rate / 2 if schaefer else self.rate

    @property
    def surveys(self) -> mse.SurveyFit:
        return mse.fit_surveys(self.biomass[:, :-1], indices, min_survey_sd)


# %% [markdown]
# ### Fit to the surveys
#
# Each survey is proportional to biomass, with lognormal error whose SD is estimated. The unknowns are the logs
# of $K$, of Schaefer's $r$, and of the first biomass unless it is given. With process error they include the log
# of every later biomass, and the standardised errors $z_y$ that these imply add to the objective:
#
# $$-\ln L = \sum_{y,i} \left( \ln \sigma_i + \frac{\varepsilon_{y,i}^2}{2 \sigma_i^2} \right)
# + \sum_y \frac{z_y^2}{2}$$
#
# Soft walls keep $r$ within 0.01 to 1.5, $K$ within 1 to 500 times the largest catch, and the first biomass
# within 0.02 to 2 times $K$. Between them the prior is flat on the log scale. Swept-area surveys can have
# the redfish notebook's penalty on catchability too.

# %%
indices = surveys.to_numpy()
walls = {"K": catches.max() * np.array([1, 500])}
if schaefer:
    walls["r"] = np.array([0.01, 1.5])
if not schaefer or initial_depletion is None:
    walls["depletion"] = np.array([0.02, 2])
low_wall, high_wall = np.log(list(walls.values())).T


def stock_at(parameters: Array) -> Stock:
    """`parameters` is [draw, unknown]."""
    known = {"r": 1 - np.exp(-natural_mortality), "depletion": initial_depletion}
    leading = known | dict(zip(walls, np.exp(parameters.T), strict=False))
    capacity, rate = leading["K"], leading["r"] * np.ones(len(parameters))
    biomass = [leading["depletion"] * capacity]
    if not noise:
        for catch in catches:
            left = sum(growth(biomass[-1], capacity, rate)) - catch
            biomass.append(np.where(left > 0, left, np.nan))
        return Stock(capacity, rate, np.column_stack(biomass), np.zeros((len(parameters), len(years))))
    path = np.column_stack([*biomass, np.exp(parameters[:, len(walls) :])])
    certain, noisy = growth(path[:, :-1], capacity[:, None], rate[:, None])
    return Stock(capacity, rate, path, np.log((path[:, 1:] + catches - certain) / noisy) / noise + noise / 2)


# %%
def objective(parameters: Array) -> Array:
    stock, leading = stock_at(parameters), parameters[:, : len(walls)]
    survey_fit = stock.surveys
    total = survey_fit.neg_log_likelihood.sum(axis=1) + (stock.z**2).sum(axis=1) / 2
    total += 50 * ((leading - leading.clip(low_wall, high_wall)) ** 2).sum(axis=1)
    if penalised_above:
        total += (np.maximum(survey_fit.catchability - penalised_above, 0) ** 2).sum(axis=1) / sigma_q**2
    return np.where(np.isnan(stock.biomass[:, -1]), np.inf, total)


def start(size: float, rate: float) -> Array:
    """A level stock, large enough to bear the catches."""
    guess = {
        "K": 4 * size * catches.max() / (rate if schaefer else 1 - np.exp(-natural_mortality)),
        "r": rate,
    }
    leading = [guess.get(name, 0.8) for name in walls]
    return np.log(leading + [0.8 * guess["K"]] * (len(years) if noise else 0))


optimum = mse.minimise(objective, [start(size, rate) for size in (0.6, 2) for rate in (0.1, 0.5)])

# %% [markdown]
# ### Uncertainty
#
# Markov chains draw the unknowns from their posterior, and each replicate keeps one draw for its whole future.
# The prior on the process errors is stated for $z_y$ while the chains move in log biomass, so the density takes
# the Jacobian of that change.
#
# Without process error, the best fit is the maximum of the likelihood. With it, that maximum chases the survey
# points and lies far from the bulk of the posterior, so the best fit is then the median of each unknown's draws.


# %%
def neg_log_posterior(parameters: Array) -> Array:
    if not noise:
        return objective(parameters)
    stock = stock_at(parameters)
    certain, _ = growth(stock.biomass[:, :-1], stock.capacity[:, None], stock.rate[:, None])
    later = stock.biomass[:, 1:]
    return objective(parameters) - np.log(later / (later + catches - certain)).sum(axis=1)


# Intervals need a few hundred draws, however few the replicates.
posterior = mse.sample_posterior(
    neg_log_posterior, optimum, max(replicates, 400), streams.generator("chains")
)
best = stock_at((np.median(posterior.draws, axis=0) if noise else optimum.parameters)[None])
drawn, truth = stock_at(posterior.draws), stock_at(posterior.draws[:replicates])


def quantities(stock: Stock) -> dict[str, Array]:
    own = (
        {"r": stock.rate, "MSY": stock.rate * stock.capacity / 4}
        if schaefer
        else {"P": stock.rate * stock.capacity}
    )
    now = stock.biomass[:, -1]
    return {"K": stock.capacity, **own, "biomass": now, "depletion": now / stock.capacity}


spread = {name: mse.median_of(values, 0.9) for name, values in quantities(drawn).items()}
at_best = {name: float(values[0]) for name, values in quantities(best).items()}
report.record("reference", None, {n: mse.Estimate(at_best[n], s.lower, s.upper) for n, s in spread.items()})
report.record("reference", None, {"neg_log_likelihood": optimum.value})
report.record(
    "reference", None, {f"sigma {n}": sd for n, sd in zip(surveys, best.surveys.sd[0], strict=True)}
)
estimates = pd.DataFrame({"Best fit": at_best, "Median (90% interval)": spread}).rename_axis("Quantity")
report.table(estimates, "estimates", f"The fit. Biomass and depletion (biomass over K) are for {first_year}.")

# %% [markdown]
# Catches tell how large a stock is only if the surveys respond to them. The scale counts as not fixed when it is
# our walls that bound it, not the data: when over 5% of the draws lie within a factor of two of the highest $K$
# or the lowest $r$ allowed. The same holds when the 90% interval of today's biomass spans a factor of ten.

# %%
at_wall = drawn.capacity > walls["K"][1] / 2
if schaefer:
    at_wall |= drawn.rate < 2 * walls["r"][0]
span = spread["biomass"].upper / spread["biomass"].lower
scale_is_fixed = at_wall.mean() <= 0.05 and span < 10
report.record("reference", None, {"scale_is_fixed": scale_is_fixed})
evidence = f"{at_wall.mean():.1%} of the draws are at a wall, and biomass spans a factor of {span:.1f}."
if scale_is_fixed:
    report.say(f"The scale of the stock is fixed: {evidence}")
else:
    report.say(
        f"The data cannot fix the scale of the stock, since the likelihood is a flat ridge: {evidence} "
        "Risks, tunings and TACs depend on the prior.",
        warning=True,
    )
if not (optimum.converged and posterior.mixed):
    problem = "The chains had not mixed" if optimum.converged else "The fit did not converge"
    report.say(f"{problem}, so the uncertainty may be misstated. Try the other model.", warning=True)

# %% [markdown] tags=["report-only"]
# ### Diagnostics
#
# Long runs of residuals on one side, or a high correlation from one year to the next, mean that the model
# misses a trend. The simulations assume that there is none.

# %%
figure, panels = mse.new_panels(["Biomass", "Catch", *surveys], columns=4 if surveys.shape[1] > 4 else 3)
mse.draw_fan(panels[0], [*years, first_year], drawn.biomass, label="Median and 90% interval")
panels[0].plot([*years, first_year], best.biomass[0], "--", label="Best fit")
panels[1].bar(years, catches, color="grey")
for number, (axes, survey) in enumerate(zip(panels[2:], surveys, strict=True)):
    mse.draw_fan(axes, years, drawn.surveys.catchability[:, [number]] * drawn.biomass[:, :-1])
    axes.plot(years, best.surveys.catchability[0, number] * best.biomass[0, :-1], "--")
    axes.plot(years, surveys[survey], "ko", markersize=3, label="Observed")
for number, axes in enumerate(panels):
    axes.set(ylim=(0, None), ylabel=f"In {unit_label}" if number < 2 else "Index")
alt = "Fitted biomass with its band, the catches, and each survey's points against the fitted line."
report.figure(figure, "fit", "The fitted stock and its surveys.", alt=alt)

# %%
residuals = pd.DataFrame(best.surveys.residuals[0], index=years, columns=surveys.columns)
figure, panels = mse.new_panels(list(surveys), sharex=True, sharey=True)
for axes, survey in zip(panels, surveys, strict=True):
    axes.bar(years, residuals[survey])
figure.supylabel("Log residual", fontsize="medium")
report.figure(
    figure, "residuals", "Residuals of the best fit.", alt="Bars of each survey's residuals by year."
)
diagnostics = {
    "Years": residuals.count(),
    "Catchability": best.surveys.catchability[0],
    "SD": best.surveys.sd[0],
    "Lag-1 correlation": (residuals * residuals.shift()).sum(min_count=3) / (residuals**2).sum(),
}
report.table(pd.DataFrame(diagnostics).rename_axis("Survey"), "diagnostics", "Each survey in the best fit.")

# %% [markdown]
# ### The future
#
# Surveys that have not lapsed go on, each with its fitted catchability and error. Below the limit biomass,
# constant production falls in proportion, since no stock produces from nothing. The fleet can take at most 90%
# of the stock.

# %%
latest = surveys.apply(pd.Series.last_valid_index)
continuing = (latest >= latest.max() - max_gap).to_numpy()
limit, true_surveys = limit_fraction * truth.capacity, truth.surveys


def grow(year: int, biomass: Array, streams: mse.Streams) -> Array:
    certain, noisy = growth(biomass, truth.capacity, truth.rate)
    if not schaefer and limit_fraction:
        noisy = noisy * mse.ramp(biomass, 0, limit)
    return certain + noisy * np.exp(noise * streams.normal("process", year, replicates) - noise**2 / 2)


def survey_indices(year: int, biomass: Array, streams: mse.Streams) -> Array:
    error = np.exp(true_surveys.sd * streams.normal("surveys", year, true_surveys.sd.shape))
    return np.where(
        continuing & (biomass[:, None] > 0), true_surveys.catchability * biomass[:, None] * error, np.nan
    )


def measure(year: int, biomass: Array, streams: mse.Streams) -> dict[str, Array]:
    return {"depletion": biomass / truth.capacity}


past = {"depletion": np.median(drawn.biomass[:, :-1] / drawn.capacity[:, None], axis=0)}
history = mse.History(years, list(surveys), indices, catches, starting_tac, truth=past)
model = mse.BiomassModel(
    history, truth.biomass[:, -1], grow, survey_indices, max_harvest=0.9, measure=measure
)
report.say(f"Surveys that continue: {', '.join(surveys.columns[continuing])}.")

# %% [markdown]
# ## Procedures
#
# Each family has one control, its `level`: the higher, the more it catches. No rule sees the truth. All may use
# the medians of the fit above, as a real committee would. From these, $\hat B$ is the mean over the latest three
# years of each index divided by its catchability, with inverse-variance weights, and $\hat U$ is the target
# harvest rate.

# %%
catchability = np.median(drawn.surveys.catchability, axis=0)
weights = np.median(drawn.surveys.sd, axis=0) ** -2
capacity, target_rate = np.median(drawn.capacity), np.median(drawn.target_rate)


def survey_biomass(observed: mse.Observations) -> Array:
    return mse.available_mean(mse.available_mean(observed.indices[:, -3:], axis=1) / catchability, weights)


def limited(advice: Array, observed: mse.Observations) -> Array:
    return mse.limit_change(advice, observed.tac, max_change)


# %% [markdown]
# **Target** (redfish) moves the TAC with the distance from a target biomass. **Target and slope** (Greenland
# halibut) averages a gentler target rule with one that follows the five-year trend $s$ of the log indices, twice
# as fast down ($\lambda = 2$) as up.
#
# $$J = \mathrm{level} \cdot \frac{\hat B}{K / 2} \qquad
# \mathrm{TAC}_\mathrm{target} = \mathrm{TAC} \, (1 + \gamma (J - 1)) \qquad
# \mathrm{TAC}_\mathrm{slope} = \mathrm{TAC} \, (1 + \lambda s)$$


# %%
def target(level: float) -> mse.Procedure:
    def rule(observed: mse.Observations) -> Array:
        return limited(
            mse.target_rule(observed.tac, survey_biomass(observed), capacity / 2 / level, 1), observed
        )

    return rule


def target_slope(level: float) -> mse.Procedure:
    def rule(observed: mse.Observations) -> Array:
        by_target = mse.target_rule(observed.tac, survey_biomass(observed), capacity / 2 / level, 0.15)
        slope = mse.available_mean(mse.log_slope(observed.indices[:, -5:], min_years=3), weights)
        by_slope = mse.slope_rule(observed.tac, slope, gain_up=1, gain_down=2)
        return limited(mse.available_mean(np.column_stack([by_target, by_slope])), observed)

    return rule


# %% [markdown]
# **Proportion** (bluefin tuna) takes a fixed share of the survey biomass. **ICES** (herring) does the same, but
# cuts the share below a trigger of $0.4 K$, where it also drops the limit on changes.
#
# $$\mathrm{TAC} = \mathrm{level} \cdot \hat U \hat B \min(1, \hat B / B_\mathrm{trigger})$$


# %%
def proportion(level: float) -> mse.Procedure:
    return lambda observed: limited(level * target_rate * survey_biomass(observed), observed)


def ices(level: float) -> mse.Procedure:
    def rule(observed: mse.Observations) -> Array:
        biomass, trigger = survey_biomass(observed), 0.4 * capacity
        advice = level * target_rate * biomass * mse.ramp(biomass, 0, trigger)
        # The limit is a fraction of the last TAC, and would hold a rebuilt stock to a tiny one.
        return np.where((biomass < trigger) | (observed.tac < advice / 2), advice, limited(advice, observed))

    return rule


# %% [markdown]
# **Assessment** (sablefish) refits a Schaefer model with both kinds of error every year, with priors centred on
# the fit above. Its harvest rate ramps up between 0.4 and 0.6 of the estimated $B_\mathrm{MSY}$, and changes are
# not limited. A failed fit keeps the TAC, and is counted.


# %%
def assessment(level: float) -> mse.Procedure:
    umsy, msy = min(target_rate, 0.7), target_rate * capacity / 2
    settings = {
        "msy_prior": (msy, 0.3 * msy),
        "umsy_prior": (umsy, 0.2 * umsy),
        "observation_share": 0.9,
        "initial_depletion": min(past["depletion"][0], 1.0),
    }
    estimate = None

    def rule(observed: mse.Observations) -> Array:
        nonlocal estimate
        estimate = mse.fit_state_space(observed.catch, observed.indices, start=estimate, **settings)
        share = min(level * umsy, 0.9) * mse.ramp(estimate.forecast / estimate.bmsy, 0.4, 0.6)
        return share * estimate.forecast

    return rule


# %% [markdown]
# **Your own rule** goes in the next cell. It gets the observations of all replicates and returns their TACs.
# This example keeps a constant catch, and halves it while the survey biomass is below $0.3 K$.


# %%
def own(level: float) -> mse.Procedure:
    def rule(observed: mse.Observations) -> Array:
        usual = level * target_rate * capacity / 2
        return np.where(survey_biomass(observed) < 0.3 * capacity, usual / 2, usual)

    return rule


FAMILIES = {family.__name__: family for family in (target, target_slope, proportion, ices, assessment, own)}

# %% [markdown]
# ## Results
#
# ### Tuning
#
# Risk is the share of replicates whose biomass is below the limit in any year after the years of grace. For
# each family, bisection finds the highest level between 0.02 and 8 whose risk is within the stated limit.


# %%
def simulate(procedure: mse.Procedure) -> mse.Run:
    return mse.closed_loop(
        model, procedure, last_year=last_year, replicates=replicates, streams=streams, lag=lag
    )


def breaches(run: mse.Run) -> Array:
    return run.series("depletion", first_year + grace_years).min(axis=1) < limit_fraction


def tuned(family: Callable[[float], mse.Procedure]) -> tuple[float, str]:
    def risk(log_level: float) -> float:
        return breaches(simulate(family(np.exp(log_level)))).mean()

    tuning = mse.tune(risk, risk_limit, safe=np.log(0.02), bold=np.log(8), steps=9)
    return float(np.exp(tuning.control)), tuning.outcome


tunings = {name: tuned(FAMILIES[name]) for name in procedures}
runs = {name: simulate(FAMILIES[name](level)) for name, (level, _) in tunings.items()}
closure_risk = breaches(simulate(lambda observed: 0.0)).mean()
report.say(f"With no catch at all the risk is {closure_risk:.1%}, against a limit of {risk_limit:.1%}.")
if out_of_reach := [name for name, (_, outcome) in tunings.items() if outcome == "out of reach"]:
    report.say(
        f"A risk of {risk_limit:.1%} is out of reach for: {', '.join(out_of_reach)}. Each is shown at its most "
        f"cautious level. With no catch the risk is {closure_risk:.1%}.",
        warning=True,
    )

# %% [markdown]
# ### Next year's TAC
#
# Each tuned rule is applied to the real data, including any rows after the last fitted year.

# %%
known = data.loc[: advice_year - lag]
real = mse.Observations(
    year=advice_year,
    years=known.index.to_numpy(),
    surveys=list(surveys),
    indices=known[surveys.columns].to_numpy()[None],
    catch=known["catch"].to_numpy()[None],
    tac=np.array([tac_in_force]),
)
advice = {name: np.asarray(FAMILIES[name](level)(real)).item() for name, (level, _) in tunings.items()}
if silent := [name for name in advice if np.isnan(advice[name])]:
    advice |= dict.fromkeys(silent, tac_in_force)
    report.say(
        f"These rules can give no advice from the data, and keep the TAC: {', '.join(silent)}.", warning=True
    )

performance = {}
for name, run in runs.items():
    # As a share of the mean catch, since a share of each year's own would explode after a closure.
    catch = run.series("catch", first_year - 1)
    changes = np.abs(np.diff(catch)).sum(axis=1) / np.maximum(catch[:, :-1].sum(axis=1), 1e-12)
    performance[name] = {
        "mean_catch": mse.median_of(run.series("catch").mean(axis=1), 0.9),
        "aav": mse.median_of(changes, 0.9),
        "final_depletion": mse.median_of(run.at("depletion", last_year), 0.9),
        "risk": mse.mean_of(breaches(run)),
    }
    others = {
        "level": tunings[name][0],
        "risk_within_reach": name not in out_of_reach,
        "next_tac": advice[name],
    }
    report.record("reference", name, performance[name] | others | run.counts)

table = pd.DataFrame(tunings, index=["Level", "Tuning"]).T.assign(TAC=pd.Series(advice))
table["Change (%)"] = 100 * (table["TAC"] / tac_in_force - 1)
table = table.join(
    pd.DataFrame({name: run.counts for name, run in runs.items()}).T.rename(
        columns=lambda n: f"Years with a {n}"
    )
)
report.table(
    table.rename_axis("Rule"),
    "advice",
    f"Each rule's level and its TAC for {advice_year} ({unit_label}). The counts are out of "
    f"{replicates * projection_years:,} simulated years.",
    decimals={"Change (%)": 0},
)

# %% [markdown]
# ### Exceptional circumstances
#
# A rule's advice holds only while the stock behaves as it did in the tests. The check compares each continuing
# survey's latest value with the central 90% of what the model simulates for that year under the real catches,
# and flags a survey that has lapsed. It has most force for data that came after the fit, so in later years keep
# `last_fitted_year` where it was and add rows to the file.

# %%
real_catches = data["catch"].loc[first_year:].to_dict()
check = mse.closed_loop(
    model,
    lambda observed: 0.0,
    last_year=advice_year,
    replicates=replicates,
    streams=streams,
    fixed_tac=real_catches,
)
for number, year in enumerate(years):
    check.at("indices", year)[:] = survey_indices(year, truth.biomass[:, number], streams)
hindcast = mse.Run(check.years, years[0], {"indices": check.quantities["indices"][..., continuing]}, {})
circumstances = mse.exceptional_circumstances(
    data, hindcast, list(surveys.columns[continuing]), max_gap=max_gap
)
flagged = circumstances[circumstances["exceptional"]]
report.record("reference", None, {"exceptional_surveys": len(flagged)})
report.table(circumstances, "circumstances", "Each survey's latest value against its simulated 90% envelope.")
if len(flagged):
    reasons = "; ".join(f"{survey} is {finding}" for survey, finding in flagged["finding"].items())
    report.say(f"Exceptional circumstances: {reasons}. Review the advice before using it.", warning=True)

# %% [markdown] tags=["report-only"]
# ### Trade-offs

# %%
HEADINGS = {"mean_catch": "Mean catch", "aav": "AAV", "final_depletion": "Final B/K", "risk": "Risk"}
decision = pd.DataFrame(performance).T.rename(columns=HEADINGS).rename_axis("Rule")
points = {name: (found["mean_catch"], found["aav"]) for name, found in performance.items()}
report.figure(
    mse.plot_tradeoff(points, f"Mean catch ({unit_label})", "Average annual variation of catch (AAV)"),
    "tradeoff",
    "Catch against its variability: medians and 90% intervals. Lower right is better.",
    alt="One marker for each rule, with crossed bars for its intervals of catch and of variability.",
)
report.figure(
    mse.plot_quilt(decision.map(lambda estimate: estimate.value), lower_is_better=["AAV", "Risk"]),
    "quilt",
    "Medians and risk of each rule. Darker is better within a column, however small the difference.",
    alt="A shaded table of rules against statistics, with the numbers of the decision table.",
)
status = {
    name: (
        2 * run.at("depletion", last_year),
        run.at("catch", last_year) / np.maximum(run.at("biomass", last_year), 1e-12) / truth.target_rate,
    )
    for name, run in runs.items()
}
report.figure(
    mse.plot_kobe(status, "Biomass / target", "Harvest rate / target"),
    "kobe",
    f"Kobe plot of the replicates in {last_year}. In the lower right a stock is above its target and fished lightly.",
    alt="For each rule, a cloud of replicates over four quadrants of biomass and harvest rate.",
)

# %%
levels = {"Limit": limit_fraction, "Target": 0.5}
report.figure(
    mse.plot_worms(runs, "depletion", "Biomass / K", references=levels),
    "biomass",
    "Biomass under each tuned rule. The past is the median of the fit.",
    alt="For each rule, the median biomass through time with a band and three single replicates.",
)
report.figure(
    mse.plot_worms(runs, "catch", f"Catch ({unit_label})"),
    "catch",
    "Catch under each tuned rule. Single replicates vary more than the median does.",
    alt="For each rule, the median catch through time with a band and three single replicates.",
)

# %% [markdown] tags=["report-only"]
# ### Were there enough replicates?
#
# We ask that two Monte Carlo standard errors of a risk $p$ at the limit, $2 \sqrt{p (1 - p) / n}$, be no more
# than a third of that limit.

# %%
needed = int(np.ceil(round(36 * (1 - risk_limit) / max(risk_limit, 1e-3), 6)))
report.say(
    f"That takes {needed:,} replicates, and this run has {replicates:,}."
    if replicates >= needed
    else f"Too few replicates: a risk of {risk_limit:.1%} needs {needed:,}, and this run has {replicates:,}.",
    warning=replicates < needed,
)
report.figure(
    mse.plot_convergence(
        {name: breaches(run) for name, run in runs.items()}, "Risk", {"Risk limit": risk_limit}
    ),
    "convergence",
    "Each rule's risk as replicates are added. The lines should be level at the right.",
    alt="Running means of risk against the number of replicates, one line for each rule.",
)

# %% [markdown] tags=["report-only"]
# ## Limits
#
# - One operating model, with no ages, no change of regime and no error in the catches, is a first screening.
#   Run both models, and other process errors, before choosing a rule; a sweep does that.
# - The rules are tuned and judged on the same replicates, and know the medians of the fit. Both flatter them.
# - Each family keeps the shape of its source, but only one control is tuned.
# - The size of the process error is an input, since catches and one survey can seldom tell it from survey error.
#
# ## References
#
# The rule families are those of the notebooks `redfish`, `halibut`, `bluefin`, `herring` and `sablefish`, which
# cite their documents.

# %%
now = spread["depletion"]
findings = [
    f"Under the {operating_model.replace('_', ' ')} model, {'the stock' if data_file else '3LN redfish'} starts "
    f"{first_year} at {now.value:.0%} of its unfished biomass (90% interval {now.lower:.0%} to {now.upper:.0%}). The limit is {limit_fraction:.0%}."
]
if safe := {name: found for name, found in performance.items() if name not in out_of_reach}:
    richest = max(safe, key=lambda name: safe[name]["mean_catch"].value)
    steadiest = min(safe, key=lambda name: safe[name]["aav"].value)
    tacs = [advice[name] for name in safe]
    findings += [
        f"Within a risk of {risk_limit:.1%}, “{richest}” gives the most catch "
        f"({mse.number_text(safe[richest]['mean_catch'].value)} a year). The steadiest catch comes from "
        f"“{steadiest}” (it changes by {safe[steadiest]['aav'].value:.0%} a year).",
        f"The rules that meet the risk give a TAC for {advice_year} from {mse.number_text(min(tacs))} to "
        f"{mse.number_text(max(tacs))}, against {mse.number_text(tac_in_force)} now.",
    ]
else:
    findings.append(f"No rule can hold the risk to {risk_limit:.1%}.")
findings.append(f"Surveys that show exceptional circumstances: {len(flagged)} of {len(circumstances)}.")
report.conclude(
    findings,
    decision.assign(**{f"TAC {advice_year}": pd.Series(advice)}),
    f"Medians (5th; 95th percentiles) over {first_year}-{last_year}, with catches in {unit_label}. Risk is that of any "
    f"year below the limit from {first_year + grace_years} on. AAV is the mean yearly change of catch over the mean catch.",
    decimals={"AAV": 2, "Final B/K": 2, "Risk": 3},
    met={"Risk": [name not in out_of_reach for name in performance]},
)

# %% [markdown]
# ## Files
#
# With `output_dir` set, the run leaves `results.csv`, and each table and figure as a file.

# %%
report.save(
    {
        "mean_catch": f"Mean catch ({unit_label})",
        "aav": "Yearly change of catch",
        "risk": "Risk",
        "next_tac": f"Next TAC ({unit_label})",
    }
)
