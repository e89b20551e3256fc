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
# # Greenland halibut: conditioning the operating model
#
# **What stock at age agrees with the tables of Regular et al. (2024, NAFO SCR Doc. 24/002REV2)?** Their
# simulations start from an assessment whose numbers, weights, selectivity and catchability at age are not
# printed. This notebook estimates them in three steps, and writes the files that the notebook `halibut` reads.
# It needs no outside data, and uses no number of Table 7, the simulations' results.

# %%
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import mselib as mse
from mselib import Array, NonNegative, Positive, Proportion, Replicates, Whole

# %% tags=["parameters"]
seed: Whole = 1  # Seed of the simulated survey errors
replicates: Replicates = 2000  # Simulated surveys from which the level of catchability is found
output_dir: str | None = None  # Folder for the estimates, tables and figures; mse sets it
check_agreement: bool = True  # Stop if the defaults no longer give the published results

natural_mortality: Positive = 0.12  # M, per year
lorenzen_power: NonNegative = 0.305  # lorM: M falls as this power of weight
senescent_mortality: Positive = 0.5  # senM: M of the plus group
equilibrium_sd: Positive = 0.005  # SD about the logs of Table 5, which is that of rounding r and F
biomass_sd: Positive = 0.03  # SD about the logs of Table 11, for the yearly weights that we lack
# Time of year of each survey, in the order of Table 1; assumed
timings: dict[str, Proportion] = {
    "Canada Autumn 2J3K": 0.85,
    "Canada Autumn 3LNO": 0.85,
    "EU-Spain 3L": 0.6,
    "EU-Spain 3NO": 0.45,
    "EU 3M 0-1400m": 0.55,
}

# %%
report = mse.Report(globals())

# %% [markdown]
# ## Data
#
# There are three assessments: `base`, `lorM` with $M_a = 0.12 \, w_a^{-0.305}$, and `senM` with a high $M$ in the
# plus group. For each, Tables 9 to 12 give the SDs, and the recruitment, the biomass of ages 5-9 and their mean
# $F$ in every year. Table 5 gives four equilibria, and Table 1 the survey indices.

# %%
folder = mse.data_folder("halibut")
inputs = folder / "inputs"
assessments = mse.read_table(inputs / "assessment_parameters.csv", text=["model"]).set_index("model")
histories = mse.read_table(inputs / "assessment_history.csv", text=["model"]).set_index(["model", "year"])
age_group_sd = mse.read_table(inputs / "survey_errors.csv", text=["model", "survey"])
table_5 = mse.read_table(folder / "published" / "table_5.csv", text=["OM"]).set_index("OM").iloc[:, :4]

MODELS, YEARS, AGES = list(assessments.index), histories.loc["base"].index, np.arange(1, 11)
EXPLOITABLE, PLUS = (AGES >= 5) & (AGES <= 9), AGES == 10
WEIGHED = AGES >= 3
indices = mse.read_surveys(inputs / "surveys.csv").loc[: YEARS[-1]]
if set(timings) != set(indices):
    raise mse.InputError(f"parameter timings: give one for each of {', '.join(indices)}")

# %% [markdown]
# Each step is a least-squares fit. Its residuals are in units of their SDs, and include each parameter's
# distance from a first guess, which settles what the tables leave open.


# %%
def fitted(residuals: Callable[[Array], Array], guess: Array, sd: Array) -> Array:
    """The best parameters. `residuals` takes many trials at once, [trial, parameter]."""
    z = np.zeros(len(guess))
    steps = 1e-6 * np.eye(len(z) + 1, len(z), k=-1)
    for _ in range(200):
        here, *near = residuals(guess + sd * (z + steps))
        slopes = (near - here).T / 1e-6
        # The Gauss-Newton step, solved among the residuals, which may be far fewer than the parameters.
        step = slopes.T @ np.linalg.solve(np.eye(len(here)) + slopes @ slopes.T, slopes @ z - here) - z
        if np.abs(step).max() < 1e-4:
            return guess + sd * (z + step)
        tries = z + np.array([[1], [0.5], [0.25], [0.1]]) * step / max(1.0, np.abs(step).max())
        z = tries[np.argmin((residuals(guess + sd * tries) ** 2).sum(axis=1) + (tries**2).sum(axis=1))]
    raise mse.InputError("a fit did not converge: these parameters do not suit the document's tables")


