"""Our nowcast: what is still to come, added to what is known. docs/nowcast.md has the maths.

`feed` learns the delays. `today` weighs the `troubles` that could explain the newest counts, and
gives a `remainder` under each. Its `past` nowcasts set `safety_net` and `spread`.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from atalaia.analyses.nowcast.methods.model.feed import Feed
from atalaia.analyses.nowcast.methods.model.past import past_nowcasts
from atalaia.analyses.nowcast.methods.model.priors import priors_for
from atalaia.analyses.nowcast.methods.model.rhythm import comes_in_rare_batches, has_own_rhythm
from atalaia.analyses.nowcast.methods.model.safety_net import lean
from atalaia.analyses.nowcast.methods.model.silence import behind
from atalaia.analyses.nowcast.methods.model.spread import DRAWS, calibrate, draw_factors
from atalaia.analyses.nowcast.methods.model.strata import share_out
from atalaia.analyses.nowcast.methods.model.today import Today
from atalaia.analyses.nowcast.methods.model.withdrawals import draw_withdrawals
from atalaia.analyses.nowcast.methods.result import FeedHealth, Nowcast, NowcastStatus
from atalaia.analyses.nowcast.methods.task import Task
from atalaia.core.arrays import Floats, Ints
from atalaia.core.calendars import Calendar
from atalaia.core.periods import Period
from atalaia.core.triangle import Triangle

HISTORY = 200  # periods of the total; older ones would carry next to no weight
STRATA_HISTORY = 70  # periods of each stratum, which learns only how it differs from the total
FEWEST_DELIVERIES = 3  # for any estimate
_ROUGH_CURVE, _NO_CURVE = 0.25, 2.5  # variances of the log of the share reported
_PROJECTED_BELOW = 0.1  # the share reported
_MOST_APART = 30  # strata that are behind and get a model each; any more share one


def nowcast_auto(task: Task) -> Nowcast:
    """The periods that are still open."""
    calendar, rng, factors = task.calendar, task.rng, task.settings.effect
    total = strata = task.triangle(HISTORY, pooled=True)
    if len(task.view.strata) > 1:
        strata = task.triangle(STRATA_HISTORY)
    effect = np.ones(total.rows)
    if factors and task.view.period is Period.DAY:
        effect[:] = [factors.get(day, 1.0) for day in total.days().tolist()]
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
    rank = np.full(reported.shape, NowcastStatus.OK.rank)
    unchanged = np.repeat(reported[..., None].astype(np.float32), DRAWS, axis=2)
    result = Nowcast(open_rows.timeline, total.max_delay, reported, unchanged, rank)
    if total.deliveries < FEWEST_DELIVERIES:
        rank[:] = NowcastStatus.TOO_LITTLE_HISTORY.rank
        return result

    today = Today.explain(Feed.learn(total, calendar), calendar, effect)
    result = replace(result, health=today.health())
    if today.has_stopped or comes_in_rare_batches(total):
        rank[:] = (
            NowcastStatus.NO_RECENT_REPORTS if today.has_stopped else NowcastStatus.NOT_COVERED
        ).rank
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
    record = lean(past_nowcasts(feed, today.course), feed.triangle)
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
    rank = np.where(is_projected, NowcastStatus.PROJECTED.rank, NowcastStatus.OK.rank)
    if triangle.deliveries < max(triangle.max_delay, priors_for(triangle).patience):
        rank[:] = NowcastStatus.SHORT_HISTORY.rank
    error = today.feed.curve_error[-len(rank) :]
    rank[error > _ROUGH_CURVE] = NowcastStatus.SHORT_HISTORY.rank
    rank[today.overdue()] = NowcastStatus.LATE_FILE.rank
    rank[error > _NO_CURVE] = NowcastStatus.TOO_LITTLE_HISTORY.rank
    return rank


METHODS = {"auto": nowcast_auto}
