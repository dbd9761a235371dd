"""What both of our baselines do first: find the shifts of level and the long events."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from atalaia.analyses.excess.methods.support.baseline import (
    Training,
    rank_history,
    rank_reach,
    rank_where,
    worst,
    years_of,
)
from atalaia.analyses.excess.methods.support.long_events import (
    COVID_19,
    find_long_events,
    find_shifts,
)
from atalaia.analyses.excess.methods.support.short_events import window_scores
from atalaia.core.arrays import Flags, Floats, Ints, divide
from atalaia.core.glm import POISSON, Fit, fit_glm
from atalaia.core.notes import Message
from atalaia.core.parallel import map_blocks, scheduled_on
from atalaia.core.periods import Period
from atalaia.core.series import Timeline
from atalaia.core.status import CountStatus
from atalaia.core.terms import BENDS, Priors, Terms

# All by judgement. Deaths are steady, so the priors are firm.
PRIORS = Priors(
    level=30,
    slope=0.02,
    bend=0.004,
    harmonics=(0.15, 0.03, 0.01, 0.005),
    weekday=0.02,
    holiday=0.03,
)
ROUNDS = 3  # of fitting, and setting events aside
MAX_LINK_VARIANCE = 2.0  # keeps the limits of an unknown level finite
_KNOT_YEARS, _MOST_KNOTS = 2.0, 20  # the trend may bend at each knot
_STRAIGHT_YEARS = 3.0  # at the end of training, so that what is extended is a steady slope
_UNDER_WAY_DAYS = 28  # an event younger than this is hard to tell from noise
_SAFE_YEARS = 5.0  # of extrapolation
_UNSETTLED_YEARS = 3.0  # on either side of a shift
_BLOCK_CELLS = 250_000  # keeps the working arrays small, however many series there are


@dataclass(frozen=True)
class Block:
    """Some of the series, screened. Arrays are [series, period]."""

    timeline: Timeline
    terms: Terms
    counts: Floats
    offset: Floats  # has the shifts
    usable: Flags  # lacks the long events
    start: Fit  # through the quieter periods


@dataclass(frozen=True)
class Findings:
    """Arrays are [series, period]."""

    long_events: Flags
    covid_waves: Flags  # the COVID-19 years, where only a short wave in them is out of the common
    shifted: Flags

    def rank(self, training: Training, kept: Flags, converged: Flags) -> Ints:
        timeline, usable, shifted = training.timeline, training.usable, self.shifted
        from_shift = np.abs(np.arange(len(timeline)) - shifted.argmax(axis=1, keepdims=True))
        unsettled = shifted[:, -1:] & (from_shift < _UNSETTLED_YEARS * timeline.period.per_year)
        left = usable & ~self.long_events & ~self.covid_waves
        thinned = rank_history(timeline, left) > CountStatus.OK.rank
        return worst(
            rank_history(timeline, usable),
            rank_where(thinned, CountStatus.SHORT_HISTORY),
            rank_where(~converged[:, None], CountStatus.NOT_CONVERGED),
            rank_where(unsettled, CountStatus.LEVEL_SHIFT),
            rank_reach(timeline, kept, _SAFE_YEARS),
        )

    def notes(self, timeline: Timeline) -> tuple[Message, ...]:
        notes = []
        if (periods := self.long_events.any(axis=0)).any():
            span = {"first": timeline.starts[periods][0], "last": timeline.ends[periods][-1]}
            notes.append(Message("excess.long_event", among=among(self.long_events), **span))
        if self.covid_waves.any():
            span = dict(zip(("first", "last"), COVID_19, strict=True))
            notes.append(Message("excess.covid_wave", among=among(self.covid_waves), **span))
        if self.shifted.any():
            first = timeline.starts[self.shifted.any(axis=0)][0]
            notes.append(Message("excess.level_shift", among=among(self.shifted), first=first))
        return tuple(notes)


def among(flags: Flags) -> Message | str:
    some = flags.any(axis=1).sum()
    return Message("excess.among", some=some, series=len(flags)) if len(flags) > 1 else ""


def last_fitted(training: Training) -> int:
    under_way = int(np.ceil(_UNDER_WAY_DAYS / training.timeline.period.days))
    return training.last - under_way * training.is_live


def steady_terms(training: Training) -> Terms:
    timeline = training.timeline
    years = years_of(timeline) - years_of(timeline)[max(last_fitted(training), 0)]
    reach = -years[0] - 1
    knots = -np.arange(_STRAIGHT_YEARS, reach, max(_KNOT_YEARS, reach / _MOST_KNOTS))
    # Each bend acts on the years before its knot, so the slope term is the latest slope.
    bends = np.maximum(knots - years[:, None], 0)
    return Terms.of(PRIORS, timeline.period, timeline.starts, years, bends, training.holidays)


def screened(
    training: Training, estimate: Callable[[Block], tuple[np.ndarray, ...]]
) -> tuple[Findings, list[np.ndarray]]:
    """The findings, and each array that `estimate` makes of the blocks, joined by series."""
    timeline, terms = training.timeline, steady_terms(training)
    allowed = training.usable & (np.arange(len(timeline)) <= last_fitted(training))
    size = max(_BLOCK_CELLS // len(timeline), 1)
    blocks = [
        (training.counts[rows], allowed[rows], training.exposure[rows])
        for rows in (slice(first, first + size) for first in range(0, len(allowed), size))
    ]
    with scheduled_on(None):  # a block is fitted in less time than it would take to send
        shared = timeline, terms, estimate
        results = map_blocks(_fitted, shared, blocks, "Setting limits", large_arrays=True)
    long_events, waves, shifted, *estimates = map(np.concatenate, zip(*results, strict=True))
    return Findings(long_events, waves, shifted), estimates


def _fitted(
    shared: tuple[Timeline, Terms, Callable[[Block], tuple[np.ndarray, ...]]],
    arrays: tuple[Floats, Flags, Floats],
) -> tuple[np.ndarray, ...]:
    timeline, terms, estimate = shared
    block, found = _screen(timeline, terms, *arrays)
    return found.long_events, found.covid_waves, found.shifted, *estimate(block)


def _screen(
    timeline: Timeline, terms: Terms, counts: Floats, usable: Flags, exposure: Floats
) -> tuple[Block, Findings]:
    period, counts, offset = timeline.period, np.maximum(counts, 0) * usable, np.log(exposure)
    # Half a death in all gives a series of zeros a level to converge to.
    counts += (counts.sum(axis=1, keepdims=True) == 0) * 0.5 / len(timeline)

    fit, shape = _low_start(period, terms, counts, offset, usable)
    if (shift := find_shifts(timeline, counts, shape, usable)).any():
        offset = offset + shift
        fit, shape = _low_start(period, terms, counts, offset, usable)
    long_events, waves = find_long_events(timeline, counts, shape, usable)
    if (long_events | waves).any():
        usable = usable & ~long_events & ~waves
        fit, _ = _low_start(period, terms, counts, offset, usable)
    block = Block(timeline, terms, counts, offset, usable, fit)
    return block, Findings(long_events, waves, shift != 0)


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
    for _ in range(ROUNDS):
        scores = window_scores(counts, fit.mean, usable, int(7 / period.days), usable)
        fit = regress(usable / np.maximum(scores, 1) ** 2, start=fit.coefficients, iterations=1)
    is_trend = terms.groups <= BENDS
    return fit, POISSON.mean(fit.link - fit.coefficients[:, is_trend] @ terms.design[:, is_trend].T)