# %% [markdown]
# ## Weight and selectivity
#
# Log weight is quadratic in log age from 3 to 9. Selectivity is a dome, with a width on either side of its
# peak. Both are free in the plus group. Ages 1 and 2 weigh nothing and are not caught: the document uses catch
# weights for the stock, and its total biomass leaves little room for them. In `lorM` they take age 3's $M$.


# %%
def weight_at_age(at_7: float, power: float, bend: float, plus: float) -> Array:
    """kg, from the logs of the weights at age 7 and in the plus group."""
    log_age = np.log(AGES / 7)
    return WEIGHED * np.exp(np.where(PLUS, plus, at_7 + power * log_age + bend * log_age**2))


def selectivity_at_age(peak: float, left: float, right: float, plus: float) -> Array:
    """From the logs of the two widths, and of the plus group's share of the peak."""
    width = np.exp(np.where(peak > AGES, left, right))
    return scaled(WEIGHED * np.exp(np.where(PLUS, plus, -(((AGES - peak) / width) ** 2) / 2)))


def scaled(selectivity: Array) -> Array:
    return selectivity / selectivity[EXPLOITABLE].mean()


def mortality_at_age(model: str, weight: Array) -> Array:
    if model == "lorM":
        return natural_mortality * np.where(WEIGHED, weight, weight[WEIGHED][0]) ** -lorenzen_power
    return np.where(PLUS & (model == "senM"), senescent_mortality, natural_mortality)


def mean_selectivity(numbers: Array, selectivity: Array) -> Array:
    """The document's mean F, over ages 5-9 weighted by numbers, for each unit of F."""
    return (numbers * selectivity) @ EXPLOITABLE / (numbers @ EXPLOITABLE)


# %% [markdown]
# The curves are fitted to the equilibria at $F_{40\%}$ of OM1 and of OM7, whose plus group is not fished. Those
# of OM3 and OM11 are kept back as a check.


# %%
def equilibrium(model: str, weight: Array, selectivity: Array) -> Array:
    """A row of Table 5: total biomass, biomass of ages 5-9 and yield (t), and mean F."""
    rates = mse.Biology(
        mortality_at_age(model, weight)[None], weight[None], PLUS[None], selectivity[None, None]
    )
    curves, recruits = mse.PerRecruit(rates), np.exp(assessments.loc[model, "mean_log_recruits"])
    f = curves.f_at_spr(0.4)
    numbers = recruits * curves.numbers(f)[0]
    biomass, mean_f = numbers * weight, f * mean_selectivity(numbers, selectivity)
    return np.array([biomass.sum(), biomass @ EXPLOITABLE, recruits * curves.landings(f), mean_f])


def equilibrium_residuals(trials: Array) -> Array:
    found = []
    for trial in trials:
        weight, selectivity = weight_at_age(*trial[:4]), selectivity_at_age(*trial[4:])
        found.append([equilibrium("base", weight, fished) for fished in (selectivity, selectivity * ~PLUS)])
    return np.log(found / table_5.loc[["OM1", "OM7"]].to_numpy()).reshape(len(trials), -1) / equilibrium_sd


curve_guess = np.array([np.log(0.9), 2.4, 0, np.log(2.5), 7.5, np.log(1.2), np.log(2), np.log(0.3)])
curves = fitted(equilibrium_residuals, curve_guess, sd=np.array([0.3, 0.3, 0.3, 0.3, 1, 0.5, 0.5, 1]))
weight, base_selectivity = weight_at_age(*curves[:4]), selectivity_at_age(*curves[4:])

