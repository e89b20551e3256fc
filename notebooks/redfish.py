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
# # 3LN redfish: a survey-based rule on a simple biomass model
#
# **Can a rule that follows one noisy survey keep redfish above their lowest known biomass, even after an
# exceptional year class?** Butterworth and Rademeyer (2025, NAFO SCR Doc. 25/004) put that question to a
# biomass model with no density dependence. Their document prints all of its catches and surveys. Only the scale
# of the future index had to be inferred.

# %%
from dataclasses import dataclass
from functools import cache, partial
from typing import Literal

import numpy as np
import pandas as pd

import mselib as mse
from mselib import Array, Count, InputPath, NonNegative, Pair, Positive, Proportion, Replicates, Whole

# %% tags=["parameters"]
seed: Whole = 1  # Seed of every random draw
replicates: Replicates = 500  # Simulated futures for each scenario and procedure
output_dir: str | None = None  # Folder for results, tables and figures; mse sets it
check_agreement: bool = True  # Stop if the defaults no longer give the published results
# Operating models for the decision table, or for a sweep's point
scenarios: list[
    Literal[
        "reference",
        "spike",
        "constant",
        "constant_spike",
        "hinge_low",
        "hinge_high",
        "future_sigma_low",
        "future_sigma_high",
        "sigma_low",
        "sigma_high",
        "sigma_q_low",
        "sigma_q_high",
    ]
] = ["reference", "spike"]
# Procedures for the decision table, or for a sweep's point
procedures: list[Literal["zero_catch", "constant_f", "survey", "survey_capped"]] = [
    "zero_catch",
    "constant_f",
    "survey",
    "survey_capped",
]

data_file: InputPath | None = None  # Year, catch, then a column for each survey; null for the document's
unit: str = "kt"  # Unit of the catches, for labels
natural_mortality: Positive = 0.2  # M, per year
sigma_mu: NonNegative = 0.3  # SD of log production, past and future
sigma_q: Positive = 0.2  # Width of the penalty on catchability
q_limit: Positive = 2.0  # Q, the catchability above which the penalty starts
min_survey_sd: Positive = 0.05  # Floor on a survey's fitted SD, which very short series need
hinge: Positive | None = None  # Biomass below which production falls, in the reference case
projection_years: Count = 20  # Years simulated after the last catch
spike_year: Count = 5  # Projection year of the exceptional production
spike_size: Positive = 10.0  # That production, as a multiple of the usual
survey_sd: NonNegative = 0.4  # SD of the log of the future survey index

fishing_proportion: Proportion = 0.2  # F of the constant-F procedure
j_target: Positive = 1.2  # Index at which the survey rule keeps the TAC; 1 is the starting biomass
alpha: NonNegative = 1.0  # How strongly the TAC follows the index
index_years: Count = 3  # Years in the mean index J
lag: Count = 2  # Years from the last survey to the TAC that uses it
max_change: NonNegative = 0.2  # Largest yearly change of TAC, as a fraction
tac_cap: Positive | None = None  # Upper limit on the survey rule's TAC
risk_limit: Proportion = 0.05  # Accepted probability of falling below the lowest historical biomass

hinge_tests: Pair[Positive] = [100, 130]  # Hinges of the robustness tests
sigma_mu_tests: Pair[NonNegative] = [0.1, 0.5]  # sigma_mu of the robustness tests
sigma_q_tests: Pair[Positive] = [0.6, 1.0]  # sigma_q of the robustness tests
cap_test: Positive = 15.0  # TAC cap of the procedure survey_capped

penalise_low_q: bool = False  # Reading: true penalises q on both sides of Q, as printed
constant_f_on_last_year: bool = True  # Reading: the catch is F times last year's biomass
spike_arrives_early: bool = True  # Reading: the spike is in the biomass at the start of its year
collapse_is_final: bool = True  # Reading: a stock fished to nothing produces nothing
printed_rule_sign: bool = False  # Reading: true uses the minus sign printed in equation 9
index_scale: Positive = 1.0  # Reading: the future index at the starting biomass
absolute_aav: bool = True  # Reading: AAV sums absolute changes
table_4_closing_term: bool = True  # Reading: Table 4's AAV has one more term, a fall to no catch
swap_table_6_headings: bool = True  # Reading: Table 6's two sigma_mu blocks have each other's heading

# %%
report = mse.Report(globals(), comparable=["risk_limit"])
streams = mse.Streams(seed)

