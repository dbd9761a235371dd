"""Our nowcast: what is still to come, added to what is known. docs/nowcast.md has the maths.

`feed` learns the delays. `today` weighs the `troubles` that could explain the newest counts, and
gives a `remainder` under each. The `record` of past nowcasts sets `safety_net` and `spread`.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from atalaia.core.arrays import Floats, Ints
from atalaia.core.calendars import Calendar
from atalaia.core.nowcasts import RANK, FeedHealth, Nowcast, Status
from atalaia.core.triangle import Triangle
from atalaia.methods.nowcast.feed import Feed
from atalaia.methods.nowcast.priors import priors_for
from atalaia.methods.nowcast.record import replay
from atalaia.methods.nowcast.rhythm import comes_in_rare_batches, has_own_rhythm
from atalaia.methods.nowcast.safety_net import lean
from atalaia.methods.nowcast.silence import find_silences
from atalaia.methods.nowcast.spread import DRAWS, calibrate, draw_factors
from atalaia.methods.nowcast.strata import share_out
from atalaia.methods.nowcast.today import Today
from atalaia.methods.nowcast.withdrawals import draw_withdrawals

HISTORY = 200  # periods of the total; older ones would carry next to no weight
STRATA_HISTORY = 70
FEWEST_DELIVERIES = 3
_PROJECTED_BELOW = 0.1  # the share reported
_IMPUTED_VARIANCE = 0.05


def nowcast_auto(
    total: Triangle, strata: Triangle, calendar: Calendar, effect: Floats, rng: np.random.Generator
) -> Nowcast:
    """The periods that are still open. `strata` is the last part of `total`, by series.

    `effect` is a known factor on the expected count of each period of `total`.
    """
    apart = np.flatnonzero(has_own_rhythm(strata))
    if not len(apart):
        return _together(total, strata, calendar, effect, rng)
    rest = np.setdiff1d(np.arange(len(strata.counts)), apart)
    groups = [*apart[:, None], *([rest] if len(rest) else [])]
    parts = []
    for group in groups:
        own = replace(strata, counts=strata.counts[group])
        pooled = replace(own, counts=own.counts.sum(axis=0, keepdims=True))
        parts.append(_together(pooled, own, calendar, effect[-own.rows :], rng))
    order = np.argsort(np.concatenate(groups))
    names = "reported", "draws", "rank"
    joined: dict[str, Any] = {
        n: np.concatenate([getattr(part, n) for part in parts])[order] for n in names
    }
    return replace(parts[0], **joined, health=FeedHealth.of_all([part.health for part in parts]))


def _together(
    total: Triangle, strata: Triangle, calendar: Calendar, effect: Floats, rng: np.random.Generator
) -> Nowcast:
    open_rows = strata.tail(strata.max_delay + 1)
    reported = open_rows.reported
    rank = np.full(reported.shape, RANK[Status.OK])
    unchanged = np.repeat(reported[..., None].astype(np.float32), DRAWS, axis=2)
    result = Nowcast(open_rows.timeline, total.max_delay, reported, unchanged, rank)
    if total.deliveries < FEWEST_DELIVERIES:
        rank[:] = RANK[Status.TOO_LITTLE_HISTORY]
        return result

    missing = np.zeros_like(reported)
    if len(reported) > 1 and (silences := find_silences(strata)).periods.any():
        # Left as zeros, a silent region would pass for a fall in the whole country.
        imputed = silences.missing(strata)
        missing = imputed.sum(axis=2)[:, -open_rows.rows :]
        strata = replace(strata, counts=strata.counts + imputed)
        total = replace(total, counts=total.counts.copy())
        total.counts[0, -strata.rows :] += imputed.sum(axis=0)
        rank[missing > 0.02 * (reported + missing)] = RANK[Status.LATE_FILE]
        rank[silences.periods > strata.max_delay] = RANK[Status.NO_RECENT_REPORTS]

    today = Today.explain(Feed.learn(total, calendar), calendar, effect)
    result = replace(result, health=today.health())
    if today.has_stopped or comes_in_rare_batches(total):
        rank[:] = RANK[Status.NO_RECENT_REPORTS if today.has_stopped else Status.NOT_COVERED]
        return result
    change = _draw_change(today, rng)[None]
    if len(reported) > 1:
        change = share_out(change[0], strata, today, rng)
    for series in np.flatnonzero(missing.any(axis=1)):
        factors = rng.gamma(1 / _IMPUTED_VARIANCE, _IMPUTED_VARIANCE, DRAWS)
        change[series] += rng.poisson(missing[series, :, None] * factors)
    np.maximum(rank, _ranks(today)[-open_rows.rows :], out=rank)
    change[~result.estimated] = 0
    floor = np.minimum(reported, 0)[..., None].astype(np.float32)
    np.maximum(np.add(unchanged, change, out=unchanged), floor, out=unchanged)
    return result


def _draw_change(today: Today, rng: np.random.Generator) -> Floats:
    """[period, draw]: reports still to come, less corrections. Each draw takes one trouble."""
    feed = today.feed
    record = lean(replay(feed, today.course), feed.triangle)
    remainders, rows = today.remainders, record.mean.shape[1]
    # The simpler methods know nothing of troubles.
    means = np.vstack([record.mean[-1], remainders.mean[1:, -rows:]])
    cases = np.searchsorted(np.cumsum(today.chances)[:-1], (rng.permutation(DRAWS) + 0.5) / DRAWS)
    mean, variance, withdrawn = (
        values[cases, -rows:].T for values in (means, remainders.variance, remainders.withdrawn)
    )
    change = rng.poisson(mean * draw_factors(calibrate(record), variance, rng)).astype(np.float32)
    if withdrawn.any():
        finals = record.counts[-1] + record.mean[-1]
        change -= draw_withdrawals(withdrawn, finals, feed.triangle, feed.trust, rng)
    return change


def _ranks(today: Today) -> Ints:
    triangle = today.feed.triangle
    is_projected = today.chances @ today.remainders.share < _PROJECTED_BELOW
    rank = np.where(is_projected, RANK[Status.PROJECTED], RANK[Status.OK])
    if triangle.deliveries < max(triangle.max_delay, priors_for(triangle).patience):
        rank[:] = RANK[Status.SHORT_HISTORY]
    rank[today.overdue()] = RANK[Status.LATE_FILE]
    return rank
