"""Which past deliveries were ordinary, judged with what has been reported since.

The feed is a hidden Markov chain. Each delivery is compared with its part of the counts that its
own dates have reached by today, so no level enters, and a fall in events cannot look like a fault.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from atalaia.core.arrays import Floats, centred_sums, divide
from atalaia.core.periods import Period
from atalaia.core.scores import negative_binomial_log_density
from atalaia.core.triangle import Triangle


class DeliveryState(IntEnum):
    ORDINARY = 0
    SHORT = 1
    CATCHING_UP = 2
    DOUBLED = 3  # too large, with no shortfall before it
    INFLATED = 4  # of ordinary size, while the double is still counted
    TAKEN_BACK = 5


# The chance of each state (columns) after each (rows).
_NEXT = np.array(
    [
        [0.977, 0.02, 0.0, 0.003, 0.0, 0.0],
        [0.05, 0.45, 0.5, 0.0, 0.0, 0.0],
        [0.7, 0.05, 0.25, 0.0, 0.0, 0.0],
        [0.2, 0.0, 0.0, 0.0, 0.35, 0.45],
        [0.05, 0.0, 0.0, 0.0, 0.55, 0.4],
        [0.98, 0.02, 0.0, 0.0, 0.0, 0.0],
    ]
)
# A delivery's size over its expected one, and the chance of each size in each state.
_SIZES = np.array([1e-3, 0.1, 0.25, 0.5, 1.0, 1.4, 2.0, 3.5, 7.0])
_SIZE_CHANCES = np.array(
    [
        [0, 0, 0, 0, 1, 0, 0, 0, 0],
        [0.5, 0.15, 0.2, 0.15, 0, 0, 0, 0, 0],
        [0, 0, 0, 0, 0, 0.3, 0.4, 0.2, 0.1],
        [0, 0, 0, 0, 0, 0.1, 0.7, 0.1, 0.1],
        [0, 0, 0, 0, 1, 0, 0, 0, 0],
        [0.05, 0.1, 0.2, 0.35, 0.2, 0.1, 0, 0, 0],
    ]
)
_ODD_SPREAD = 0.25  # about each size that is not the ordinary one
_LEAST_SPREAD, _UNKNOWN_SPREAD = 0.1, 0.3  # of an ordinary delivery's log size; with few to go by
_LEAST_TRUST = 0.02  # so that a feed whose every delivery looks odd still has a curve


@dataclass(frozen=True)
class Deliveries:
    """By report period."""

    received: Floats
    expected: Floats
    states: Floats  # [period, state], their chances

    @property
    def short(self) -> Floats:
        return self.states[:, DeliveryState.SHORT]

    @property
    def ordinary(self) -> Floats:
        return self.states[:, DeliveryState.ORDINARY]

    @property
    def up_to_date(self) -> Floats:
        """The chance that a delivery left nothing overdue, and nothing counted twice."""
        return np.asarray(
            1
            - self.states[
                :, [DeliveryState.SHORT, DeliveryState.DOUBLED, DeliveryState.INFLATED]
            ].sum(1)
        )

    @property
    def misplaced(self) -> float:
        """How far the odd deliveries were off, in usual deliveries of their time, over all."""
        errors = np.abs(self.received - self.expected) * (1 - self.ordinary)
        usual = centred_sums(self.expected, 3) / 7 + 1
        return float(np.mean(errors / usual))

    def trust(self, triangle: Triangle) -> Floats:
        """[period, delay]: how much each cell may teach of the usual delays."""
        by_report = np.maximum(self.ordinary, _LEAST_TRUST)
        return np.asarray(
            by_report[np.minimum(triangle.report_periods, triangle.rows - 1)] * triangle.timed
        )


def check_deliveries(triangle: Triangle, shares: Floats) -> Deliveries:
    # A withdrawal, too, shows that a file came.
    activity = np.abs(triangle.counts[0])
    received = triangle.by_report(activity)
    reached = shares[np.arange(triangle.rows), triangle.horizons]
    totals = divide(activity.sum(axis=1), reached)
    expected = triangle.by_report(totals[:, None] * np.diff(shares, axis=1, prepend=0))
    openness = np.ones(triangle.rows)
    if triangle.timeline.period is Period.DAY:
        expected = expected * _habit(received, expected)
        openness = np.minimum(divide(7 * expected, centred_sums(expected, 3), 1.0), 1)

    spread = _usual_spread(received, expected)
    spreads = np.where(_SIZES == 1, spread, max(spread, _ODD_SPREAD))
    means = (expected[:, None] + 1e-6) * _SIZES + 0.01
    fits = negative_binomial_log_density(received[:, None], means, spreads**-2.0)
    evidence = np.exp(fits - fits.max(axis=1, keepdims=True)) @ _SIZE_CHANCES.T + 1e-12
    evidence[: max(triangle.first_report + 1, 0)] = (
        np.arange(len(DeliveryState)) == DeliveryState.ORDINARY
    )
    return Deliveries(received, expected, _state_chances(evidence, openness))


def _state_chances(evidence: Floats, openness: Floats) -> Floats:
    """The forward and backward passes. A closed day neither starts a trouble nor ends one."""
    moves = openness[:, None, None] * _NEXT + (1 - openness[:, None, None]) * np.eye(
        len(DeliveryState)
    )
    steps = moves * evidence[:, None, :]
    # Running products from either end, by doubling their reach: a loop over periods is slow.
    products, reach = np.stack([steps, steps[::-1].swapaxes(1, 2)]), 1
    while reach < len(steps):
        joined = products[:, :-reach] @ products[:, reach:]
        products[:, reach:] = joined / np.einsum("abij->ab", joined)[..., None, None]
        reach *= 2
    forward = products[0, :, DeliveryState.ORDINARY]
    backward = np.vstack([products[1, :-1].sum(axis=1)[::-1], np.ones(len(DeliveryState))])
    joint = forward * backward + 1e-300
    return np.asarray(joint / joint.sum(axis=1, keepdims=True))


def _habit(received: Floats, expected: Floats) -> Floats:
    """Below 1 where this weekday's file was small in the last weeks too: a new routine."""
    ratio = np.where(received > 0, (received + 1) / (expected + 1), 1)
    ratio = np.pad(ratio, (21, 0), constant_values=1)
    earlier = np.stack([ratio[21 - lag : -lag] for lag in (7, 14, 21)])
    return np.asarray(np.minimum(np.median(earlier, axis=0), 1))


def _usual_spread(received: Floats, expected: Floats) -> float:
    sizeable = (received > 0) & (expected > 5)
    if sizeable.sum() < 10:
        return _UNKNOWN_SPREAD
    logs = np.log(received[sizeable] / expected[sizeable])[-120:]
    return max(1.48 * float(np.median(np.abs(logs - np.median(logs)))), _LEAST_SPREAD)
