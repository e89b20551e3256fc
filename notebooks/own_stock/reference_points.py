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
# # What are this stock's reference points?
#
# **How hard can the stock be fished for the most landings, while its spawning biomass (SSB) stays above the
# limit in 19 years out of 20?** This study takes the numbers and fishing mortality (F) at age from any
# assessment. It fits the recruitment, fishes the stock for many years at each of a range of F, and reads off the
# reference points that ICES defines. The conventions are those of ICES' package EqSim.

# %%
from math import exp, isfinite
from typing import Literal

import numpy as np
import pandas as pd

import mselib as mse
from mselib import Correlation, Count, InputPath, NonNegative, Pair, Positive, Replicates, Whole, Year

# %% tags=["parameters"]
seed: Whole = 1  # Seed of every random draw
replicates: Replicates = 1000  # Simulated stocks, each with its own recruitment curve
output_dir: str | None = None  # Folder for results, tables and figures; mse sets it

stock_file: InputPath | None = None  # Table by year and age, or folder of Lowestoft files; null for herring
unit: str | None = None  # Unit of numbers times weights, for labels: tonnes, say
plus_group: bool = True  # The last age holds all older fish
fbar_ages: Pair[Whole] | None = None  # First and last age of the mean F; null for the main ages in the catch
# First and last year of weights, maturity and M; null for the last ten
biology_years: Pair[Year] | None = None
selectivity_years: Pair[Year] | None = None  # The same for selectivity and discards; null for biology_years

blim: Positive | None = None  # Limit SSB; null to take it from bpa, or else from the breakpoint
bpa: Positive | None = None  # Precautionary SSB; null to take it from blim
btrigger: Positive | None = None  # SSB below which the advice rule cuts F; null for Bpa
ssb_sd: NonNegative = 0.2  # SD of log SSB in the assessment, which sets Bpa apart from Blim
f_sd: NonNegative | None = None  # SD of log F in the assessment, which sets Fpa below Flim; null for Fp05

# Curves among which each replicate chooses
recruitment_models: list[Literal["hockey_stick", "ricker", "beverton_holt"]] = [
    "hockey_stick",
    "ricker",
    "beverton_holt",
]
recruitment_years: Pair[Year] | None = None  # First and last year class to fit; null for all
breakpoint_at_blim: bool = False  # Fix the simulated hockey stick's breakpoint at Blim
autocorrelation: bool = True  # Give recruitment the lag-1 correlation of its residuals
recruitment_trim: Positive = 3.0  # Recruitment deviations are clipped at so many SD

f_cv: NonNegative = 0.212  # SD of the yearly innovation in the advice error of log F (EqSim's Fcv)
f_phi: Correlation = 0.423  # Lag-1 correlation of that error (EqSim's Fphi)
ssb_cv: NonNegative = 0.0  # SD of the log error in the SSB that the advice rule sees (EqSim's SSBcv)
simulated_years: Count = 200  # Years in each replicate
kept_years: Count = 50  # The last of those, from which the statistics come

# %%
report = mse.Report(globals())
streams = mse.Streams(seed)
text = mse.number_text
if not kept_years <= simulated_years <= mse.MAX_REPLICATE_YEARS / replicates:
    raise mse.InputError(
        f"simulated_years ({simulated_years}) must be at least kept_years ({kept_years}), and times replicates "
        f"({replicates:,}) at most {mse.MAX_REPLICATE_YEARS:,}"
    )

# %% [markdown]
# ## Data
#
# `docs/stock_files.md` describes the files. SSB is counted at spawning, when shares $p_F$ and $p_M$ of the year's
# fishing and natural mortality have passed. With stock weight $w$ and maturity $o$:
#
# $$S_y = \sum_a N_{y,a} \, w_{y,a} \, o_{y,a} \, e^{-p_F F_{y,a} - p_M M_{y,a}}$$

# %%
path = stock_file or mse.data_folder("herring") / "estimates" / "at_age.csv"
stock = mse.read_stock(path)
years, ages = stock.f.index, stock.f.columns
unit = unit or ("the file's units" if stock_file else "thousand tonnes")


def span(name: str, given: list[int] | None, default: pd.Index, within: pd.Index) -> pd.Index:
    """The years or ages from the first to the last of a parameter."""
    if given and not within[0] <= given[0] <= given[1] <= within[-1]:
        raise mse.InputError(
            f"parameter {name} is {given}: give a first and a last from {within[0]} to {within[-1]}, "
            f"for which {path} has complete data"
        )
    return within[(within >= given[0]) & (within <= given[1])] if given else default


