"""Farrington and EARS against R, statsmodels and hand arithmetic."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import stats

import atalaia
from atalaia.analyses.detect.alarms import q_values
from atalaia.analyses.detect.methods.ears import ears
from atalaia.analyses.detect.methods.farrington import farrington
from atalaia.simulate.outbreaks import draw_counts


@pytest.mark.parametrize("method", ["farrington", "ears-c1", "ears-c2"])
@pytest.mark.parametrize("name", ["denmark_deaths", "salmonella_newport"])
def test_limits_equal_those_of_r(shared, name, method):
    theirs = pl.read_csv(
        shared / f"reference/{name}_alarms.csv", try_parse_dates=True, infer_schema_length=None
    ).filter(method=method)
    source = shared / f"outbreak/{name}_weekly.csv"
    ours = atalaia.detect(source, by="series", method=method, start=theirs["date"].min())
    both = theirs.join(ours, ["series", "date"], suffix="_ours")
    assert both.height == ours.height == theirs.height
    np.testing.assert_allclose(both["upper_ours"], both["upper"], atol=1e-5)
    assert both["alarm_ours"].to_list() == both["alarm"].to_list()
    if method == "farrington":
        np.testing.assert_allclose(both["expected_ours"], both["expected"], atol=1e-4)


def plain_farrington(counts):
    """The last week's mean and limit, by statsmodels."""
    lags = np.arange(211, 26, -1)
    y = counts[-1 - lags]
    lags, y = lags[np.isfinite(y)], y[np.isfinite(y)]
    level = np.where((lags + 3) % 52 < 7, 0, (lags % 52 - 4) // 5 + 1)
    design = np.column_stack([np.eye(10)[level], -lags])
    fit = sm.GLM(y, design, sm.families.Poisson()).fit(scale="X2")
    spread = np.sqrt(max(fit.scale, 1) * (1 - fit.get_hat_matrix_diag()))
    residuals = 1.5 * (y ** (2 / 3) - fit.mu ** (2 / 3)) / fit.mu ** (1 / 6) / spread
    weights = np.where(residuals > 2.58, residuals**-2.0, 1)
    fit = sm.GLM(y, design, sm.families.Poisson(), var_weights=weights / weights.mean()).fit()
    mean, dispersion = np.exp(fit.params[0]), fit.pearson_chi2 / fit.df_resid
    return mean, stats.nbinom.ppf(0.99, mean / (dispersion - 1), 1 / dispersion)


def test_farrington_with_gaps_and_past_outbreaks_equals_a_plain_glm(rng, task):
    counts = draw_counts(np.tile(20 * np.exp(np.arange(230) / 400), (6, 1)), 3.0, rng)
    counts[:, 90:94] += 60
    counts[:, :200][rng.random((6, 200)) < 0.08] = np.nan
    found = farrington(task(counts, 229), 0.01)
    means, limits = np.transpose([plain_farrington(series) for series in counts])
    np.testing.assert_allclose(found.expected[:, 0], means, rtol=1e-6)
    np.testing.assert_array_equal(found.upper[:, 0], limits)


def test_ears_c3_adds_three_periods_of_c2(rng, task):
    counts = rng.poisson(8, (20, 60))
    c2, c3 = ears(task(counts, 10), 0.025, 2), ears(task(counts, 12), 0.025, 3)
    beyond = np.maximum(c2.statistic - 1, 0)
    total = beyond[:, 2:] + beyond[:, 1:-1] + beyond[:, :-2]
    np.testing.assert_allclose(c3.statistic, total)
    np.testing.assert_array_equal(c3.alarm, total > stats.norm.ppf(0.975))


def test_q_values_equal_scipys_and_skip_series_with_no_verdict(rng):
    p_values = rng.random((40, 3)) ** 3
    ours = q_values(np.vstack([np.full((2, 3), np.nan), p_values]))
    np.testing.assert_allclose(ours[2:], stats.false_discovery_control(p_values))
    assert np.isnan(ours[:2]).all()
