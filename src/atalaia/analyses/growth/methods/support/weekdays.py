"""How much of its usual share each weekday gets."""

import numpy as np

from atalaia.core.arrays import Floats, centred_sums, divide

# By judgement.
_REACH = 8  # weeks on either side
_SCATTER = 0.02  # the relative variance of a day, beyond Poisson's, for weighing the weeks
_STRAY = 0.2  # cases, added to each weekday
_LEAST = 1e-3  # factor, so that a case on a closed day is a surprise and not an impossibility


def weekday_factors(counts: Floats) -> Floats:
    """[series, day], about 1 on average.

    Each day's factor comes from that weekday in other weeks, so that its error shows as noise.
    """
    days = counts.shape[1]
    level = _level(counts)
    usable = np.isfinite(counts) & (level > 0)
    weights: Floats = usable * level / (1 + _SCATTER * level)
    ratios = divide(np.nan_to_num(counts), level)

    def by_weekday(values: Floats) -> Floats:
        """[series, weekday, week]"""
        return np.pad(values, ((0, 0), (0, -days % 7))).reshape(len(values), -1, 7).swapaxes(1, 2)

    weights, ratios = by_weekday(weights), by_weekday(ratios)
    weight, total = (centred_sums(each, _REACH) for each in (weights, weights * ratios))
    # Shrunk by how far the weekdays differ beyond chance.
    surplus = divide((total - weight) ** 2, weight).sum(axis=1, keepdims=True) - 6
    spread = divide(np.maximum(surplus, 0), weight.sum(axis=1, keepdims=True))
    others = weight - weights
    own = (np.maximum(total - weights * ratios, 0) + _STRAY) / (others + _STRAY)
    factors = own ** (spread * others / (1 + spread * others))
    factors /= factors.mean(axis=1, keepdims=True)
    return np.maximum(factors, _LEAST).swapaxes(1, 2).reshape(len(counts), -1)[:, :days]


def _level(counts: Floats) -> Floats:
    """The mean of the week around each day, carried on to both ends by its trend. 0 if unknown."""
    known = centred_sums(np.isfinite(counts) * 1.0, 3)
    level = divide(centred_sums(np.nan_to_num(counts), 3), known) * (known > 4)
    span = min(counts.shape[1] - 7, 7)
    for line in (level, level[:, ::-1]):
        if span > 0:
            growth = ((line[:, -4] + 1) / (line[:, -4 - span] + 1)).clip(0.2, 5) ** (1 / span)
            line[:, -3:] = line[:, -4, None] * growth[:, None] ** np.arange(1, 4)
    return level