# %% [markdown]
# ## Data
#
# The model needs the landings of every year and any number of survey series, which may have gaps. The
# projection starts in the year after the last landings.

# %%
data_path = data_file or mse.data_folder("redfish") / "inputs" / "catch_and_surveys.csv"
data = mse.read_catch_and_surveys(data_path)
years, catches, surveys = data.index.to_numpy(), data["catch"].to_numpy(), data.drop(columns="catch")
first_year = int(years[-1]) + 1
last_year = first_year + projection_years - 1
if catches[-1] == 0:
    report.say(
        f"The {years[-1]} catch is zero, and the survey rule cannot raise a TAC of zero.", warning=True
    )
if not 0 <= spike_year - 1 - spike_arrives_early < projection_years:
    report.say(
        f"With spike_year {spike_year} the spike falls outside the projection, so the spike scenarios have none.",
        warning=True,
    )
report.table(data, "data", f"Landings ({unit}) and survey indices.", counterpart="Tables 1 and 2")

# %% [markdown]
# ## Operating model
#
# ### Biomass and production
#
# Each year the biomass $B$ loses a fixed share to natural mortality $M$, gains the production $P$ (growth and
# recruitment together), and loses the catch $C$:
#
# $$B_{y+1} = B_y e^{-M} + P_y - C_y \tag{1}$$
#
# Production does not depend on biomass. It varies about its mean $P$ with lognormal process error:
#
# $$P_y = P e^{\mu_y - \sigma_\mu^2 / 2}, \qquad \mu_y \sim N(0, \sigma_\mu^2) \tag{6}$$


# %%
def grown(biomass: Array, production: Array) -> Array:
    """Equation 1, before the catch."""
    return biomass * np.exp(-natural_mortality) + production


def lognormal(mean: Array, sd: float, z: Array) -> Array:
    """Equation 6, with mu = sd * z."""
    return mean * np.exp(sd * z - sd**2 / 2)


def past_biomass(first_biomass: Array, production: Array) -> Array:
    """Biomass [..., year] up to the first projected year; NaN once the catches have emptied the stock."""
    biomass = [first_biomass]
    for year, catch in enumerate(catches):
        left = grown(biomass[-1], production[..., year]) - catch
        biomass.append(np.where(left > 0, left, np.nan))
    return np.stack(biomass, axis=-1)


# %% [markdown]
# ### Fit to the surveys
#
# Survey $i$ measures $q_i B_y$ with lognormal error. Its catchability $q_i$ and its SD $\sigma_i$ have closed
# forms, the mean and the SD of $\ln(I_{y,i} / B_y)$, which leaves the first biomass, $P$ and the $\mu_y$ to
# search for. With residuals $\varepsilon_{y,i}$ the objective is
#
# $$-\ln L = \sum_{y,i} \left( \ln \sigma_i + \frac{\varepsilon_{y,i}^2}{2 \sigma_i^2} \right)
# + \sum_y \frac{\mu_y^2}{2 \sigma_\mu^2} + \sum_i \frac{\max(q_i - Q, 0)^2}{\sigma_q^2} \tag{3, 7, 8}$$
#
# The last term keeps the surveys from seeing many times more fish than there are, and so sets the scale.


# %%
@dataclass(frozen=True)
class Fit:
    """The model at one set of parameters, or at many along a leading axis."""

    mean_production: Array
    production: Array
    biomass: Array
    surveys: mse.SurveyFit
    process_penalty: Array
    q_penalty: Array

    @property
    def neg_log_likelihood(self) -> Array:
        total = self.surveys.neg_log_likelihood.sum(axis=-1) + self.process_penalty + self.q_penalty
        return np.where(np.isnan(self.biomass[..., -1]), np.inf, total)


def evaluate(parameters: Array, process_sd: float, q_sd: float) -> Fit:
    """`parameters` holds the logs of the first biomass and of P, then each year's mu / sigma_mu."""
    first_biomass, mean_production = np.exp(parameters[..., 0]), np.exp(parameters[..., 1])
    z = parameters[..., 2:]
    production = lognormal(mean_production[..., None], process_sd, z)
    biomass = past_biomass(first_biomass, production)
    survey_fit = mse.fit_surveys(biomass[..., :-1], surveys.to_numpy(), min_survey_sd)
    excess = survey_fit.catchability - q_limit
    excess = excess if penalise_low_q else np.maximum(excess, 0)
    penalties = (z**2).sum(axis=-1) / 2, (excess**2).sum(axis=-1) / q_sd**2
    return Fit(mean_production, production, biomass, survey_fit, *penalties)


