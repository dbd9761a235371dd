"""What every baseline method takes, and what it gives."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.core.negative_binomial import quick_quantiles
from atalaia.core.noise import Noise
from atalaia.core.notes import Message
from atalaia.core.periods import DAYS_PER_YEAR, Period
from atalaia.core.series import Timeline
from atalaia.core.status import CountStatus

LEVELS = (0.975, 0.995)  # the upper ends of the two-sided 95% and 99% limits
_YEAR_SLACK = 0.12  # by judgement: a few missing weeks do not cost a series its year


@dataclass(frozen=True)
class Training:
    """Arrays are [series, period] unless marked."""

    timeline: Timeline
    counts: Floats  # finite; of no meaning where not usable
    usable: Flags  # complete, not excluded, and not after the end of training
    exposure: Floats  # length of the period times population, near 1
    last: int  # the position of the last period that training may reach
    is_live: bool  # training runs up to the present, so an event may be under way
    holidays: Flags | None  # [period]
    children: Flags  # [series]: those whose age group ends before 15


@dataclass(frozen=True)
class Baseline:
    """Arrays are [series, period] unless marked. Where `rank` is a failure, they mean nothing.

    An error `e` in the coefficients moves `expected` by `slope * (design @ e)`.
    """

    expected: Floats
    limits: Floats  # [level, series, period], at LEVELS
    score: Callable[[Floats], Floats]  # from counts to z
    rank: Ints  # of the status
    trained: Flags  # the periods that the fit rests on
    noise: Noise
    design: Floats  # [period, term]
    covariance: Floats  # [series, term, term]
    slope: Floats
    mean_variance: Floats | None = None  # of `expected`, where each period's is its own
    spread: Floats | None = None  # a factor on the lasting noise, where it goes by the season
    notes: tuple[Message, ...] = ()

    def scaled(self, factor: Floats) -> "Baseline":
        """By a factor for each period, which is near 1."""
        return replace(
            self,
            expected=self.expected * factor,
            # A count is whole, and so is the move of its limit.
            limits=np.maximum(self.limits + np.round(self.limits * (factor - 1)), 1),
            score=lambda counts: self.score(counts / factor),
            slope=self.slope * factor,
        )

    def tail(self, length: int) -> "Baseline":
        """The last periods."""
        cut = len(self.design) - length
        if cut == 0:
            return self
        names = ("expected", "limits", "rank", "trained", "slope", "mean_variance", "spread")
        parts = {name: getattr(self, name) for name in names}
        return replace(
            self,
            design=self.design[cut:],
            score=lambda counts: self.score(np.pad(counts, ((0, 0), (cut, 0))))[:, cut:],
            **{name: values[..., cut:] for name, values in parts.items() if values is not None},
        )


def count_limits(mean: Floats, dispersion: Floats) -> Floats:
    """The 95% and 99% limits. However rare deaths are, a single one is not an excess."""
    return np.maximum(quick_quantiles(LEVELS, mean, dispersion), 1)


def period_lengths(timeline: Timeline) -> Floats:
    """[period], relative to the average."""
    if timeline.period.is_weekly:
        return np.ones(len(timeline))
    return ((timeline.ends - timeline.starts).astype(np.float64) + 1) / timeline.period.days


def years_of(timeline: Timeline) -> Floats:
    """[period]: the middle of each, in years since 1970."""
    days = timeline.starts.astype(np.float64) + timeline.ends.astype(np.float64) + 1
    return days / (2 * DAYS_PER_YEAR)


def rank_history(timeline: Timeline, usable: Flags) -> Ints:
    """[series, 1]: whether there are years enough, and whether they hold most of the seasons."""
    years = usable.sum(axis=1) / timeline.period.per_year + _YEAR_SLACK
    if timeline.period is Period.YEAR:
        # With one count a year, it takes several to tell a trend from noise.
        too_little, short = years < 4, years < 7
    else:
        months = (years_of(timeline) % 1 * 12).astype(int)
        seen = (usable @ (months[:, None] == np.arange(12))).sum(axis=1)
        too_little, short = (years < 1) | (seen < 6), years < 3
    ranks = [CountStatus.TOO_LITTLE_HISTORY.rank, CountStatus.SHORT_HISTORY.rank]
    return np.select([too_little, short], ranks, CountStatus.OK.rank)[:, None]


def rank_reach(timeline: Timeline, trained: Flags, years: Floats | float) -> Ints:
    """Marks the periods that lie more than `years` outside the span of the fit."""
    positions = np.arange(len(timeline))
    first = trained.argmax(axis=1, keepdims=True)
    last = positions[-1] - trained[:, ::-1].argmax(axis=1, keepdims=True)
    beyond = np.maximum(first - positions, positions - last) / timeline.period.per_year
    return rank_where(beyond > years, CountStatus.EXTRAPOLATED)


def rank_where(flags: Flags, status: CountStatus) -> Ints:
    return np.where(flags, status.rank, CountStatus.OK.rank)


def worst(*ranks: Ints) -> Ints:
    return reduce(np.maximum, ranks)
