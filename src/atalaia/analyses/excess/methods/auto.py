"""The default baseline: a count regression that sets past epidemics and heat waves aside."""

from functools import partial

import numpy as np

from atalaia.analyses.excess.methods import Method
from atalaia.analyses.excess.methods.support.baseline import (
    Baseline,
    Training,
    count_limits,
    rank_history,
    rank_reach,
    rank_where,
    worst,
    years_of,
)
from atalaia.analyses.excess.methods.support.long_events import find_long_events, find_shifts
from atalaia.analyses.excess.methods.support.short_events import find_short_events, window_scores
from atalaia.core.arrays import Flags, Floats, divide
from atalaia.core.glm import POISSON, Fit, effective_df, fit_glm, row_variances
from atalaia.core.negative_binomial import deviance_score
from atalaia.core.noise import Noise, fit_noise, inflated, memories_of
from atalaia.core.notes import Message
from atalaia.core.periods import Period
from atalaia.core.series import Timeline
from atalaia.core.status import CountStatus
from atalaia.core.terms import BENDS, Priors, Terms

# All by judgement. Deaths are steady, so the priors are firm.
_PRIORS = Priors(
    level=30,
    slope=0.02,
    bend=0.004,
    harmonics=(0.15, 0.03, 0.01, 0.005),
    weekday=0.02,
    holiday=0.03,
)
_KNOT_YEARS, _MOST_KNOTS = 2.0, 20  # the trend may bend at each knot
_STRAIGHT_YEARS = 3.0  # at the end of training, so that what is extended is a steady slope
_UNDER_WAY_DAYS = 28  # an event younger than this is hard to tell from noise
_ROUNDS = 3  # of fitting, and setting events aside
_SAFE_YEARS = 5.0  # of extrapolation
_UNSETTLED_YEARS = 3.0  # on either side of a shift
_MAX_LINK_VARIANCE = 2.0  # keeps the limits of an unknown level finite
_BLOCK_CELLS = 250_000  # keeps the working arrays small, however many series there are


