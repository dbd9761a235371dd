"""The published fit: summer deaths on years, months, loads and excess, chosen stepwise."""

from collections.abc import Sequence

import numpy as np

from atalaia.analyses.heat.methods.loads import Kind
from atalaia.analyses.heat.methods.model import Region, Term
from atalaia.analyses.heat.methods.sample import Sample, indicators
from atalaia.analyses.heat.methods.seasons import months_of
from atalaia.analyses.heat.methods.stepwise import choose_stepwise
from atalaia.analyses.heat.methods.thresholds import (
    LOCAL,
    PUBLISHED,
    Threshold,
    local_threshold,
    published_threshold,
)

_FORMS: tuple[tuple[Kind, int], ...] = (("stag", 0), ("stag", 1), ("excess", 0))


def fit_icaro(sample: Sample, thresholds: Sequence[str]) -> Region:
    """Each threshold is a name or a number, and offers its terms for each of the places."""
    offered = [
        Term(kind=kind, place=place, lag=lag, threshold=threshold)
        for place in sample.places
        for threshold in (_threshold(name, sample, place) for name in thresholds)
        for kind, lag in _FORMS
    ]
    rows = sample.rows(offered)
    months, years = months_of(rows.days), indicators(rows.summers)
    candidates = np.column_stack([rows.heat, years, indicators(months)])
    chosen = sorted(choose_stepwise(candidates, rows.deaths))
    design = np.column_stack([candidates[:, chosen], np.ones(len(months))])
    inverse = np.linalg.inv(design.T @ design)
    fitted = inverse @ design.T @ rows.deaths
    variance = ((rows.deaths - design @ fitted) ** 2).sum() / (len(design) - len(fitted))

    estimates = np.zeros(candidates.shape[1])
    estimates[chosen] = fitted[:-1]
    _, by_year, by_month = np.split(estimates, np.cumsum([len(offered), years.shape[1]]))
    floor = 0.1 * rows.deaths.mean()  # least squares can go below zero where deaths are rare
    expected = max(fitted[-1] + (years @ by_year)[rows.recent].mean(), floor)
    month_effects = {
        int(month): max(size, floor - expected)
        for month, size in zip(np.unique(months), by_month, strict=True)
        if size
    }
    terms = [offered[column] for column in chosen if column < len(offered)]
    heat = slice(len(terms))
    return sample.region(
        terms, fitted[heat], variance * inverse[heat, heat], expected, month_effects
    )


def _threshold(name: str, sample: Sample, place: str) -> Threshold:
    if name in PUBLISHED:
        return published_threshold(name, sample.season)
    if name in LOCAL:
        usable, weather = sample.usable, sample.weather
        degrees = weather.degrees[place][usable]
        return local_threshold(name, weather.days[usable], degrees, sample.season)
    return float(name)
