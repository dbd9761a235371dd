"""Bennett and Horiuchi (1981): those alive at an age are all who will die above it."""

import numpy as np

from atalaia.analyses.completeness.methods.by_age.ranges import Ranges, at
from atalaia.analyses.completeness.methods.by_age.task import (
    POINTS,
    WIDTH,
    Cautions,
    Censuses,
    CensusFit,
    CensusSettings,
    Method,
)
from atalaia.core.arrays import Floats
from atalaia.core.notes import Message

_ROUNDS = 4  # the open group's life expectancy and the completeness depend on each other
_GOMPERTZ_GROUPS = 4  # by judgement
# The yearly rise in old-age mortality. A slower one comes from overstated ages.
_AGEING = 0.09, 0.12  # tuned on benchmarks/completeness.py
_YEARS_LIVED = np.arange(0.25, 60, 0.5)


def seg(censuses: Censuses, settings: CensusSettings) -> CensusFit:
    ranges, count = Ranges.of(censuses.ages[POINTS], settings.ages), len(censuses.first)
    completeness: Floats = np.ones(count)
    for _ in range(_ROUNDS):
        left = settings.life_expectancy or _open_life_expectancy(censuses, completeness)
        shares = _shares_by_age(censuses, left)
        by_range = ranges.mean(shares)
        misfit = np.sqrt(ranges.mean(ranges.deviations(shares) ** 2)) / by_range
        chosen = ranges.choose(misfit)
        completeness = at(by_range, chosen)
    return CensusFit(
        ranges=ranges,
        chosen=chosen,
        completeness=completeness,
        others=by_range,
        # The points share their deaths, so their errors do not average out.
        error=at(misfit, chosen),
        x=np.broadcast_to(ranges.ages.astype(float), shares.shape),
        y=shares,
        line=np.broadcast_to(completeness[:, None], shares.shape),
        figures={},
    )


def not_level(fit: CensusFit, _: Censuses) -> Cautions:
    shares = np.where(fit.judged, fit.y, fit.completeness[:, None])
    return {"not_level": np.ptp(shares, axis=1) > 0.2 * fit.completeness}


def _shares_by_age(censuses: Censuses, life_expectancy: Floats | float) -> Floats:
    """[series, point]: the population that the deaths imply, over the one counted."""
    people, deaths = censuses.population, censuses.deaths
    growth = np.log(censuses.second / censuses.first) / censuses.years - censuses.migrants / people
    reaching = np.empty(people.shape)
    gain = growth[:, -1] * life_expectancy
    reaching[:, -1] = deaths[:, -1] * (np.exp(gain) - gain**2 / 6)
    for group in reversed(range(people.shape[1] - 1)):
        half = np.exp(growth[:, group] * WIDTH / 2)
        reaching[:, group] = reaching[:, group + 1] * half**2 + deaths[:, group] * half
    implied = WIDTH * (reaching[:, POINTS] + reaching[:, 2:]) / 2
    return np.asarray(implied / people[:, POINTS])


def _open_life_expectancy(censuses: Censuses, completeness: Floats) -> Floats:
    """From a Gompertz line through the corrected death rates of the oldest closed groups."""
    oldest = np.s_[-_GOMPERTZ_GROUPS - 1 : -1]
    since_open = censuses.ages[oldest] + WIDTH / 2 - censuses.ages[-1]
    deaths = np.maximum(censuses.deaths[:, oldest], 0.1) / completeness[:, None]
    logs = np.log(deaths / censuses.population[:, oldest])
    centred = since_open - since_open.mean()
    ageing = np.clip(logs @ centred / (centred @ centred), *_AGEING)[:, None]
    at_open = np.exp(logs.mean(axis=1, keepdims=True) - ageing * since_open.mean())
    survivors = np.exp(-at_open / ageing * np.expm1(ageing * _YEARS_LIVED))
    return np.asarray(survivors.sum(axis=1) * (_YEARS_LIVED[1] - _YEARS_LIVED[0]))


_ABOUT = Message("completeness.about_seg")
METHODS = {"seg": Method(_ABOUT, 3, seg, not_level)}