# %% [markdown]
# ## Numbers at age
#
# Table 10's recruits are carried forward under Table 12's $F$, with the assessment's process error:
#
# $$N_{a,y} = N_{a-1,y-1} \, e^{-Z_{a-1,y-1} + \delta_{a,y}}, \qquad \delta \sim N(0, \sigma_\delta^2)$$
#
# We seek the smallest errors $\delta$ that give Table 11's biomass. Each $F$ is printed to one decimal, so it may
# move by the SD of that rounding. The first year starts near equilibrium.


# %%
@dataclass(frozen=True)
class Past:
    """Each [..., year, age]. Numbers are thousands at the start of the year."""

    numbers: Array
    total_mortality: Array


def projected(model: str, selectivity: Array, trials: Array) -> Past:
    """`trials` holds, year by year, the mean F and then the errors of ages 2-10."""
    trials = trials.reshape(len(trials), len(YEARS), len(AGES))
    recruits, natural = 1000 * histories.loc[model, "recruits"].to_numpy(), mortality_at_age(model, weight)
    z = natural + trials[:, 0, :1] * selectivity
    numbers = recruits[0] * mse.equilibrium_numbers(z)
    past = Past(np.empty_like(trials), np.empty_like(trials))
    for year, recruitment in enumerate(recruits):
        numbers = mse.next_numbers(numbers, z, recruitment)
        numbers[:, 1:] *= np.exp(trials[:, year, 1:])
        z = natural + (trials[:, year, 0] / mean_selectivity(numbers, selectivity))[:, None] * selectivity
        past.numbers[:, year], past.total_mortality[:, year] = numbers, z
    return past


def reconstructed(model: str, selectivity: Array) -> Past:
    history = histories.loc[model]

    def residuals(trials: Array) -> Array:
        biomass = projected(model, selectivity, trials).numbers @ (weight * EXPLOITABLE)
        return np.log(biomass / 1000 / history["exploitable_biomass"].to_numpy()) / biomass_sd

    guess = np.zeros((len(YEARS), len(AGES)))
    sd = np.full_like(guess, assessments.loc[model, "process_sd"])
    guess[:, 0], sd[:, 0] = history["mean_f"], 0.1 / np.sqrt(12)
    best = projected(model, selectivity, fitted(residuals, guess.ravel(), sd.ravel())[None])
    return Past(best.numbers[0], best.total_mortality[0])


# %% [markdown]
# All three assessments saw the same catches and surveys at age. So where `lorM` or `senM` has more fish of an
# age than `base` over the last ten years, its selectivity and catchability are lower in proportion.


# %%
def relative_to_base(past: Past) -> Array:
    return np.exp(np.log(past.numbers / pasts["base"].numbers)[-10:].mean(axis=0))


selectivities = dict.fromkeys(MODELS, base_selectivity)
pasts = {model: reconstructed(model, base_selectivity) for model in MODELS}
for model in MODELS[1:]:
    for _ in range(2):
        selectivities[model] = scaled(base_selectivity / relative_to_base(pasts[model]))
        pasts[model] = reconstructed(model, selectivities[model])

# %% [markdown]
# ## Catchability
#
# Each survey's catchability $q$ is a dome over age with its own height and peak. The surveys share the dome's
# width, and the plus group's $q$ as a multiple of age 9's. The index is
#
# $$I_{y,i} = \sum_a q_{a,i} \, w_a N_{a,y} \, e^{-t_i Z_{a,y} + \varepsilon_{a,y,i}}$$

# %%
timing = np.array([timings[survey] for survey in indices])[:, None]
recent = YEARS.isin(indices.index)
alive = pasts["base"].numbers[recent, None] * np.exp(-timing * pasts["base"].total_mortality[recent, None])
available = alive * weight  # [year, survey, age]
log_indices = np.log(indices.to_numpy())
index_sd = mse.read_table(inputs / "survey_details.csv", text=["survey"]).set_index("survey")["rule_sd"]


