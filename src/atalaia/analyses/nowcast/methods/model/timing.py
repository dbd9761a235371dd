"""What the timing of reports says of each trouble.

The evidence is how each period's count is split between deliveries, which does not depend on how
many events there were. A late file starves the older periods too, and a true fall does not.
"""

import numpy as np

from atalaia.analyses.nowcast.methods.model.delay import shares_from
from atalaia.analyses.nowcast.methods.model.feed import Feed
from atalaia.analyses.nowcast.methods.model.priors import TroubleKind
from atalaia.analyses.nowcast.methods.model.troubles import (
    Troubles,
    at_pace,
    beyond_the_last_delay,
    like_delays,
    share_at,
)
from atalaia.core.arrays import ONE_DAY, Floats, Ints, divide
from atalaia.core.periods import day_of_year
from atalaia.core.triangle import Triangle

_GROUPS = np.array([1, 2, 3, 5, 8, 15])  # delays are pooled from each of these to the next
_HALF_LIFE = 40.0  # of the deliveries that show what is usual
_BEFORE_NEW_YEAR, _YEAR_END_DAYS, _YEAR_END_WORTH = 8, 21, 0.1  # periods that end from 24 December
_BATCHES = np.geomspace(1, 1024, 11)  # the sizes of batch that are tried
# Of the logit of a group's growth in one delivery, beyond chance.
_LEAST_VARIANCE, _PRIOR_VARIANCE, _PRIOR_DELIVERIES = 0.015, 0.1, 2.0
_SHARED = 0.6  # the part of that variance which a delivery's groups have in common
_LASTING = 0.45  # and the part that does not average out over deliveries
_PER_KIND = 100  # above any strength, so that one number names both
_TAILS = 5.0  # degrees of freedom


class Timing:
    """Log Bayes factors against no trouble, from the last `rows` periods."""

    def __init__(self, feed: Feed, rows: int) -> None:
        triangle = feed.triangle
        self._feed, self._rows = feed, rows
        delays = np.arange(triangle.max_delay + 1)
        group = np.searchsorted(_GROUPS, delays, side="right") - 1
        self._members = (group[:, None] == np.arange(len(_GROUPS))).astype(float)
        # A correction hides how much came beside it.
        self._is_correction = triangle.counts[0] < 0
        self._whole = (feed.reports.before + feed.reports.new) * ~self._is_correction

        new, expected, whole = (
            triangle.diagonals(cells * triangle.timed) @ self._members
            for cells in (feed.reports.new, self._whole * feed.foreseen_steps, self._whole)
        )
        recency = np.exp2(np.arange(1 - triangle.rows, 1) / _HALF_LIFE) * feed.deliveries.ordinary
        usable = recency[:, None] * (whole > 0)
        batch = _batch_size(new, expected, whole, usable)
        # From here on, reports are counted in batches.
        self._pool = self._members / batch
        error, chance = _logit_error(new / batch, expected / batch, whole / batch)
        self._variance = _variance_of(error, chance, usable)
        # From one delivery to the next, so that a change of delays does not hide itself.
        steps = np.diff(error, axis=0) / np.sqrt(2), (chance[1:] + chance[:-1]) / 2
        self._jitter = _variance_of(*steps, np.minimum(usable[1:], usable[:-1]))

    def of_older_periods(self, age: Ints, before: Floats, share: Floats) -> Floats:
        """From how much the periods that predate a trouble have gained since it began."""
        feed, last = self._feed, self._feed.triangle.max_delay
        # [trouble, delay]: the period that had reached each delay then.
        delays = np.arange(last)
        row = self._rows - 1 - age[:, None] - delays
        exists, row = row >= 0, np.maximum(row, 0)
        gained, corrections = (
            (sums[:, -1:] - sums)[row, delays]
            for sums in np.cumsum([feed.reports.new, self._is_correction], axis=2)[:, -self._rows :]
        )
        used = exists & (corrections == 0)
        whole = (feed.reports.before[-self._rows :][row, delays + 1] + gained) * used
        usual = feed.foreseen_shares[-self._rows :]
        kept = (
            np.take_along_axis(divide(before, share, 1.0), row, axis=1),
            divide(usual[row, delays], share[0, row], 1.0),
        )
        pool = self._pool[1:]
        expected = (whole * (1 - np.minimum(kept, 1))) @ pool
        troubled, untroubled = _fit((gained * used) @ pool, expected, whole @ pool, self._variance)
        return np.asarray(troubled - untroubled)

    def of_newer_periods(self, changes: Troubles, ages: Ints) -> Floats:
        """From the delays of the periods since a change, which began at one of `ages`."""
        feed, last = self._feed, ages[-1]
        usual = shares_from(feed.growth[-last:])
        shapes, shape = np.unique(changes.kind * _PER_KIND + changes.strength, return_inverse=True)
        kind, strength = np.divmod(shapes, _PER_KIND)
        is_slow, width = kind == TroubleKind.SLOW, usual.shape[1]
        like = like_delays(kind[~is_slow], strength[~is_slow], np.arange(width), width - 1)
        starts = np.arange(last)[:, None] * (width + 1) + 1
        moved = share_at(np.pad(usual, ((0, 0), (1, 0))).ravel(), starts, like[:, None])
        paced = at_pace(usual, 0.0, strength[is_slow, None, None], beyond_the_last_delay(usual))
        curves = np.concatenate([paced, moved])
        steps = divide(np.diff(curves, axis=2, prepend=0), curves, 1.0)

        trust = feed.trust[-last:] * _outside_year_end(feed.triangle.tail(last))

        def since(cells: Floats) -> Floats:
            """[..., age, group]"""
            by_period = (cells * trust) @ self._pool
            return np.asarray(np.cumsum(by_period[..., ::-1, :], axis=-2)[..., ages - 1, :])

        cells = self._whole[-last:]
        new, whole = since(feed.reports.new[-last:]), since(cells)
        drift = divide(np.log(feed.drift[-1 - ages]) @ self._members, self._members.sum(axis=0))
        deliveries = divide(since(cells * trust > 0), self._pool.sum(axis=0)) + 1e-3
        variance = self._jitter * (_LASTING + (1 - _LASTING) / deliveries)
        fits = _fit(new, since(cells * steps), whole, variance, drift)
        fits -= _fit(new, since(cells * feed.foreseen_steps[-last:]), whole, variance)
        return np.asarray(fits[shape, np.searchsorted(ages, changes.age)])


