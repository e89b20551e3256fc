import numpy as np
import pandas as pd
import pytest
from made_up_stocks import as_csv, as_lowestoft, made_up
from scipy.optimize import brentq

import mselib as mse


@pytest.fixture
def study(notebook_namespace, tmp_path):
    """Runs the notebook, briefly, on a long-form table or on a path."""

    def run(stock, **values):
        path = as_csv(stock, tmp_path) if isinstance(stock, pd.DataFrame) else stock
        brief = {"replicates": 20, "simulated_years": 100, "stock_file": str(path)}
        return notebook_namespace("reference_points", **brief | values)

    return run


def per_recruit(table, f):
    """SSB and landings per recruit, with the last year's schedules and `f` at each selected age."""
    last = table[table["year"] == table["year"].max()]
    fishing = f * (last["f"] > 0)
    z = fishing + last["m"]
    alive = np.exp(z - z.cumsum()) / np.where(last["age"] == last["age"].max(), 1 - np.exp(-z), 1)
    ssb = alive * np.exp(-last["prop_f"] * z) * last["stock_wt"] * last["maturity"]
    landings = alive * fishing / z * (1 - np.exp(-z)) * last["landings_wt"] * (last["landings_n"] > 0)
    return ssb.sum(), landings.sum()


@pytest.mark.parametrize(
    "life",
    [
        pytest.param({"landed": 4}, id="discards"),
        pytest.param({"landed": 0, "mature": 2}, id="no discards"),
        pytest.param({"first_age": 0, "spawning": 0.5, "landed": 4}, id="recruits at age 0, late spawning"),
        pytest.param({"first_age": 3, "selected": 4, "landed": 6, "mature": 4}, id="recruits at age 3"),
        pytest.param({"m": 0.03, "ages": 30, "mature": 12, "selected": 8, "landed": 16}, id="low Fmsy"),
        pytest.param({"m": 0.9, "ages": 5, "mature": 2, "landed": 2, "spawning": 0.3}, id="high Fmsy"),
    ],
)
def test_a_stock_without_noise_has_the_answers_of_per_recruit_theory(study, life):
    table = made_up(noise=0, **life)
    ages = [int(table["age"].max())] * 2
    run = study(
        table,
        fbar_ages=ages,
        f_cv=0.0,
        recruitment_models=["hockey_stick"],
        simulated_years=300,
        replicates=2,
    )
    breakpoint = run.points["Blim"]
    flim = brentq(lambda f: 1000 * per_recruit(table, f)[0] - breakpoint, 0, 20)
    grid = np.linspace(0, flim, 100)
    landings = [1000 * per_recruit(table, f)[1] for f in grid]
    assert run.points["Flim"] == pytest.approx(flim, rel=0.05)
    assert run.points["Fmsy_unconstrained"] == pytest.approx(grid[np.argmax(landings)], rel=0.05)
    assert run.points["MSY"] == pytest.approx(max(landings), rel=0.01)


def test_blim_and_bpa_are_estimated_unless_given(study):
    table = made_up(noise=0)
    unfished = 1000 * per_recruit(table, 0)[0]
    found = study(table).points
    assert found["Blim"] == pytest.approx(0.25 * unfished)
    assert found["MSY_Btrigger"] == found["Bpa"] == pytest.approx(1.39 * found["Blim"], rel=0.001)
    found = study(table, bpa=700.0, btrigger=900.0).points
    assert [found["Blim"], found["Bpa"], found["MSY_Btrigger"]] == pytest.approx(
        [700 / 1.39, 700, 900], rel=0.001
    )


def test_points_that_no_f_reaches_are_left_empty_and_the_others_stand(study, tmp_path):
    table = made_up(m=0.8, mature=1, selected=3, ages=6)
    study(table, blim=300.0, output_dir=str(tmp_path / "out"))
    results = pd.read_csv(tmp_path / "out" / "results.csv").set_index("statistic")["estimate"]
    assert results[["Flim", "Fp05", "Fmsy_unconstrained", "MSY", "Fmsy"]].isna().all()
    assert results["Blim"] == 300 and 1 < results["Fmsy_lower"] < 10


def test_a_folder_with_a_closure_and_an_unfinished_year_gives_the_table_s_answers(study, tmp_path):
    table = made_up(years=9)
    table.loc[table["year"] == 1986, ["f", "catch_n", "landings_n", "catch_wt"]] = 0
    expected = study(table[table["year"] < 1989]).points
    table.loc[table["year"] == 1989, "f"] = np.nan
    run = study(as_lowestoft(table, tmp_path), recruitment_models=["beverton_holt", "ricker", "hockey_stick"])
    assert run.points == pytest.approx(expected)
    assert "1989" in run.cautions[0] and "without fishing" in run.cautions[-1]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"fbar_ages": [3, 12]}, "fbar_ages is .* from 1 to 8"),
        ({"fbar_ages": [1, 1]}, "no fishing at ages 1"),
        ({"biology_years": [2010, 2001]}, "biology_years is .* from 1981 to 2010"),
        ({"recruitment_years": [1990, 1992]}, "3 year classes"),
        ({"recruitment_models": []}, "recruitment model"),
        ({"replicates": 100_000}, "at most 5,000,000"),
        ({"blim": 500.0, "bpa": 400.0}, "Bpa .* no smaller"),
    ],
)
def test_parameters_that_do_not_suit_the_stock_are_refused(study, values, message):
    with pytest.raises(mse.InputError, match=message):
        study(made_up(), **values)


def test_saithe_agrees_with_eqsim(study, outside):
    folder = outside / "outside" / "saithe"
    run = study(
        folder / "at_age.csv",
        replicates=500,
        fbar_ages=[3, 6],
        blim=106_000.0,
        bpa=200_000.0,
        biology_years=[2004, 2013],
        recruitment_models=["ricker", "hockey_stick"],
        f_cv=0.24,
        f_phi=0.42,
    )
    eqsim = pd.read_csv(folder / "reference_points.csv").groupby("run").mean()
    assert run.points["Flim"] == pytest.approx(eqsim.loc["no_error", "f50"], abs=0.02)
    assert run.points["Fp05"] == pytest.approx(eqsim.loc["advice_rule", "f05"], abs=0.02)
    ours = [run.points[name] for name in ("Fmsy_unconstrained", "Fmsy", "Fmsy_lower", "Fmsy_upper")]
    theirs = eqsim.loc["constant_f", [*["fmsy_median_landings"] * 2, "fmsy_lower", "fmsy_upper"]]
    assert ours == pytest.approx(theirs.tolist(), abs=0.03)
    assert run.points["MSY"] == pytest.approx(eqsim.loc["constant_f", "msy_landings"], rel=0.05)
    shares = pd.read_csv(folder / "sr_fits.csv").groupby("model")["share"].mean()
    assert run.shares["ricker"] == pytest.approx(shares["Ricker"], abs=0.08)


@pytest.mark.parametrize("name", ["cod", "plaice"])
def test_stocks_with_discards_run_from_their_file_alone(study, outside, name):
    run = study(outside / "outside" / name / "at_age.csv", replicates=50)
    points = run.points
    assert (
        0 < points["Fmsy_lower"] < points["Fmsy"] < points["Fmsy_upper"] < min(points["Flim"], points["Fp05"])
    )
    at_flim = run.run.trajectories(points["Flim"])
    assert np.median(at_flim["ssb"]) == pytest.approx(points["Blim"], rel=0.02)
    assert (at_flim["landings"] < 0.95 * at_flim["catch"]).mean() > 0.9
