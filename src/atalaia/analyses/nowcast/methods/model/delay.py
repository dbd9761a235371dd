"""The delay curve of a daily or weekly feed, learnt from its triangle.

The model is of growth: the reports of one delay over all those of shorter delays. Unlike the
share of the final count, that is known as soon as the cell is, so the newest rows need no
correction for truncation, and the curve that it implies can only rise.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from atalaia.analyses.nowcast.methods.model.priors import priors_for
from atalaia.core.arrays import Flags, Floats, Ints, divide
from atalaia.core.calendars import Calendar
from atalaia.core.glm import BINOMIAL, fit_glm
from atalaia.core.periods import Period, weekday
from atalaia.core.triangle import Triangle

_ENOUGH = 250.0  # beyond this many events, a cell adds little: days differ for other reasons
_CLOSED_LAGS = 4  # days before a report on which being closed matters
# Delays share a term from each of these to the next.
_BINS = np.array([1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 19, 24, 30, 38, 48, 64, 90, 130, 200])
_GROUPS = np.array([1, 2, 3, 4, 5, 8, 15])  # the same, for the effects of the calendar
_MAX_OPEN_DAYS = 5  # working days since the event, beyond which more change nothing


@dataclass(frozen=True)
class Reports:
    """[..., period, delay]: what each cell added, and the count that stood before it."""

    new: Floats
    before: Floats

    @classmethod
    def of(cls, counts: Floats) -> "Reports":
        return cls(np.maximum(counts, 0), np.maximum(np.cumsum(counts, axis=-1) - counts, 0))


class GrowthModel:
    """Log growth as a sum of effects of the delay, the weekday and the closed days around it."""

    def __init__(self, triangle: Triangle, calendar: Calendar) -> None:
        self._triangle = triangle
        delays = np.arange(1, triangle.max_delay + 1)
        features: list[Ints] = [np.searchsorted(_BINS, delays, side="right") - 1]
        if triangle.timeline.period is Period.DAY:
            features += _calendar_features(triangle, calendar)
        # Cells with the same features are fitted as one.
        cells = np.broadcast_arrays(np.zeros((triangle.rows, 1), dtype=np.int64), *features)[1:]
        sizes = [int(feature.max()) + 1 for feature in cells]
        key = np.ravel_multi_index(cells, sizes)
        occurs = np.bincount(key.ravel()) > 0
        keys, self._pattern = np.flatnonzero(occurs), (np.cumsum(occurs) - 1)[key]
        self._design, self._penalty = _design(*np.unravel_index(keys, sizes))
        # Within a bin, and where data are lacking, growth falls with the square of the delay.
        self._within_bin = (_BINS[features[0]] / delays) ** 2.0
        self._offset = -2 * np.log(_BINS[np.unravel_index(keys, sizes)[0]])
        self._coefficients: Floats | None = None

    def fit(self, reports: Reports, trust: Floats) -> Floats:
        """Expected growth [period, delay], from reports and a weight for each of their cells."""
        triangle = self._triangle
        arrivals, before = reports.new, reports.before[:, 1:]
        age = np.maximum(triangle.rows - 1 - triangle.report_periods[:, 1:], 0)
        half_life = priors_for(triangle).curve_half_life
        weights = (
            trust[:, 1:] * np.exp2(-age / half_life) / (1 + (before + arrivals[:, 1:]) / _ENOUGH)
        )

        def by_pattern(values: Floats) -> Floats:
            return np.asarray(np.bincount(self._pattern.ravel(), (weights * values).ravel()), float)

        new = by_pattern(arrivals[:, 1:])
        trials = new + by_pattern(before * self._within_bin)
        fit = fit_glm(
            BINOMIAL,
            self._design,
            divide(new, trials)[None],
            trials[None],
            offset=self._offset,
            penalty=self._penalty,
            start=self._coefficients,
            tolerance=2.0,
        )
        self._coefficients = fit.coefficients
        growth = np.exp(np.clip(fit.link[0], -20, 20))[self._pattern] * self._within_bin
        # Where nothing ever came earlier, the priors would keep a trickle due.
        growth[:, ~before.any(axis=0) & arrivals[:, 1:].any(axis=0)] += arrivals.sum()
        return np.pad(growth, ((0, 0), (1, 0)))


def _calendar_features(triangle: Triangle, calendar: Calendar) -> list[Ints]:
    days = triangle.days(before=_CLOSED_LAGS, after=triangle.max_delay)
    holiday = calendar.is_holiday(days)
    closed = (holiday | (weekday(days) >= 5)).astype(np.int64)
    report = triangle.report_periods[:, 1:] + _CLOSED_LAGS
    event = report[:, :1] - 1
    closed_lately = sum(np.roll(closed, lag) << lag for lag in range(_CLOSED_LAGS))
    opened = np.cumsum(1 - closed)
    open_days = np.minimum(opened[report - 1] - opened[event - 1], _MAX_OPEN_DAYS)
    event_closed = closed[event] * (open_days < _MAX_OPEN_DAYS)
    return [weekday(days)[report], np.asarray(closed_lately)[report], open_days, event_closed]


def _design(delay_bin: Ints, *calendar: Ints) -> tuple[Floats, Floats]:
    """The terms, each listed with the deviation of its prior, and the priors' precisions."""
    steps = delay_bin[:, None] >= np.arange(1, delay_bin.max() + 1)
    terms: list[tuple[Flags, float]] = [(np.ones((len(steps), 1), bool), 5.0), (steps, 1.0)]
    if calendar:
        report_weekday, closed_lately, open_days, event_closed = calendar
        group = _indicators(np.searchsorted(_GROUPS, _BINS[delay_bin], side="right") - 1)
        # Weekends and holidays share these terms, so the first holiday is already understood.
        closed = (closed_lately[:, None] >> np.arange(_CLOSED_LAGS)) % 2 == 1
        weekdays = _indicators(report_weekday)

        def by_group(flags: Flags) -> Flags:
            return (flags[:, :, None] & group[:, None, :]).reshape(len(group), -1)

        terms += [
            (closed, 1.5),
            (by_group(np.column_stack([closed, event_closed == 1])), 0.7),
            (weekdays, 0.7),
            (by_group(weekdays), 0.4),
            (open_days[:, None] <= np.arange(_MAX_OPEN_DAYS), 1.5),
        ]
    precision = np.concatenate([np.full(columns.shape[1], sd**-2) for columns, sd in terms])
    return np.hstack([columns for columns, _ in terms]).astype(float), precision