def ends(values: pd.Index) -> str:
    return f"{values[0]}-{values[-1]}" if len(values) > 1 else str(values[0])


biology = span("biology_years", biology_years, years[-10:], years)
fishery = span("selectivity_years", selectivity_years, biology, years)

# %% [markdown]
# Every F below is the plain mean over `fbar_ages`. If those are not given, they run from the first to the last
# age of the middle 70% of the catch, by weight.

# %%
total_mortality = stock.f + stock.m
caught = stock.stock_n * stock.f / total_mortality * (1 - np.exp(-total_mortality))
by_age = (caught * stock.catch_wt).loc[fishery].sum().cumsum()
youngest, oldest = by_age.searchsorted(np.array([0.15, 0.85]) * by_age.iloc[-1])
fbar = span("fbar_ages", fbar_ages, ages[youngest : oldest + 1], ages)
history = pd.DataFrame(
    {
        "SSB": stock.ssb,
        "Recruits": stock.stock_n[ages[0]],
        "F": stock.f[fbar].mean(axis=1),
        "Landings": (caught * stock.landed_share * stock.landings_wt).sum(axis=1),
    }
)
# A year of closure has no exploitation pattern.
fished = fishery[history.loc[fishery, "F"] > 0]
if not history.loc[fished, "Landings"].any():
    raise mse.InputError(
        f"{path}: no fishing at ages {ends(fbar)}, or no landings, in {ends(fishery)}; "
        "choose other selectivity_years or fbar_ages"
    )

# %%
source = "The file given" if stock_file else "Our assessment of Norwegian spring-spawning herring"
report.say(
    f"{source} covers {ends(years)} and ages {ends(ages)}{'+' * plus_group}. Biology is drawn from "
    f"{ends(biology)}, and selectivity from {ends(fishery)}. Biomass and landings are in {unit}."
)
cautions = list(stock.notes)
if stock_file and not fbar_ages:
    cautions.append(
        f"F is the mean over ages {ends(fbar)}. Set fbar_ages to the assessment's own to compare."
    )
if borrowed := int(stock.borrowed.loc[biology].sum(axis=None)):
    cautions.append(
        f"A catch or landings weight is zero in {borrowed} of the cells of {ends(biology)}; another stands in."
    )
if len(fished) < len(fishery):
    cautions.append(f"Years without fishing, and so without selectivity: {len(fishery) - len(fished)}.")
for caution in cautions:
    report.say(caution, warning=True)
report.table(history, "history", "The assessment by year. Landings are those that its N and F imply.")

# %% [markdown]
# ## Operating model
#
# ### Recruitment and the biomass limits
#
# Each year class $R$ is paired with the SSB that spawned it. A curve is the median of lognormal recruitment:
#
# $$R = a \min(S, b) \qquad R = a S e^{-b S} \qquad R = \frac{a S}{1 + b S}$$
#
# for the hockey stick, Ricker and Beverton-Holt. Unless it is given, $B_{lim}$ is the hockey stick's breakpoint,
# the SSB below which recruitment falls. $B_{pa}$ allows for the assessment's error $\sigma$ in log SSB:
#
# $$B_{pa} = B_{lim} \, e^{1.645 \sigma}$$

# %%
pairs = history[["SSB"]].assign(Recruits=history["Recruits"].shift(-ages[0])).dropna()
if len(pairs) >= mse.FEWEST_PAIRS:
    pairs = pairs.loc[span("recruitment_years", recruitment_years, pairs.index, pairs.index)]
if len(pairs) < mse.FEWEST_PAIRS:
    raise mse.InputError(
        f"{path}: {len(pairs)} year classes have both an SSB and recruits at age {ages[0]}"
        f"{' within recruitment_years' * bool(recruitment_years)}, and a fit needs {mse.FEWEST_PAIRS}"
    )
spawners, recruits = pairs["SSB"].to_numpy(), pairs["Recruits"].to_numpy()
margin = exp(1.645 * ssb_sd)
breakpoint_ssb = mse.fit_stock_recruit(spawners, recruits, "hockey_stick").b
limit = blim or (bpa / margin if bpa else breakpoint_ssb)
precautionary = bpa or limit * margin

# %% [markdown]
# Each replicate resamples the pairs, refits the curves, and keeps the one of lowest AIC. So the simulations carry
# the doubt about both the curve's form and its parameters.

