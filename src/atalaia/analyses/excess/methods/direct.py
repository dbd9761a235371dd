"""The direct method: the mean of the same dates in earlier years."""

from dataclasses import replace
from functools import partial

import numpy as np

from atalaia.analyses.excess.methods import Method
from atalaia.analyses.excess.methods.support.baseline import Baseline, Training, count_limits
from atalaia.analyses.excess.methods.support.totals import (
    Interval,
    Totals,
    full_interval,
    silcocks_interval,
)
from atalaia.core.arrays import ONE_DAY, Ints, divide
from atalaia.core.negative_binomial import deviance_score
from atalaia.core.noise import Noise
from atalaia.core.periods import Period
from atalaia.core.series import Timeline
from atalaia.core.status import CountStatus


def fit_direct(training: Training) -> Baseline:
    """Every earlier year in which a date is usable is a reference year for that date."""
    timeline, exposure = training.timeline, training.exposure
    rates = np.maximum(training.counts, 0) / exposure * training.usable
    total, years = np.zeros(rates.shape), np.zeros(rates.shape)
    for back in range(1, int(len(timeline) / timeline.period.per_year) + 2):
        earlier = _same_dates(timeline, back)
        known = earlier >= 0
        total[:, known] += rates[:, earlier[known]]
        years[:, known] += training.usable[:, earlier[known]]
    expected = divide(total, years) * exposure
    # No deaths in a few reference days does not show that there can be none.
    mean, dispersion = np.maximum(expected, divide(0.5, years)), 1 + divide(1, years)
    ranks = [CountStatus.TOO_LITTLE_HISTORY.rank, CountStatus.SHORT_HISTORY.rank]
    return Baseline(
        expected=expected,
        limits=count_limits(mean, dispersion),
        score=partial(deviance_score, mean=mean, dispersion=dispersion),
        rank=np.select([years == 0, years == 1], ranks, CountStatus.OK.rank),
        trained=training.usable,
        noise=Noise(np.zeros((len(rates), 1)), np.zeros(1)),
        design=np.zeros((len(timeline), 0)),
        covariance=np.zeros((len(rates), 0, 0)),
        slope=expected,
        mean_variance=divide(expected, years),
    )


def _same_dates(timeline: Timeline, years_back: int) -> Ints:
    """The position of each period's like. A week goes by its middle; 29 February by the 28th."""
    period = timeline.period
    days = timeline.starts + (3 if period.is_weekly else 0) * ONE_DAY
    months = Period.MONTH.numbers(days)
    earlier = months - 12 * years_back
    same = Period.MONTH.starts(earlier) + (days - Period.MONTH.starts(months))
    return (
        period.numbers(np.minimum(same, Period.MONTH.starts(earlier + 1) - ONE_DAY))
        - timeline.first
    )


def _interval(totals: Totals) -> Interval:
    """The published ratio interval and test, with the full interval for the excess."""
    full, published = full_interval(totals), silcocks_interval(totals)
    return replace(published, excess_lower=full.excess_lower, excess_upper=full.excess_upper)


METHODS = {"direct": Method(fit_direct, _interval, reveals_counts=True)}