# %%
@cache
def fit(process_sd: float, q_sd: float) -> Fit:
    """The best fit from a rising, a level and a falling start, each large enough to bear the catches."""
    loss = 1 - np.exp(-natural_mortality)
    level = max(surveys.mean().max() / q_limit, 2 * catches.max() / loss) * np.exp(process_sd**2 / 2)
    starts = [np.r_[np.log([level * first, level * loss]), np.zeros(len(years))] for first in (0.3, 1, 3)]
    optimum = mse.minimise(lambda trials: evaluate(trials, process_sd, q_sd).neg_log_likelihood, starts)
    best = evaluate(optimum.parameters, process_sd, q_sd)
    # A standard error above 1 for the log of P means that the stock could as well be many times larger.
    if not optimum.converged or np.linalg.inv(optimum.hessian)[1, 1] > 1:
        report.say(
            f"With sigma_mu {process_sd:g} and sigma_q {q_sd:g} the fit "
            f"{'leaves the scale of the stock uncertain' if optimum.converged else 'did not converge'}. "
            "Do not rely on its biomass or its risks.",
            warning=True,
        )
    return best


reference = fit(sigma_mu, sigma_q)
report.say(
    f"With process error, biomass is {reference.biomass[0]:.1f} {unit} in {years[0]} and "
    f"{reference.biomass[-1]:.1f} {unit} in {first_year}, and mean production is "
    f"{reference.mean_production:.1f} {unit} a year."
)

# %% tags=["report-only"]
fits = {"constant": fit(0.0, sigma_q), "variable": reference}
fit_rows = {}
for model, best in fits.items():
    by_survey = best.surveys
    fit_rows[f"{model}: -lnL"] = [best.neg_log_likelihood, *by_survey.neg_log_likelihood]
    fit_rows[f"{model}: P penalty"] = [best.process_penalty, *np.nan * by_survey.sd]
    fit_rows[f"{model}: q penalty"] = [best.q_penalty, *np.nan * by_survey.sd]
    fit_rows[f"{model}: sigma"] = [np.nan, *by_survey.sd]
    fit_rows[f"{model}: q"] = [np.nan, *by_survey.catchability]
fit_table = pd.DataFrame(fit_rows, index=["Total", *surveys], dtype=float).T.rename_axis("Production")
report.table(
    fit_table,
    "fit",
    "The objective, its parts, and each survey's SD and catchability, with constant and variable production.",
    counterpart="Table 3",
    decimals=2,
)

# %% tags=["report-only"]
figure, panels = mse.new_panels(["Biomass", "Production", "Landings", *surveys], columns=4, sharex=True)
for (model, best), dashes in zip(fits.items(), ["--", "-"], strict=True):
    panels[0].plot([*years, first_year], best.biomass, dashes, label=f"{model.capitalize()} production")
    panels[1].plot(years, best.production, dashes)
    for axes, catchability in zip(panels[3:], best.surveys.catchability, strict=True):
        axes.plot(years, catchability * best.biomass[:-1], dashes)
panels[2].bar(years, catches, color="grey")
for axes, survey in zip(panels[3:], surveys, strict=True):
    axes.plot(years, surveys[survey], "ko", markersize=3, label="Observed")
for number, axes in enumerate(panels):
    axes.set(ylim=(0, None), ylabel=unit if number < 3 else "Index")
report.figure(
    figure,
    "fit",
    "Estimated biomass and production, the landings, and the fit to each survey.",
    alt="Time series of biomass, production and landings, and each survey's points with two fitted lines.",
    counterpart="Figures 1a and 1b",
)

# %% [markdown]
# ### The future
#
# Future production comes from the fitted distribution. A scenario may multiply it in one year, to stand for
# a very strong year class, or let it fall in proportion to biomass below a hinge. One survey continues:
#
# $$I_y = q B_y e^{\varepsilon_y - \sigma^2 / 2}, \qquad \varepsilon_y \sim N(0, \sigma^2)$$
#
# Its $q$ makes the index 1 at the starting biomass, and its past values are the fitted biomass on that scale.


