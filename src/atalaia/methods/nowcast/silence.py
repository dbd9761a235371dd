"""Strata that have stopped reporting while the others go on."""

from dataclasses import dataclass

import numpy as np

from atalaia.core.arrays import Floats, Ints, divide
from atalaia.core.triangle import Triangle

_SURPRISE = 10.0  # minus the log of the chance of such a silence; high, as strata are many
_USUAL_SPAN = 28  # the periods before a silence that show what is usual


@dataclass(frozen=True)
class Silences:
    """By series. `periods` is 0 for one that is not silent."""

    periods: Ints
    ratio: Floats  # of its usual reports to those of the strata that still report

    def missing(self, triangle: Triangle) -> Floats:
        """[series, period, delay]: what the silent would have sent. None if silent too long."""
        periods = np.where(self.periods <= triangle.max_delay, self.periods, 0)
        others = np.maximum(triangle.counts[self.periods == 0].sum(axis=0), 0)
        in_silence = triangle.report_periods >= triangle.rows - periods[:, None, None]
        return np.asarray(in_silence * others * self.ratio[:, None, None])


def find_silences(triangle: Triangle) -> Silences:
    sent = triangle.by_report(np.abs(triangle.counts) * triangle.timed)
    quiet = np.cumprod(sent[:, ::-1] == 0, axis=1).sum(axis=1)
    age = np.arange(triangle.rows)[::-1] - quiet[:, None]
    before = (age >= 0) & (age < _USUAL_SPAN)

    def ratio_to(others: Floats) -> Floats:
        return divide((sent * before).sum(axis=1), (others * before).sum(axis=1))

    others = sent.sum(axis=0) - sent
    expected = others * ratio_to(others)[:, None]
    # One that always reports in bursts needs a longer silence.
    squares = divide((sent - expected) ** 2, expected + 1) * before
    dispersion = np.maximum(divide(squares.sum(axis=1), before.sum(axis=1)), 1.001)
    surprise = (expected * (age < 0)).sum(axis=1) * np.log(dispersion) / (dispersion - 1)
    silent = (surprise > _SURPRISE) & (before.sum(axis=1) >= 3)
    return Silences(quiet * silent, ratio_to(sent[~silent].sum(axis=0)) * silent)
