import numpy as np
import pytest
from scipy.optimize import rosen, rosen_hess
from scipy.stats import norm

import mselib as mse


def test_survey_fit_is_the_normal_maximum_likelihood_fit():
    biomass, index = np.array([10, 20, 30, 40.0]), np.array([4, np.nan, 18, 17.0])
    log_ratio = np.log(index / biomass)[[0, 2, 3]]
    mean, sd = norm.fit(log_ratio)
    found = mse.fit_surveys(biomass, index[:, None], min_sd=0.01)
    assert (found.catchability[0], found.sd[0]) == pytest.approx((np.exp(mean), sd))
    assert found.neg_log_likelihood[0] == pytest.approx(
        -norm.logpdf(log_ratio, mean, sd).sum() - 1.5 * np.log(2 * np.pi)
    )


def test_perfect_fit_stops_at_the_floor():
    assert mse.fit_surveys(np.array([1, 2.0]), np.array([[2], [4.0]]), min_sd=0.05).sd[0] == 0.05


def test_minimum_and_curvature_of_rosenbrock():
    optimum = mse.minimise(lambda trials: rosen(trials.T), [np.array([-1.2, 1, 0.5])])
    assert optimum.converged
    assert optimum.parameters == pytest.approx(1, abs=1e-7)
    assert optimum.hessian == pytest.approx(rosen_hess(np.ones(3)), abs=1e-2)


def test_a_slope_without_a_minimum_is_not_converged():
    assert not mse.minimise(
        lambda trials: np.where(trials[:, 0] > 0, trials[:, 0], np.inf), [np.ones(1)]
    ).converged


def test_an_impossible_model_is_refused():
    with pytest.raises(mse.InputError, match="cannot be fitted"):
        mse.minimise(lambda trials: np.full(len(trials), np.nan), [np.ones(2)])