# %%
@dataclass(frozen=True)
class Scenario:
    past_sd: float = sigma_mu
    future_sd: float = sigma_mu
    q_sd: float = sigma_q
    hinge: float | None = hinge
    spike: float = 1.0


def future_production(scenario: Scenario, year: int, biomass: Array, streams: mse.Streams) -> Array:
    expected = np.full_like(biomass, fit(scenario.past_sd, scenario.q_sd).mean_production)
    if year == first_year + spike_year - 1 - spike_arrives_early:
        expected *= scenario.spike
    if scenario.hinge:
        expected *= mse.ramp(biomass, 0, scenario.hinge)
    if collapse_is_final:
        expected *= biomass > 0
    return lognormal(expected, scenario.future_sd, streams.normal("production", year, len(biomass)))


# %%
def operating_model(scenario: Scenario) -> mse.BiomassModel:
    past = fit(scenario.past_sd, scenario.q_sd)
    catchability = index_scale / past.biomass[-1]
    production = partial(future_production, scenario)

    def survey(year: int, biomass: Array, streams: mse.Streams) -> Array:
        z = streams.normal("survey", year, (len(biomass), 1))
        return lognormal(catchability * biomass[:, None], survey_sd, z)

    def measure(year: int, biomass: Array, streams: mse.Streams) -> dict[str, Array]:
        return {"production": production(year, biomass, streams)}

    def grow(year: int, biomass: Array, streams: mse.Streams) -> Array:
        return grown(biomass, production(year, biomass, streams))

    truth = {"biomass": past.biomass[:-1], "production": past.production}
    history = mse.History(
        years, ["survey"], catchability * past.biomass[:-1, None], catches, catches[-1], truth=truth
    )
    return mse.BiomassModel(history, past.biomass[-1], grow, survey, measure=measure)


# %% [markdown]
# ### Scenarios
#
# Each scenario changes one thing. Those that change $\sigma_q$, or $\sigma_\mu$ in the past, refit the model.

# %%
SCENARIOS = {
    "reference": Scenario(),
    "spike": Scenario(spike=spike_size),
    "constant": Scenario(past_sd=0.0, future_sd=0.0),
    "constant_spike": Scenario(past_sd=0.0, future_sd=0.0, spike=spike_size),
}
for level, test_hinge, test_sd, test_q_sd in zip(
    ("low", "high"), hinge_tests, sigma_mu_tests, sigma_q_tests, strict=True
):
    SCENARIOS[f"hinge_{level}"] = Scenario(hinge=test_hinge)
    SCENARIOS[f"future_sigma_{level}"] = Scenario(future_sd=test_sd)
    SCENARIOS[f"sigma_{level}"] = Scenario(past_sd=test_sd, future_sd=test_sd)
    SCENARIOS[f"sigma_q_{level}"] = Scenario(q_sd=test_q_sd)

# %% [markdown]
# ## Procedures
#
# **Constant F** takes a fixed proportion of the biomass, which it is allowed to know exactly:
#
# $$\mathrm{TAC}_y = F B_{y-1}$$


# %%
@dataclass(frozen=True)
class ConstantF:
    proportion: float

    def __call__(self, observed: mse.Observations) -> Array:
        biomass = observed.truth["biomass"][:, -1]
        if not constant_f_on_last_year:
            biomass = grown(biomass, observed.truth["production"][:, -1]) - observed.catch[:, -1]
        return self.proportion * np.maximum(biomass, 0)


# %% [markdown]
# **The survey rule** sees only $J$, the mean index of the latest three years, the last of them two years
# before the TAC applies. It moves the TAC with the distance of $J$ from a target, by at most 20% a year, and
# may cap it:
#
# $$\mathrm{TAC}_y = \mathrm{TAC}_{y-1}
# \left( 1 + \alpha \left( \frac{J_{y-2}}{J_\mathrm{targ}} - 1 \right) \right) \tag{9}$$


# %%
@dataclass(frozen=True)
class SurveyRule:
    target: float = j_target
    cap: float | None = tac_cap

    def __call__(self, observed: mse.Observations) -> Array:
        recent = mse.available_mean(observed.index("survey")[:, -index_years:])
        advice = mse.target_rule(observed.tac, recent, self.target, -alpha if printed_rule_sign else alpha)
        return np.minimum(mse.limit_change(advice, observed.tac, max_change), self.cap or np.inf)


PROCEDURES = {
    "zero_catch": ConstantF(0.0),
    "constant_f": ConstantF(fishing_proportion),
    "survey": SurveyRule(),
    "survey_capped": SurveyRule(cap=cap_test),
}