def _outside_year_end(triangle: Triangle) -> Floats:
    """[period, delay]: weights. Offices everywhere slow down at New Year, but not for good."""
    ends = triangle.days(after=triangle.max_delay + 1)[1:] - ONE_DAY
    is_inside = day_of_year(ends + _BEFORE_NEW_YEAR * ONE_DAY) < _YEAR_END_DAYS
    return np.where(is_inside, _YEAR_END_WORTH, 1.0)[triangle.report_periods]


def _batch_size(new: Floats, expected: Floats, whole: Floats, usable: Floats) -> Floats:
    """[group]: how many reports come together, judged by how often a split is all or nothing."""
    empty = (usable * ((new == 0) | (new == whole))).sum(axis=0)
    by_chance = (
        usable * np.exp(-np.minimum(expected, whole - expected) / _BATCHES[:, None, None])
    ).sum(axis=1)
    too_small = (by_chance < empty - np.sqrt(empty))[:-1].sum(axis=0)
    return np.asarray(_BATCHES[too_small])


def _variance_of(error: Floats, chance: Floats, usable: Floats) -> Floats:
    """[group]: of [delivery, group] errors, beyond chance."""
    weights = usable / (1 + chance / _PRIOR_VARIANCE) ** 2
    beyond = (weights * (np.minimum(error**2, 2 + 6 * chance) - chance)).sum(axis=0)
    beyond += _PRIOR_VARIANCE * _PRIOR_DELIVERIES
    return np.maximum(divide(beyond, weights.sum(axis=0) + _PRIOR_DELIVERIES), _LEAST_VARIANCE)


def _fit(
    new: Floats, expected: Floats, whole: Floats, variance: Floats, shift: Floats | float = 0.0
) -> Floats:
    """The log likelihood of [..., group] splits: Student's t, with an error in common."""
    error, chance = _logit_error(new, expected, whole)
    error = (error - shift) * (whole > 0)
    weights, loading = 1 / (chance + (1 - _SHARED) * variance), np.sqrt(_SHARED * variance)
    together = (weights * error * loading).sum(axis=-1) ** 2
    misfit = (weights * error**2).sum(axis=-1) - together / (1 + (weights * loading**2).sum(-1))
    return np.asarray(-(_TAILS + (whole > 0).sum(axis=-1)) / 2 * np.log1p(misfit / _TAILS))


def _logit_error(new: Floats, expected: Floats, whole: Floats) -> tuple[Floats, Floats]:
    """Of `new` as a part of `whole`, and the variance that chance gives it.

    That is taken midway between seen and expected, which makes their ratio close to a deviance.
    """
    seen, due = new + 0.5, expected + 0.5
    seen_rest, due_rest = whole - new + 0.5, whole - expected + 0.5
    chance = 1 / np.sqrt(seen * due) + 1 / np.sqrt(seen_rest * due_rest)
    return np.log(seen * due_rest / (due * seen_rest)), chance
