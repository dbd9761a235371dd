"""Deliveries that did not come, or came far smaller than the calendar explains."""

from dataclasses import dataclass

import numpy as np

from atalaia.core.arrays import Flags, Floats, Ints, divide
from atalaia.core.periods import Period
from atalaia.core.triangle import Triangle

_SMALL = 0.5  # of the expected size
_SURPRISE = 3.2  # standard deviations
_EMPTY_SURPRISE = 3.0  # minus the log of the chance of an empty delivery


@dataclass(frozen=True)
class Deliveries:
    """By report period. Of what was due after period `last_whole`, a share `part` had come."""

    received: Floats
    expected: Floats
    late: Flags
    last_whole: Ints
    part: Floats

    def trust(self, triangle: Triangle) -> Floats:
        """[period, delay]: weights that all but drop late deliveries and the catch-up."""
        disturbed = self.late | np.concatenate([[False], self.late[:-1]])
        by_report: Floats = np.where(disturbed, 0.02, 1.0)
        return by_report[np.minimum(triangle.report_periods, triangle.rows - 1)] * triangle.timed


def check_deliveries(triangle: Triangle, arrivals: Floats, shares: Floats) -> Deliveries:
    received = triangle.by_report(arrivals)
    chances = np.diff(shares, axis=1, prepend=0)
    level = _level_before_today(triangle, arrivals, shares, received)
    expected = triangle.by_report(level[:, None] * chances)
    if triangle.timeline.period is Period.DAY:
        expected = expected * _habit(received, expected)
    late = _falls_short(received, expected) & (np.arange(triangle.rows) > triangle.first_report)

    last_whole, part = np.arange(triangle.rows), np.ones(triangle.rows)
    for start in np.flatnonzero(late):
        if last_whole[start] != start:
            continue
        came = due = 0.0
        for period in range(start, triangle.rows):
            came, due = came + received[period], due + expected[period]
            # The spell ends with a delivery of usual size. A closed day's trickle is not one.
            if not late[period] and received[period] > 0.3 * due / (period - start + 1):
                break
            late[period], last_whole[period], part[period] = True, start - 1, min(came / due, 1)
    return Deliveries(received, expected, late, last_whole, part)


def _habit(received: Floats, expected: Floats) -> Floats:
    """Below 1 where this weekday's file was small in the last weeks too: a new routine."""
    ratio = np.where(received > 0, (received + 1) / (expected + 1), 1)
    ratio = np.pad(ratio, (21, 0), constant_values=1)
    earlier = np.stack([ratio[21 - lag : -lag] for lag in (7, 14, 21)])
    return np.asarray(np.minimum(np.median(earlier, axis=0), 1))


def _level_before_today(
    triangle: Triangle, arrivals: Floats, shares: Floats, received: Floats
) -> Floats:
    """A rough level that neither today's delivery nor a silence before it has pulled down."""
    rows = np.arange(triangle.rows)
    usual = received[:-1] > 0.25 * np.median(received[-29:-1])
    known_to = rows[:-1][usual][-1] if usual.any() else rows[-1]
    delay = np.minimum(known_to - rows, triangle.max_delay)
    share = shares[rows, np.maximum(delay, 0)] * (delay >= 0)
    counts = (arrivals * (triangle.report_periods <= known_to)).sum(axis=1)
    nearness = np.exp(-np.abs(np.arange(-triangle.rows + 1, triangle.rows)) / 2.5)
    return divide(np.convolve(counts, nearness, "valid"), np.convolve(share, nearness, "valid"))


def _falls_short(received: Floats, expected: Floats) -> Flags:
    sizeable = (received > 0) & (expected > 5)
    ratio = divide(received, expected, 1.0)
    spread = 0.3
    if sizeable.sum() >= 10:
        logs = np.log(ratio[sizeable][-120:])
        spread = max(1.48 * float(np.median(np.abs(logs - np.median(logs)))), 0.1)
    surprise = -np.log((received + 0.5) / (expected + 0.5)) / np.sqrt(
        spread**2 + 1 / (expected + 0.5)
    )
    small = (ratio < _SMALL) & (surprise > _SURPRISE) & (expected > 10)
    empty = (received == 0) & (np.log1p(expected * spread**2) / spread**2 > _EMPTY_SURPRISE)
    return np.asarray(small | empty)
