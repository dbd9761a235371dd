"""The model's own past nowcasts, made again, beside what has come since."""

from dataclasses import dataclass

import numpy as np

from atalaia.analyses.nowcast.methods.model.delay import shares_from
from atalaia.analyses.nowcast.methods.model.feed import Feed
from atalaia.analyses.nowcast.methods.model.level import PartialCounts
from atalaia.analyses.nowcast.methods.model.remainder import Course, count_noise, level_window
from atalaia.core.arrays import Floats, Ints, divide
from atalaia.core.periods import Period

_AGES = np.arange(61)  # of the past nowcasts, in periods
_THINNED_FROM = 10  # days; of older ones every third is replayed, and counts for three


@dataclass(frozen=True)
class PastNowcasts:
    """[origin, period]: each origin's open periods, with no trouble assumed. Today is the last.

    They are judged at the last delivery that left nothing overdue. An origin that was itself
    troubled has no `weight`, so an outage leaves no mark once it is over.
    """

    origins: Ints
    weight: Floats  # [origin]
    counts: Floats
    level: Floats
    mean: Floats  # of the reports to come
    variance: Floats
    withdrawn: Floats
    reached: Ints  # the delay at which it is judged
    due: Floats  # the part of `mean` that should have come by then
    due_withdrawn: Floats  # and the count that should have been withdrawn
    change: Floats  # what did come, less what was withdrawn

    def recency(self, half_life: float) -> Floats:
        """[origin]: its weight, which halves with age."""
        return np.asarray(self.weight * np.exp2((self.origins - self.origins[-1]) / half_life))


def past_nowcasts(feed: Feed, course: Course) -> PastNowcasts:
    triangle = feed.triangle
    today, last = triangle.rows - 1, triangle.max_delay
    is_thinned = (_AGES > _THINNED_FROM) & (triangle.timeline.period is Period.DAY)
    worth = np.where(is_thinned, 3 * (_AGES % 3 == 0), 1)
    oldest = max(today - max(triangle.first_report + 3, 2), 0)
    ages = np.flatnonzero(worth[: oldest + 1])[::-1]
    origins = today - ages
    back = np.arange(level_window(last))[::-1]
    rows, horizons = np.maximum(origins[:, None] - back, 0), np.minimum(back, last)
    exists = origins[:, None] >= back

    is_open = np.s_[..., -min(last + 1, triangle.rows) :]
    growth = feed.growth.astype(np.float32)[rows[is_open]]
    curves = shares_from(growth * feed.drift[origins, None].astype(np.float32))

    def shares_at(delays: Ints) -> Floats:
        delays = np.broadcast_to(delays, curves.shape[:2])
        return np.take_along_axis(curves, delays[..., None], axis=2)[..., 0]

    share = np.ones(rows.shape)
    share[is_open] = shares_at(horizons[is_open])
    counts, size = feed.standing[rows, horizons] * exists, course.sizes(rows, horizons)
    noise, cut_off = feed.timing_noise[horizons], feed.cut_off[rows]
    partial = PartialCounts(
        counts, share * size * exists, count_noise(noise, share, share, cut_off)
    )
    found = course.remainders(partial, share, size, noise, np.zeros((1, 1)))

    rows, horizons, share, counts = (each[is_open] for each in (rows, horizons, share, counts))
    reached = np.clip(feed.last_up_to_date - rows, horizons, last)
    withdrawn = found.withdrawn[is_open]
    return PastNowcasts(
        origins=origins,
        weight=worth[ages] * feed.deliveries.up_to_date[origins] * (origins < feed.last_up_to_date),
        counts=counts,
        level=found.level[is_open],
        mean=found.mean[is_open],
        variance=found.variance[is_open],
        withdrawn=withdrawn,
        reached=reached,
        due=np.clip(divide(shares_at(reached) - share, 1 - share), 0, 1) * exists[is_open],
        due_withdrawn=withdrawn
        * (1 - divide(course.to_withdraw[reached], course.to_withdraw[horizons])),
        change=feed.standing[rows, reached] - counts,
    )
