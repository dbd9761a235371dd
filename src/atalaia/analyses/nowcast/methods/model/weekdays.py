"""How the weekday of an event changes its count."""

import numpy as np

from atalaia.analyses.nowcast.methods.model.delivery import Deliveries
from atalaia.core.arrays import Floats, centred_sums, divide
from atalaia.core.calendars import Calendar
from atalaia.core.periods import Period, weekday
from atalaia.core.triangle import Triangle

_HALF_LIFE = 28.0  # days: the pattern follows the last month or two


def weekday_pattern(
    triangle: Triangle, calendar: Calendar, counts: Floats, share: Floats
) -> Floats:
    """[period]: the effect of the weekday of the event. A holiday counts as a Sunday."""
    if triangle.timeline.period is not Period.DAY or triangle.rows < 14:
        return np.ones(triangle.rows)
    days = triangle.days()
    kind = np.where(calendar.is_holiday(days), 6, weekday(days))
    expected = share * divide(centred_sums(counts, 3), centred_sums(share, 3))
    weights = np.exp2(np.arange(1 - triangle.rows, 1) / _HALF_LIFE) * share**2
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


def unlisted_holidays(deliveries: Deliveries, pattern: Floats) -> Floats:
    """[period]: where weekends have few events and small files, a small file means few events."""
    small = (deliveries.short > 0.5) & (deliveries.received > 0)
    if not small.any():
        return np.ones(len(pattern))
    size, events = (np.log(values[-28:] + 0.01) for values in (deliveries.expected, pattern))
    size -= size.mean()
    slope = np.clip(float(size @ events) / float(size @ size + 0.1), 0, 1)
    shortfall = np.minimum(divide(deliveries.received, deliveries.expected, 1.0), 1)
    return np.where(small, np.maximum(shortfall**slope, pattern[-7:].min() / pattern), 1)
