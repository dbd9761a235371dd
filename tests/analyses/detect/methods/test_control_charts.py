"""Lima's procedure."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from statsmodels.stats import diagnostic

import atalaia
from atalaia.analyses.detect.methods import all_methods
from atalaia.analyses.detect.methods.individuals import individuals
from atalaia.analyses.detect.methods.regression import regression
from atalaia.analyses.detect.methods.seasonal import accuracy, seasonal
from atalaia.analyses.detect.methods.support.exploration import lilliefors, ljung_box
from atalaia.analyses.detect.methods.support.shewhart import Sample
from atalaia.analyses.detect.signals import endemic_channel
from atalaia.core.periods import Period

MONTHS = np.arange(72)
SEASON = np.sin(2 * np.pi * MONTHS / 12)


def sample(values, has_trend=False, spread=None):
    return Sample(values, MONTHS[60:], 12, np.array([has_trend]), spread)


def test_the_thesis_example_of_msd():
    scores = accuracy(np.array([[7.0, 6, 1]]), np.array([[4.2, 6.9, 4.0]]))
    assert scores["msd"][0] == pytest.approx(5.9, abs=0.05)
    assert scores["mad"][0] == pytest.approx(6.7 / 3)


def test_checks_equal_statsmodels(rng):
    values = rng.exponential(size=(3, 60))
    theirs = [min(diagnostic.lilliefors(row, pvalmethod="approx")[1], 0.1) for row in values]
    np.testing.assert_allclose(lilliefors(values), theirs)
    theirs = [diagnostic.acorr_ljungbox(row, [10])["lb_pvalue"].item() for row in values]
    np.testing.assert_allclose(ljung_box(values), theirs)


def test_individuals_drop_the_point_behind_a_wide_range():
    usual = np.resize([10.0, 12], 20)
    chart = individuals(sample(np.insert(usual, 9, 60)[None]), 3)
    assert chart.facts["left_out"] == 1
    assert (chart.lower.item(), chart.upper.item()) == pytest.approx(
        (11 - 6 / 1.128, 11 + 6 / 1.128)
    )


@pytest.mark.parametrize(("bend", "terms"), [(0, 2), (0.05, 3)])
def test_regression_equals_statsmodels(rng, bend, terms):
    values = 50 + MONTHS[:60] + bend * MONTHS[:60] ** 2 + rng.normal(0, 3, 60)
    design = np.vander(MONTHS, terms)
    fit = sm.OLS(values, design[:60]).fit()
    theirs = fit.get_prediction(design[60:])
    errors = {"residual": fit.scale**0.5, "mean": theirs.se_mean, "prediction": theirs.se_obs}
    for spread, error in errors.items():
        chart = regression(sample(values[None], spread=spread), 3)
        np.testing.assert_allclose(chart.upper[0], theirs.predicted_mean + 3 * error, rtol=1e-6)


@pytest.mark.parametrize(
    ("truth", "form"),
    [
        (100 + 2 * MONTHS + 40 * SEASON, "additive"),
        ((100 + 4 * MONTHS) * (1 + SEASON / 2), "multiplicative"),
    ],
)
def test_trend_with_season_is_forecast(rng, truth, form):
    values = (truth + rng.normal(0, 2, 72))[None, :60]
    chart = seasonal(sample(values, has_trend=True), 2)
    assert chart.facts["model"][0].startswith(form)
    np.testing.assert_allclose(chart.centre[0], truth[60:], rtol=0.04)


def test_holt_winters_is_chosen_when_the_level_moves(rng):
    truth = 200 + 40 * SEASON + 60 * (MONTHS > 30)
    chart = seasonal(sample((truth + rng.normal(0, 2, 72))[None, :60]), 2)
    assert chart.facts["model"][0].endswith("Holt-Winters")
    np.testing.assert_allclose(chart.centre[0], truth[60:], rtol=0.05)


def test_each_kind_of_series_gets_its_chart(rng, task):
    kinds = {
        "individuals": 50,
        "regression": 30 + MONTHS,
        "seasonal": 50 + 25 * SEASON,
        "rare": 0.7,
    }
    for chart, mean in kinds.items():
        counts = rng.poisson(np.broadcast_to(mean, (60, 72)))
        found = all_methods()["control-chart"].run(task(counts, 60, Period.MONTH, train_end=60), 0)
        assert (found.method == chart).mean() > 0.8
        assert found.alarm.mean() < (0.08 if chart == "seasonal" else 0.015)


def test_the_endemic_channel_has_the_quartiles_of_earlier_years(rng):
    counts = rng.poisson(30, (1, 72)).astype(float)
    channel = endemic_channel(counts, np.array([20, 65]), Period.MONTH)[:, 0]
    assert np.isnan(channel[:, 0]).all()
    np.testing.assert_allclose(channel[:, 1], np.quantile(counts[0, 5:65:12], [0.25, 0.5, 0.75]))


@pytest.mark.parametrize("span", [{"start": "2020-01-01"}, {"train_until": "2019-12-31"}])
def test_tuberculosis_notifications_fell_in_2020(shared, span, caplog):
    caplog.set_level("INFO", "atalaia")
    source = shared / "outbreak/brazil_tuberculosis_monthly.csv"
    table = atalaia.detect(source, where="place=Brazil", method="control-chart", **span)
    low = table.filter(pl.col("observed") < pl.col("lower"))
    assert low["date"].head(2).to_list() == [dt.date(2020, 4, 1), dt.date(2020, 5, 1)]
    assert set(low.select("status", "alarm").rows()) == {("possible-under-reporting", False)}
    assert "chosen for a series with" in caplog.text


def test_a_past_outbreak_does_not_blind_the_chart_of_a_rare_disease(rng, weekly):
    counts = rng.poisson(2, 260)
    counts[100:103], counts[-1] = (40, 60, 25), 12
    table = weekly(a=counts)
    last = atalaia.detect(table, method="control-chart", start=table["date"][-1]).row(0, named=True)
    assert (last["method"], last["alarm"]) == ("rare", True)
    assert last["expected"] == pytest.approx(2, abs=0.25)
