"""What every death distribution method gives."""

from dataclasses import dataclass

import numpy as np

from atalaia.analyses.completeness.methods.census import Censuses, and_over
from atalaia.analyses.completeness.methods.ranges import Ranges
from atalaia.core.arrays import Flags, Floats, Ints

POINTS = slice(1, -1)  # the age groups that have a point: all but the first and the open one
_Z = 1.96
_GROUPING = 0.01  # the relative error of working in five-year groups


@dataclass(frozen=True)
class Fit:
    """Arrays are [series] unless marked, and NaN where a method has no such figure."""

    ranges: Ranges
    chosen: Ints
    completeness: Floats
    others: Floats  # [series, alternative]: what other ranges of ages would give
    error: Floats  # relative standard error, from the scatter of the points
    x: Floats  # [series, point] of the diagnostic plot
    y: Floats
    line: Floats  # [series, point]
    inverse_slope: Floats
    growth_rate: Floats
    census_ratio: Floats  # the first census's coverage over the second's

    @property
    def used(self) -> Flags:
        """[series, point]"""
        return np.asarray(self.ranges.inside[self.chosen])

    def interval(self, censuses: Censuses) -> tuple[Floats, Floats]:
        """The spread over age ranges, joined with the points' scatter and the deaths' chance."""
        estimate = self.completeness
        others = np.where(self.others > 0, self.others, estimate[:, None])
        low, high = np.log(np.quantile(others, [0.025, 0.975], axis=1) / estimate)
        # The oldest point has the fewest deaths behind it, and the most leverage.
        deaths = np.where(self.used, and_over(censuses.registered)[:, POINTS], np.inf)
        chance = _Z * np.sqrt(self.error**2 + _GROUPING**2 + 1 / np.maximum(deaths.min(axis=1), 1))
        return (
            estimate * np.exp(-np.hypot(np.minimum(low, 0), chance)),
            estimate * np.exp(np.hypot(np.maximum(high, 0), chance)),
        )