# %% [markdown]
# ## Results
#
# Over the $n$ projected years each replicate gives its mean catch, its lowest and final biomass, and the
# average annual variation of its catch:
#
# $$\mathrm{AAV} = \frac{1}{n} \sum_y \frac{|C_y - C_{y-1}|}{C_{y-1}}$$
#
# Tables give medians with 5th and 95th percentiles. The document suggests the lowest fitted biomass as a
# limit, so we add the risk of falling below it in any year. All runs share their random numbers.


# %%
@cache
def simulate(scenario: Scenario, procedure: mse.Procedure) -> mse.Run:
    knows_biomass = isinstance(procedure, ConstantF)
    return mse.closed_loop(
        operating_model(scenario),
        procedure,
        last_year=last_year,
        replicates=replicates,
        streams=streams,
        lag=1 if knows_biomass else lag,
        perfect_information=knows_biomass,
    )


def performance(run: mse.Run, closing_term: bool = False) -> dict[str, mse.Estimate]:
    catch, biomass = run.series("catch", first_year - 1), run.series("biomass")
    changes = mse.annual_changes(catch) * (1 if absolute_aav else -np.sign(np.diff(catch)))
    aav = (changes.sum(axis=1) + closing_term * (catch[:, -1] > 0)) / projection_years
    return {
        "mean_catch": mse.median_of(run.series("catch").mean(axis=1), 0.9),
        "lowest_biomass": mse.median_of(biomass.min(axis=1), 0.9),
        "final_biomass": mse.median_of(biomass[:, -1], 0.9),
        "aav": mse.median_of(aav, 0.9),
        "risk": mse.mean_of(biomass.min(axis=1) < run.series("biomass", years[0], first_year).min()),
    }


# %%
chosen = {}
for scenario in scenarios:
    best = fit(SCENARIOS[scenario].past_sd, SCENARIOS[scenario].q_sd)
    fitted = {
        "neg_log_likelihood": best.neg_log_likelihood,
        "biomass_first_year": best.biomass[0],
        "biomass_start_of_projection": best.biomass[-1],
        "mean_production": best.mean_production,
    }
    report.record(scenario, None, fitted)
    for procedure in procedures:
        run = simulate(SCENARIOS[scenario], PROCEDURES[procedure])
        chosen[scenario, procedure] = performance(run)
        report.record(scenario, procedure, chosen[scenario, procedure] | run.counts)

# %% [markdown] tags=["report-only"]
# ### Constant fishing proportion

# %%
HEADINGS = {
    "mean_catch": f"Mean catch ({unit})",
    "lowest_biomass": f"Lowest biomass ({unit})",
    "final_biomass": f"Final biomass ({unit})",
    "aav": "AAV",
    "risk": "Risk",
}
AXES = {"biomass": f"Biomass ({unit})", "catch": f"Catch ({unit})", "production": f"Production ({unit})"}
LIMIT = {"biomass": {"Lowest fitted biomass, reference case": reference.biomass.min()}}
Case = tuple[str, str, mse.Procedure]  # The scenario's name, the procedure's name, and the procedure


def show_performance(cases: dict[str, Case], name: str, caption: str, counterpart: str) -> None:
    rows = {}
    for label, (scenario, procedure, rule) in cases.items():
        run = simulate(SCENARIOS[scenario], rule)
        report.record(scenario, procedure, performance(run) | run.counts)
        rows[label] = performance(run) | {"Years short of TAC": run.counts["capped catch"]}
        if not SCENARIOS[scenario].future_sd:
            rows[label] |= {name: rows[label][name].value for name in HEADINGS}
    table = pd.DataFrame.from_dict(rows, orient="index").rename(columns=HEADINGS).rename_axis("Run")
    report.table(table, name, caption, counterpart=counterpart, decimals={"AAV": 2, "Risk": 2})


def show_trajectories(
    cases: dict[str, Case], name: str, caption: str, counterpart: str, panels: int = 2
) -> None:
    runs = {label: simulate(SCENARIOS[scenario], rule) for label, (scenario, _, rule) in cases.items()}
    varies = any(SCENARIOS[scenario].future_sd for scenario, _, _ in cases.values())
    quantities = dict(list(AXES.items())[:panels])
    figure = mse.plot_trajectories(
        runs, quantities, quantiles=(0.5, 0.05) if varies else (0.5,), references=LIMIT
    )
    alt = f"Lines of {', '.join(quantities)} against year, one for each of: {'; '.join(cases)}."
    report.figure(figure, name, caption, alt=alt, counterpart=counterpart)


