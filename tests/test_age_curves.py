import numpy as np

import mselib as mse

AGES = np.arange(0, 31)


def test_richards_growth_of_shape_one_is_von_bertalanffys():
    expected = 300 * (1 - np.exp(-0.1 * (AGES + 1)))
    np.testing.assert_allclose(mse.richards_length(AGES, expected[0], expected[20], 20, 0.1, 1), expected)


def test_richards_growth_of_shape_minus_one_is_logistic():
    expected = 300 / (1 + 9 * np.exp(-0.2 * AGES))
    np.testing.assert_allclose(mse.richards_length(AGES, 30, expected[20], 20, 0.2, -1), expected)


def test_a_rising_and_a_falling_step_make_a_dome():
    dome = mse.logistic_steps(AGES, [[0, 1, 5, 0.1], [1, 0.4, 20, 0.1]])
    np.testing.assert_allclose(dome[[0, 5, 12, 20, 30]], [0, 0.5, 1, 0.7, 0.4], atol=1e-9)
