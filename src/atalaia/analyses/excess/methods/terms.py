"""The terms of the `auto` regression, and how firmly each group of them is shrunk."""

from dataclasses import dataclass

import numpy as np

from atalaia.analyses.excess.methods.baseline import harmonic, years_of
from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.core.periods import Period, weekday
from atalaia.core.series import Timeline

LEVEL, SLOPE, BENDS, FIRST_HARMONIC = range(4)  # the numbers of the first groups
_SLOPE_SIZE = 0.02  # a year
_BEND_SIZE = 0.004  # change of the yearly slope at one knot
_HARMONIC_SIZES = (0.15, 0.03, 0.01, 0.005)
_WEEKDAY_SIZE = 0.02
_HOLIDAY_SIZE = 0.03
_KNOT_YEARS = 2.0
_STRAIGHT_YEARS = 3.0  # at the end of training, so that what is extended is a steady slope
_MAX_KNOTS = 20


@dataclass(frozen=True)
class Terms:
    design: Floats  # [period, term]
    groups: Ints  # [term]
    cycles: Floats  # [term]: the frequency, per period
    sizes: Floats  # [term]: the standard deviation of the coefficient, before any data

    @property
    def is_trend(self) -> Flags:
        return self.groups < FIRST_HARMONIC

    def learn_sizes(self, coefficients: Floats, spent: Floats) -> Floats:
        """[series, term]: each group's size as the data show it, with the prior as one vote."""
        same = (self.groups[:, None] == self.groups).astype(float)
        return np.asarray(np.sqrt((coefficients**2 @ same + self.sizes**2) / (spent @ same + 1)))


def terms_of(timeline: Timeline, last: int, holidays: Flags | None) -> Terms:
    """`last` is the position at which training ends."""
    period, years = timeline.period, years_of(timeline)
    since = (years - years[last])[:, None]
    reach = -since[0, 0] - 1
    knots = -np.arange(_STRAIGHT_YEARS, reach, max(_KNOT_YEARS, reach / _MAX_KNOTS))
    groups = [
        (np.ones_like(since), 0.0, 30.0),
        (since, 0.0, _SLOPE_SIZE),
        # Each bend acts on the years before its knot, so the slope term is the latest slope.
        (np.maximum(knots - since, 0), 0.0, _BEND_SIZE),
    ]
    if period is not Period.YEAR:
        for order, size in enumerate(_HARMONIC_SIZES, 1):
            groups.append((harmonic(order * years), order / period.per_year, size))
    if period is Period.DAY:
        groups.append((np.eye(7)[weekday(timeline.starts)] - 1 / 7, 2 / 7, _WEEKDAY_SIZE))
        if holidays is not None and holidays.any():
            groups.append((holidays[:, None].astype(float), 1 / 4, _HOLIDAY_SIZE))
    columns, cycles, sizes = zip(*groups, strict=True)
    numbers = np.repeat(np.arange(len(groups)), [each.shape[1] for each in columns])
    return Terms(np.hstack(columns), numbers, np.array(cycles)[numbers], np.array(sizes)[numbers])