# %%
fixed = limit if breakpoint_at_blim else None
recruitment = mse.bootstrap_stock_recruit(
    spawners, recruits, recruitment_models, replicates, streams.generator("pairs"), breakpoint=fixed
)
recruitment = recruitment.replace(trim=recruitment_trim, rho=recruitment.rho if autocorrelation else 0.0)
shares = {model: recruitment.shares()[model] for model in recruitment_models}
report.record("reference", None, {f"share_{model}": share for model, share in shares.items()})

# %% tags=["report-only"]
NAMES = {"hockey_stick": "Hockey stick", "ricker": "Ricker", "beverton_holt": "Beverton-Holt"}
fits = {model: mse.fit_stock_recruit(spawners, recruits, model, breakpoint=fixed) for model in shares}
rows = {NAMES[model]: [fit.a, fit.b, fit.sigma, fit.aic, shares[model]] for model, fit in fits.items()}
report.table(
    pd.DataFrame.from_dict(rows, orient="index", columns=["a", "b", "SD of log R", "AIC", "Share"]),
    "recruitment",
    f"Curves fitted to the year classes {ends(pairs.index)}, and the share of replicates that chose each. The "
    f"median lag-1 correlation of simulated recruitment is {np.median(recruitment.rho):z.2f}.",
    decimals={"AIC": 1, "Share": 2},
)
along = np.linspace(0, 1.1 * max(spawners.max(), limit), 200)
figure, axes = mse.new_figure(height=3.8)
band = np.quantile(recruitment.predict(along), [0.05, 0.95], axis=0)
axes.fill_between(along, *band, color="#dddddd", label="90% of the replicates' curves")
for (model, fit), dashes in zip(fits.items(), ["-", "--", "-."], strict=False):
    axes.plot(along, fit.predict(along), dashes, label=NAMES[model])
axes.plot(spawners, recruits, "o", color="black", label="Year classes")
mse.draw_reference(axes, {"Blim": limit}, vertical=True)
axes.set(xlabel=f"SSB ({unit})", ylabel=f"Recruits at age {ages[0]}", xlim=0, ylim=(0, 1.1 * recruits.max()))
report.figure(
    figure,
    "recruitment",
    "Recruitment against the SSB that spawned it.",
    alt="A point for each year class, with the fitted curves, their band of uncertainty, and a line at Blim.",
)

# %% [markdown] tags=["report-only"]
# Where the pairs give little support to these choices, the report warns of it.

# %%
doubts = {
    "With under 15 year classes the recruitment curve, and all that follows, is poorly known.": len(pairs)
    < 15,
    "Recruitment shows no fall at low SSB, so Blim is the lowest SSB seen. If the stock has always been lightly "
    "fished, give that SSB as bpa instead.": not (blim or bpa) and np.isclose(limit, spawners.min()),
    "Recruitment rises over all the SSB seen, so Blim is the highest of them. Choose blim by judgement.": (
        not (blim or bpa) and np.isclose(limit, spawners.max())
    ),
    f"Blim is {text(limit)}, but SSB has been from {text(stock.ssb.min())} to {text(stock.ssb.max())}. Are they "
    "in the same unit?": not stock.ssb.min() / 10 < limit < 5 * stock.ssb.max(),
}
for doubt, applies in doubts.items():
    if applies:
        report.say(doubt, warning=True)

# %% [markdown]
# ### Biology and fishery
#
# A simulated year takes its weights, maturity and M from one of `biology_years`. It takes its selectivity, and
# the share of each age that is landed, from one of `selectivity_years`, drawn independently. Yield is landings:
# discards die, but do not count.

# %%
schedules = mse.Schedules(
    ages=ages.to_numpy(),
    fbar_ages=(fbar[0], fbar[-1]),
    natural_mortality=stock.m.loc[biology].to_numpy(),
    stock_weight=stock.stock_wt.loc[biology].to_numpy(),
    catch_weight=stock.catch_wt.loc[biology].to_numpy(),
    landings_weight=stock.landings_wt.loc[biology].to_numpy(),
    maturity=stock.maturity.loc[biology].to_numpy(),
    f_before_spawning=stock.prop_f.loc[biology].to_numpy(),
    m_before_spawning=stock.prop_m.loc[biology].to_numpy(),
    selectivity=stock.f.loc[fished].to_numpy(),
    landed_share=stock.landed_share.loc[fished].to_numpy(),
    plus_group=plus_group,
)
run = mse.LongRun(schedules, recruitment, streams, simulated_years, kept_years)

