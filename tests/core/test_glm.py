import numpy as np
import pytest
import statsmodels.api as sm

from atalaia.core.glm import BINOMIAL, GAUSSIAN, POISSON, fit_glm

ROWS = 120


def simulated(family, series):
    rng = np.random.default_rng(series)
    design = np.column_stack([np.ones(ROWS), rng.normal(size=(ROWS, 2))])
    offset = rng.normal(0, 0.2, ROWS)
    mean = family.mean(rng.normal(0.5, 0.3, (series, 3)) @ design.T + offset)
    weights = rng.integers(1, 30, mean.shape).astype(float)
    if family is BINOMIAL:
        return design, rng.binomial(weights.astype(int), mean) / weights, weights, offset
    response = rng.poisson(mean) if family is POISSON else rng.normal(mean)
    return design, response.astype(float), weights, offset


@pytest.mark.parametrize("series", [1, 2, 6])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (POISSON, sm.families.Poisson),
        (BINOMIAL, sm.families.Binomial),
        (GAUSSIAN, sm.families.Gaussian),
    ],
)
def test_each_series_equals_statsmodels(ours, theirs, series):
    design, response, weights, offset = simulated(ours, series)
    fit = fit_glm(ours, design, response, weights, offset=offset)
    assert fit.converged.all()
    for each in range(series):
        model = sm.GLM(response[each], design, theirs(), offset=offset, var_weights=weights[each])
        oracle = model.fit(scale="X2", tol=1e-12)
        assert fit.coefficients[each] == pytest.approx(oracle.params, abs=1e-6)
        assert fit.dispersion[each] == pytest.approx(oracle.scale, rel=1e-5)
        assert fit.covariance[each] * oracle.scale == pytest.approx(oracle.cov_params(), rel=1e-3)
        assert fit.deviances[each].sum() == pytest.approx(oracle.deviance, rel=1e-6)


def test_a_row_of_no_weight_is_predicted_but_not_fitted():
    design, response, weights, _ = simulated(POISSON, 2)
    weights[:, :20], response[:, :20] = 0, np.nan
    whole = fit_glm(POISSON, design, response, weights)
    cut = fit_glm(POISSON, design[20:], response[:, 20:], weights[:, 20:])
    assert whole.coefficients == pytest.approx(cut.coefficients)
    assert np.isfinite(whole.mean).all()


def test_a_series_of_zeros_does_not_disturb_the_others():
    design, response, weights, _ = simulated(POISSON, 2)
    alone = fit_glm(POISSON, design, response[:1], weights[:1])
    response[1] = 0
    together = fit_glm(POISSON, design, response, weights)
    assert together.coefficients[0] == pytest.approx(alone.coefficients[0])
    assert together.mean[1].max() < 1e-6


def test_a_fit_that_is_cut_short_says_so():
    design, response, weights, _ = simulated(POISSON, 2)
    assert not fit_glm(POISSON, design, response, weights, iterations=1).converged.any()
