from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from commands import ROOT

import mselib as mse

DATA = ROOT / "notebooks/data/sablefish"
SMALL = {"replicates": 4, "scenarios": ["base"], "procedures": ["currMP"]}


@pytest.fixture(scope="module")
def book(notebook_namespace):
    return notebook_namespace("sablefish", **SMALL)


def assessment(forecast):
    """A fit with BMSY = 50 and UMSY = 0.07, so that the ramp runs from 20 to 30."""
    return SimpleNamespace(forecast=np.array(forecast, dtype=float), bmsy=50.0, umsy=0.07)


@pytest.mark.parametrize(
    ("procedure", "year", "expected"),
    [
        ("Fl0.00_HR5.5", 2017, [0, 0, 0.6875, 2.2]),
        ("Fl1.80_HR5.5", 2017, [0.9, 1.8, 1.8, 2.2]),
        ("currMP", 2017, [0.9, 1.992, 1.992, 2.8]),
        ("Fl0.00_HR5.5_ph3", 2017, [0, 0, 1.0, 3.2]),
        ("Fl0.00_HR5.5_ph3", 2018, [0, 0, 0.84375, 2.7]),
        ("Fl0.00_HR5.5_ph3", 2019, [0, 0, 0.6875, 2.2]),
    ],
)
def test_the_rule_gives_the_tacs_worked_by_hand(book, procedure, year, expected):
    assert book.RULES[procedure].tac(assessment([1, 15, 25, 40]), year, 2.0) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("reading", "expected"),
    [("unused", [1.65, 2.09, 2.75]), ("intended", [1.65, 2.0, 2.75]), ("printed", [2.0, 2.0, 2.75])],
)
def test_the_three_readings_of_the_200_tonne_threshold(book, monkeypatch, reading, expected):
    monkeypatch.setattr(book, "increase_rule", reading)
    *tacs, failed = book.RULES["Fl0.00_HR5.5"].tac(assessment([30, 38, 50, np.nan]), 2020, 2.0)
    assert tacs == pytest.approx(expected)
    assert np.isnan(failed)


def test_a_failed_fit_keeps_the_tac_and_is_counted(book):
    model = book.operating_model("base", False)
    blind = replace(
        model,
        history=replace(model.history, indices=np.nan * model.history.indices),
        surveys=lambda now, streams: np.full((2, 3), np.nan),
    )
    procedure, fixed = book.new_procedure(book.RULES["currMP"]), dict.fromkeys([2014, 2015, 2016], 1.5)
    run = mse.closed_loop(
        blind, procedure, last_year=2019, replicates=2, streams=book.streams, fixed_tac=fixed
    )
    assert (run.series("tac", 2017) == 1.5).all()
    assert run.counts["failed fit"] == run.counts["fallback TAC"] == 6


def test_the_run_lands_the_recorded_catches_and_then_the_fisheries_share(book):
    run = book.runs["base", "currMP"]
    assert run.series("catch", 2014, 2016)[0] == pytest.approx([1.6879, 2.5723, 2.0])  # Table B-1
    assert run.series("catch", 2017) == pytest.approx(0.9922 * run.series("tac", 2017))
    assert run.at("ssb", 1965) == pytest.approx(56.76)
    assert run.at("indices", 2015)[:, -1] == pytest.approx(22.638)
    assert len(set(run.at("indices", 2016)[:, -1])) == 4


def test_a_readers_own_rule_runs(book, monkeypatch):
    monkeypatch.setitem(book.PROCEDURES, "cut", lambda observed: 0.9 * observed.tac)
    assert book.simulate(("base", "cut")).series("tac", 2017, 2018)[0] == pytest.approx([1.8, 1.62])


def test_fishing_for_msy_settles_at_bmsy(book):
    stock, points = book.SCENARIOS["loProd"].stock, book.REFERENCE["loProd"]
    biology, curve, numbers = stock.biology(), stock.recruitment_curve(), stock.unfished_numbers()
    best = max(np.linspace(0.05, 0.3, 251), key=lambda total: book.equilibrium(stock, total)[0])
    f = best * book.gear_mix(biology, book.allocation_f)
    for _ in range(1000):
        recruits = mse.beverton_holt(book.spawning_biomass(numbers), *curve)
        numbers = mse.next_numbers(numbers, biology.total_mortality(f), recruits)
    assert biology.landings(numbers, f).sum() == pytest.approx(points["MSY"], rel=1e-4)
    assert book.spawning_biomass(numbers) == pytest.approx(points["BMSY"], rel=0.005)


def test_statistics_of_a_future_worked_by_hand(book):
    bmsy = book.REFERENCE["base"]["BMSY"]
    ssb = bmsy * np.repeat([0.7, 1.1, 0.9, 0.3], [1, 6, 12, 18])
    catch = np.repeat([2.0, 1.0, 3.0, 1.992], [1, 5, 5, 26])
    run = mse.Run(np.arange(2016, 2053), 2017, {"ssb": ssb[None], "catch": catch[None]}, {})
    expected = [0.5, 1, 0.275, 6 / 36, 0.5, 5 / 36, 2, 1, 3, 15, 1.1 * bmsy / 56.76, 1]
    assert np.concatenate(list(book.statistics("base", run).values())) == pytest.approx(expected)


def test_the_authors_draws_give_their_reference_points_and_table_7(notebook_namespace, outside):
    folder = outside / "stocks/sablefish/data"
    book = notebook_namespace("sablefish", posterior_dir=str(folder), scenarios=["loProd"])
    theirs = pd.read_csv(folder / "scenarios.csv", index_col="scenario")
    for name, points in book.REFERENCE.items():
        expected = theirs.loc[name, ["check_MSY_kt", "check_BMSY_kt"]].tolist()
        assert [points["MSY"], points["BMSY"]] == pytest.approx(expected, rel=0.01)
    comparison = mse.Comparison(DATA / "published", their_replicates=100)
    for procedure, found in book.summary.items():
        for column, estimate in found.items():
            kind = "probability" if column.startswith("P(") else "level"
            comparison.add("7", procedure, column, estimate, basis="reconstructed", kind=kind)
    comparison.not_run("7", "marks are left to the notebook")
    assert mse.agreement(comparison.cells("7")) >= 0.92
    assert sum(run.counts["failed fit"] for run in book.runs.values()) < 36


def test_conditioning_gives_the_stored_estimates(notebook_namespace, tmp_path):
    script = ROOT / "notebooks/conditioning/condition_sablefish.py"
    fit = notebook_namespace(str(script), start_dir=str(DATA / "estimates"), output_dir=str(tmp_path))
    assert fit.converged
    for stored in (DATA / "estimates").iterdir():
        fresh = pd.read_csv(tmp_path / "estimates" / stored.name)
        pd.testing.assert_frame_equal(fresh, pd.read_csv(stored), atol=2e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"control_points": [0.6, 0.4]}, "control_points"),
        ({"projection_years": 5}, "short_term_years"),
        ({"first_random_recruitment": 2030}, "first_random_recruitment"),
        ({"size_limit": 90.0}, "size_limit"),
        ({"posterior_dir": str(DATA / "inputs")}, "scenarios.csv"),
    ],
)
def test_impossible_parameters_are_named(notebook_namespace, change, message):
    with pytest.raises(mse.InputError, match=message):
        notebook_namespace("sablefish", **SMALL | change)
