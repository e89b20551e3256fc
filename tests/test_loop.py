from dataclasses import replace

import numpy as np
import pytest

import mselib as mse

YEARS = np.arange(2000, 2005)
HISTORY = mse.History(
    YEARS,
    ["a"],
    np.array([[1], [2], [np.nan], [4], [5.0]]),
    np.full(5, 10.0),
    10.0,
    truth={"biomass": YEARS * 1.0},
)
MODEL = mse.BiomassModel(
    HISTORY,
    100.0,
    grow=lambda year, biomass, streams: 0.8 * biomass + 30,
    surveys=lambda year, biomass, streams: np.exp(streams.normal("survey", year, (len(biomass), 1))),
)


def simulate(procedure, model=MODEL, **options):
    options = {"last_year": 2010, "replicates": 3, "streams": mse.Streams(1)} | options
    return mse.closed_loop(model, procedure, **options)


def test_worked_projection():
    assert simulate(lambda observed: 20.0).series("biomass", 2005, 2008)[0] == pytest.approx(
        [100, 90, 82, 75.6]
    )


def test_procedure_sees_lagged_data_with_gaps_and_no_truth():
    seen = []
    simulate(lambda observed: seen.append(observed) or 1.0, lag=2)
    assert [(o.year, o.years[-1]) for o in seen[:2]] == [(2005, 2003), (2006, 2004)]
    np.testing.assert_array_equal(seen[0].index("a")[0], [1, 2, np.nan, 4])
    assert not any(o.truth for o in seen)


def test_perfect_information_shows_the_truth():
    run = simulate(lambda observed: 0.001 * observed.truth["biomass"][:, -1], perfect_information=True)
    assert run.series("tac", 2005, 2006)[0] == pytest.approx([2.004, 0.1])


def test_procedure_cannot_alter_the_past():
    def vandal(observed):
        observed.indices[:] = observed.catch[:] = observed.tac[:] = 0
        return 1.0

    run, plain = simulate(vandal), simulate(lambda observed: 1.0)
    for name in ("indices", "catch", "tac"):
        np.testing.assert_array_equal(run.quantities[name], plain.quantities[name])


def test_fixed_tacs_then_advice_every_second_year():
    run = simulate(lambda observed: observed.tac + 1, fixed_tac={2005: 3.0}, interval=2)
    assert run.series("tac")[0].tolist() == [3, 4, 4, 5, 5, 6]


def test_no_advice_keeps_the_tac_and_is_counted():
    def hesitant(observed):
        observed.record("failed fit", np.array([True, False, False]))
        return np.array([np.nan, 1, 2])

    run = simulate(hesitant)
    assert run.at("tac", 2010).tolist() == [10, 1, 2]
    assert run.counts == {"capped catch": 0, "fallback TAC": 6, "failed fit": 6}


def test_draws_are_shared_and_do_not_depend_on_the_size_of_the_run():
    small, large = (
        simulate(lambda _: 1.0, replicates=1),
        simulate(lambda _: 9.0, replicates=50, last_year=2030),
    )
    np.testing.assert_array_equal(small.series("indices"), large.series("indices", last=2010)[:1])
    other = simulate(lambda _: 1.0, replicates=1, streams=mse.Streams(2))
    assert not np.any(other.series("indices") == small.series("indices"))


def test_each_area_has_its_own_surveys_and_tac():
    class TwoAreas:
        history = replace(
            HISTORY,
            surveys=["a", "b"],
            indices=np.tile([2.0, 3.0], (5, 1)),
            catch=np.ones((5, 2)),
            tac=[10, 100],
            areas={"North": ["b"], "South": ["a"]},
            truth={},
        )

        def start(self, replicates, streams):
            return replicates

        def advance(self, state, year, tac, streams):
            return state, mse.Outcome(tac, np.ones((state, 2)), {}, np.zeros(state, bool))

    run = simulate(lambda observed: observed.tac * observed.indices[:, -1, 0], TwoAreas())
    assert run.at("tac", 2005)[0].tolist() == [30, 200]


@pytest.mark.parametrize(
    ("advice", "cause"), [(-1.0, "negative"), (np.inf, "infinite"), (np.ones(2), "shape"), (None, "nothing")]
)
def test_bad_advice_is_refused(advice, cause):
    with pytest.raises(mse.InputError, match=cause):
        simulate(lambda observed: advice)


def test_years_outside_a_run_are_refused():
    with pytest.raises(mse.InputError, match="covers 2000-2010"):
        simulate(lambda observed: 1.0).at("catch", 1999)
