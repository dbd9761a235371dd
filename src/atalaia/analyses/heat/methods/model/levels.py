"""The alert index, its five levels, the day's warning, and heat periods."""

import numpy as np

from atalaia.core.arrays import Flags, Floats, Ints

# All from Nogueira (2011).
LEVELS = ("none", "not-significant", "probable", "possible-alert", "alert", "unknown")
LIMITS = (0, 1, 3, 5)  # the highest alert index of each level but the last
PROBABLE, UNKNOWN = LEVELS.index("probable"), LEVELS.index("unknown")
DAYS_AHEAD = 2
Z95 = 1.96
_ONE_PLACE, _TWO_PLACES = 36, 35  # °C that make a heat period, if so many districts reach them


def alert_index(excess: Floats, expected: Floats) -> Floats:
    return np.asarray(excess / (Z95 * np.sqrt(expected)))


def levels_of(alert: Floats) -> Ints:
    """Positions in LEVELS."""
    return np.where(np.isnan(alert), UNKNOWN, np.searchsorted(LIMITS, alert))


def warnings_of(least: Ints, unknown: Flags) -> Ints:
    """The highest level of each day and the next two. A day in doubt never hides a warning."""

    def ahead(values: np.ndarray, beyond: int) -> np.ndarray:
        padded = np.pad(values, (0, DAYS_AHEAD), constant_values=beyond)
        windows = np.lib.stride_tricks.sliding_window_view(padded, DAYS_AHEAD + 1)
        return np.asarray(windows.max(axis=1))

    highest = ahead(least, 0)
    return np.where(ahead(unknown, True) & (highest < PROBABLE), UNKNOWN, highest)


def very_hot_days(degrees: Floats) -> Flags:
    """The published rule for Portugal's districts, from [place, day]."""
    one, two = (degrees >= _ONE_PLACE).any(axis=0), (degrees >= _TWO_PLACES).sum(axis=0) >= 2
    return np.asarray(one | two)


def heat_periods(hot: Flags, unknown: Flags) -> list[tuple[int, int]]:
    """The first and last position of each run. A day or two in doubt does not split one."""
    periods: list[tuple[int, int]] = []
    for day in np.flatnonzero(hot).tolist():
        between = unknown[periods[-1][1] + 1 : day] if periods else None
        if between is not None and len(between) <= DAYS_AHEAD and between.all():
            periods[-1] = (periods[-1][0], day)
        else:
            periods.append((day, day))
    return periods