def domes(trials: Array) -> Array:
    """[trial, survey, age], from the logs of the width and of the plus group's multiple, then the peaks."""
    width, plus, peaks = np.exp(trials[:, 0, None, None]), trials[:, 1, None, None], trials[:, 2:, None]
    return WEIGHED * np.exp(plus * PLUS - ((np.minimum(AGES, 9) - peaks) / width) ** 2 / 2)


def survey_residuals(trials: Array) -> Array:
    log_ratio = log_indices - np.log(np.einsum("tsa,ysa->tys", domes(trials), available))
    errors = (log_ratio - np.nanmean(log_ratio, axis=1, keepdims=True)) / index_sd[list(indices)].to_numpy()
    return errors[:, ~np.isnan(log_indices)]


dome_guess, dome_sd = np.array([np.log(2), np.log(0.5), *[6.0] * 5]), np.array([0.3, 0.7, *[2.0] * 5])
shape = domes(fitted(survey_residuals, dome_guess, dome_sd)[None])[0]

# %% [markdown]
# The errors $\varepsilon$ have no bias correction, so they raise a sum over ages. Each height is therefore set
# so that simulated indices, errors and all, have the same mean log as the observed ones.

# %%
base_sd = age_group_sd.set_index(["model", "survey"]).loc["base"].loc[list(indices)].to_numpy()
z = mse.Streams(seed).generator("surveys").standard_normal((replicates, *available.shape))
simulated = (shape * available * np.exp(np.repeat(base_sd, [3, 4, 3], axis=1) * z)).sum(axis=-1)
height = np.exp(np.nanmean(log_indices - np.log(simulated).mean(axis=0), axis=0))
catchabilities = {model: height[:, None] * shape / relative_to_base(pasts[model]) for model in MODELS}

# %% [markdown]
# ## Results

# %%
start = {
    model: pd.DataFrame(
        {"numbers": pasts[model].numbers[-1], "natural_mortality": mortality_at_age(model, weight)}, AGES
    )
    for model in MODELS
}
schedules = {
    (model, YEARS[-1]): pd.DataFrame({"weight": weight, "selectivity": selectivities[model]}, AGES)
    for model in MODELS
}
by_survey = {
    (model, survey): pd.DataFrame({"catchability": q, "timing": timings[survey]}, AGES)
    for model in MODELS
    for survey, q in zip(indices, catchabilities[model], strict=True)
}
spawners = {model: pasts[model].numbers @ (weight * PLUS) for model in MODELS}
estimates = {
    "numbers": pd.concat(start, names=["model", "age"]),
    "schedules": pd.concat(schedules, names=["model", "year", "age"]),
    "catchability": pd.concat(by_survey, names=["model", "survey", "age"]),
    "spawning_biomass": pd.DataFrame(spawners, YEARS),
}

# %%
CASES = {
    "OM1 (fitted)": ("base", base_selectivity),
    "OM7 (fitted)": ("base", base_selectivity * ~PLUS),
    "OM3 (predicted)": ("lorM", selectivities["lorM"]),
    "OM11 (predicted)": ("senM", selectivities["senM"]),
}
misfit = {
    label: 100 * (equilibrium(model, weight, selectivity) / table_5.loc[label.split()[0]] - 1)
    for label, (model, selectivity) in CASES.items()
}
misfit = pd.DataFrame(misfit).T.rename_axis("Scenario")
report.table(
    misfit, "equilibria", "Our equilibria above the published (%).", counterpart="Table 5", decimals=1
)
worst_fitted, worst_predicted = misfit[:2].abs().max(axis=None), misfit[2:].abs().max(axis=None)
report.require(
    worst_fitted < 1 and worst_predicted < 10, "Table 5 is fitted within 1% and predicted within 10%"
)

