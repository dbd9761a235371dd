"""Likelihood-ratio charts restart after each alarm, so their limits are found by simulation."""

from collections.abc import Callable
from functools import partial

import numpy as np

from atalaia.analyses.detect.methods import Method
from atalaia.core.arrays import Flags, Floats, Ints

_LEAST_ALPHA = 1e-4  # by judgement: rarer alarms would take too long to simulate
_HALVINGS = 14  # of the range that holds the limit

calibrated_method = partial(
    Method,
    least_alpha=_LEAST_ALPHA,
    keeps_alpha=True,
    uses_population=True,
    strength=lambda log_ratio: np.sqrt(2 * np.maximum(log_ratio, 0)),
)


def run_chart(evidence: Floats, limit: Floats) -> tuple[Floats, Ints, Flags]:
    """The statistic, the age of the change that gives it, and the alarms.

    `evidence` is [series, period, age]: the log likelihood ratio of a change that many periods ago.
    """
    statistic = np.empty(evidence.shape[:2])
    age = np.empty(evidence.shape[:2], dtype=np.int64)
    oldest, ages = np.zeros((len(evidence), 1)), np.arange(evidence.shape[2])
    for period in range(evidence.shape[1]):
        allowed = np.where(ages <= oldest, evidence[:, period], -np.inf)
        statistic[:, period], age[:, period] = allowed.max(axis=1), allowed.argmax(axis=1)
        oldest = np.where(statistic[:, period] > limit, 0, oldest[:, 0] + 1)[:, None]
    return statistic, age, statistic > limit[:, None]


def calibrate(alarm_share: Callable[[float], float], alpha: float) -> float:
    """The limit at which a simulated chart alarms in a share `alpha` of periods."""
    low, high = 0.0, 4.0
    while alarm_share(high) > alpha and high < 1e6:
        low, high = high, 2 * high
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if alarm_share(middle) > alpha else (low, middle)
    return high


def periods_to_simulate(alpha: float) -> int:
    """Enough for some hundreds of false alarms, or for fifty of very rare ones."""
    return int(np.clip(200 / alpha, 20_000, max(100_000, 50 / alpha)))