# %%
def constant_f_cases(scenario: str) -> dict[str, Case]:
    case = "spike" if "spike" in scenario else "reference"
    return {f"{case}: F={f:g}": (scenario, f"F={f:g}", ConstantF(f)) for f in (0, 0.1, 0.2, 0.3, 0.4)}


table_4a = constant_f_cases("constant") | constant_f_cases("constant_spike")
table_4b = constant_f_cases("reference") | constant_f_cases("spike")
counted = "The last column counts the years, over all replicates, in which the stock could not give the TAC."
show_performance(
    table_4a, "constant_f_constant", f"Constant F with constant production. {counted}", "Table 4a"
)
show_performance(table_4b, "constant_f_variable", "Constant F with process error.", "Table 4b")
for scenario, words, counterpart in [
    ("constant", "constant production", "Figure 2"),
    ("constant_spike", "constant production and one spike", "Figure 2"),
    ("reference", "process error", "Figure 3a"),
    ("spike", "process error and one spike", "Figure 3b"),
]:
    show_trajectories(
        constant_f_cases(scenario), f"constant_f_{scenario}", f"Constant F with {words}.", counterpart
    )

# %% [markdown] tags=["report-only"]
# ### The survey rule
#
# A higher target asks for a larger stock before the TAC may rise, so it gives up catch for safety.


# %%
def survey_cases(scenario: str) -> dict[str, Case]:
    rules = {"C=0": ConstantF(0.0)} | {f"Jtarg={target}": SurveyRule(target) for target in (1.1, 1.2, 1.3)}
    return {f"{scenario}: {name}": (scenario, name, rule) for name, rule in rules.items()}


table_5 = survey_cases("reference") | survey_cases("spike")
show_performance(table_5, "survey_rule", "The survey rule at three targets, beside no catch.", "Table 5")
show_trajectories(
    survey_cases("reference"), "survey_reference", "The survey rule, reference case.", "Figure 4a"
)
show_trajectories(survey_cases("spike"), "survey_spike", "The survey rule after a spike.", "Figure 4b")

# %% [markdown] tags=["report-only"]
# ### Robustness tests


# %%
def trial(title: str, labels: list[str], names: list[str]) -> dict[str, Case]:
    return {f"{title}: {a}": (b, "survey", PROCEDURES["survey"]) for a, b in zip(labels, names, strict=True)}


hinges = [f"{hinge:g} {unit} (reference)" if hinge else "none", *(f"{at:g} {unit}" for at in hinge_tests)]
usual_cap = f"cap {tac_cap:g} {unit} (reference)" if tac_cap else "no cap"
sds = [
    f"{sd:.1f}" if sd == round(sd, 1) else f"{sd:g}"
    for sd in (sigma_mu_tests[0], sigma_mu, sigma_mu_tests[1])
]
q_sds = [str(float(sd)) for sd in (sigma_q, *sigma_q_tests)]
hinge_cases = trial("hinge", hinges, ["reference", "hinge_low", "hinge_high"])
future_cases = trial("sigma_mu, future", sds, ["future_sigma_low", "reference", "future_sigma_high"])
refit_cases = trial("sigma_mu, past and future", sds, ["sigma_low", "reference", "sigma_high"])
q_cases = trial("sigma_q", q_sds, ["reference", "sigma_q_low", "sigma_q_high"])
cap_cases = {
    f"spike: {usual_cap}": ("spike", "survey", PROCEDURES["survey"]),
    f"spike: cap {cap_test:g} {unit}": ("spike", "survey_capped", PROCEDURES["survey_capped"]),
}
table_6 = hinge_cases | future_cases | refit_cases | q_cases | cap_cases
show_performance(
    table_6, "robustness", f"The survey rule, with target {j_target:g}, in each test.", "Table 6"
)

# %%
figure, axes = mse.new_figure()
grid = np.linspace(0, 1.2 * max(reference.biomass.max(), *hinge_tests), 200)
axes.plot(grid, np.full_like(grid, reference.mean_production), label="No hinge")
for level, dashes in zip(hinge_tests, ["--", "-."], strict=True):
    axes.plot(
        grid, reference.mean_production * mse.ramp(grid, 0, level), dashes, label=f"Hinge at {level:g} {unit}"
    )
