"""The default baseline: a count regression that sets past epidemics and heat waves aside."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from atalaia.analyses.excess.methods.baseline import (
    Baseline,
    Training,
    rank_convergence,
    rank_history,
    rank_reach,
)
from atalaia.analyses.excess.methods.limits import count_limits, count_scores
from atalaia.analyses.excess.methods.noise import Noise, fit_noise
from atalaia.analyses.excess.methods.plateaus import find_plateaus
from atalaia.analyses.excess.methods.quarters import Quarters
from atalaia.analyses.excess.methods.shifts import find_shifts
from atalaia.analyses.excess.methods.surges import find_surges, window_scores
from atalaia.analyses.excess.methods.terms import Terms, terms_of
from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.core.glm import POISSON, Fit, fit_glm, row_variances
from atalaia.core.notes import Message
from atalaia.core.periods import Period
from atalaia.core.series import Timeline
from atalaia.core.status import CountStatus

_UNDER_WAY_DAYS = 28  # an event younger than this is hard to tell from noise
_LOW_START_STEPS = 3
_ROUNDS = 3
_SAFE_YEARS = 5.0
_UNSETTLED_YEARS = 3.0  # on either side of a shift
_BLOCK_CELLS = 250_000
_MAX_LINK_VARIANCE = 2.0


@dataclass(frozen=True)
class _Estimate:
    """Each array has the series first."""

    expected: Floats
    covariance: Floats
    noise_sizes: Floats
    kept: Flags
    long_events: Flags
    shift: Floats
    converged: Flags


def fit_auto(training: Training) -> Baseline:
    timeline = training.timeline
    usable = training.usable
    training = _without_the_present(training)
    terms = terms_of(timeline, training.last, training.holidays)
    # Blocks of series keep the working arrays small, however many series there are.
    size = max(_BLOCK_CELLS // len(timeline), 1)
    blocks = [
        _estimate(training.rows(slice(first, first + size)), terms)
        for first in range(0, len(training.counts), size)
    ]
    fields = zip(*(vars(estimate).values() for estimate, _ in blocks), strict=True)
    whole = _Estimate(*map(np.concatenate, fields))
    noise = Noise(whole.noise_sizes, blocks[0][1])

    expected = whole.expected
    link_variance = np.minimum(row_variances(terms.design, whole.covariance), _MAX_LINK_VARIANCE)
    variance = noise.variance(expected) + expected * expected * link_variance
    upper95, upper99 = count_limits(expected, variance)
    thinned = np.minimum(
        rank_history(timeline, usable & ~whole.long_events), CountStatus.SHORT_HISTORY.rank
    )
    rank = np.maximum(rank_history(timeline, usable), thinned)
    rank = np.maximum(rank, rank_convergence(whole.converged))
    rank = np.maximum(rank, _rank_shifts(timeline, whole.shift != 0))
    return Baseline(
        expected=expected,
        upper95=upper95,
        upper99=upper99,
        score=partial(count_scores, mean=expected, variance=variance),
        rank=np.maximum(rank, rank_reach(timeline, whole.kept, _SAFE_YEARS)),
        trained=whole.kept,
        noise=noise,
        design=terms.design,
        covariance=whole.covariance,
        slope=expected,
        notes=_notes(timeline, whole.long_events, whole.shift),
    )


def _rank_shifts(timeline: Timeline, shifted: Flags) -> Ints:
    distance = np.abs(np.arange(len(timeline)) - shifted.argmax(axis=1, keepdims=True))
    near = shifted[:, -1:] & (distance < _UNSETTLED_YEARS * timeline.period.per_year)
    return np.where(near, CountStatus.LEVEL_SHIFT.rank, CountStatus.OK.rank)


def _notes(timeline: Timeline, long_events: Flags, shift: Floats) -> tuple[Message, ...]:
    def among(flags: Flags) -> Message | str:
        some = flags.any(axis=1).sum()
        return Message("excess.among", some=some, series=len(flags)) if len(flags) > 1 else ""

    notes = []
    if (periods := long_events.any(axis=0)).any():
        first, last = timeline.starts[periods][0], timeline.ends[periods][-1]
        notes.append(Message("excess.long_event", among=among(long_events), first=first, last=last))
    if (shifted := shift != 0).any():
        first = timeline.starts[shifted.any(axis=0)][0]
        notes.append(Message("excess.level_shift", among=among(shifted), first=first))
    return tuple(notes)


def _without_the_present(training: Training) -> Training:
    last = training.last
    if training.is_live:
        last -= int(np.ceil(_UNDER_WAY_DAYS / training.timeline.period.days))
    usable = training.usable & (np.arange(len(training.timeline)) <= last)
    return replace(training, usable=usable, last=max(last, 0))


def _estimate(training: Training, terms: Terms) -> tuple[_Estimate, Floats]:
    timeline, usable = training.timeline, training.usable
    period = timeline.period
    counts = np.maximum(training.counts, 0) * usable
    # Half a death in all gives a series of zeros a level to converge to.
    counts += (counts.sum(axis=1, keepdims=True) == 0) * 0.5 / len(timeline)
    offset = np.log(training.exposure)

    def start(offset: Floats, usable: Flags) -> tuple[Fit, Floats]:
        fit = _low_start(period, terms, counts, offset, usable)
        trend = fit.coefficients[:, terms.is_trend] @ terms.design[:, terms.is_trend].T
        return fit, POISSON.mean(fit.link - trend)

    fit, shape = start(offset, usable)
    shift = find_shifts(
        timeline, Quarters.of(timeline, counts, shape, usable), counts, shape, usable
    )
    if shift.any():
        offset = offset + shift
        fit, shape = start(offset, usable)
    long_events = find_plateaus(timeline, Quarters.of(timeline, counts, shape, usable)) & usable
    if long_events.any():
        usable = usable & ~long_events
        fit, _ = start(offset, usable)

    regress = partial(fit_glm, POISSON, terms.design, counts, offset=offset)
    penalty = _rough_penalty(terms, counts, usable)
    for _ in range(_ROUNDS):
        kept = usable & ~find_surges(period, counts, fit.mean, usable)
        fit = regress(kept * 1.0, penalty=penalty, start=fit.coefficients, iterations=1)
        mean = fit.mean
        spent = 1 - penalty * np.diagonal(fit.covariance, axis1=1, axis2=2)
        noise = fit_noise(period, counts, mean, kept, terms.cycles, spent)
        inflation = noise.inflation(mean, kept, terms.cycles)
        sizes = terms.learn_sizes(fit.coefficients, spent)
        penalty = inflation / sizes**2
    fit = regress(kept * 1.0, penalty=penalty, start=fit.coefficients, tolerance=1e-3)
    spread = np.sqrt(inflation)
    covariance = fit.covariance * spread[:, :, None] * spread[:, None, :]
    estimate = _Estimate(fit.mean, covariance, noise.sizes, kept, long_events, shift, fit.converged)
    return estimate, noise.memories


def _rough_penalty(terms: Terms, counts: Floats, usable: Flags) -> Floats:
    """Before the noise is known, takes it to be that of a typical series of deaths."""
    level = counts.sum(axis=1, keepdims=True) / np.maximum(usable.sum(axis=1, keepdims=True), 1)
    return np.asarray((1 + 0.02 * level * (terms.cycles < 0.1)) / terms.sizes**2)


def _low_start(period: Period, terms: Terms, counts: Floats, offset: Floats, usable: Flags) -> Fit:
    """A fit through the quieter periods, so that large events cannot hide by raising it."""
    penalty = _rough_penalty(terms, counts, usable)
    regress = partial(fit_glm, POISSON, terms.design, counts, offset=offset, penalty=penalty)
    fit = regress(usable * 1.0, iterations=1)
    for _ in range(_LOW_START_STEPS):
        scores = window_scores(counts, fit.mean, usable, int(7 / period.days), usable)
        weights = usable / np.maximum(scores, 1) ** 2
        fit = regress(weights, start=fit.coefficients, iterations=1)
    return fit
