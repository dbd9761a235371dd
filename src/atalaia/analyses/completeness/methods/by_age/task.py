"""What a death distribution method is, what it takes, and what it gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import numpy as np

from atalaia.analyses.completeness.methods.by_age.ranges import Ages, Ranges
from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.core.notes import Message

WIDTH = 5  # years in an age group
POINTS = slice(1, -1)  # the age groups that have a point: all but the first and the open one
_GROUPING = 0.01  # the relative error of working in five-year groups; by judgement
Cautions = dict[str, Flags]  # [series], by the name of an assumption that fails


@dataclass(frozen=True)
class Method:
    about: Message  # for the page
    order: int  # of its rows, with --method all
    fit: Callable[["Censuses", "CensusSettings"], "CensusFit"]
    cautions: Callable[["CensusFit", "Censuses"], Cautions]
    axes: tuple[Message, Message] | None = None  # of its line; None if its points are shares by age
    is_paired: bool = True  # it needs two censuses
    is_default: bool = False  # for so many censuses


@dataclass(frozen=True)
class CensusSettings:
    ages: Ages | None
    ggb_ages: Ages | None
    least_squares: bool
    life_expectancy: float | None  # at the first age of the open group


@dataclass(frozen=True)
class Censuses:
    """Arrays are [series, age group], and the last group is open. One census is given twice."""

    ages: Ints  # [age group]: the first age of each
    first: Floats
    second: Floats
    deaths: Floats  # in a year
    migrants: Floats  # net arrivals in a year
    years: Floats  # [series, 1] between the censuses; 0 for one census
    registered: Floats  # the deaths that were counted, on which the random error depends

    @classmethod
    def stacked(cls, some: Sequence["Censuses"]) -> "Censuses":
        """From single series that have the same ages."""
        arrays = (np.array([getattr(one, each.name) for one in some]) for each in fields(cls)[1:])
        return cls(some[0].ages, *(array.reshape(len(some), -1) for array in arrays))

    @property
    def population(self) -> Floats:
        return np.asarray(np.sqrt(self.first * self.second))


def and_over(values: Floats) -> Floats:
    """Each age group summed with all the older ones."""
    return np.cumsum(values[:, ::-1], axis=1)[:, ::-1]


@dataclass(frozen=True)
class CensusFit:
    """Arrays are [series] unless marked."""

    ranges: Ranges
    chosen: Ints
    completeness: Floats
    others: Floats  # [series, alternative]: what other ranges of ages would give
    error: Floats  # relative standard error, from the scatter of the points
    x: Floats  # [series, point] of the diagnostic plot
    y: Floats
    line: Floats  # [series, point]
    figures: dict[str, Floats]  # its own columns of the result

    @property
    def used(self) -> Flags:
        """[series, point]"""
        return np.asarray(self.ranges.inside[self.chosen])

    @property
    def judged(self) -> Flags:
        """[series, point]: those used, and those of adults."""
        return (self.ranges.ages >= 15) & (self.ranges.ages <= 65) | self.used

    def interval(self, censuses: Censuses) -> tuple[Floats, Floats]:
        """The spread over age ranges, joined with the points' scatter and the deaths' chance."""
        estimate = self.completeness
        others = np.where(self.others > 0, self.others, estimate[:, None])
        low, high = np.log(np.quantile(others, [0.025, 0.975], axis=1) / estimate)
        # The oldest point has the fewest deaths behind it, and the most leverage.
        deaths = np.where(self.used, and_over(censuses.registered)[:, POINTS], np.inf)
        variance = self.error**2 + _GROUPING**2 + 1 / np.maximum(deaths.min(axis=1), 1)
        below, above = np.hypot([np.minimum(low, 0), np.maximum(high, 0)], 1.96 * np.sqrt(variance))
        return estimate * np.exp(-below), estimate * np.exp(above)


def all_cautions(method: Method, fit: CensusFit, lower: Floats, censuses: Censuses) -> Cautions:
    """Every limit of a caution, here and in each method, is by judgement."""
    low, high = np.quantile(np.nan_to_num(fit.others), [0.025, 0.975], axis=1)
    census_ratio = fit.figures.get("census_ratio", np.ones(len(lower)))
    return method.cautions(fit, censuses) | {
        "depends_on_ages": high > 1.3 * low,
        "censuses_differ": np.abs(np.log(census_ratio)) > 0.05,
        "above_one": (fit.completeness > 1.1) | (lower > 1.02),
        "very_low": fit.completeness < 0.6,
        "long_interval": (censuses.years[:, 0] > 15) & method.is_paired,
        "few_deaths": censuses.registered.sum(axis=1) < 500,
    }
