"""What is still to come for one series, as of today and as it would have seemed on earlier days."""

from dataclasses import dataclass

import numpy as np

from atalaia.core.arrays import Floats, Ints, centred_sums, divide
from atalaia.core.calendars import Calendar
from atalaia.core.periods import Period, weekday
from atalaia.core.triangle import Triangle
from atalaia.methods.nowcast import delay
from atalaia.methods.nowcast.delivery import Deliveries, check_deliveries
from atalaia.methods.nowcast.level import PartialCounts, choose_smoothness, smooth_level

_REPLAYS = 60
_LEAD_IN = 24  # complete periods that anchor the level
_WEEKDAY_HALF_LIFE, _NOISE_HALF_LIFE = 28.0, 40.0
_NOISE_GAIN = 2.0  # noise is measured on the rows that the curve was fitted to, so it looks small
_LATE_NOISE = 0.5  # a part-delivered file may hold any of the rows
_MAKING_UP = 0.4  # of reports that came early by chance, the part that later ones then lack


@dataclass(frozen=True)
class Feed:
    """How one series is reported. Arrays are [period, delay]."""

    triangle: Triangle
    arrivals: Floats
    growth: Floats
    trust: Floats
    deliveries: Deliveries

    @classmethod
    def learn(cls, triangle: Triangle, calendar: Calendar) -> "Feed":
        arrivals = np.maximum(triangle.counts[0], 0)
        model = delay.GrowthModel(triangle, calendar)
        trust = triangle.timed.astype(float)
        for _ in range(2):
            growth = model.fit(arrivals, trust)
            deliveries = check_deliveries(triangle, arrivals, delay.shares_from(growth))
            trust = deliveries.trust(triangle)
            if not deliveries.late.any():
                break
        growth = growth * delay.load_effect(triangle, arrivals, growth, trust)
        return cls(triangle, arrivals, growth, trust, deliveries)


@dataclass(frozen=True)
class Remainders:
    """[origin, period]: each origin's own last periods, oldest first. The last origin is today.

    `variance` is relative, and beyond Poisson's. `due` is the part of the remainder that should
    have come between the origin and today, and `came` is the count that did.
    """

    mean: Floats
    variance: Floats
    level: Floats
    share: Floats
    noise: Floats
    growth: Floats  # today's, [period, delay]
    due: Floats
    came: Floats


def replay(feed: Feed, calendar: Calendar, effect: Floats) -> Remainders:
    triangle = feed.triangle
    today, width = triangle.rows - 1, triangle.max_delay + 1
    earliest = min(max(today - _REPLAYS, triangle.first_report + 3, 2), today)
    origins = np.arange(earliest, today + 1)
    rows = origins[:, None] + np.arange(1 - width - _LEAD_IN, 1)
    exists, rows = rows >= 0, np.maximum(rows, 0)

    evidence = delay.growth_evidence(feed.arrivals, feed.growth, feed.trust)
    drift = delay.drift(triangle, *evidence, origins).astype(np.float32)
    growth = feed.growth.astype(np.float32)[rows] * drift[:, None, :]
    curves = delay.shares_from(growth)
    cumulative = np.cumsum(feed.arrivals, axis=1)

    def known_by(period: Ints) -> tuple[Floats, Floats]:
        """The count, and the share of the final one that deliveries should have brought."""
        period = np.minimum(period, rows + width - 1)
        due, whole = (
            np.take_along_axis(curves, np.maximum(upto - rows, 0)[..., None], 2)[..., 0]
            * (upto >= rows)
            for upto in (period, feed.deliveries.last_whole[period])
        )
        share = whole + feed.deliveries.part[period] * (due - whole)
        return cumulative[rows, period - rows] * exists, share * exists

    counts, share = known_by(origins[:, None])
    counts_today, share_today = known_by(np.array(today))

    base = delay.shares_from(feed.growth)
    share_all = np.ones(triangle.rows)
    last = min(triangle.rows, rows.shape[1])
    share_all[-last:] = share[-1, -last:]
    pattern = _weekday_pattern(triangle, calendar, cumulative[:, -1] / effect, share_all)
    pattern = effect * pattern * _unlisted_holidays(feed, pattern)
    by_horizon = _timing_noise(feed, base, share_all)
    horizons = np.minimum(np.arange(rows.shape[1])[::-1], width - 1)
    noise = by_horizon[horizons] + _LATE_NOISE * feed.deliveries.late[origins, None] * (
        feed.deliveries.part[origins, None] > 0
    )

    recent = slice(-120, None)
    long_noise = (
        by_horizon[np.minimum(np.arange(triangle.rows)[::-1], width - 1)] * (1 - share_all) ** 2
    )
    smoothness = choose_smoothness(
        PartialCounts(
            cumulative[None, recent, -1],
            (share_all * pattern)[None, recent],
            long_noise[None, recent],
        )
    )
    partial = PartialCounts(counts, share * pattern[rows], noise * (1 - share) ** 2)
    level, level_variance = smooth_level(partial, smoothness)
    level *= pattern[rows]
    mean, variance = still_to_come(counts, share, level, level_variance, smoothness.scatter, noise)
    due = np.clip(divide(share_today - share, 1 - share), 0, 1)
    return Remainders(
        mean,
        variance,
        level,
        share,
        noise[-1],
        growth[-1].astype(np.float64),
        due * exists,
        counts_today - counts,
    )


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