def fit_auto(training: Training) -> Baseline:
    timeline, usable, last = training.timeline, training.usable, training.last
    if training.is_live:
        last -= int(np.ceil(_UNDER_WAY_DAYS / timeline.period.days))
    terms = _terms(timeline, max(last, 0), training.holidays)
    allowed = usable & (np.arange(len(timeline)) <= last)
    size = max(_BLOCK_CELLS // len(timeline), 1)
    blocks = [
        _estimate(timeline, terms, training.counts[rows], allowed[rows], training.exposure[rows])
        for rows in (slice(first, first + size) for first in range(0, len(usable), size))
    ]
    joined = map(np.concatenate, zip(*blocks, strict=True))
    expected, covariance, noise_sizes, kept, long_events, shifted, converged = joined
    noise = Noise(noise_sizes, memories_of(timeline.period))
    link_variance = np.minimum(row_variances(terms.design, covariance), _MAX_LINK_VARIANCE)
    dispersion = noise.dispersion(expected) + expected * link_variance
    from_shift = np.abs(np.arange(len(timeline)) - shifted.argmax(axis=1, keepdims=True))
    unsettled = shifted[:, -1:] & (from_shift < _UNSETTLED_YEARS * timeline.period.per_year)
    thinned = rank_history(timeline, usable & ~long_events) > CountStatus.OK.rank
    return Baseline(
        expected=expected,
        limits=count_limits(expected, dispersion),
        score=partial(deviance_score, mean=expected, dispersion=dispersion),
        rank=worst(
            rank_history(timeline, usable),
            rank_where(thinned, CountStatus.SHORT_HISTORY),
            rank_where(~converged[:, None], CountStatus.NOT_CONVERGED),
            rank_where(unsettled, CountStatus.LEVEL_SHIFT),
            rank_reach(timeline, kept, _SAFE_YEARS),
        ),
        trained=kept,
        noise=noise,
        design=terms.design,
        covariance=covariance,
        slope=expected,
        notes=_notes(timeline, long_events, shifted),
    )


def _terms(timeline: Timeline, last: int, holidays: Flags | None) -> Terms:
    years = years_of(timeline) - years_of(timeline)[last]
    reach = -years[0] - 1
    knots = -np.arange(_STRAIGHT_YEARS, reach, max(_KNOT_YEARS, reach / _MOST_KNOTS))
    # Each bend acts on the years before its knot, so the slope term is the latest slope.
    bends = np.maximum(knots - years[:, None], 0)
    return Terms.of(_PRIORS, timeline.period, timeline.starts, years, bends, holidays)


def _notes(timeline: Timeline, long_events: Flags, shifted: Flags) -> tuple[Message, ...]:
    def among(flags: Flags) -> Message | str:
        some = flags.any(axis=1).sum()
        return Message("excess.among", some=some, series=len(flags)) if len(flags) > 1 else ""

    notes = []
    if (periods := long_events.any(axis=0)).any():
        first, last = timeline.starts[periods][0], timeline.ends[periods][-1]
        notes.append(Message("excess.long_event", among=among(long_events), first=first, last=last))
    if shifted.any():
        first = timeline.starts[shifted.any(axis=0)][0]
        notes.append(Message("excess.level_shift", among=among(shifted), first=first))
    return tuple(notes)


def _estimate(
    timeline: Timeline, terms: Terms, counts: Floats, usable: Flags, exposure: Floats
) -> tuple[np.ndarray, ...]:
    period, counts, offset = timeline.period, np.maximum(counts, 0) * usable, np.log(exposure)
    # Half a death in all gives a series of zeros a level to converge to.
    counts += (counts.sum(axis=1, keepdims=True) == 0) * 0.5 / len(timeline)

    fit, shape = _low_start(period, terms, counts, offset, usable)
    if (shift := find_shifts(timeline, counts, shape, usable)).any():
        offset = offset + shift
        fit, shape = _low_start(period, terms, counts, offset, usable)
    if (long_events := find_long_events(timeline, counts, shape, usable)).any():
        usable = usable & ~long_events
        fit, _ = _low_start(period, terms, counts, offset, usable)

    regress = partial(fit_glm, POISSON, terms.design, counts, offset=offset)
    penalty = fit.penalty
    for _ in range(_ROUNDS):
        kept = usable & ~find_short_events(period, counts, fit.mean, usable)
        fit = regress(kept * 1.0, penalty=penalty, start=fit.coefficients, iterations=1)
        mean, spent = fit.mean, effective_df(fit.covariance, penalty)
        noise = fit_noise(period, counts, mean, kept, terms.cycles, spent)
        inflation = noise.inflation(mean, kept, terms.cycles)
        penalty = inflation / terms.learn_variances(fit.coefficients, spent, votes=1)
    fit = regress(kept * 1.0, penalty=penalty, start=fit.coefficients, tolerance=1e-3)
    covariance = inflated(fit.covariance, inflation)
    return fit.mean, covariance, noise.sizes, kept, long_events, shift != 0, fit.converged


def _low_start(
    period: Period, terms: Terms, counts: Floats, offset: Floats, usable: Flags
) -> tuple[Fit, Floats]:
    """A fit through the quieter periods, so that large events cannot hide by raising it.

    Also gives its mean without the trend.
    """
    # Before the noise is known, it is taken to be that of a typical series of deaths.
    level = divide(counts.sum(axis=1), np.maximum(usable.sum(axis=1), 1))[:, None]
    penalty = (1 + 0.02 * level * (terms.cycles < 0.1)) / terms.variances
    regress = partial(fit_glm, POISSON, terms.design, counts, offset=offset, penalty=penalty)
    fit = regress(usable * 1.0, iterations=1)
    for _ in range(_ROUNDS):
        scores = window_scores(counts, fit.mean, usable, int(7 / period.days), usable)
        fit = regress(usable / np.maximum(scores, 1) ** 2, start=fit.coefficients, iterations=1)
    is_trend = terms.groups <= BENDS
    return fit, POISSON.mean(fit.link - fit.coefficients[:, is_trend] @ terms.design[:, is_trend].T)


METHODS = {"auto": Method(fit_auto)}
