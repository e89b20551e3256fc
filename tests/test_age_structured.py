from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain import catch_equation as plain

import mselib as mse
from mselib.dynamics.catch_equation import solve_fishing

AGES = 6
BIOLOGY = mse.Biology(
    natural_mortality=np.full((1, AGES), 0.2),
    weight=np.linspace(0.5, 3, AGES)[None],
    maturity=np.array([[0, 0, 0.5, 1, 1, 1]]),
    selectivity=np.array([[[0, 0.2, 0.6, 1, 1, 1]], [[0.3, 1, 0.8, 0.4, 0.1, 0]]]),
    discard_selectivity=np.array([[[0.1, 0.1, 0, 0, 0, 0]], [[0.4, 0, 0, 0, 0, 0]]]),
)
MODEL = mse.AgeStructuredModel(
    history=mse.History(np.array([2000]), ["survey"], np.ones((1, 1)), np.array([100.0]), 100.0),
    numbers=1000 * mse.equilibrium_numbers(BIOLOGY.natural_mortality),
    biology=lambda year, streams: BIOLOGY,
    recruitment=lambda now, streams: np.full((len(now.f), 1), 1000.0),
    surveys=lambda now, streams: now.ssb(),
    measure=lambda now: {"ssb": now.ssb()[:, 0], "f": now.f},
    allocate=lambda year, tac, streams: tac[:, None] * [0.7, 0.3],
)


def fish(model, tac, years=20):
    return mse.closed_loop(model, lambda _: tac, last_year=2000 + years, replicates=2, streams=mse.Streams(1))


def test_baranov_worked_case():
    # 1,000 fish of 2 kg, M 0.2 and F 0.3: 0.6 of the 393.47 that die are caught.
    one = np.ones((1, 1))
    biology = mse.Biology(0.2 * one, 2 * one, one, one[None])
    assert biology.landings(1000 * one, np.array([0.3])) == pytest.approx(472.163, abs=1e-3)
    assert biology.fishing_mortality(1000 * one[None], 472.163 * one, 2) == pytest.approx(0.3, abs=1e-6)


@given(st.integers(0, 10_000), st.integers(1, 4), st.sampled_from([0.01, 0.3, 0.8, 3.0]))
def test_kernel_agrees_with_plain_iteration_even_when_fleets_want_too_much(seed, fleets, share):
    rng = np.random.default_rng(seed)
    landed, biomass = rng.uniform(0, 1, (20, fleets, 8)) ** 3, rng.uniform(1, 100, (20, 1, 8))
    dead, natural = landed + rng.uniform(0, 0.2, landed.shape), rng.uniform(0.05, 0.5, (20, 8))
    wanted = share * rng.uniform(0, 1, (20, fleets)) * (biomass * landed).sum(axis=2)
    arguments = (biomass * landed, dead, natural, wanted, 2.0)
    assert solve_fishing(*arguments) == pytest.approx(plain.solve_fishing(*arguments), abs=1e-8)


def test_unfished_stock_stays_at_equilibrium():
    ssb = fish(MODEL, 0.0).series("ssb")
    assert ssb == pytest.approx(ssb[0, 0])


def test_catch_equals_tac():
    run = fish(MODEL, 400.0)
    assert run.series("catch") == pytest.approx(400.0, rel=1e-9)
    assert run.counts["capped catch"] == 0


def test_projection_settles_at_the_per_recruit_equilibrium():
    f = np.array([0.1, 0.05])
    numbers = 1000 * mse.equilibrium_numbers(BIOLOGY.total_mortality(f))
    landings = BIOLOGY.landings(numbers, f)
    model = replace(MODEL, allocate=lambda year, tac, streams: np.tile(landings, (len(tac), 1)))
    assert fish(model, 1.0, years=200).at("f", 2200)[0] == pytest.approx(f)


def test_impossible_tac_is_capped_and_counted():
    run = fish(MODEL, 1e6)
    assert run.series("f") == pytest.approx(2.0)
    assert run.counts["capped catch"] == 40


def test_empty_stock_gives_no_catch():
    assert fish(replace(MODEL, numbers=np.zeros((1, AGES))), 10.0, years=1).series("catch").max() == 0


def test_plus_group_keeps_its_survivors():
    assert mse.next_numbers(np.array([8.0, 4, 2]), np.log(2), 5).tolist() == pytest.approx([5, 4, 3])


def test_steepness_is_recruitment_at_a_fifth_of_unfished_biomass():
    a, b = mse.from_steepness(0.7, 50.0, 400.0)
    assert mse.beverton_holt(np.array([80.0, 400.0]), a, b) == pytest.approx([35, 50])
