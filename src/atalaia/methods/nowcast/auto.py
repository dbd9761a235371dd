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
from atalaia.methods.nowcast.silence import behind
from atalaia.methods.nowcast.spread import DRAWS, calibrate, draw_factors
from atalaia.methods.nowcast.strata import share_out
from atalaia.methods.nowcast.today import Today
from atalaia.methods.nowcast.withdrawals import draw_withdrawals

HISTORY = 200  # periods of the total; older ones would carry next to no weight
STRATA_HISTORY = 70
FEWEST_DELIVERIES = 3
_ROUGH_CURVE, _NO_CURVE = 0.25, 2.5  # variances of the log of the share reported
_PROJECTED_BELOW = 0.1  # the share reported
_MOST_APART = 30  # strata that are behind and get a model each; any more share one


def nowcast_auto(
    total: Triangle, strata: Triangle, calendar: Calendar, effect: Floats, rng: np.random.Generator
) -> Nowcast:
    """The periods that are still open. `strata` is the last part of `total`, by series.

    `effect` is a known factor on the expected count of each period of `total`.
    """
    groups = _groups(strata)
    if len(groups) == 1:
        return _together(total, strata, calendar, effect, rng)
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


def _groups(strata: Triangle) -> list[Ints]:
    """The series that share a model. The total's would misread one that is out of step."""
    series = np.arange(len(strata.counts))
    if len(series) == 1:
        return [series]
    short = behind(strata)
    alone = np.union1d(np.flatnonzero(has_own_rhythm(strata)), short[:_MOST_APART])
    also_short = np.setdiff1d(short, alone)
    groups = [*alone[:, None], also_short, np.setdiff1d(series, [*alone, *also_short])]
    return [group for group in groups if len(group)]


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

    today = Today.explain(Feed.learn(total, calendar), calendar, effect)
    result = replace(result, health=today.health())
    if today.has_stopped or comes_in_rare_batches(total):
        rank[:] = RANK[Status.NO_RECENT_REPORTS if today.has_stopped else Status.NOT_COVERED]
        return result
    change = _draw_change(today, rng)[None]
    if len(reported) > 1:
        change = share_out(change[0], strata, today, rng)
    rank[:] = _ranks(today)[-open_rows.rows :]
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
    to_come = 1 - today.chances @ remainders.share[:, -rows:]
    unlearnt = feed.curve_error[-rows:] / np.maximum(to_come, 0.01) ** 2
    factors = draw_factors(calibrate(record), variance, unlearnt, rng)
    change = rng.poisson(mean * factors).astype(np.float32)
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
    error = today.feed.curve_error[-len(rank) :]
    rank[error > _ROUGH_CURVE] = RANK[Status.SHORT_HISTORY]
    rank[today.overdue()] = RANK[Status.LATE_FILE]
    rank[error > _NO_CURVE] = RANK[Status.TOO_LITTLE_HISTORY]
    return rank
