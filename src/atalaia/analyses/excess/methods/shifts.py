"""Finding a lasting change of level, as when a register gains or loses an area."""

import numpy as np

from atalaia.analyses.excess.methods.plateaus import COVID_19, LONGEST_YEARS
from atalaia.analyses.excess.methods.quarters import Quarters
from atalaia.core.arrays import Flags, Floats, divide
from atalaia.core.series import Timeline

_EVIDENCE = 5.0  # in standard errors
_MARGIN = 1.1  # over the evidence for any passing event, which would explain it as well
_LEAST_STEP = 0.08
_SHORTEST_FALL_YEARS = 0.4


def find_shifts(
    timeline: Timeline, quarters: Quarters, counts: Floats, shape: Floats, usable: Flags
) -> Floats:
    """[series, period]: on the log scale, 0 until a series' shift and its size from then on."""
    positions = np.arange(len(quarters))
    onwards = positions >= positions[:, None]
    steps, evidence = quarters.steps(onwards)
    before = quarters.years_before
    after = quarters.years.sum(axis=1, keepdims=True) - before
    # A recent rise, or one in the pandemic, may be an event, which must not become the baseline.
    lasting = after > np.where(steps > 0, LONGEST_YEARS, _SHORTEST_FALL_YEARS)
    lasting &= (steps < 0) | (np.bincount(quarters.numbers, timeline.touching(*COVID_19)) == 0)
    strength = np.abs(evidence) * (lasting & (before > 0.9) & (np.abs(steps) > _LEAST_STEP))
    found = strength.max(axis=1) > _EVIDENCE
    if not found.any():
        return np.zeros(counts.shape)
    passing = quarters.stretches(LONGEST_YEARS)
    rivals = quarters.steps(passing[~passing[:, 0]])[1]
    found &= strength.max(axis=1) > _MARGIN * rivals.max(axis=1)

    quarter = strength.argmax(axis=1, keepdims=True)
    near = usable & (np.abs(quarters.numbers - quarter + 0.5) < 2)
    level = divide((counts * near).sum(axis=1), (shape * near).sum(axis=1))[:, None]
    drift = np.cumsum((counts - level * shape) * near, axis=1)
    last_before = (drift * np.sign(np.take_along_axis(steps, quarter, 1))).argmin(axis=1)[:, None]
    # The quarter that holds the change has some of each level, and would blur its size.
    quarter = quarters.numbers[last_before]
    size = np.take_along_axis(quarters.steps(onwards, positions == quarter)[0], quarter, 1)
    return np.asarray(size * found[:, None] * (np.arange(counts.shape[1]) > last_before))
