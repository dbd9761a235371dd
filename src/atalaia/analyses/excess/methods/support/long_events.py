"""Finding pandemics, whose level stands above the trend for years, and lasting shifts of level."""

import datetime as dt

import numpy as np

from atalaia.analyses.excess.methods.support.steps import QuarterlySums
from atalaia.core.arrays import Flags, Floats, divide
from atalaia.core.series import Timeline

_COVID_19 = (dt.date(2020, 3, 1), dt.date(2022, 12, 31))
# The rest are by judgement.
_LONGEST_YEARS = 3.5  # a level that lasts longer is the new normal
# In standard errors. A stretch named beforehand needs far less than the best of hundreds.
_EVIDENCE, _NAMED_EVIDENCE, _SHIFT_EVIDENCE = 4.5, 2.0, 5.0
_SHIFT_MARGIN = 1.1  # over the evidence for any passing event, which would explain it as well
_LEAST_STEP, _LEAST_SHIFT = 0.03, 0.08  # on the log scale
_SHORTEST_FALL_YEARS = 0.4  # that is taken for a shift
_YEARS_LEFT = 1.9  # of other data, without which there is nothing to fall back on


def find_long_events(timeline: Timeline, counts: Floats, shape: Floats, usable: Flags) -> Flags:
    """[series, period]. `shape` is the baseline without its trend."""
    quarters = QuarterlySums(timeline, counts, shape, usable)
    numbers, covid = quarters.numbers, timeline.touching(*_COVID_19)
    in_covid = np.bincount(numbers, covid) > 0
    whole_covid = np.bincount(numbers, covid) > np.bincount(numbers) / 2
    stretches = np.vstack([whole_covid, quarters.stretches(_LONGEST_YEARS)])
    evidence = _evidence(quarters, stretches)

    waves = ~(stretches & ~in_covid).any(axis=1)
    disturbed = np.abs(evidence[:, 0]) > _NAMED_EVIDENCE
    disturbed |= (evidence[:, waves] > _EVIDENCE).any(axis=1)
    disturbed &= quarters.years @ ~whole_covid >= _YEARS_LEFT

    # Short events have their own search, and a rise needs a level to rise from.
    allowed = quarters.years_before[:, stretches.argmax(axis=1)] > 0.9
    allowed &= stretches.sum(axis=1) > quarters.per_year // 2
    allowed &= ~(disturbed[:, None] & (stretches & in_covid).any(axis=1))
    found = _best(stretches, evidence * allowed, _EVIDENCE)
    if found.any():
        # The strongest stretch holds the largest waves. The lesser ones lie around it.
        around = allowed & found.any(axis=1, keepdims=True) & ~(found @ ~stretches.T)
        found |= _best(stretches, _evidence(quarters, stretches, found) * around, _NAMED_EVIDENCE)
    return np.asarray((disturbed[:, None] & covid) | found[:, numbers]) & usable


def _evidence(quarters: QuarterlySums, stretches: Flags, hidden: Flags | bool = False) -> Floats:
    steps, evidence = quarters.steps(stretches, hidden)
    left = quarters.years @ ~stretches.T
    return np.asarray(evidence * (left >= _YEARS_LEFT) * (np.abs(steps) >= _LEAST_STEP))


def _best(stretches: Flags, evidence: Floats, least: float) -> Flags:
    return np.asarray(stretches[evidence.argmax(axis=1)] & (evidence.max(axis=1) > least)[:, None])


def find_shifts(timeline: Timeline, counts: Floats, shape: Floats, usable: Flags) -> Floats:
    """[series, period]: on the log scale, 0 until a series' shift and its size from then on.

    A register that gains or loses an area makes one.
    """
    quarters = QuarterlySums(timeline, counts, shape, usable)
    positions = quarters.positions
    onwards = positions >= positions[:, None]
    steps, evidence = quarters.steps(onwards)
    before = quarters.years_before
    after = quarters.years.sum(axis=1, keepdims=True) - before
    # A recent rise, or one in the pandemic, may be an event, which must not become the baseline.
    lasting = after > np.where(steps > 0, _LONGEST_YEARS, _SHORTEST_FALL_YEARS)
    lasting &= (steps < 0) | (np.bincount(quarters.numbers, timeline.touching(*_COVID_19)) == 0)
    strength = np.abs(evidence) * (lasting & (before > 0.9) & (np.abs(steps) > _LEAST_SHIFT))
    found = strength.max(axis=1) > _SHIFT_EVIDENCE
    if not found.any():
        return np.zeros(counts.shape)
    passing = quarters.stretches(_LONGEST_YEARS)
    rivals = quarters.steps(passing[~passing[:, 0]])[1]
    found &= strength.max(axis=1) > _SHIFT_MARGIN * rivals.max(axis=1)

    quarter = strength.argmax(axis=1, keepdims=True)
    near = usable & (np.abs(quarters.numbers - quarter + 0.5) < 2)
    level = divide((counts * near).sum(axis=1), (shape * near).sum(axis=1))[:, None]
    drift = np.cumsum((counts - level * shape) * near, axis=1)
    last_before = (drift * np.sign(np.take_along_axis(steps, quarter, 1))).argmin(axis=1)[:, None]
    # The quarter that holds the change has some of each level, and would blur its size.
    quarter = quarters.numbers[last_before]
    size = np.take_along_axis(quarters.steps(onwards, positions == quarter)[0], quarter, 1)
    return np.asarray(size * found[:, None] * (np.arange(counts.shape[1]) > last_before))
