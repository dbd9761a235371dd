"""Our forecast: each draw of the recent counts, carried on."""

from dataclasses import dataclass, replace

import numpy as np

from atalaia.analyses.nowcast.methods.forecast.regression import MOST_ORIGINS, fit_changes
from atalaia.analyses.nowcast.methods.forecast.scale import damped, poisson_mean, to_log
from atalaia.analyses.nowcast.methods.forecast.season import weekly_pattern
from atalaia.analyses.nowcast.methods.forecast.spread import SharedNoise, draw_errors
from atalaia.analyses.nowcast.methods.forecast.start import Start
from atalaia.core.arrays import Floats, Ints, divide
from atalaia.core.calendars import Calendar
from atalaia.core.periods import Period, weekday

YEARS = 10  # of counts to learn from
_SURPRISE = 2.0  # the log rise above the forecast at which a draw's further rise is halved
_EFFECT_ERROR = 0.3  # the relative error of a predicted effect, such as that of heat
_FADING_ERROR = 1.0  # the log error of the pace at which it fades
_BLOCK_CELLS = 200_000  # series x steps x origins that are fitted at once, to bound the memory
_MOST_GIVE = 1.5  # of a stratum to the total, as a multiple of the average
_HOLIDAY = 7  # a kind of day, after the weekdays


@dataclass(frozen=True)
class _Foreseen:
    """[period], past and future: what is known of each whatever its count."""

    effect: Floats
    length: Floats
    kinds: Ints | None  # for days


def carry_on(
    start: Start, steps: int, calendar: Calendar, effect: Floats, rng: np.random.Generator
) -> Floats:
    """[series, step, draw]. `effect` is a known factor on each period, past and future.

    The total is forecast as a series of its own, where trend and season show best. Each of its
    draws is then dealt out by the strata's own forecasts in that draw.
    """
    series, _, draws = start.draws.shape
    origins = min(len(start.timeline), MOST_ORIGINS)
    foreseen, shared_noise = (
        _foresee(start, steps, calendar, effect),
        SharedNoise.of(origins, draws, rng),
    )
    surprise = _effect_errors(effect[-steps:], draws, rng)
    block = max(_BLOCK_CELLS // (steps * origins), 1)
    means = np.empty((series, steps, draws), np.float32)
    for first in range(0, series, block):
        some = slice(first, first + block)
        means[some] = _means(start.of_series(some), steps, foreseen, shared_noise) * surprise

    total = start.total()
    has_total = series > 1 and total.usable[0, -1]
    shared = min(int(total.reach()[0]), steps) if has_total else 0
    if shared:
        totals = _means(total, steps, foreseen, shared_noise)[0] * surprise
        for step in range(shared):
            means[:, step] = _deal(totals[step], means[:, step], rng)
    means[:, shared:] = rng.poisson(means[:, shared:])
    return means


def _deal(total: Floats, means: Floats, rng: np.random.Generator) -> Floats:
    """[series, draw]: a count for each mean of the total, dealt out by the strata's own means.

    Where the two disagree, the less certain strata give way, so a steady one stays steady.
    """
    means = means.astype(np.float64) + 1e-9
    doubt, size = means.std(axis=1, keepdims=True) + 1e-9, means.mean(axis=1, keepdims=True)
    give = np.minimum(doubt / size / (doubt.sum() / size.sum()), _MOST_GIVE)
    weights = means * ((total + 1e-9) / means.sum(axis=0)) ** give
    return np.asarray(rng.multinomial(rng.poisson(total), (weights / weights.sum(axis=0)).T).T)


def _effect_errors(effect: Floats, draws: int, rng: np.random.Generator) -> Floats:
    """[step, draw]: factors, for an effect that is not as large or as lasting as predicted."""
    logs = np.log(effect)[:, None]
    left = divide(np.abs(logs), np.maximum.accumulate(np.abs(logs)), 1.0)
    size, pace = rng.standard_normal((2, draws))
    lasting = np.maximum(left, 1e-6) ** (np.exp(_FADING_ERROR * pace) - 1)
    return np.asarray(np.exp(logs * ((1 + _EFFECT_ERROR * size) * lasting - 1)))


def _foresee(start: Start, steps: int, calendar: Calendar, effect: Floats) -> _Foreseen:
    timeline = replace(start.timeline, last=start.timeline.last + steps)
    days, period = timeline.starts, timeline.period
    length, kinds = np.ones(len(days)), None
    if period is Period.MONTH:
        length = ((timeline.ends - days).astype(np.int64) + 1) / period.days
    elif period is Period.DAY:
        kinds = np.where(calendar.is_holiday(days), _HOLIDAY, weekday(days))
    return _Foreseen(effect, length, kinds)


def _means(start: Start, steps: int, foreseen: _Foreseen, shared_noise: SharedNoise) -> Floats:
    """[series, step, draw]: the Poisson mean of each count to come."""
    per_year, recent = start.timeline.period.per_year, start.draws.shape[1]
    factors, weights = (foreseen.effect * foreseen.length)[None], start.usable.astype(np.float64)
    if foreseen.kinds is not None:
        pattern = weekly_pattern(start.counts / factors[:, :-steps], weights, foreseen.kinds)
        # A day with few events says little of the level.
        factors, weights = factors * pattern, weights * np.minimum(pattern[:, :-steps], 1) ** 2
    past = factors[:, :-steps]
    logs = to_log(start.counts / past)
    fit = fit_changes(logs, weights, per_year, steps, recent)
    unsettled = to_log(start.draws / past[:, -recent:, None]) - logs[:, -recent:, None]
    departures = fit.response @ unsettled + draw_errors(fit, per_year, shared_noise)
    return poisson_mean(fit.centre + damped(departures, _SURPRISE)) * factors[:, -steps:, None]
