"""North Sea saithe, against the results of ICES' R package msy (EqSim 0.1.19)."""

import numpy as np
import pandas as pd
import pytest

import mselib as mse

MODELS = {"Segreg": "hockey_stick", "Ricker": "ricker"}


@pytest.fixture(scope="module")
def saithe(outside):
    return {path.stem: pd.read_csv(path) for path in (outside / "outside" / "saithe").glob("*.csv")}


@pytest.fixture(scope="module")
def settings(saithe):
    return saithe["settings"].set_index("run").loc["advice_rule"]


@pytest.fixture(scope="module")
def bootstrap(saithe):
    ssb, recruits = saithe["sr_pairs"][["ssb", "recruits"]].to_numpy().T
    return mse.bootstrap_stock_recruit(ssb, recruits, list(MODELS.values()), 1000, np.random.default_rng(1))


def reference_points(saithe, settings, recruitment):
    recent = saithe["at_age"].query("@settings.bio_first <= year <= @settings.bio_last")
    by_age = recent.pivot(index="year", columns="age")
    columns = {
        "m": "natural_mortality",
        "stock_wt": "stock_weight",
        "catch_wt": "catch_weight",
        "f": "selectivity",
    }
    schedules = mse.Schedules(
        by_age["m"].columns.to_numpy(),
        (settings.fbar_min_age, settings.fbar_max_age),
        **{name: by_age[column].to_numpy() for column, name in columns.items()},
        maturity=by_age["maturity"].to_numpy(),
        landings_weight=by_age["landings_wt"].to_numpy(),
        landed_share=(by_age["landings_n"] / by_age["catch_n"]).to_numpy(),
    )
    recruitment = recruitment.replace(trim=settings.recruitment_trim_sd)
    return mse.ices_reference_points(
        mse.LongRun(schedules, recruitment, mse.Streams(1), settings.n_years, settings.n_years_kept),
        np.linspace(settings.f_min, settings.f_max, settings.n_f),
        blim=settings.blim,
        bpa=settings.bpa,
        btrigger=settings.btrigger,
        error=mse.AdviceError(settings.f_cv, settings.f_phi),
    )


@pytest.mark.parametrize("name", MODELS)
def test_fits_and_model_shares(saithe, bootstrap, name):
    theirs = saithe["sr_fits"].query("model == @name")
    fit = mse.fit_stock_recruit(saithe["sr_pairs"]["ssb"], saithe["sr_pairs"]["recruits"], MODELS[name])
    a, b, sigma = theirs[["a", "b", "sigma"]].iloc[0]
    # EqSim's numerical search stops a little short of the best breakpoint, so ours may only fit better.
    assert 0.998 * sigma < fit.sigma < sigma + 1e-6
    assert [fit.a, fit.b] == pytest.approx([a, b], rel=0.03)
    assert bootstrap.shares()[MODELS[name]] == pytest.approx(theirs["share"].mean(), abs=0.08)


def test_autocorrelation_of_the_replicates(saithe, bootstrap):
    assert bootstrap.rho.mean() == pytest.approx(saithe["sr_draws"]["rho"].mean(), abs=0.02)


def test_reference_points_from_our_own_fit(saithe, settings, bootstrap):
    ours = reference_points(saithe, settings, bootstrap)
    theirs = saithe["reference_points"].groupby("run").mean()
    assert ours.points["Flim"].value == pytest.approx(theirs.f50.no_error, abs=0.02)
    assert ours.points["Fp05"].value == pytest.approx(theirs.f05.advice_rule, abs=0.02)
    assert ours.constant_f.risk().crossing(0.05).value == pytest.approx(theirs.f05.constant_f, abs=0.02)
    for name, column in {
        "Fmsy": "fmsy_median_landings",
        "Fmsy_lower": "fmsy_lower",
        "Fmsy_upper": "fmsy_upper",
    }.items():
        assert ours.points[name].value == pytest.approx(theirs.loc["constant_f", column], abs=0.03)


def test_curves_from_their_recruitment_draws(saithe, settings):
    draws = saithe["sr_draws"].query("seed <= 3")
    parameters = {name: draws[name].to_numpy() for name in ("a", "b", "sigma", "rho")}
    models = draws["model"].map(MODELS).to_numpy()
    ours = reference_points(
        saithe, settings, mse.Recruitment(models, initial=settings.initial_recruits, **parameters)
    )
    for run in ("no_error", "constant_f", "advice_rule"):
        theirs, scan = saithe["equilibrium_curves"].query("run == @run").groupby("f"), getattr(ours, run)
        theirs = theirs.mean(numeric_only=True)
        safe = (theirs["p_below_blim"] < 0.05).to_numpy()
        for quantity in ("ssb", "landings"):
            np.testing.assert_allclose(
                scan.quantile(quantity).levels[safe], theirs[f"{quantity}_p50"][safe], rtol=0.05
            )
