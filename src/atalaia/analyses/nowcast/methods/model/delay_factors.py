"""Factors on the usual growth: for the load of events, for their trend, and for drift."""

from functools import lru_cache

import numpy as np

from atalaia.analyses.nowcast.methods.model.delay import (
    Reports,
    delay_kernel,
    growth_evidence,
    shares_from,
)
from atalaia.analyses.nowcast.methods.model.priors import priors_for
from atalaia.core.arrays import Floats, divide, trailing_sums
from atalaia.core.periods import Period
from atalaia.core.triangle import Triangle

# Priors are in reports' worth of belief that there is no effect.
_LOAD_PRIOR, _TREND_PRIOR, _DRIFT_PRIOR, _OWN_DRIFT_PRIOR = 100.0, 40.0, 20.0, 60.0
_CHANCE = 6.0  # the square of a slope, in standard errors, at which half of it is believed
_LOAD_GAIN = 1.4  # the load is measured with error, which flattens its fitted slope
_LOAD_HALF_LIFE = 60.0  # of the reports that show the load's effect
_TRENDLESS = 10.0  # added to each count, so that a few events show no trend


def load_effect(triangle: Triangle, reports: Reports, growth: Floats, trust: Floats) -> Floats:
    """[period, delay]: for feeds that slow down when events are many."""
    share = shares_from(growth)[np.arange(triangle.rows), triangle.horizons]
    span = 7 if triangle.timeline.period is Period.DAY else 2
    counts = trailing_sums(reports.new.sum(axis=1), span)
    load = np.log((counts + 2) / (trailing_sums(share, span) + 0.01))[:, None]
    recency = np.exp2(np.minimum(triangle.report_periods - triangle.rows, 0) / _LOAD_HALF_LIFE)
    seen, expected = growth_evidence(reports, growth, trust * recency)
    usual = divide((expected * load).sum(axis=0), expected.sum(axis=0))
    load = np.clip(load - np.where(expected.any(axis=0), usual, load), -1.5, 1.5)
    return np.asarray(np.exp(_LOAD_GAIN * _slope(seen, expected, load, _LOAD_PRIOR) * load))


def trend_effect(triangle: Triangle, reports: Reports, growth: Floats, trust: Floats) -> Floats:
    """[period, delay]: a rising week has more of its events late, and so at the next delay."""
    trend = np.zeros_like(growth)
    if triangle.timeline.period is Period.DAY:
        return np.exp(trend)
    today = np.arange(triangle.rows), triangle.horizons
    finals = reports.new.sum(axis=1) / np.maximum(shares_from(growth)[today], 0.05)
    changes = np.diff(np.log(finals + _TRENDLESS)) * np.minimum(trust[today][1:], trust[today][:-1])
    # That of the period before, which owes nothing to this one's timing.
    trend[2:, 1] = np.clip(changes[:-1], -1, 1)
    slope = _slope(*growth_evidence(reports, growth, trust), trend, _TREND_PRIOR)
    return np.asarray(np.exp(slope * trend))


def _slope(seen: Floats, expected: Floats, cause: Floats, prior: float) -> float:
    expected = expected * divide(seen.sum(axis=0), expected.sum(axis=0))
    information = (expected * cause**2).sum() + prior
    slope = np.clip(((seen - expected) * cause).sum() / information, 0, 1)
    # Most feeds have no such effect, so one that may be chance is all but dropped.
    sureness = slope**2 * information
    return float(slope * sureness**2 / (sureness**2 + _CHANCE**2))


def drift(triangle: Triangle, reports: Reports, growth: Floats, trust: Floats) -> Floats:
    """[report period, delay]: recent growth over the model's, from what was known by then."""
    memory = _memory(triangle.rows, priors_for(triangle).drift_half_life)
    seen, expected = (
        memory @ triangle.diagonals(cells) for cells in growth_evidence(reports, growth, trust)
    )
    nearness = delay_kernel(triangle.max_delay)
    # Each delay starts from its neighbours' drift, and departs as far as its own reports show.
    broad = (seen @ nearness + _DRIFT_PRIOR) / (expected @ nearness + _DRIFT_PRIOR)
    return np.asarray(broad * (seen + _OWN_DRIFT_PRIOR) / (expected * broad + _OWN_DRIFT_PRIOR))


@lru_cache(maxsize=4)
def _memory(periods: int, half_life: float) -> Floats:
    age = np.arange(periods)[:, None] - np.arange(periods)
    return np.asarray(np.exp2(-np.abs(age) / half_life) * (age >= 0))