# %% tags=["report-only"]
drawn = {
    "Stock weight": stock.stock_wt.loc[biology],
    "Landings weight": stock.landings_wt.loc[biology],
    "Share mature": stock.maturity.loc[biology],
    "M (per year)": stock.m.loc[biology],
    f"F over its mean at ages {ends(fbar)}": stock.f.div(history["F"], axis=0).loc[fished],
    "Share landed": stock.landed_share.loc[fished],
}
figure, panels = mse.new_panels(list(drawn), sharex=True, height=4.2)
for axes, table in zip(panels, drawn.values(), strict=True):
    axes.plot(ages, table.T, color="#999999", linewidth=0.5)[0].set_label("Single years")
    axes.plot(ages, table.mean(), "o-", label="Mean")
    axes.set_ylim(0, 1.08 * table.max(axis=None) or 1)
    axes.locator_params("x", integer=True)
for axes in panels[3:]:
    axes.set_xlabel("Age")
report.figure(
    figure,
    "schedules",
    "What the simulations draw from. Weights are in the file's unit.",
    alt="Six panels by age: two weights, maturity, natural mortality, selectivity and the share landed.",
)

# %% [markdown]
# ## Procedures
#
# The stock is fished at a constant target, or under the ICES advice rule, which cuts F when SSB is below a
# trigger. The F that comes about misses the advice by an error that persists from year to year:
#
# $$F_y = F_{target} \min\left(1, \frac{S_y}{B_{trigger}}\right) e^{u_y} \qquad u_y = \phi \, u_{y-1} + \epsilon_y$$
#
# where $\phi$ is `f_phi`, and `f_cv` is the SD of $\epsilon$. The risk is the share of years with SSB below
# $B_{lim}$, over the kept years of all replicates.
#
# A small trial over F from 0.001 to 10 finds the stock's own scale. The range that it suggests is then widened
# until it holds every answer, or reaches 10.

# %%
HIGHEST_F, RISK_LIMIT = 10.0, 0.05
error = mse.AdviceError(f_cv, f_phi, ssb_cv)
few = mse.bootstrap_stock_recruit(
    spawners, recruits, recruitment_models, 40, streams.generator("pairs"), breakpoint=fixed
)
trial = mse.LongRun(schedules, few, streams, simulated_years, kept_years)
rough = trial.scan(np.geomspace(0.001, HIGHEST_F, 33), limit).quantile("landings")
nearly_best = rough.targets[np.argmax(rough.levels >= 0.95 * rough.levels.max())]
targets = np.linspace(0, min(1.2 * nearly_best, 1.0), 19)

# %% [markdown]
# ## Results

# %%
MEANINGS = {
    "Blim": "SSB below which recruitment is impaired",
    "Bpa": "Estimated SSB at which the true one is very likely above Blim",
    "MSY_Btrigger": "SSB below which the advice rule cuts F",
    "Flim": "Constant F with a 50% risk, without error",
    "Fpa": "Equal to Fp05" if f_sd is None else "Estimated F at which the true one is very likely below Flim",
    "Fp05": "Target F with a 5% risk under the advice rule",
    "Fmsy_unconstrained": "Constant F with the highest median landings",
    "MSY": "Those landings",
    "Fmsy": "Fmsy_unconstrained, capped at Fp05 and Fpa",
    "Fmsy_lower": "Lowest F that gives 95% of MSY, capped at Fmsy",
    "Fmsy_upper": "Highest F that gives 95% of MSY, capped at Fp05",
}
rule = mse.AdviceRule(trigger=btrigger or precautionary)
found = mse.ices_reference_points(
    run,
    targets,
    blim=limit,
    bpa=precautionary,
    error=error,
    f_sd=f_sd,
    btrigger=rule.trigger,
    widen_to=HIGHEST_F,
    open_ended=True,
)
points = {name: point.value for name, point in found.points.items() if isfinite(point.value)}
report.record(
    "reference", None, {name: found.points[name] if name in points else np.nan for name in MEANINGS}
)
rows = {name: [points.get(name, np.nan), found.points[name].mc_se, words] for name, words in MEANINGS.items()}
report.table(
    pd.DataFrame.from_dict(rows, orient="index", columns=["Value", "Monte Carlo error", "Meaning"]),
    "reference_points",
    f"Reference points. F is per year, over ages {ends(fbar)}; biomass and landings are in {unit}.",
)

