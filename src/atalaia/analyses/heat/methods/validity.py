"""How well warnings pick out the days of many deaths."""

from collections.abc import Callable, Sequence

import numpy as np

from atalaia.analyses.heat.methods.effect import predict
from atalaia.analyses.heat.methods.model import Region
from atalaia.analyses.heat.methods.sample import Sample
from atalaia.analyses.heat.methods.thresholds import upper_fence
from atalaia.core.arrays import Flags, Floats
from atalaia.core.scores import validity

FENCES = (1.5, 3.0)
_FEWEST_DAYS = 30  # of a summer, for its quartiles


def held_out_alerts(
    samples: Sequence[Sample], fit: Callable[[Sequence[Sample]], list[Region]]
) -> Floats:
    """[series, day]: each summer's alert index, by a model that was fitted without it."""
    weather, season = samples[0].weather, samples[0].season
    summers = season.starts(weather.days)
    usable = np.array([sample.usable for sample in samples])
    alerts = np.full(usable.shape, np.nan)
    for summer in np.unique(summers[usable.any(axis=0)]):
        held = summers == summer
        rest = {n: s for n, each in enumerate(samples) if (s := each.without(held)).is_enough}
        for series, region in zip(rest, fit(list(rest.values())) if rest else (), strict=True):
            days = held & usable[series]
            alerts[series, days] = predict(region, weather).alert[days]
    return alerts


def fences_by_day(sample: Sample, ranges: float) -> Floats:
    """Each summer has its own, so that a rising trend does not pass for a run of bad days."""
    summers, usable = sample.season.starts(sample.weather.days), sample.usable
    fences = np.full(len(summers), np.nan)
    for summer in np.unique(summers[usable]):
        if (days := usable & (summers == summer)).sum() >= _FEWEST_DAYS:
            fences[days] = upper_fence(sample.deaths[days], ranges)
    return fences


def validity_with_youden(warned: Flags, high: Flags) -> dict[str, float]:
    """A share of no days at all is NaN."""
    shares = {k: np.nan if v is None else v for k, v in validity(warned, high).items()}
    return shares | {"youden": shares["sensitivity"] + shares["specificity"] - 1}
