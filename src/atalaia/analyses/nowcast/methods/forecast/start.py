"""What a forecast starts from."""

from dataclasses import dataclass

import numpy as np

from atalaia.core.arrays import Flags, Floats, Ints, divide
from atalaia.core.periods import Period
from atalaia.core.series import Timeline

_FEWEST_DAYS, _FEWEST_PERIODS = 21, 8  # of past errors, to tell a spread from
_NEARLY_ALL = 0.9  # of a total, for the rest to be filled in


@dataclass(frozen=True)
class Start:
    """The series up to the last period that reports tell of."""

    timeline: Timeline
    counts: Floats  # [series, period], with the nowcast's median where they are not final
    usable: Flags  # [series, period]
    draws: Floats  # [series, period, draw], of the last periods

    def reach(self) -> Ints:
        """[series]: the most steps for which the past has enough outcomes to learn from."""
        fewest = _FEWEST_DAYS if self.timeline.period is Period.DAY else _FEWEST_PERIODS
        known = self.usable.sum(axis=1)
        return np.asarray(np.clip(known - fewest, 0, known // 2))

    def of_series(self, chosen: Flags | Ints | slice) -> "Start":
        return Start(self.timeline, self.counts[chosen], self.usable[chosen], self.draws[chosen])

    def total(self) -> "Start":
        counts = self.counts * self.usable
        sizes = np.maximum(divide(counts.sum(axis=1), self.usable.sum(axis=1)), 1e-9)
        share = (sizes / sizes.sum() @ self.usable)[None]
        whole = divide(counts.sum(axis=0), share)
        recent = self.draws.shape[1]
        draws = np.einsum("spd,sp->pd", self.draws, self.usable[:, -recent:], dtype=np.float64)
        return Start(
            self.timeline, whole, share > _NEARLY_ALL, divide(draws, share[:, -recent:, None])
        )
