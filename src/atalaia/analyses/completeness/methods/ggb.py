"""Hill (1987), for two censuses: the intercept shows a change in their coverage."""

import numpy as np

from atalaia.analyses.completeness.methods.by_age.balance import DEATHS_AXIS, fit_line, off_the_line
from atalaia.analyses.completeness.methods.by_age.ranges import Ranges
from atalaia.analyses.completeness.methods.by_age.task import (
    POINTS,
    WIDTH,
    Censuses,
    CensusFit,
    CensusSettings,
    Method,
    and_over,
)
from atalaia.core.notes import Message


def ggb(censuses: Censuses, settings: CensusSettings, widest: bool = False) -> CensusFit:
    first, second = (and_over(each)[:, POINTS] for each in (censuses.first, censuses.second))
    above = np.sqrt(first * second)
    entries = np.sqrt(censuses.first[:, :-2] * censuses.second[:, POINTS]) / WIDTH
    growth = (second - first) / censuses.years - and_over(censuses.migrants)[:, POINTS]
    x, y = and_over(censuses.deaths)[:, POINTS] / above, (entries - growth) / above
    ranges = Ranges.of(censuses.ages[POINTS], settings.ages, widest)
    fit, intercept = fit_line(x, y, ranges, censuses.years, settings.least_squares)
    fit.figures["census_ratio"] = np.exp(intercept * censuses.years[:, 0])
    return fit


_ABOUT = Message("completeness.about_ggb")
_AXES = DEATHS_AXIS, Message("completeness.axis_net_entries")
METHODS = {"ggb": Method(_ABOUT, 2, ggb, off_the_line, _AXES)}
