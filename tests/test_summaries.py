import numpy as np
import pytest
from scipy.stats import norm

import mselib as mse


@pytest.mark.parametrize("probability", [0.05, 0.5, 0.9])
def test_quantile_error_agrees_with_normal_theory(probability):
    samples = np.random.default_rng(1).standard_normal((200, 1000))
    errors = [mse.quantile_of(sample, probability).mc_se for sample in samples]
    theory = np.sqrt(probability * (1 - probability) / 1000) / norm.pdf(norm.ppf(probability))
    assert np.mean(errors) == pytest.approx(theory, rel=0.06)


def test_median_with_interval():
    found = mse.median_of(np.arange(101), 0.9)
    assert (found.value, found.lower, found.upper) == pytest.approx((50, 5, 95))


def test_probability_has_the_binomial_error():
    found = mse.mean_of(np.arange(400) < 80)
    assert (found.value, found.mc_se) == pytest.approx((0.2, 0.02), rel=0.01)


def test_one_replicate_has_no_known_error():
    assert np.isnan([mse.mean_of(np.ones(1)).mc_se, mse.median_of(np.ones(1)).mc_se]).all()


def test_changes_of_catch_through_a_closure():
    assert mse.annual_changes(np.array([[10, 12, 9, 0, 0, 5.0]]))[0] == pytest.approx([0.2, 0.25, 1, 0, 1])
