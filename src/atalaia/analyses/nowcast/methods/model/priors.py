"""The troubles that a feed may have, and how likely each is before any evidence."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from itertools import product

import numpy as np

from atalaia.core.arrays import Floats
from atalaia.core.periods import Period
from atalaia.core.triangle import Triangle


class TroubleKind(IntEnum):
    LATE = 0  # only a part of what was due has come, and the rest will
    LOST = 1  # only a part has come, and the rest never will
    SWING = 2  # reports are as usual, and the log of the level moves by so much in a period
    SLOW = 3  # the hazard of a report is a multiple of the usual one
    LAG = 4  # reports take so many periods more
    STRETCH = 5  # reports take so many times as long


@dataclass(frozen=True, eq=False)
class Priors:
    """Chances are of beginning in any one period. Each strength has its share of the chance."""

    late: float
    stays_late: float  # for another delivery
    patience: int  # the longest late spell
    source_lost: float
    vanish: float  # there are no more events
    swing: float
    swing_ages: tuple[int, ...]
    pace: float
    lag: float
    ages: tuple[int, ...]  # at which changes of delay are tried. By the last, they are learnt
    lags: dict[int, float]
    curve_half_life: float  # of a report's weight in the delay curve
    drift_half_life: float
    contested: int  # the last periods, which have no say in how smooth the level is
    spells: tuple[int, ...]  # lengths at which a stratum's silence is tried


_DAILY = Priors(
    late=0.02,
    stays_late=0.65,
    patience=14,
    source_lost=6e-4,
    vanish=5e-4,
    swing=6e-3,
    swing_ages=(1, 2, 3, 4, 5, 6, 8, 10),
    pace=2e-3,
    lag=4e-4,
    ages=(1, 2, 3, 4, 5, 6, 7, 9, 11, 14, 17, 21, 26, 32, 40, 50),
    lags={1: 0.3, 2: 0.2, 3: 0.15, 4: 0.1, 5: 0.08, 7: 0.12, 10: 0.05},
    curve_half_life=60,
    drift_half_life=10,
    contested=5,
    spells=(1, 2, 3, 5, 8, 14),
)
_COARSE = Priors(
    late=0.03,
    stays_late=0.4,
    patience=4,
    source_lost=2e-3,
    vanish=1.5e-3,
    swing=0.02,
    swing_ages=(1, 2, 3, 4),
    pace=6e-3,
    lag=1e-3,
    ages=(1, 2, 3, 4, 5, 6, 8, 10, 13, 16),
    lags={1: 0.7, 2: 0.2, 3: 0.1},
    curve_half_life=30,
    drift_half_life=3,
    contested=2,
    spells=(1, 2, 3, 4),
)


def priors_for(triangle: Triangle) -> Priors:
    return _DAILY if triangle.timeline.period is Period.DAY else _COARSE


# Strengths, each with its share of a kind's chance.
_PACES = {0.03: 0.01, 0.12: 0.04, 0.25: 0.12, 0.38: 0.16, 0.52: 0.18, 0.7: 0.2, 1.5: 0.2, 2.2: 0.05}
_PACES |= {6.0: 0.02, 40.0: 0.02}  # offices were open on a day that the calendar has closed
# Of a delivery that came.
_PARTS = {0.03: 0.03, 0.08: 0.04, 0.15: 0.06, 0.22: 0.06, 0.3: 0.07, 0.4: 0.08, 0.52: 0.08}
_PARTS |= {0.66: 0.08, 0.8: 0.05}
_STRETCHES = {0.3: 0.15, 0.6: 0.2, 1.6: 0.35, 2.5: 0.2, 4.0: 0.1}
_SWINGS = {0.5: 0.5, 1.5: 0.25, 6.0: 0.25}
LASTING_PACES = 0.25, 2.2  # one outside them passes, as a late spell does
LEAK = 1e-4  # what is left of the reports when there are none, so that a stray one is possible
_EMPTY = 0.45  # of late deliveries, those with nothing at all
_ONLY_NEW = 0.3  # of changes of delay, those that spare what was already waiting
_STOPS = 6e-4  # the chance that a feed stops for good

Row = tuple[TroubleKind, bool, int, float, float]


@lru_cache(maxsize=64)
def possible_troubles(priors: Priors, quiet: int, empty: int) -> Floats:
    """[trouble, 5]: kind, whether only new events are touched, age, strength and prior odds.

    The last `quiet` deliveries and the last `empty` periods have nothing.
    """
    rows: list[Row] = [
        (TroubleKind.LATE, False, 0, 1, 1),
        *_shortfalls(priors, quiet),
        *_changes(priors),
    ]
    for age, (size, chance) in product(priors.swing_ages, _SWINGS.items()):
        rows.append((TroubleKind.SWING, True, age, size, priors.swing * chance))
    if empty:
        rows.append((TroubleKind.LOST, True, empty, LEAK, priors.vanish))
    return np.array(rows, dtype=float)


def _shortfalls(priors: Priors, quiet: int) -> Iterator[Row]:
    def late(age: int) -> float:
        return priors.late * priors.stays_late ** (age - 1) + _STOPS * (quiet > 0)

    spells = range(1, priors.patience + 1)
    for age in sorted({*spells[:quiet], quiet} - {0}):
        yield TroubleKind.LATE, False, age, 0, late(age) * _EMPTY
    for age, (part, chance) in product(spells, _PARTS.items()):
        then_silent = _EMPTY if quiet else 1
        yield TroubleKind.LATE, False, age + quiet, part, late(age + quiet) * chance * then_silent
        yield TroubleKind.LOST, False, age, part, priors.source_lost * chance


def _changes(priors: Priors) -> Iterator[Row]:
    changes = [(TroubleKind.SLOW, pace, priors.pace * chance) for pace, chance in _PACES.items()]
    changes += [(TroubleKind.LAG, lag, priors.lag * chance) for lag, chance in priors.lags.items()]
    changes += [
        (TroubleKind.STRETCH, by, priors.pace * chance) for by, chance in _STRETCHES.items()
    ]
    # Each age stands for those since the one before.
    spans = zip(priors.ages, np.diff(priors.ages, prepend=0), strict=True)
    for (kind, strength, chance), only_new, (age, span) in product(changes, (False, True), spans):
        is_passing = (
            kind == TroubleKind.SLOW and not LASTING_PACES[0] <= strength <= LASTING_PACES[1]
        )
        if (age <= priors.patience or not is_passing) and (only_new or kind != TroubleKind.STRETCH):
            scope = _ONLY_NEW if only_new else 1 - _ONLY_NEW
            lasted = priors.stays_late ** ((age - 1) * is_passing)
            yield kind, only_new, age, strength, chance * span * scope * lasted
