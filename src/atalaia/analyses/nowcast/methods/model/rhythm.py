"""Feeds and strata that report on days of their own: weekly, in batches, or through weekends."""

import numpy as np

from atalaia.core.arrays import Flags, Floats, centred_sums, divide
from atalaia.core.periods import Period
from atalaia.core.triangle import Triangle

_SPAN = 63  # report periods
_UNLIKE = 0.25  # the relative variance of a stratum's share of each delivery, beyond chance
_SURE = 6.0  # standard deviations; high, as strata are many
_FEWEST_REPORTS = 60  # for a model of its own


def has_own_rhythm(triangle: Triangle) -> Flags:
    """[series]: the total's delays would hand the late reports of these to the others."""
    sent = _recently_sent(triangle)
    total = sent.sum(axis=0)
    reach = 15 if triangle.timeline.period is Period.DAY else 4
    # Local, since epidemics move the shares too.
    share = divide(centred_sums(sent, reach), centred_sums(total, reach))
    chance = total * share * (1 - share)
    beyond = ((sent - total * share) ** 2 - chance).sum(axis=1)
    squares = (chance**2).sum(axis=1)
    is_sure = beyond > _SURE * np.sqrt(2 * squares + chance.sum(axis=1))
    return np.asarray(
        is_sure & (beyond > _UNLIKE * squares) & (sent.sum(axis=1) >= _FEWEST_REPORTS)
    )


def comes_in_rare_batches(triangle: Triangle) -> bool:
    """Whether a daily feed comes less than fortnightly, on days that no weekday foretells."""
    if triangle.timeline.period is not Period.DAY or triangle.deliveries < _SPAN:
        return False
    sent = _recently_sent(triangle)[0]
    return bool(sent.sum() >= _FEWEST_REPORTS and (sent > 0).sum() < _SPAN // 14)


def _recently_sent(triangle: Triangle) -> Floats:
    return triangle.by_report(np.maximum(triangle.counts, 0) * triangle.timed)[:, -_SPAN:]