def _weekday_pattern(
    triangle: Triangle, calendar: Calendar, counts: Floats, share: Floats
) -> Floats:
    """[period]: the effect of the weekday of the event. A holiday counts as a Sunday."""
    if triangle.timeline.period is not Period.DAY or triangle.rows < 14:
        return np.ones(triangle.rows)
    days = triangle.days()
    kind = np.where(calendar.is_holiday(days), 6, weekday(days))
    expected = share * divide(centred_sums(counts, 3), centred_sums(share, 3))
    weights = np.exp2(np.arange(1 - triangle.rows, 1) / _WEEKDAY_HALF_LIFE) * share**2
    weights[-3:] = weights[:3] = 0
    weights /= 1 + expected / 100
    seen, usual = (np.bincount(kind, weights * values, 7) for values in (counts, expected))
    effect = divide(seen, usual, 1.0)
    squares = np.bincount(kind, weights**2 * (counts - expected * effect[kind]) ** 2, 7)
    error = (
        float(divide(squares.sum(), (usual**2).sum(), 1.0)) * 1.5
        + float(divide(7, usual.sum(), 1.0)) * 0.1
    )
    signal = max(float(np.mean((effect - 1) ** 2)) - error, 0)
    return np.asarray(np.maximum(1 + (effect - 1) * signal / (signal + error), 0.02)[kind])


def _unlisted_holidays(feed: Feed, pattern: Floats) -> Floats:
    """[period]: where weekends have few events and small files, a small file means few events."""
    deliveries = feed.deliveries
    small = deliveries.late & (deliveries.received > 0)
    if not small.any():
        return np.ones(len(pattern))
    size, events = (np.log(values[-28:] + 0.01) for values in (deliveries.expected, pattern))
    size -= size.mean()
    slope = np.clip(float(size @ events) / float(size @ size + 0.1), 0, 1)
    shortfall = np.minimum(divide(deliveries.received, deliveries.expected, 1.0), 1)
    return np.where(small, np.maximum(shortfall**slope, pattern[-7:].min() / pattern), 1)


def _timing_noise(feed: Feed, shares: Floats, share_today: Floats) -> Floats:
    """[horizon]: the variance of the logit of the share reported, beyond the binomial's."""
    triangle = feed.triangle
    counts = np.cumsum(feed.arrivals, axis=1)
    final = counts[:, -1:]
    part = np.minimum(divide(shares, share_today[:, None], 1.0), 1)
    binomial = final * part * (1 - part)
    age = np.arange(triangle.rows)[::-1, None]
    weights = (
        (feed.trust == 1)
        * np.exp2(-age / _NOISE_HALF_LIFE)
        * (share_today[:, None] > 0.7)
        / (1 + 0.1 * binomial) ** 2
    )
    beyond = (weights * ((counts - final * part) ** 2 - binomial)).sum(axis=0)
    scale = (weights * binomial * np.maximum(final - 1, 0) * part * (1 - part)).sum(axis=0)
    nearness = delay.delay_kernel(triangle.max_delay)
    return np.asarray(
        _NOISE_GAIN * np.clip((beyond @ nearness + 0.1 * 20) / (scale @ nearness + 20), 0.002, 2)
    )