# %%
fmsy = found.points["Fmsy"]
low_ssb = found.no_error.quantile("ssb", 0.05).at(min(fmsy.value, found.no_error.targets[-1]))
report.record("reference", None, {"ssb_p05_at_Fmsy": low_ssb})
report.say(
    f"At a constant Fmsy, without error, the 5th percentile of SSB is {text(low_ssb.value)}. "
    + (
        "That is above Bpa. Once the stock has been fished at Fmsy for some years, it could serve as btrigger."
        if low_ssb.value > precautionary
        else "That gives no ground for a trigger above Bpa."
    )
)

# %% [markdown]
# For the decision table, each candidate target is simulated under the advice rule, as is the mean F of the last
# three years.

# %%
options: dict[str, float] = {}
for name in ("Fmsy", "Fmsy_lower", "Fmsy_upper", "Fmsy_unconstrained"):
    if name in points and points[name] not in options.values():
        options[name] = points[name]
options["Recent F"] = history["F"].iloc[-3:].mean()
options = dict(sorted(options.items(), key=lambda option: option[1]))


def performance(target: float) -> dict[str, mse.Estimate | float]:
    scan = run.scan([target], limit, rule, error)
    medians = {f"median_{name}": scan.quantile(name).at(target) for name in ("landings", "ssb")}
    return {"target_f": target, **medians, "risk": scan.risk().at(target)}


outcomes = {label: performance(target) for label, target in options.items()}
for label, statistics in outcomes.items():
    report.record("reference", label, statistics)

# %% tags=["report-only"]
marks = {name: points[name] for name in ("Fmsy", "Fp05", "Flim") if name in points}
scans = {
    "Constant F": found.constant_f,
    "Advice rule": found.advice_rule,
    "Constant F, no error": found.no_error,
}
right = max(1.15 * max(marks.values(), default=0), found.constant_f.targets[-1])
figure, panels = mse.new_panels(["Landings", "SSB", "Risk of SSB below Blim"], sharex=True, height=3.4)
for (label, scan), dashes in zip(scans.items(), ["-", "--", "-."], strict=True):
    curves = [scan.quantile("landings"), scan.quantile("ssb"), scan.risk()]
    for axes, curve in zip(panels, curves, strict=True):
        axes.plot(scan.targets, curve.levels, dashes, label=label)
for axes, label in zip(panels, [f"Median ({unit})", f"Median ({unit})", "Share of years"], strict=True):
    mse.draw_reference(axes, marks, vertical=True)
    axes.set(xlabel="Target F (per year)", ylabel=label, xlim=(0, right), ylim=(0, None))
panels[1].axhline(limit, color=mse.COLOURS[3], linewidth=1, label="Blim, or a 5% risk")
panels[2].axhline(RISK_LIMIT, color=mse.COLOURS[3], linewidth=1)
report.figure(
    figure,
    "equilibrium",
    "The long run at each target F. Each curve is simulated only as far as its answers need.",
    alt="Median landings, median SSB and risk against F, with vertical lines at the reference points.",
)

# %% tags=["report-only"]
figure, panels = mse.new_figure(1, 2)
for axes, (name, label, levels) in zip(
    panels,
    [
        ("SSB", f"SSB ({unit})", ["Blim", "MSY_Btrigger"]),
        ("F", f"F, ages {ends(fbar)} (per year)", ["Fmsy", "Flim"]),
    ],
    strict=True,
):
    axes.plot(history[name], color="black")
    for level, colour in zip(levels, mse.COLOURS[:2] if name == "F" else mse.COLOURS[2:4], strict=True):
        if level in points:
            dashes = ":" if level.endswith("lim") else "--"
            axes.axhline(points[level], color=colour, linestyle=dashes, label=level.replace("_", " "))
    axes.set(xlabel="Year", ylabel=label, ylim=(0, None))
report.figure(
    figure,
    "status",
    "The stock's history against its reference points.",
    alt="SSB and F through time, each with horizontal lines at its reference points.",
)

# %% [markdown] tags=["report-only"]
# ### Can the results be trusted?
#
# We ask that every answer exists, that the Monte Carlo error of Fmsy is under a twentieth of it, that the stock
# has settled, and that the long run stays near the SSB that has been seen.

