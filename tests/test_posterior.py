import numpy as np
import pytest
from scipy import stats

import mselib as mse


def test_draws_follow_a_skewed_and_correlated_density():
    """exp(x) is gamma with shape 3, and y given x is normal about 2x."""

    def objective(trials):
        x, y = trials.T
        return np.exp(x) - 3 * x + (y - 2 * x) ** 2 / (2 * 0.1**2)

    optimum = mse.minimise(objective, [np.zeros(2)])
    posterior = mse.sample_posterior(objective, optimum, 2000, np.random.default_rng(1))
    x, y = posterior.draws.T
    assert posterior.mixed
    assert stats.kstest(np.exp(x), stats.gamma(3).cdf).pvalue > 0.01
    assert np.std(y - 2 * x) == pytest.approx(0.1, rel=0.06)
