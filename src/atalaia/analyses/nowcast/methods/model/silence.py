"""Strata whose reports have stopped, or fallen behind, while the others go on.

That may be a late file or the end of their season. Only a model of their own can tell.
"""

import numpy as np
from scipy.special import xlogy

from atalaia.analyses.nowcast.methods.model.priors import priors_for
from atalaia.core.arrays import Floats, Ints, divide, trailing_run
from atalaia.core.periods import Period
from atalaia.core.triangle import Triangle

_SURPRISE = 10.0  # minus the log of the chance of such a shortfall; high, as strata are many
_USUAL_SPAN = 28  # the deliveries before a shortfall that show what is usual
_OWN_RISE = 1.15  # the most by which the others' surge raises what is expected
_SHORT = 0.6  # of the reports expected


def silences(triangle: Triangle) -> Ints:
    """[series]: for how many deliveries each has been silent beyond chance, or 0."""
    return _silences(_sent(triangle), triangle)


def behind(triangle: Triangle) -> Ints:
    """The series that are silent or short beyond chance, the most surely so first."""
    sent = _sent(triangle)
    spells = priors_for(triangle).spells
    lengths = [_silences(sent, triangle), *(np.full(len(sent), spell) for spell in spells)]
    surprise = np.max([_surprise(sent, length, triangle) for length in lengths], axis=0)
    return np.argsort(-surprise, kind="stable")[: (surprise > _SURPRISE).sum()]


def _silences(sent: Floats, triangle: Triangle) -> Ints:
    quiet = trailing_run(sent == 0)
    return np.asarray(quiet * (_surprise(sent, quiet, triangle) > _SURPRISE))


def _sent(triangle: Triangle) -> Floats:
    return triangle.by_report(np.abs(triangle.counts) * triangle.timed)


def _surprise(sent: Floats, length: Ints, triangle: Triangle) -> Floats:
    """[series]: of how little it sent in its last `length` deliveries."""
    age = np.arange(sent.shape[1])[::-1] - length[:, None]
    before, during = (age >= 0) & (age < _USUAL_SPAN), age < 0
    others, usual = sent.sum(axis=0) - sent, (sent * before).sum(axis=1)
    expected = others * divide(usual, (others * before).sum(axis=1))[:, None]
    # One that always reports in bursts needs a longer shortfall.
    squares = divide((sent - expected) ** 2, expected + 1) * before
    dispersion = np.maximum(divide(squares.sum(axis=1), before.sum(axis=1)), 1.001)
    # It is not behind merely because the others have surged.
    cycle = 7 if triangle.timeline.period is Period.DAY else 1
    days = (np.arange(sent.shape[1])[:, None] % cycle == np.arange(cycle)).astype(float)
    own = _OWN_RISE * (divide((sent * before) @ days, before @ days) * (during @ days)).sum(axis=1)
    due, came = np.minimum((expected * during).sum(axis=1), own), (sent * during).sum(axis=1)
    deviance = due - came + xlogy(came, divide(came, due, 1.0))
    is_short = (came < _SHORT * due) & (before.sum(axis=1) >= 3)
    return np.asarray(is_short * deviance * np.log(dispersion) / (dispersion - 1))
