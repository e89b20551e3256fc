import numpy as np
import pandas as pd
import pytest
from scipy.stats import linregress

import mselib as mse

nan = np.nan


def test_mean_rescales_its_weights_over_what_is_present():
    values = np.array([[1, nan, 4], [nan, nan, nan]])
    assert mse.available_mean(values, np.array([2, 5, 1])) == pytest.approx([2, nan], nan_ok=True)


def test_slope_agrees_with_scipy_across_a_gap():
    index = np.array([[3, 5, nan, 4, 9], [nan, nan, 2, nan, nan]])
    expected = linregress([0, 1, 3, 4], np.log([3, 5, 4, 9])).slope
    assert mse.log_slope(index) == pytest.approx([expected, nan], nan_ok=True)
    assert np.isnan(mse.log_slope(index, min_years=5)).all()


def test_rule_parts_on_worked_cases():
    assert mse.target_rule(100, np.array([1.2, 0.0]), 1.0, np.array([0.5, 2])) == pytest.approx([110, 0])
    assert mse.slope_rule(100, np.array([0.1, -0.1]), 1, 2) == pytest.approx([110, 80])
    assert mse.ramp(np.array([0.3, 0.45, 0.9]), 0.4, 0.6) == pytest.approx([0, 0.25, 1])
    limited = mse.limit_change(np.array([50, 95, 200, nan]), 100, 0.1, 0.2)
    assert limited == pytest.approx([90, 95, 120, nan], nan_ok=True)


@pytest.mark.parametrize(
    "call",
    [lambda: mse.ramp(1, 2, 2), lambda: mse.target_rule(1, 1, 0, 1), lambda: mse.limit_change(1, 1, -1)],
)
def test_impossible_controls_are_refused(call):
    with pytest.raises(mse.InputError):
        call()


def test_tuning_finds_the_limit_from_the_safe_side():
    tuning = mse.tune(lambda control: control**2, 0.09, safe=0, bold=1)
    assert tuning.outcome == "tuned"
    assert 0.299 < tuning.control <= 0.3
    assert 0.7 <= mse.tune(lambda control: 1 - control, 0.3, safe=1, bold=0).control < 0.701


def test_tuning_says_when_the_limit_is_not_bracketed():
    assert mse.tune(lambda control: 0.5, 0.1, 0, 1).outcome == "out of reach"
    assert mse.tune(lambda control: 0.0, 0.1, 0, 1).outcome == "never binding"


def test_exceptional_circumstances():
    names = ["low", "usual", "high", "lapsed", "absent"]
    simulated = np.broadcast_to(np.arange(101.0)[:, None, None], (101, 4, 5))  # 90% lies in 5-95
    run = mse.Run(np.arange(2020, 2024), 2021, {"indices": simulated}, {})
    observed = pd.DataFrame([[50, 50, 50, 50], [4, 6, 96, nan]], index=[2020, 2023], columns=names[:4])
    found = mse.exceptional_circumstances(observed, run, names)
    assert found["exceptional"].tolist() == [True, False, True, True, True]
    assert found.loc["lapsed", "finding"] == "missing for 3 years"
    assert found.loc["usual", ["lower", "upper"]].tolist() == pytest.approx([5, 95])
