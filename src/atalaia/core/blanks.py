"""What a sum lacks, because some of its cells are blank or withheld.

A table of blanks has `date`, perhaps `report_date`, labels, and the four amounts below. They add
up as counts do. Where a known total makes up for its withheld parts, a negative row cancels them.
"""

from dataclasses import dataclass

import numpy as np

from atalaia.core.arrays import Flags, Floats

CELLS, LEAST, MOST, LIKELY = AMOUNTS = "_cells", "_least", "_most", "_likely"
UNBOUNDED = 1e12  # above any count, and unlike infinity it cancels


@dataclass(frozen=True)
class Lack:
    """Arrays are [series, period]."""

    cells: Floats
    least: Floats
    most: Floats
    likely: Floats  # a rough ceiling, only to judge whether the lack matters

    @property
    def some(self) -> Flags:
        return self.cells > 0.5

    def matters(self, counts: Floats) -> Flags:
        """Whether it is more than the chance variation of the counts that are known."""
        return np.asarray(self.some & (self.likely > np.sqrt(np.abs(counts))))

    def bounds(self, counts: Floats) -> tuple[Floats, Floats]:
        """The least and the most that each whole count can be. NaN is no limit."""
        most = np.where(self.most < UNBOUNDED / 2, self.most, np.nan)
        return counts + self.least * self.some, counts + np.where(self.some, most, 0)
