"""ÍCARO, of Nogueira (2011): summer deaths on years, months, loads and excess, chosen stepwise."""

from collections.abc import Sequence

import numpy as np
from scipy.special import fdtrc

from atalaia.analyses.heat.methods.model.sample import Method, Sample, indicators
from atalaia.analyses.heat.methods.model.saved import Kind, Region, Term
from atalaia.analyses.heat.methods.model.seasons import (
    LOCAL,
    PUBLISHED,
    Threshold,
    local_threshold,
    months_of,
    published_threshold,
)
from atalaia.core.arrays import Floats

_FORMS: tuple[tuple[Kind, int], ...] = (("stag", 0), ("stag", 1), ("excess", 0))
ENTER, LEAVE = 0.05, 0.10  # p-values of the partial F tests, as published
_COLLINEAR = 1e-8  # the share of a column that the chosen ones leave unexplained


def fit_icaro(samples: Sequence[Sample], thresholds: Sequence[str]) -> list[Region]:
    """Each threshold is a name or a number, and offers its terms for each of the places."""
    return [_fit_region(sample, thresholds or LOCAL[:1]) for sample in samples]


def _fit_region(sample: Sample, thresholds: Sequence[str]) -> Region:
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


def choose_stepwise(candidates: Floats, response: Floats) -> list[int]:
    """Columns of [row, candidate], in their order of entry. A constant is always in."""
    centred = np.column_stack([candidates, response])
    centred = centred - centred.mean(axis=0)
    products = centred.T @ centred
    chosen: list[int] = []
    for _ in range(4 * candidates.shape[1]):
        entering, leaving = _p_values(products, chosen, len(response))
        if chosen and leaving.max() > LEAVE:
            del chosen[int(leaving.argmax())]
        elif entering.min() < ENTER:
            chosen.append(int(entering.argmin()))
        else:
            break
    return chosen


def _p_values(products: Floats, chosen: list[int], rows: int) -> tuple[Floats, Floats]:
    """Of adding each column, and of each chosen one. The response is the last in `products`."""
    inverse = np.linalg.inv(products[np.ix_(chosen, chosen)])
    slopes = inverse @ products[chosen]
    left = products - products[:, chosen] @ slopes
    squares, freedom = left[-1, -1], rows - len(chosen) - 1
    floor = 1e-12 * products[-1, -1] + 1e-300  # an exact fit leaves only rounding
    own = np.diag(left)[:-1]
    is_new = own > _COLLINEAR * np.diag(products)[:-1]
    gain = np.where(is_new, left[-1, :-1] ** 2 / np.where(is_new, own, 1), 0)
    entering = fdtrc(1, freedom - 1, gain * (freedom - 1) / np.maximum(squares - gain, floor))
    # Very small p-values all round to 0, so the gain breaks their tie.
    entering = entering - 1e-290 * gain / (gain.max() + 1e-300)
    loss = slopes[:, -1] ** 2 / np.diag(inverse)
    return entering, fdtrc(1, freedom, loss * freedom / max(squares, floor))


METHODS = {"icaro": Method(fit_icaro, takes_thresholds=True)}