axes.plot(reference.biomass[:-1], reference.production, "ko", label="Fitted years")
axes.set(xlabel=AXES["biomass"], ylabel=AXES["production"])
report.figure(
    figure,
    "hinge",
    "Expected production against biomass, with and without a hinge.",
    alt="A level line, and two lines that rise from the origin to join it, among the fitted years' points.",
    counterpart="Figure 5",
)
show_trajectories(hinge_cases, "hinge_test", "Production that falls at low biomass.", "Figure 6", 3)
show_trajectories(future_cases, "future_sigma_test", "Other process error in the future.", "Figure 7a", 3)
show_trajectories(refit_cases, "sigma_test", "Other process error, past and future.", "Figure 7b", 3)
show_trajectories(q_cases, "sigma_q_test", "Weaker penalties on catchability.", "Figure 8", 3)
show_trajectories(cap_cases, "cap_test", "A cap on the TAC after a spike.", "Figure 9", 3)

# %% [markdown] tags=["report-only"]
# ## Published against computed

# %%
comparison = report.comparison("redfish", their_replicates=500)
for column, values in fit_table.items():
    for row, value in values.dropna().items():
        comparison.add("3", row, column, value, basis="printed")
for model, best in fits.items():
    for place in ("text", "captions"):
        comparison.add(
            "text", f"lowest historical biomass ({place})", model, best.biomass.min(), basis="printed"
        )

if swap_table_6_headings:
    table_6 |= dict(
        zip([*future_cases, *refit_cases], [*refit_cases.values(), *future_cases.values()], strict=True)
    )
PRINTED = {"mean_catch": "Cav", "lowest_biomass": "Blowest", "final_biomass": "Bfinal", "aav": "AAV"}
for label, cases in {"4a": table_4a, "4b": table_4b, "5": table_5, "6": table_6}.items():
    for row, (scenario, _, rule) in cases.items():
        found = performance(simulate(SCENARIOS[scenario], rule), table_4_closing_term and label[0] == "4")
        # The survey rule needs the scale of its index, which the document does not give.
        basis = "reconstructed" if isinstance(rule, SurveyRule) else "printed"
        for name, column in PRINTED.items():
            comparison.add(label, row, column, found[name], basis=basis)

# %%
report.side_by_side(
    {
        "3": "The fit to the surveys.",
        "4a": "Constant F with constant production.",
        "4b": "Constant F with process error.",
        "5": "The survey rule.",
        "6": "The robustness tests, under the headings as printed.",
        "text": "The lowest historical biomass (kt).",
    }
)
report.require((comparison.cells("3")["verdict"] == "match").all(), "every cell of Table 3 matches")
projections = comparison.cells("4a", "4b", "5", "6")
report.require(mse.agreement(projections) >= 0.95, "95% of Tables 4a to 6 is match or close")

