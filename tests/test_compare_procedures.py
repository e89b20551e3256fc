import numpy as np
import pytest
from commands import rows_of


@pytest.fixture
def results(notebook_namespace, tmp_path):
    """Runs the notebook, and gives results.csv by procedure and statistic."""

    def run(data_file, procedures=("proportion",), **values):
        values |= {"data_file": str(data_file), "procedures": list(procedures), "output_dir": str(tmp_path)}
        notebook_namespace("compare_procedures", **values)
        return {
            (r["procedure"], r["statistic"]): float(r["estimate"]) for r in rows_of(tmp_path / "results.csv")
        }

    return run


def test_albacore_gives_the_recorded_maximum_of_the_likelihood(results, outside):
    """Polacheck, Hilborn and Punt (1993); see docs/data.md."""
    found = results(
        outside / "outside/production/south_atlantic_albacore.csv", operating_model="schaefer", process_sd=0.0
    )
    recorded = {"r": 0.3197, "K": 243.4, "MSY": 19.45, "sigma cpue": 0.1104}
    assert {name: found["", name] for name in recorded} == pytest.approx(recorded, rel=5e-4)
    assert found["", "scale_is_fixed"] == 1
    assert 0.08 <= found["proportion", "risk"] <= 0.1


def test_lobster_is_a_flat_ridge_on_which_the_risk_is_out_of_reach(results, outside):
    found = results(
        outside / "outside/production/nz_rock_lobster.csv", operating_model="schaefer", process_sd=0.0
    )
    assert found["", "scale_is_fixed"] == 0
    assert found["proportion", "risk_within_reach"] == 0


def test_every_family_is_tuned_on_hake(results, outside):
    families = ["target", "target_slope", "proportion", "ices", "assessment", "own"]
    found = results(outside / "outside/production/namibian_hake.csv", families, replicates=50)
    for family in families:
        assert found[family, "risk"] <= 0.1
        assert found[family, "next_tac"] > 0


def simulated_stock(path, last_index_factor=1.0):
    """Schaefer with r 0.4 and K 1000, fished down and let recover, with a survey of 3% error."""
    harvest = np.r_[np.linspace(0.02, 0.4, 15), np.full(15, 0.1)]
    errors = np.exp(np.random.default_rng(1).normal(0, 0.03, 30))
    errors[-1] *= last_index_factor
    biomass, lines = 1000.0, ["year,catch,survey"]
    for year, rate, error in zip(range(1990, 2020), harvest, errors, strict=True):
        lines.append(f"{year},{rate * biomass:.2f},{0.01 * biomass * error:.4f}")
        biomass += 0.4 * biomass * (1 - biomass / 1000) - rate * biomass
    path.write_text("\n".join(lines))
    return path


@pytest.mark.parametrize(("factor", "exceptional"), [(1.0, 0), (0.5, 1)])
def test_a_known_stock_is_recovered_and_a_later_surprise_is_flagged(results, tmp_path, factor, exceptional):
    data = simulated_stock(tmp_path / "stock.csv", factor)
    found = results(data, operating_model="schaefer", process_sd=0.0, last_fitted_year=2017, replicates=100)
    assert [found["", name] for name in ("r", "K", "MSY")] == pytest.approx([0.4, 1000, 100], rel=0.05)
    assert found["", "exceptional_surveys"] == exceptional


def test_a_new_year_of_data_leaves_the_tuning_as_it_was(results, tmp_path):
    later = simulated_stock(tmp_path / "later.csv")
    (tmp_path / "first.csv").write_text(later.read_text().rpartition("\n")[0])
    settings = {
        "procedures": ["target_slope"],
        "operating_model": "schaefer",
        "process_sd": 0.0,
        "replicates": 50,
    }
    first = results(tmp_path / "first.csv", current_tac=110.0, **settings)
    again = results(later, last_fitted_year=2018, tac_at_fit=110.0, current_tac=90.0, **settings)
    assert again["target_slope", "level"] == first["target_slope", "level"]
    assert again["target_slope", "next_tac"] != first["target_slope", "next_tac"]
