import numpy as np
import pandas as pd
import pytest

import mselib as mse

SMALL = {
    "replicates": 60,
    "resamples": 120,
    "simulated_years": 200,
    "kept_years": 100,
    "procedures": ["advice_rule"],
}


@pytest.fixture(scope="module")
def run_notebook(notebook_namespace):
    return lambda **values: notebook_namespace("herring", **SMALL | values)


@pytest.fixture(scope="module")
def herring(run_notebook):
    return run_notebook()


def point(notebook, name, scenario="main"):
    return notebook.reference_points(notebook.SCENARIOS[scenario]).points[name].value


def test_refined_b_rounds_to_the_printed_digit(herring):
    assert herring.curves["b"].round(4)[["beverton_holt", "ricker"]].tolist() == [0.0004, 0.0002]


def test_replicates_follow_the_printed_shares(run_notebook):
    notebook = run_notebook(replicates=1500, simulated_years=20, kept_years=10, scenarios=["wd01_ricker"])
    shares = notebook.recruitment_curves(notebook.SHARES, False, True).shares()
    assert shares == pytest.approx(notebook.model_shares, abs=0.04)


def test_error_model_gives_the_printed_values(herring):
    error = herring.CORRELATED_ERROR
    found = [error.f_phi, error.f_cv, error.ssb_on_f, error.ssb_cv]
    assert found == pytest.approx([0.431, 0.188, -0.3569, 0.08869], rel=0.01)


def test_pairs_skip_a_gap_in_the_years(herring):
    series = pd.DataFrame({"ssb": [1, 2, 3, 4], "recruits": [10, 20, 30, 40]}, index=[2000, 2001, 2002, 2004])
    assert np.column_stack(herring.pairs(series)).tolist() == [[1, 30], [3, 40]]


@pytest.mark.parametrize(
    ("riskier", "safer"),
    [("wd01", "wd01_white_noise"), ("wd01", "wd01_recent_biology"), ("wd01_weighted_f", "wd01")],
)
def test_sensitivities_go_the_way_that_wd01_reports(herring, riskier, safer):
    assert point(herring, "Flim", riskier) < point(herring, "Flim", safer) - 0.01


def test_fishing_at_fp05_gives_a_risk_of_five_per_cent(run_notebook):
    notebook = run_notebook(summary="pooled", span=None)
    _, rule = notebook.harvest_rules(notebook.MAIN)["advice_rule"]
    risk = notebook.performance(notebook.MAIN, point(notebook, "Fp05"), rule)["risk"]
    assert risk.value == pytest.approx(0.05, abs=0.003)


def test_own_pairs_replace_the_printed_curves(run_notebook, tmp_path):
    ssb = np.geomspace(500, 9000, 30)
    recruits = np.r_[1, 1, mse.ricker(ssb[:-2], 7.0, 3e-4)]
    pd.DataFrame({"year": range(1980, 2010), "ssb": ssb, "recruits": recruits}).to_csv(
        tmp_path / "pairs.csv", index=False
    )
    notebook = run_notebook(recruitment_file=str(tmp_path / "pairs.csv"))
    recruitment = notebook.long_run(notebook.MAIN).recruitment
    assert recruitment.shares()["ricker"] == 1
    np.testing.assert_allclose(recruitment.a, 7.0, rtol=1e-6)


@pytest.mark.parametrize(
    ("values", "message"),
    [({"model_shares": {"ricker": 0}}, "model_shares"), ({"error_years": [1990, 2003]}, "error_years")],
)
def test_unusable_parameters_are_named(run_notebook, values, message):
    with pytest.raises(mse.InputError, match=message):
        run_notebook(**values)