# %% [markdown] tags=["report-only"]
# ## Readings and errata
#
# Where the printed text does not give the printed numbers, or is silent, a parameter holds our reading and can
# switch it back. **All were chosen with the published tables in view**, so the agreement above shows that one
# consistent model lies behind those tables. It is not a blind prediction of them.
#
# | Parameter | Our reading | Evidence |
# | --- | --- | --- |
# | `penalise_low_q` | Equation 8 penalises only a catchability above $Q$ | Table 3 prints a small penalty beside catchabilities far below $Q$. With both sides penalised, most of it differs |
# | `constant_f_on_last_year` | The catch is $F$ times the biomass of the year before | Only a lagged rule overshoots, as the lowest biomasses of Table 4a do |
# | `spike_arrives_early` | The spike is already in the biomass at the start of 2028 | Mixed. More cells match this way, but a year later the stock collapses at $F = 0.4$ as it does in Table 4a |
# | `collapse_is_final` | A stock fished to nothing stays there | The final biomasses of zero in Tables 4 and 5. Few cells depend on it |
# | `printed_rule_sign` | Equation 9 has a plus sign | With the printed minus the TAC rises as the index falls, and most of Tables 5 and 6 differs |
# | `index_scale` | The future index is 1 at the starting biomass | The document gives no $q$. A tenth more makes about half of Tables 5 and 6 differ, so their survey-rule rows are marked `reconstructed` |
# | `absolute_aav` | AAV sums absolute changes | Without that, rises and falls cancel |
# | `table_4_closing_term` | Table 4's AAV has a 21st term, a fall to no catch | Its values lie about 1/20 above the formula's, while those of Tables 5 and 6 do not |
# | `swap_table_6_headings` | Table 6's two blocks for $\sigma_\mu$ have each other's heading | Only a refit can lift the lowest biomass above the reference case's starting biomass |
#
# **What still differs** lies in the runs with a spike, mostly where the stock collapses. At $F = 0.4$ with
# constant production our stock comes within a hair of zero and recovers, while the document's does not. The
# document does not say what is caught, or counted as catch, once the TAC exceeds the stock. We know of no cause
# for the lower published catch after a spike at the highest target.
#
# **Slips in the document.** Table 1's caption gives tonnes for values in thousand tonnes. The lowest historical
# biomass with process error is 35 kt in the text and 34 kt in the captions. "F values up to at least 3" must mean
# 0.3. The text gives the tests of $\sigma_q$ as variances, and Table 6 as SDs, which we follow. The limits of the
# sum that defines $J$ are garbled; we take the three years to $y - 2$. "90%iles" are the 5th and 95th percentiles.
#
# ## Limits
#
# - The projections start from the best fit, as in the document. They leave out the uncertainty of that fit,
#   and so understate risk. The notebook `compare_procedures` carries it forward.
# - The scale of the stock comes from the penalty on catchability more than from the data.
# - Without a hinge, production does not fall as the stock does, which flatters heavy fishing.
# - The document states no objective. The risk limit in the decision table is ours, and is a parameter.
#
# ## References
#
# - Butterworth, D.S. and Rademeyer, R.A. 2025. Outline of a simple approach to develop a MSE for 3LN redfish -
#   extended. NAFO SCR Doc. 25/004.
# - Its data come from Perreault, A., Wheeland, L., Regular, P., Koen-Alonso, M. and Rideout, R. 2024. An
#   assessment of the status of redfish in NAFO Divisions 3LN. NAFO SCR Doc. 24/048.

# %%
rule, after_spike, capped = (
    performance(simulate(SCENARIOS[scenario], PROCEDURES[procedure]))
    for scenario, procedure in [("reference", "survey"), ("spike", "survey"), ("spike", "survey_capped")]
)
findings = [
    f"In the reference case the survey rule takes {rule['mean_catch'].value:.1f} {unit} a year over "
    f"{first_year}-{last_year}, against {catches[-1]:.1f} {unit} in {years[-1]}. Its risk of falling below the "
    f"lowest fitted biomass ({reference.biomass.min():.0f} {unit}) is {rule['risk'].value:.0%}.",
    f"After one year of {spike_size:g} times the usual production, that risk is {after_spike['risk'].value:.0%}. "
    f"With the TAC capped at {cap_test:g} {unit} it is {capped['risk'].value:.0%}, and the mean catch is "
    f"{capped['mean_catch'].value:.1f} {unit} in place of {after_spike['mean_catch'].value:.1f}.",
    f"The stock starts the projection at {reference.biomass[-1]:.0f} {unit}, or at "
    f"{fit(sigma_mu, sigma_q_tests[1]).biomass[-1]:.0f} {unit} if sigma_q, the width of the penalty on "
    f"catchability, is {sigma_q_tests[1]:g} in place of {sigma_q:g}.",
]
decision = pd.DataFrame(list(chosen.values()), columns=list(HEADINGS))
decision.index = pd.MultiIndex.from_tuples(chosen, names=["Scenario", "Procedure"])
report.conclude(
    findings,
    decision.rename(columns=HEADINGS),
    f"Medians (5th; 95th percentiles), and the risk of falling below the lowest fitted biomass, against a limit "
    f"of {risk_limit:g}. Constant F ({fishing_proportion:g}) knows the true biomass, which no real rule does.",
    decimals={"AAV": 2, "Risk": 3},
    met={"Risk": [found["risk"].value <= risk_limit for found in chosen.values()]},
)

# %% [markdown]
# ## Files
#
# With `output_dir` set, the run leaves `results.csv`, `comparison.csv`, and each table and figure as a file.

# %%
report.save(
    {
        "mean_catch": f"Mean catch ({unit})",
        "risk": "Risk",
        "lowest_biomass": f"Lowest biomass ({unit})",
        "aav": "Yearly change of catch",
    }
)
