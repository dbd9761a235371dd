"""Growth balance: those who reach an age, less the growth above it, are those who die above it."""

from dataclasses import replace

import numpy as np

from atalaia.analyses.completeness.methods.census import WIDTH, Censuses, and_over
from atalaia.analyses.completeness.methods.fit import POINTS, Fit
from atalaia.analyses.completeness.methods.ranges import Ages, Ranges, at
from atalaia.core.arrays import Floats


def brass(censuses: Censuses, ages: Ages | None, least_squares: bool = False) -> Fit:
    """Brass (1975), for a stable population: the intercept is its growth rate."""
    people = censuses.population
    above = and_over(people)[:, POINTS]
    entries = np.sqrt(people[:, :-2] * people[:, POINTS]) / WIDTH
    arrivals = and_over(censuses.migrants)[:, POINTS]
    x, y = and_over(censuses.deaths)[:, POINTS] / above, (entries + arrivals) / above
    fit = _line(x, y, Ranges.of(censuses.ages[POINTS], ages), 0 * censuses.years, least_squares)
    return replace(fit, census_ratio=np.full(len(x), np.nan))


def ggb(
    censuses: Censuses, ages: Ages | None, least_squares: bool = False, widest: bool = False
) -> Fit:
    """Hill (1987), for two censuses: the intercept shows a change in their coverage."""
    first, second = (and_over(each)[:, POINTS] for each in (censuses.first, censuses.second))
    above = np.sqrt(first * second)
    entries = np.sqrt(censuses.first[:, :-2] * censuses.second[:, POINTS]) / WIDTH
    growth = (second - first) / censuses.years - and_over(censuses.migrants)[:, POINTS]
    x, y = and_over(censuses.deaths)[:, POINTS] / above, (entries - growth) / above
    ranges = Ranges.of(censuses.ages[POINTS], ages, widest)
    fit = _line(x, y, ranges, censuses.years, least_squares)
    return replace(fit, growth_rate=np.full(len(x), np.nan))


def _line(x: Floats, y: Floats, ranges: Ranges, years: Floats, least_squares: bool) -> Fit:
    dx, dy = ranges.deviations(x), ranges.deviations(y)
    xx, xy, yy = ranges.mean(dx * dx), ranges.mean(dx * dy), ranges.mean(dy * dy)
    slope = xy / xx if least_squares else np.sqrt(yy / xx)
    slope = np.where(xy > 0, slope, np.nan)  # a falling line gives no completeness
    intercept = ranges.mean(y) - slope * ranges.mean(x)
    # Against the line's own rise: a short run of young ages has small residuals, and says little.
    misfit = np.sqrt(ranges.mean((dy - slope[..., None] * dx) ** 2) / yy)
    chosen, by_range = ranges.choose(misfit), np.exp(intercept * years / 2) / slope
    own_slope, own_intercept = at(slope, chosen), at(intercept, chosen)
    return Fit(
        ranges=ranges,
        chosen=chosen,
        completeness=at(by_range, chosen),
        others=by_range,
        error=at(misfit / np.sqrt(ranges.sizes - 2), chosen),
        x=x,
        y=y,
        line=own_intercept[:, None] + own_slope[:, None] * x,
        inverse_slope=1 / own_slope,
        growth_rate=own_intercept,
        census_ratio=np.exp(own_intercept * years[:, 0]),
    )
