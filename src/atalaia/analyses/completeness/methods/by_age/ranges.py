"""The ranges of ages over which a method is fitted, and the choice among them."""

from dataclasses import dataclass

import numpy as np

from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.core.errors import InputError

Ages = tuple[int, int]  # the first ages of the first and of the last group

FEWEST_POINTS = 3
# Tuned on benchmarks/completeness.py.
_USUAL_POINTS = 8  # a shorter range fits well by chance
# Children's deaths are registered differently, and the oldest overstate their age.
_YOUNGEST, _OLDEST = 5, 75
# Below these, death rates barely rise, and migration sets the slope of all but exact points.
_REACHED_IF_EXACT, _REACHED = 55, 65
_EXACT = 0.01  # a misfit


@dataclass(frozen=True)
class Ranges:
    """The candidates. If the user gave a range, it is the last, and the only one allowed."""

    ages: Ints  # [point]
    inside: Flags  # [range, point]
    allowed: Flags  # [range]
    allowed_if_exact: Flags

    @classmethod
    def of(cls, ages: Ints, given: Ages | None, widest: bool = False) -> "Ranges":
        if given and ((ages >= given[0]) & (ages <= given[1])).sum() < FEWEST_POINTS:
            span = ages[0], ages[-1]
            raise InputError(
                "completeness.narrow_ages", given=given, groups=FEWEST_POINTS, span=span
            )
        usable = ages[(ages >= _YOUNGEST) & (ages <= _OLDEST)]
        length = min(_USUAL_POINTS, max(len(usable) - 2, FEWEST_POINTS))
        ends = [(a, b) for at, a in enumerate(usable) for b in usable[at + length - 1 :]]
        ends = [(a, b) for a, b in ends if b >= min(_REACHED_IF_EXACT, usable[-1])]
        first, last = np.array([*ends, *([given] if given else [])]).T
        inside = (ages >= first[:, None]) & (ages <= last[:, None])
        if given:
            only = np.arange(len(first)) == len(ends)
            return cls(ages, inside, only, only)
        starts = first == usable[0] if widest else np.ones(len(first), dtype=bool)
        reach = usable[-1] if widest else min(_REACHED, usable[-1])
        return cls(ages, inside, starts & (last >= reach), starts)

    @property
    def sizes(self) -> Ints:
        return np.asarray(self.inside.sum(axis=1))

    def mean(self, values: Floats) -> Floats:
        """[series, range], from [series, point] or [series, range, point]."""
        values = values[:, None] if values.ndim == 2 else values
        return np.asarray(np.where(self.inside, values, 0).sum(axis=2) / self.sizes)

    def deviations(self, values: Floats) -> Floats:
        """[series, range, point]"""
        return values[:, None] - self.mean(values)[..., None]

    def choose(self, misfit: Floats) -> Ints:
        """[series]: the best fit, or of exact ones the youngest: groups blur old ages most."""
        misfit = np.nan_to_num(misfit, nan=1e9, posinf=1e9)
        best = np.where(self.allowed, misfit, np.inf).argmin(axis=1)
        exact = self.allowed_if_exact & (misfit < _EXACT)
        oldest = (self.inside * self.ages).max(axis=1)
        youngest = np.where(exact, oldest + misfit, np.inf).argmin(axis=1)
        return np.asarray(np.where(exact.any(axis=1), youngest, best))


def at(values: Floats, chosen: Ints) -> Floats:
    """Each series' value for its chosen range."""
    return np.asarray(values[np.arange(len(chosen)), chosen])
