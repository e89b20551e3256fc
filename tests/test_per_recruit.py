from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from mselib import Biology, InputError, PerRecruit, next_numbers

M = 0.2


def biology(weight, maturity, selectivity):
    """One fleet and one group."""
    return Biology(
        np.full((1, len(weight)), M),
        np.array([weight], dtype=float),
        np.array([maturity], dtype=float),
        np.array([[selectivity]], dtype=float),
    )


# Every age alike: yield is F / Z, and spawners are 1 / (1 - exp(-Z)).
UNIFORM = biology([1, 1, 1], [1, 1, 1], [1, 1, 1])
GROWING = biology([0.1, 0.5, 1.2, 2, 3], [0, 0, 0.5, 1, 1], [0.1, 0.6, 1, 1, 0.8])


def test_curves_of_a_stock_whose_ages_are_alike():
    f = np.array([0.0, 0.1, 0.7])
    assert PerRecruit(UNIFORM).landings(f) == pytest.approx(f / (f + M))
    assert PerRecruit(UNIFORM).spawners(f) == pytest.approx(1 / (1 - np.exp(-f - M)))


def test_reference_points_of_a_stock_whose_ages_are_alike():
    curves = PerRecruit(UNIFORM)
    assert curves.f_01() == pytest.approx(M * (np.sqrt(10) - 1))
    assert curves.f_at_spr(0.4) == pytest.approx(-np.log(1 - (1 - np.exp(-M)) / 0.4) - M)
    assert curves.f_at_spr(1) == 0


def test_points_that_do_not_exist_are_nan():
    assert np.isnan(PerRecruit(UNIFORM).f_max())
    # Recruits spawn before any is caught, which keeps 1 - exp(-M) = 18% of the spawners.
    assert np.isnan(PerRecruit(UNIFORM).f_at_spr(0.1))
    unfished = PerRecruit(biology([1, 1], [1, 1], [0, 0]))
    assert np.isnan([unfished.f_01(), unfished.f_max(), unfished.f_at_spr(0.4)]).all()


def test_fmax_when_fish_gain_their_weight_after_a_fished_year():
    # Yield is exp(-Z) F / Z, which peaks where F Z = M.
    expected = brentq(lambda f: f * (f + M) - M, 0, 1)
    assert PerRecruit(biology([0, 1], [0, 1], [1, 1])).f_max() == pytest.approx(expected)


def test_spawning_later_in_the_year():
    late = PerRecruit(UNIFORM, spawning_time=0.5)
    assert late.spawners(0.3) == pytest.approx(np.exp(-0.25) / (1 - np.exp(-0.5)))


def test_discards_kill_but_are_not_landed():
    wasteful = replace(UNIFORM, discard_selectivity=UNIFORM.selectivity)
    assert PerRecruit(wasteful).landings(0.3) == pytest.approx(0.3 / (0.6 + M))


def test_fleets_and_groups_are_shared_as_stated():
    # Each of two fleets fishes one of two groups.
    split = replace(UNIFORM, selectivity=np.eye(2)[:, :, None] * np.ones(3))
    curves = PerRecruit(split, fleet_shares=np.array([1.0, 3.0]), recruit_shares=np.array([0.25, 0.75]))
    assert curves.landings(0.1) == pytest.approx(0.25 * 0.1 / 0.3 + 0.75 * 0.3 / 0.5)
    assert PerRecruit(split).landings(0.1) == pytest.approx(0.1 / 0.3)


@given(st.floats(0.05, 0.95))
def test_projecting_at_the_reference_f_leaves_that_share_of_spawners(ratio):
    def projected_spawners(f):
        numbers, z = np.zeros((1, 5)), GROWING.total_mortality(np.array([f]))
        for _ in range(150):
            numbers = next_numbers(numbers, z, 1.0)
        return (numbers * GROWING.weight * GROWING.maturity).sum()

    f = PerRecruit(GROWING).f_at_spr(ratio)
    assert projected_spawners(f) / projected_spawners(0.0) == pytest.approx(ratio)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"natural_mortality": np.zeros((1, 3))}, "natural mortality"),
        ({"maturity": np.zeros((1, 3))}, "maturity"),
        ({"weight": np.ones((4, 1, 3))}, "one biology"),
    ],
)
def test_an_impossible_biology_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        PerRecruit(replace(UNIFORM, **change))


@pytest.mark.parametrize("ratio", [0, 40, np.nan])
def test_an_impossible_ratio_is_refused(ratio):
    with pytest.raises(InputError, match="spawning potential ratio"):
        PerRecruit(UNIFORM).f_at_spr(ratio)
