"""Finding heat waves and epidemics of days to months, and gaps in the data, among residuals."""

import numpy as np

from atalaia.core.arrays import Flags, Floats, centred_sums, mean_by, order_statistics
from atalaia.core.periods import Period
from atalaia.core.runs import runs_holding

# Tuned on benchmarks/excess.py.
_WINDOW_DAYS = (1, 5, 21, 63)
# In standard deviations. Noise alone seldom gets this far, so event-free series lose next to
# nothing, and their level and dispersion stay as they are.
_PEAK, _TROUGH, _SHOULDER = 4.0, -5.0, 1.0
_LEAST_RISE = 0.1  # in a large population, an ordinary winter can be extreme and yet no event

_NORMAL_RANGE = 1.806  # of a standard normal, from its 10% point to its 70% point


def find_short_events(period: Period, counts: Floats, mean: Floats, usable: Flags) -> Flags:
    """The periods in a window whose sum is extreme, with the shoulders on either side."""
    found = np.zeros(counts.shape, dtype=bool)
    reaches = sorted({int(days / period.days / 2 + 0.25) for days in _WINDOW_DAYS})
    for reach in reaches:
        # What a shorter window has found must not spill over into its quiet neighbours.
        scores = window_scores(counts, mean, usable & ~found, reach, usable)
        rise = _moving_sums((counts - (1 + _LEAST_RISE) * mean) * (usable & ~found), reach)
        found |= runs_holding((scores > _PEAK) & (rise > 0), (scores > _SHOULDER) | found)
        found |= runs_holding(scores < _TROUGH, scores < _TROUGH / 2)
    return found & usable


def window_scores(counts: Floats, mean: Floats, kept: Flags, reach: int, judged: Flags) -> Floats:
    """Standardised residuals of moving sums, on a scale that events cannot inflate."""
    observed, expected = (_moving_sums(each * kept, reach) for each in (counts, mean))
    residuals = 2 * (np.sqrt(np.maximum(observed, 0) + 0.375) - np.sqrt(expected + 0.375))
    sample = np.s_[:, :: max(reach // 2, 1)]
    points = order_statistics(residuals[sample], kept[sample], 0.1, 0.5, 0.7)
    low, middle, high = np.nan_to_num(points, posinf=0)
    spread = (high - low) / _NORMAL_RANGE
    variance = 1 + np.maximum(spread**2 - 1, 0) * expected / (mean_by(expected, kept * 1.0) + 1e-9)
    return np.asarray((residuals - middle) / np.sqrt(variance) * judged)


def _moving_sums(values: Floats, reach: int) -> Floats:
    return centred_sums(values, reach) if reach else values
