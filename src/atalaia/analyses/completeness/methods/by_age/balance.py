"""Growth balance: those who reach an age, less the growth above it, are those who die above it."""

import numpy as np

from atalaia.analyses.completeness.methods.by_age.ranges import Ranges, at
from atalaia.analyses.completeness.methods.by_age.task import Cautions, Censuses, CensusFit
from atalaia.core.arrays import Floats
from atalaia.core.notes import Message

DEATHS_AXIS = Message("completeness.axis_deaths")


def fit_line(
    x: Floats, y: Floats, ranges: Ranges, years: Floats, least_squares: bool
) -> tuple[CensusFit, Floats]:
    """The fit, and its intercept."""
    dx, dy = ranges.deviations(x), ranges.deviations(y)
    xx, xy, yy = ranges.mean(dx * dx), ranges.mean(dx * dy), ranges.mean(dy * dy)
    slope = xy / xx if least_squares else np.sqrt(yy / xx)
    slope = np.where(xy > 0, slope, np.nan)  # a falling line gives no completeness
    intercept = ranges.mean(y) - slope * ranges.mean(x)
    # Against the line's own rise: a short run of young ages has small residuals, and says little.
    misfit = np.sqrt(ranges.mean((dy - slope[..., None] * dx) ** 2) / yy)
    chosen, by_range = ranges.choose(misfit), np.exp(intercept * years / 2) / slope
    own_slope, own_intercept = at(slope, chosen), at(intercept, chosen)
    fit = CensusFit(
        ranges=ranges,
        chosen=chosen,
        completeness=at(by_range, chosen),
        others=by_range,
        error=at(misfit / np.sqrt(ranges.sizes - 2), chosen),
        x=x,
        y=y,
        line=own_intercept[:, None] + own_slope[:, None] * x,
        figures={"inverse_slope": 1 / own_slope},
    )
    return fit, own_intercept


def off_the_line(fit: CensusFit, _: Censuses) -> Cautions:
    stray, rise = (np.where(fit.judged, each, np.nan) for each in (fit.y - fit.line, fit.y))
    scatter = np.nansum(stray**2, axis=1) / fit.judged.sum(axis=1)
    return {"not_a_line": scatter > 0.25**2 * np.nanvar(rise, axis=1)}
