import numpy as np
import pandas as pd
import pytest
from made_up_stocks import as_lowestoft

import mselib as mse

FOLDER = mse.data_folder("herring")


def stored(name, key, part="estimates"):
    return pd.read_csv(FOLDER / part / f"{name}.csv", index_col=key)


def write_observed(folder, numbers, f, m, sd):
    """Files for ages 2-12 from 1988: catches to the year before the last, and a survey at midyear."""
    generator, years = np.random.default_rng(3), np.arange(1988, 1988 + len(f))
    catch = numbers * f / (f + m) * (1 - np.exp(-f - m)) * generator.lognormal(0, sd, f.shape)
    index = 0.002 * numbers * np.exp(-(f + m) / 2) * generator.lognormal(0, sd, f.shape)
    catch[-1] = np.nan
    table = pd.DataFrame({"year": years.repeat(11), "age": np.tile(np.arange(2, 13), len(f))})
    as_lowestoft(table.assign(catch_n=catch.ravel(), catch_wt=0.3, stock_wt=0.25, maturity=1), folder)
    header = f"Surveys\n101\nMade up\n1988 {years[-1]}\n1 1 0.4 0.6\n2 12"
    np.savetxt(folder / "survey.dat", np.column_stack([np.ones(len(f)), index]), header=header, comments="")
    for name, rows in {"varCommercial.txt": len(f) - 1, "varSurvey1.txt": len(f)}.items():
        variances = pd.DataFrame(np.full((rows, 11), 0.05**2), range(1, rows + 1)).add_prefix("V")
        variances.to_csv(folder / name, sep=" ", index_label=False)


def test_the_fit_recovers_a_made_up_stock_and_its_noise(notebook_namespace, tmp_path):
    generator, m = np.random.default_rng(2), np.array([0.9] + [0.15] * 10)
    f = np.outer(
        0.3 * np.exp(generator.normal(0, 0.2, 14).cumsum()), np.linspace(0.1, 1, 10)[[*range(10), 9]]
    )
    numbers = 5000 * generator.lognormal(0, 0.8, f.shape) * np.exp(-0.4 * np.arange(11))
    for year in range(1, len(f)):
        alive = numbers[year - 1] * np.exp(-f[year - 1] - m)
        numbers[year, 1:] = [*alive[:-2], alive[-2:].sum()]
    write_observed(tmp_path, numbers, f, m, sd=0.1)

    run = notebook_namespace(
        "condition_herring", data_dir=str(tmp_path), first_assessment=2000, reference_assessment=2001
    )
    fitted = run.summary.loc[2001]
    assert (np.abs(np.log(fitted["ssb"] / (0.25 * numbers.sum(axis=1)))) < 3 * fitted["rse_ssb"]).all()
    assert fitted["rse_ssb"].max() < 0.1
    np.testing.assert_allclose(run.at_age["f"].unstack(), f[:-1], rtol=0.15)
    assert run.final.scales["Catch and surveys"] == pytest.approx(0.1 / 0.05, rel=0.12)


def test_the_stored_estimates_lie_near_those_of_xsam():
    gap = (stored("retrospective", "year") / stored("retrospective", "year", "inputs") - 1).abs().mean()
    assert gap.drop("rse_f_qy").max() < 0.1
    assert gap["rse_f_qy"] < 0.25


def test_the_fit_gives_the_stored_estimates_again(notebook_namespace, outside):
    data = outside / "stocks" / "herring" / "data" / "assessment_inputs_1988_2018"
    run = notebook_namespace("condition_herring", data_dir=str(data), first_assessment=2016)
    for name, key in {"at_age": ["year", "age"], "summary": ["assessment", "year"]}.items():
        pd.testing.assert_frame_equal(run.estimates[name], stored(name, key), rtol=1e-3, check_dtype=False)
    retrospective = stored("retrospective", "year")
    np.testing.assert_allclose(run.retrospective.loc[2017], retrospective.loc[2017], rtol=1e-3)
    earliest = run.history(run.assess(2002)).loc[2002, run.quantities]
    np.testing.assert_allclose(earliest, retrospective.filter(like="_ay").loc[2002], rtol=1e-3)
