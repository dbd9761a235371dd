"""Our nowcast: what is still to come, added to what is known. docs/nowcast.md has the maths."""

from dataclasses import replace
from typing import Any

import numpy as np

from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.core.calendars import Calendar
from atalaia.core.nowcasts import RANK, Nowcast, Status
from atalaia.core.periods import Period
from atalaia.core.triangle import Triangle
from atalaia.methods.nowcast import withdrawals
from atalaia.methods.nowcast.delay import shares_from
from atalaia.methods.nowcast.remainder import Feed, Remainders, replay
from atalaia.methods.nowcast.rhythm import comes_in_rare_batches, has_own_rhythm
from atalaia.methods.nowcast.silence import find_silences
from atalaia.methods.nowcast.spread import DRAWS, calibrate, draw_factors
from atalaia.methods.nowcast.strata import share_out

HISTORY = 200  # periods of the total; older ones would carry next to no weight
STRATA_HISTORY = 70
FEWEST_DELIVERIES = 3
_PROJECTED_BELOW = 0.1  # the share reported
_IMPUTED_VARIANCE = 0.05
_TELLING_EVENTS = 6  # so many are not all absent by chance
_COLLAPSE = 0.35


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
    return replace(parts[0], **joined)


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

    feed = Feed.learn(total, calendar)
    if _has_stopped(feed):
        rank[:] = RANK[Status.NO_RECENT_REPORTS]
        return result
    if comes_in_rare_batches(total):
        rank[:] = RANK[Status.NOT_COVERED]
        return result
    remainders = replay(feed, calendar, effect)
    change = _draw_change(total, remainders, open_rows.rows, rng)[None]
    if len(reported) > 1:
        change = share_out(change[0], strata, feed, remainders, rng)
    for series in np.flatnonzero(missing.any(axis=1)):
        factors = rng.gamma(1 / _IMPUTED_VARIANCE, _IMPUTED_VARIANCE, DRAWS)
        change[series] += rng.poisson(missing[series, :, None] * factors)
    np.maximum(rank, _ranks(feed, remainders, open_rows.rows), out=rank)
    change[~result.estimated] = 0
    floor = np.minimum(reported, 0)[..., None].astype(np.float32)
    np.maximum(np.add(unchanged, change, out=unchanged), floor, out=unchanged)
    return result


def _draw_change(
    total: Triangle, remainders: Remainders, rows: int, rng: np.random.Generator
) -> Floats:
    """[period, draw]: reports still to come, less corrections still to come."""
    mean = remainders.mean[-1, -rows:]
    factors = draw_factors(calibrate(remainders, rows), rng)
    change = rng.poisson(mean[:, None] * factors)
    withdrawn = withdrawals.share_to_withdraw(total)[0, -rows:]
    if withdrawn.any():
        withdrawn *= np.maximum(total.reported[0, -rows:], 0) + mean / 2
        bursts = rng.gamma(1 / withdrawals.VARIANCE, withdrawals.VARIANCE, DRAWS)
        change -= rng.poisson(withdrawn[:, None] * bursts)
    return change.astype(np.float32)


def _has_stopped(feed: Feed) -> bool:
    """Whether nothing has come for so long that any estimate would be invented."""
    triangle = feed.triangle
    quiet = int(np.cumprod(feed.deliveries.received[::-1] == 0).sum())
    patience = 14 if triangle.timeline.period is Period.DAY else 4
    if feed.deliveries.late[-1] and quiet > patience:
        return True
    # A rare disease is often quiet for long, and then nothing is late.
    missed = quiet * feed.deliveries.received.sum() / max(triangle.rows - quiet, 1)
    is_long = quiet > max(4 * patience, triangle.max_delay)
    return bool(is_long and missed > _TELLING_EVENTS) or quiet == triangle.rows


def _ranks(feed: Feed, remainders: Remainders, rows: int) -> Ints:
    triangle, share = feed.triangle, remainders.share[-1, -rows:]
    rank = np.where(share < _PROJECTED_BELOW, RANK[Status.PROJECTED], RANK[Status.OK])
    week_twice = 14 if triangle.timeline.period is Period.DAY else 4
    if triangle.deliveries < max(triangle.max_delay, week_twice):
        rank[:] = RANK[Status.SHORT_HISTORY]
    if feed.deliveries.late[-1]:
        curves = shares_from(remainders.growth[-rows:])
        due = curves[np.arange(rows), triangle.horizons[-rows:]]
        rank[due - share > 0.02] = RANK[Status.LATE_FILE]
    rank[_has_collapsed(triangle, remainders)[-rows:]] = RANK[Status.LATE_FILE]
    return rank


def _has_collapsed(triangle: Triangle, remainders: Remainders) -> Flags:
    """[period]: a fall so sudden that delays have more likely grown, which cannot be seen yet."""
    final = triangle.reported[0].copy()
    recent = min(triangle.rows, remainders.mean.shape[1])
    final[-recent:] += remainders.mean[-1, -recent:]
    step = 7 if triangle.timeline.period is Period.DAY else 1
    usual = np.minimum(*(np.pad(final, (lag, 0))[:-lag] for lag in (step, 2 * step)))
    sudden = (final < _COLLAPSE * usual) & (usual - final > 4 * np.sqrt(np.abs(usual)))
    # It lasts until the counts recover, or are too old to be waiting for reports.
    for period in np.flatnonzero(sudden[-triangle.max_delay - 1 :]) + max(
        triangle.rows - triangle.max_delay - 1, 0
    ):
        sudden[period:] |= np.logical_and.accumulate(final[period:] < _COLLAPSE * usual[period])
    return np.asarray(sudden)
