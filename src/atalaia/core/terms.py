"""The terms of a seasonal regression, and how firmly each group of them is shrunk."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from atalaia.core.arrays import Days, Flags, Floats, Ints
from atalaia.core.periods import Period, weekday

# The first two are also the first two columns. Each further harmonic is a further group.
LEVEL, SLOPE, BENDS, WEEKDAY, HOLIDAY, SEASON = range(6)


@dataclass(frozen=True)
class Priors:
    """The standard deviation of each group's coefficients, on the log scale, before any data."""

    level: float
    slope: float  # a year
    bend: float
    harmonics: tuple[float, ...]  # of one cycle a year, of two, and so on
    weekday: float
    holiday: float


@dataclass(frozen=True)
class Terms:
    design: Floats  # [period, term]
    groups: Ints  # [term]
    cycles: Floats  # [term]: the frequency, per period
    variances: Floats  # [term]: from the priors

    @classmethod
    def of(
        cls,
        priors: Priors,
        period: Period,
        starts: Days,
        years: Floats,
        bends: Floats,
        holidays: Flags | None,
    ) -> "Terms":
        """`years` is 0 where training ends. `bends` is [period, knot]: how the trend may bend."""
        parts = {
            LEVEL: (np.ones((len(years), 1)), 0.0, priors.level),
            SLOPE: (years[:, None], 0.0, priors.slope),
        }
        for order, size in enumerate(() if period is Period.YEAR else priors.harmonics, 1):
            parts[SEASON + order - 1] = harmonic(order * years), order / period.per_year, size
        parts[BENDS] = bends, 0.0, priors.bend
        if period is Period.DAY:
            parts[WEEKDAY] = np.eye(7)[weekday(starts)] - 1 / 7, 2 / 7, priors.weekday
            if holidays is not None and holidays.any():
                parts[HOLIDAY] = holidays[:, None].astype(float), 1 / 4, priors.holiday
        columns, cycles, sizes = zip(*parts.values(), strict=True)
        widths = [each.shape[1] for each in columns]
        by_term = (np.repeat(each, widths) for each in (list(parts), cycles, np.square(sizes)))
        return cls(np.hstack(columns), *by_term)

    @cached_property
    def together(self) -> Floats:
        """[term, term]: 1 for the terms of one group."""
        return np.asarray(self.groups[:, None] == self.groups, dtype=float)

    def learn_variances(self, coefficients: Floats, effective_df: Floats, votes: int) -> Floats:
        """[series, term]: MacKay's update of each group's variance. The priors get `votes`."""
        squares = coefficients**2 @ self.together + votes * self.variances
        return np.asarray(squares / (effective_df @ self.together + votes))


def harmonic(cycles: Floats) -> Floats:
    """[period, 2]: a sine and a cosine."""
    return np.column_stack([np.sin(2 * np.pi * cycles), np.cos(2 * np.pi * cycles)])
