"""The signs that a method's assumptions do not hold."""

import numpy as np

from atalaia.analyses.completeness.methods.census import Censuses
from atalaia.analyses.completeness.methods.fit import Fit
from atalaia.core.arrays import Flags, Floats

DOUBTS = {
    "not-stable": "The age structure is not that of a stable population, which Brass assumes. "
    "Prefer a method for two censuses.",
    "not-a-line": "The points stray from a line: suspect misreported ages, migration, or "
    "completeness that varies with age.",
    "not-level": "Completeness drifts with age: suspect migration, or unequal censuses.",
    "depends-on-ages": "Other ranges of ages give quite another result.",
    "censuses-differ": "The censuses seem to differ in coverage by over 5%. Migration that is not "
    "in the table looks the same.",
    "above-one": "More deaths are registered than the censuses allow: suspect migration, an "
    "undercounted census, or deaths listed where they occurred and not by residence.",
    "very-low": "With under 60% of deaths registered, those registered may not be typical.",
    "long-interval": "The censuses are over 15 years apart, too far for average rates.",
    "few-deaths": "Under 500 deaths leave much to chance.",
}


def find_doubts(method: str, fit: Fit, lower: Floats, censuses: Censuses) -> dict[str, Flags]:
    """[series] for each of DOUBTS that applies to the method."""
    low, high = np.quantile(np.nan_to_num(fit.others), [0.025, 0.975], axis=1)
    found = {
        "above-one": (fit.completeness > 1.1) | (lower > 1.02),
        "very-low": fit.completeness < 0.6,
        "depends-on-ages": high > 1.3 * low,
        "censuses-differ": np.abs(np.log(fit.census_ratio)) > 0.05,
        "few-deaths": censuses.registered.sum(axis=1) < 500,
    }
    adult = (fit.ranges.ages >= 15) & (fit.ranges.ages <= 65) | fit.used
    if "seg" in method:
        spread = np.where(adult, fit.y, fit.completeness[:, None])
        found["not-level"] = np.ptp(spread, axis=1) > 0.2 * fit.completeness
    else:
        stray, rise = (np.where(adult, each, np.nan) for each in (fit.y - fit.line, fit.y))
        found["not-a-line"] = np.nansum(stray**2, axis=1) / adult.sum(axis=1) > (
            0.25**2 * np.nanvar(rise, axis=1)
        )
    if method == "brass":
        found["not-stable"] = _is_unstable(fit, censuses)
    else:
        found["long-interval"] = censuses.years[:, 0] > 15
    return {name: found[name] for name in DOUBTS if name in found}


def _is_unstable(fit: Fit, censuses: Censuses) -> Flags:
    """In a stable population each generation is larger than the last by the growth rate."""
    people, growth = censuses.population, fit.growth_rate
    young, older = people[:, :2].sum(axis=1), people[:, 3:5].sum(axis=1)
    return np.asarray((np.log(young / older) / 15 < growth - 0.008) | (np.abs(growth) > 0.045))
