import numpy as np
import pytest
from scipy import stats

from atalaia.core.negative_binomial import (
    deviance_score,
    limit,
    mid_tail,
    normal_score,
    quick_quantiles,
)


@pytest.mark.parametrize("tail", [0.999, 0.3, 0.01, 1e-7])
def test_limits_equal_scipys_quantiles(tail):
    rng = np.random.default_rng(11)
    mean, dispersion = np.exp(rng.uniform(-6, 12, 300)), 1 + np.exp(rng.uniform(-5, 7, 300))
    theirs = stats.nbinom.ppf(1 - tail, mean / (dispersion - 1), 1 / dispersion)
    np.testing.assert_array_equal(limit(tail, mean, dispersion), theirs)
    np.testing.assert_array_equal(limit(tail, mean, mean**0), stats.poisson.ppf(1 - tail, mean))
    assert (mid_tail(limit(tail, mean, dispersion, mid=True) + 1, mean, dispersion) <= tail).all()


@pytest.mark.parametrize("extra", [0.001, 0.02, 0.3])
def test_quick_quantiles_are_exact_for_small_counts_and_close_for_large(extra):
    mean, levels = np.geomspace(0.01, 2000, 200), (0.975, 0.995)
    dispersion = 1 + extra * mean
    for ours, level in zip(quick_quantiles(levels, mean, dispersion), levels, strict=True):
        exact = stats.nbinom.ppf(level, 1 / extra, 1 / dispersion)
        assert (ours == exact)[exact < 20].all()
        assert ours == pytest.approx(exact, abs=1, rel=0.01)


def test_the_deviance_score_is_near_the_exact_one():
    count = np.arange(50.0, 170)
    mean, dispersion = np.full_like(count, 100), np.full_like(count, 2)
    exact = normal_score(mid_tail(count, mean, dispersion))
    assert deviance_score(count, mean, dispersion) == pytest.approx(exact, abs=0.05)
