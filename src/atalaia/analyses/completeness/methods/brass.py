"""Brass (1975), for a stable population: the intercept is its growth rate."""

import numpy as np

from atalaia.analyses.completeness.methods.by_age.balance import DEATHS_AXIS, fit_line, off_the_line
from atalaia.analyses.completeness.methods.by_age.ranges import Ranges
from atalaia.analyses.completeness.methods.by_age.task import (
    POINTS,
    WIDTH,
    Cautions,
    Censuses,
    CensusFit,
    CensusSettings,
    Method,
    and_over,
)
from atalaia.core.notes import Message


def brass(censuses: Censuses, settings: CensusSettings) -> CensusFit:
    people = censuses.population
    above = and_over(people)[:, POINTS]
    entries = np.sqrt(people[:, :-2] * people[:, POINTS]) / WIDTH
    arrivals = and_over(censuses.migrants)[:, POINTS]
    x, y = and_over(censuses.deaths)[:, POINTS] / above, (entries + arrivals) / above
    ranges = Ranges.of(censuses.ages[POINTS], settings.ages)
    fit, intercept = fit_line(x, y, ranges, 0 * censuses.years, settings.least_squares)
    fit.figures["growth_rate"] = intercept
    return fit


def _cautions(fit: CensusFit, censuses: Censuses) -> Cautions:
    """In a stable population each generation is larger than the last by the growth rate."""
    people, growth = censuses.population, fit.figures["growth_rate"]
    young, older = people[:, :2].sum(axis=1), people[:, 3:5].sum(axis=1)
    is_unstable = (np.log(young / older) / 15 < growth - 0.008) | (np.abs(growth) > 0.045)
    return {"not_stable": is_unstable, **off_the_line(fit, censuses)}


_ABOUT = Message("completeness.about_brass")
_AXES = DEATHS_AXIS, Message("completeness.axis_entries")
METHODS = {"brass": Method(_ABOUT, 1, brass, _cautions, _AXES, is_paired=False, is_default=True)}
