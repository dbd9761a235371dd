"""95% intervals for the excess of a total, and for its ratio of observed to expected."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betaincinv, gammainc, ndtr, ndtri

from atalaia.analyses.excess.methods.support.totals import Totals
from atalaia.core.arrays import Floats, divide
from atalaia.core.negative_binomial import quick_quantiles

_Z = float(ndtri(0.975))


@dataclass(frozen=True)
class Interval:
    excess_lower: Floats
    excess_upper: Floats
    ratio_lower: Floats
    ratio_upper: Floats
    p_value: Floats  # one-sided: of a total this high, if there were no excess


def full_interval(totals: Totals) -> Interval:
    """Counting error, lasting noise, the baseline's own error and the nowcast's."""
    observed, expected = np.maximum(totals.observed, 0), totals.expected
    count = np.maximum(observed, expected)
    others = totals.noise_variance + totals.baseline_variance + totals.nowcast_variance
    excess, reach = totals.observed - expected, _Z * np.sqrt(count + others)
    # Silcocks' interval, for the Poisson counts that would be as precise as these two totals.
    lasting = divide(totals.noise_variance, expected**2)
    observed_unit = 1 + lasting * count + divide(totals.nowcast_variance, count)
    expected_unit = np.maximum(divide(totals.baseline_variance, expected), 1e-6)
    ratios = silcocks(observed / observed_unit, expected / expected_unit)
    lower, upper = (ratio * observed_unit / expected_unit for ratio in ratios)
    p_value = ndtr(-divide(excess, np.sqrt(count + others)))
    return Interval(excess - reach, excess + reach, lower, upper, p_value)


def silcocks_interval(totals: Totals) -> Interval:
    """Takes both totals for Poisson counts."""
    observed, expected = np.maximum(totals.observed, 0), totals.expected
    excess, reach = totals.observed - expected, _Z * np.sqrt(observed + expected)
    p_value = np.where(observed > 0, gammainc(np.maximum(observed, 1e-9), expected), 1.0)
    return Interval(excess - reach, excess + reach, *silcocks(observed, expected), p_value)


def poisson_excess_interval(totals: Totals) -> Interval:
    """Takes the excess itself for a Poisson count, as published. It is far too narrow."""
    excess = totals.observed - totals.expected
    ends = quick_quantiles((0.025, 0.975), excess, np.ones_like(excess))
    lower, upper = (np.where(excess > 0, end, np.nan) for end in ends)
    return replace(silcocks_interval(totals), excess_lower=lower, excess_upper=upper)


def silcocks(observed: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """The interval of the ratio of two Poisson counts. An end that has no bound is NaN."""
    lower = np.where(observed > 0, betaincinv(observed, expected + 1, 0.025), 0.0)
    upper = betaincinv(observed + 1, expected, 0.975)
    known = np.where(expected > 0, 1.0, np.nan)
    return known * divide(lower, 1 - lower, np.nan), known * divide(upper, 1 - upper, np.nan)


INTERVALS: dict[str, Callable[[Totals], Interval]] = {
    "full": full_interval,
    "silcocks": silcocks_interval,
    "poisson-excess": poisson_excess_interval,
}