# %%
settled = run.trajectories(min(fmsy.value, HIGHEST_F), rule, error)["ssb"]
early, late = (
    np.median(half) for half in (settled[:, : (kept_years + 1) // 2], settled[:, kept_years // 2 :])
)
unreached = [name for name in MEANINGS if name not in points]
doubts = {
    f"No F up to {HIGHEST_F:g} meets the definition of {', '.join(unreached)}. That happens when enough fish "
    "spawn or grow before the fishery selects them.": bool(unreached),
    "The risk is above 5% even without fishing, so no target is precautionary.": points.get("Fp05") == 0,
    f"Too few replicates ({replicates:,}) to give Fmsy to within a twentieth.": (
        replicates < 30 or fmsy.mc_se > fmsy.value / 20 > 0
    ),
    "SSB is still drifting in the kept years: raise simulated_years.": abs(late - early) > early / 10,
    f"At Fmsy the median SSB is {late / stock.ssb.max():.1f} times the highest seen, where neither recruitment "
    "nor growth is known.": late > 1.5 * stock.ssb.max(),
}
for doubt, applies in doubts.items():
    if applies:
        report.say(doubt, warning=True)
if not any(doubts.values()):
    report.say("All four hold.")

# %% [markdown] tags=["report-only"]
# ## Limits
#
# - The assessment is taken as true, and the chosen years as typical of the future. Growth and maturity do not
#   respond to the stock's size.
# - An estimated Blim is a starting point. ICES chooses it after judging the type of the stock-recruit plot.
# - Fp05 holds only with the advice rule and its trigger, which is why it can exceed Flim.
# - Answers are interpolated between the Fs simulated, and the Monte Carlo errors leave that out. It matters only
#   if recruitment hardly varies, so that the risk jumps from one F to the next.
# - The advice error stands in for the assessment, and has no bias. This is not a full closed loop.
# - The herring example has a short series and constant weights. The notebook `herring` has that stock's published
#   reference points, which rest on the years from 1950.
#
# ## References
#
# ICES. 2018. Report of the Workshop on the determination of reference points for Norwegian Spring Spawning
# Herring (WKNSSHREF). ICES CM 2018/ACOM:45. doi:10.17895/ices.pub.5582. Its first working document sets out
# the definitions of ICES' 2017 guidelines.
#
# Simmonds, Hjorleifsson, Millar and Fernandez. EqSim, in the R package msy 0.1.19. github.com/ices-tools-prod/msy


# %%
def stated(name: str) -> str:
    return text(points[name]) if name in points else f"above {HIGHEST_F:g}"


def side(value: float, name: str) -> str:
    return f"{'below' if value < found.points[name].value else 'above'} {name.replace('_', ' ')}"


last = history.iloc[-1]
has_range = stated("Fmsy_lower") != stated("Fmsy_upper")
capped = fmsy.value < found.points["Fmsy_unconstrained"].value
origin = "as given" if blim else "from the Bpa given" if bpa else "estimated from recruitment"
report.conclude(
    [
        "This example is Norwegian spring-spawning herring, from our own assessment. " * (not stock_file)
        + f"Fmsy, the fishing mortality for the most landings that can be sustained, is {stated('Fmsy')}"
        + f", with a range from {stated('Fmsy_lower')} to {stated('Fmsy_upper')}" * has_range
        + f". Precaution sets it: for landings alone it would be {stated('Fmsy_unconstrained')}" * capped
        + ".",
        f"Fp05, the highest target that keeps the risk of SSB below Blim within 5%, is {stated('Fp05')}. Flim, the "
        f"constant F at which that risk is even, is {stated('Flim')}.",
        f"In {unit}, Blim is {stated('Blim')} ({origin}), Bpa {stated('Bpa')}, and MSY Btrigger "
        f"{stated('MSY_Btrigger')}.",
        f"In {years[-1]} SSB was {text(last['SSB'])}, {side(last['SSB'], 'Blim')} and "
        f"{side(last['SSB'], 'MSY_Btrigger')}. F was {text(last['F'])}, {side(last['F'], 'Fmsy')}.",
    ],
    pd.DataFrame.from_dict(outcomes, orient="index").set_axis(
        ["Target F", "Landings", "SSB", "Risk"], axis=1
    ),
    f"Targets for the advice rule, with long-run medians in {unit}. F is the mean over ages {ends(fbar)}. The "
    "objective is a risk of SSB below Blim of 5% or less.",
    decimals={"Risk": 3},
    met={"Risk": [0 < found.points["Fp05"].value >= target for target in options.values()]},
)

# %% [markdown]
# ## Files
#
# With `output_dir` set, the run leaves `results.csv`, and each table and figure as a file.

# %%
report.save(
    {"Fmsy": "Fmsy (per year)", "Fp05": "Fp05 (per year)", "Flim": "Flim (per year)", "MSY": f"MSY ({unit})"}
)