# %% tags=["report-only"]
figure, panels = mse.new_panels(["Biomass, ages 5-9", "Spawning biomass, ages 10+"], sharex=True)
for model, colour, dashes in zip(MODELS, mse.COLOURS, ["-", "--", "-."], strict=False):
    panels[0].plot(
        YEARS, pasts[model].numbers @ (weight * EXPLOITABLE) / 1000, dashes, color=colour, label=model
    )
    panels[0].plot(histories.loc[model, "exploitable_biomass"], ".", color=colour)
    panels[1].plot(YEARS, spawners[model] / 1000, dashes, color=colour)
for axes in panels:
    axes.set(xlabel="Year", ylabel="kt", ylim=(0, None))
report.figure(
    figure,
    "history",
    "The reconstructed stock (lines), and the published biomass (points). No spawning biomass is published.",
    alt="For three assessments, lines of exploitable biomass that pass through points, and of spawning biomass.",
    counterpart="Table 11",
)

# %% tags=["report-only"]
figure, panels = mse.new_panels([*indices, "Catchability"])
for number, (survey, axes) in enumerate(zip(indices, panels, strict=False)):
    style = {"color": mse.COLOURS[number], "marker": "osD^v"[number], "markersize": 3}
    mse.draw_fan(axes, indices.index, height[number] * simulated[..., number], **style)
    axes.plot(indices[survey], "ko", label="Observed")
    axes.set(ylabel="kg per tow", ylim=(0, None))
    panels[-1].plot(AGES, shape[number] / shape[number].max(), label=survey, **style)
panels[-1].set(xlabel="Age", ylabel="Share of the peak")
report.figure(
    figure,
    "surveys",
    "Observed indices against the median and 90% interval of simulated ones, and each survey's catchability.",
    alt="Five panels of survey points around a fitted line and band, and one of dome-shaped curves over age.",
    counterpart="Table 1 and Figure 30",
)

# %% [markdown] tags=["report-only"]
# ## Limits
#
# - These are not the assessment's values. Eight numbers of Table 5 set eight parameters, so other curves fit too.
# - One weight and one selectivity stand for all years, and the process errors absorb the real changes.
# - Nothing printed measures the plus group, which is the spawning stock. It is what the younger ages leave.
# - Eleven years of totals say little about catchability at age, least of all in the plus group.
# - The forms of the curves were settled with Tables 5 and 7 in view, though nothing here is fitted to Table 7. The
#   notebook `halibut` does fit one multiplier to it, on the plus group's catchability.
#
# ## References
#
# - Regular, P.M., Varkey, D., Gullage, N. and Kumar, R. 2024. Review and update of the state-space management
#   strategy evaluation for Greenland halibut in NAFO Subarea 2 and Divisions 3KLMNO with mseSurv. NAFO SCR Doc.
#   24/002REV2.

# %%
at_age = start["base"].join(schedules["base", YEARS[-1]]).rename_axis("Age")
at_age.columns = ["Numbers (thousands)", "M", "Weight (kg)", "Selectivity"]
report.record("base", None, {"ssb_2021": spawners["base"][-1], "lowest_ssb": spawners["base"].min()})
report.conclude(
    [
        f"The fitted equilibria are within {worst_fitted:.1f}% of Table 5, and the two kept back are predicted "
        f"within {worst_predicted:.1f}%.",
        f"The base spawning stock is {spawners['base'][-1] / 1000:.0f} kt in {YEARS[-1]}. Its lowest was "
        f"{spawners['base'].min() / 1000:.0f} kt, in {YEARS[spawners['base'].argmin()]}.",
    ],
    at_age,
    f"The base stock at the start of {YEARS[-1]}. Age 10 is the plus group.",
    decimals=dict.fromkeys(at_age, 2) | {"Numbers (thousands)": 0},
)

# %% [markdown]
# ## Files
#
# With `output_dir` set, its folder `estimates` gets the files that belong in `data/halibut/estimates`.

# %%
if output_dir:
    target = Path(output_dir) / "estimates"
    target.mkdir(parents=True, exist_ok=True)
    for name, table in estimates.items():
        table.to_csv(target / f"{name}.csv", float_format="%.5g", lineterminator="\n")
report.save()
