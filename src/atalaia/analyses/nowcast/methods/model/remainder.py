"""What is still to come for one series, given its counts and the shares that they stand for."""

from dataclasses import dataclass

import numpy as np

from atalaia.analyses.nowcast.methods.model.feed import Feed
from atalaia.analyses.nowcast.methods.model.level import (
    PartialCounts,
    Smoothness,
    choose_smoothness,
    smooth_level,
)
from atalaia.analyses.nowcast.methods.model.priors import priors_for
from atalaia.analyses.nowcast.methods.model.weekdays import unlisted_holidays, weekday_pattern
from atalaia.analyses.nowcast.methods.model.withdrawals import withdrawal_curve
from atalaia.core.arrays import Flags, Floats, Ints, divide
from atalaia.core.calendars import Calendar

_LEAD_IN = 24  # complete periods that anchor the level
_LEVEL_HISTORY = 120  # periods from which its smoothness is chosen
_UNSETTLED = 0.15  # the noise by which periods that are still open have less say in that
_TRICKLE = 0.005  # a share that may come, or not, whatever the curve says
_VOID = 1e4  # the variance of a count that says nothing
_MAKING_UP = 0.4  # of reports that came early by chance, the part that later ones then lack


def level_window(max_delay: int) -> int:
    """The periods through which the level is fitted. Old open ones serve as complete ones."""
    return max_delay + 1 + int(np.clip(2 * _LEAD_IN - max_delay, _LEAD_IN // 4, _LEAD_IN))


@dataclass(frozen=True)
class Remainders:
    """[case, period], the newest period last. `variance` is relative, and beyond Poisson's."""

    mean: Floats
    variance: Floats
    withdrawn: Floats
    level: Floats
    share: Floats
    evidence: Floats  # [case]: the log likelihood of the counts


@dataclass(frozen=True)
class Course:
    """How the events of one series move, apart from their reporting."""

    pattern: Floats  # [period]: of weekdays, and any known effect
    smoothness: Smoothness
    to_withdraw: Floats  # [delay]

    @classmethod
    def learn(
        cls, feed: Feed, calendar: Calendar, effect: Floats, share: Floats, noise: Floats
    ) -> "Course":
        """`share` and `noise` are today's, for every period."""
        triangle = feed.triangle
        to_withdraw = withdrawal_curve(triangle, feed.trust)[0]
        counts = feed.standing[:, -1] * (1 - to_withdraw[triangle.horizons])
        pattern = weekday_pattern(
            triangle, calendar, counts / effect * ~feed.cut_off, share * ~feed.cut_off
        )
        pattern = effect * pattern * unlisted_holidays(feed.deliveries, pattern)
        # Fitted to a sudden fall, the level would need no trouble to explain it.
        contested = min(priors_for(triangle).contested, triangle.rows // 5)
        end = max(triangle.rows - max(feed.empty, contested), 3)
        past = np.s_[None, max(end - _LEVEL_HISTORY, 0) : end]
        parts = (
            counts,
            share * pattern,
            (noise + _UNSETTLED) * (1 - share) ** 2 + _VOID * feed.cut_off,
        )
        return cls(
            pattern, choose_smoothness(PartialCounts(*(p[past] for p in parts))), to_withdraw
        )

    def sizes(self, periods: Ints, horizons: Ints) -> Floats:
        """Factors on the level. It is of the events that stand; young counts hold others too."""
        return np.asarray(self.pattern[periods] / (1 - self.to_withdraw[horizons]))

    def remainders(
        self, partial: PartialCounts, share: Floats, size: Floats, noise: Floats, swings: Floats
    ) -> Remainders:
        """The last period is at horizon 0. `partial.exposure` is `share` times `size`."""
        fit = smooth_level(partial, self.smoothness.loosened(swings))
        level, scatter = fit.level * size, self.smoothness.scatter
        mean, variance = still_to_come(partial.counts, share, level, fit.variance, scatter, noise)
        horizons = np.minimum(np.arange(mean.shape[1])[::-1], len(self.to_withdraw) - 1)
        withdrawn = self.to_withdraw[horizons] * (partial.counts + mean)
        return Remainders(mean, variance, withdrawn, level, share, fit.evidence)


def count_noise(noise: Floats, share: Floats, usual_share: Floats, cut_off: Flags) -> Floats:
    """The relative variance of a count, from `noise`, that of the logit of its share."""
    trickle = (_TRICKLE / (usual_share + _TRICKLE / 2)) ** 2
    return np.asarray(noise * (1 - share) ** 2 + trickle + _VOID * cut_off)


def still_to_come(
    counts: Floats,
    share: Floats,
    level: Floats,
    level_variance: Floats,
    scatter: Floats,
    noise: Floats,
) -> tuple[Floats, Floats]:
    """The mean and relative variance of the remainder.

    A count above its level means more to come if periods scatter about the level, and less if
    it is the timing of reports that varies (`noise`, the variance of the share's logit).
    """
    expected = level * share
    count_variance = 1 / (expected + 1e-9) + scatter**2 + noise * (1 - share) ** 2
    covariance = scatter**2 - _MAKING_UP * noise * share * (1 - share)
    slope = covariance / count_variance
    surprise = np.clip(divide(counts, expected, 1.0) - 1, -1, None)
    change = slope * surprise
    mean = level * (1 - share) * np.where(change > 0, 1 + change, np.exp(np.minimum(change, 0)))
    variance = (
        scatter**2 + noise * share**2 - slope * covariance + (1 - slope) ** 2 * level_variance
    )
    return mean, variance
