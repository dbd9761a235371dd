"""Finding pandemics: stretches of up to a few years whose level stands above the trend."""

import datetime as dt

import numpy as np

from atalaia.analyses.excess.methods.quarters import Quarters
from atalaia.core.arrays import Flags, Floats
from atalaia.core.series import Timeline

LONGEST_YEARS = 3.5  # a level that lasts longer is the new normal
COVID_19 = (dt.date(2020, 3, 1), dt.date(2022, 12, 31))
# In standard errors. A stretch named beforehand needs far less than the best of hundreds.
_EVIDENCE = 4.5
_NAMED_EVIDENCE = 2.0
_LEAST_STEP = 0.03
_YEARS_LEFT = 1.9  # of other data, without which there is nothing to fall back on


def find_plateaus(timeline: Timeline, quarters: Quarters) -> Flags:
    """[series, period]"""
    numbers, covid = quarters.numbers, timeline.touching(*COVID_19)
    in_covid = np.bincount(numbers, covid) > 0
    whole_covid = np.bincount(numbers, covid) > np.bincount(numbers) / 2
    stretches = np.vstack([whole_covid, quarters.stretches(LONGEST_YEARS)])
    evidence = _evidence(quarters, stretches)

    waves = ~(stretches & ~in_covid).any(axis=1)
    disturbed = np.abs(evidence[:, 0]) > _NAMED_EVIDENCE
    disturbed |= (evidence[:, waves] > _EVIDENCE).any(axis=1)
    disturbed &= quarters.years @ ~whole_covid >= _YEARS_LEFT

    # Shorter stretches are left to the search for surges, and a rise needs a level to rise from.
    allowed = quarters.years_before[:, stretches.argmax(axis=1)] > 0.9
    allowed &= stretches.sum(axis=1) > quarters.per_year // 2
    allowed &= ~(disturbed[:, None] & (stretches & in_covid).any(axis=1))
    found = _best(stretches, evidence * allowed, _EVIDENCE)
    if found.any():
        # The strongest stretch holds the largest waves. The lesser ones lie around it.
        around = allowed & found.any(axis=1, keepdims=True) & ~(found @ ~stretches.T)
        found |= _best(stretches, _evidence(quarters, stretches, found) * around, _NAMED_EVIDENCE)
    return np.asarray((disturbed[:, None] & covid) | found[:, numbers])


def _evidence(quarters: Quarters, stretches: Flags, hidden: Flags | bool = False) -> Floats:
    steps, evidence = quarters.steps(stretches, hidden)
    left = quarters.years @ ~stretches.T
    return np.asarray(evidence * (left >= _YEARS_LEFT) * (np.abs(steps) >= _LEAST_STEP))


def _best(stretches: Flags, evidence: Floats, least: float) -> Flags:
    return np.asarray(stretches[evidence.argmax(axis=1)] & (evidence.max(axis=1) > least)[:, None])