def _indicators(levels: Ints) -> Flags:
    return np.asarray(levels[:, None] == np.arange(levels.max() + 1))


def shares_from(growth: Floats) -> Floats:
    """The share of the final count that is reported by each delay (the last axis)."""
    shares = np.ones_like(growth)
    np.cumprod(1 / (1 + growth[..., :0:-1]), axis=-1, out=shares[..., -2::-1])
    return shares


def growth_evidence(reports: Reports, growth: Floats, trust: Floats) -> tuple[Floats, Floats]:
    """Seen and expected arrivals, weighted so that their ratio measures a change in growth."""
    arrivals, before = reports.new, reports.before
    # Where little had come before, as after a weekend, growth is too noisy to count for much.
    weights = trust * (growth > 0) / (1 + growth) / (1 + before * growth / _ENOUGH)
    weights *= before > 0
    return weights * arrivals, weights * before * growth


def size_kernel(sizes: Floats, today: Floats) -> Floats:
    """How much a past error tells of today's: more, the nearer their counts are in ratio.

    Reports come in batches, so small counts are lumpier than large ones.
    """
    return np.asarray(1 / (1 + np.log((sizes + 1) / (today + 1)) ** 2))


@cache
def horizon_pool(periods: int) -> Floats:
    """[period, period]: weights that average over nearby horizons. The newest period is last."""
    nearness = delay_kernel(periods - 1)[::-1, ::-1]
    return np.asarray(nearness / nearness.sum(axis=0))


@cache
def delay_kernel(max_delay: int) -> Floats:
    """How much one delay tells about another: more, the nearer they are in ratio."""
    logs = np.log(np.arange(max_delay + 1) + 0.5)
    return np.asarray(np.exp(-0.5 * ((logs[:, None] - logs) / 0.5) ** 2))
