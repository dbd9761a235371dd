"""The rival explanations of today's counts, and the share reported under each.

A trouble began so many deliveries ago, and touches either all that was waiting or only the events
since. The first in the list is that nothing is wrong.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from itertools import product

import numpy as np

from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.core.periods import Period
from atalaia.core.triangle import Triangle


class Kind(IntEnum):
    LATE = 0  # only a part of what was due has come, and the rest will
    LOST = 1  # only a part has come, and the rest never will
    SWING = 2  # reports are as usual, and the log of the level moves by so much in a period
    SLOW = 3  # the hazard of a report is a multiple of the usual one
    LAG = 4  # reports take so many periods more


@dataclass(frozen=True)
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
)
_COARSE = Priors(
    late=0.03,
    stays_late=0.4,
    patience=4,
    source_lost=2e-3,
    vanish=1.5e-3,
    swing=0.02,
    swing_ages=(1, 2, 3),
    pace=6e-3,
    lag=1e-3,
    ages=(1, 2, 3, 4, 5, 6, 8, 10, 13, 16),
    lags={1: 0.7, 2: 0.2, 3: 0.1},
)


def priors_for(triangle: Triangle) -> Priors:
    return _DAILY if triangle.timeline.period is Period.DAY else _COARSE


PACES = {0.03: 0.01, 0.12: 0.04, 0.25: 0.12, 0.38: 0.16, 0.52: 0.18, 0.7: 0.2, 1.5: 0.2, 2.2: 0.05}
PACES |= {6.0: 0.02, 40.0: 0.02}  # offices were open on a day that the calendar has closed
_PARTS = {0.03: 0.03, 0.08: 0.04, 0.15: 0.06, 0.22: 0.06, 0.3: 0.07, 0.4: 0.08, 0.52: 0.08}
_PARTS |= {0.66: 0.08, 0.8: 0.05}
_EMPTY = 0.45  # of late deliveries, those with nothing at all
_SWINGS = {0.5: 0.5, 1.5: 0.25, 6.0: 0.25}
_ONLY_NEW = 0.3  # of changes of delay, those that spare what was already waiting
_STOPS = 6e-4  # the chance that a feed stops for good
_LASTING_PACES = 0.25, 2.2  # one outside them is taken to pass within a late spell
_LEAK = 1e-4  # of the usual reports, those that get past a lag
_NOTABLE = 0.6  # a part or a pace below it is worth a warning


@dataclass(frozen=True)
class Troubles:
    kind: Ints
    only_new: Flags
    age: Ints
    strength: Floats
    odds: Floats  # against no trouble, before any evidence
    silent: Ints  # of a late spell, its last deliveries, which had nothing

    @classmethod
    def possible(cls, priors: Priors, quiet: int, empty: int, oldest: int) -> "Troubles":
        """The last `quiet` deliveries and the last `empty` periods have nothing."""
        listed = _list(priors is _DAILY, quiet)
        if empty:
            listed = np.vstack([listed, (Kind.LOST, True, empty, _LEAK, priors.vanish)])
        kind, only_new, age, strength, odds = listed[listed[:, 2] <= max(oldest, 0)].T
        silent = np.minimum(age, quiet) * (kind == Kind.LATE)
        kinds, ages, silences = np.array([kind, age, silent], dtype=np.int64)
        return cls(kinds, only_new > 0, ages, strength, odds, silences)

    def take(self, chosen: Ints) -> "Troubles":
        return Troubles(*(values[chosen] for values in vars(self).values()))

    @property
    def changes_delays(self) -> Flags:
        return self.kind >= Kind.SLOW

    @property
    def is_notable(self) -> Flags:
        is_severe = (self.strength < _NOTABLE) | (self.kind == Kind.LAG) | (self.silent > 0)
        is_of_events = self.only_new & ~self.changes_delays
        return np.asarray(is_severe & ~is_of_events)

    def swings(self, rows: int) -> Floats:
        """[trouble, period]: the size of the level's free moves, today's period last."""
        is_free = np.arange(rows)[::-1] < (self.age * (self.kind == Kind.SWING))[:, None]
        return np.asarray(is_free * self.strength[:, None])

    def shares(self, curves: Floats, curve: Ints, *, final: bool = False) -> tuple[Floats, Floats]:
        """[trouble, period]: the share reported when it began, and today or by the last delay.

        Both are of the count that would have been final without it. `curves` is [any, period,
        delay], today's period last, and `curve` says which of them each trouble departs from.
        """
        _, rows, width = curves.shape
        horizons = np.arange(rows)[::-1]
        table = np.pad(curves, ((0, 0), (0, 0), (1, 0))).ravel()
        starts = (curve[:, None] * rows + np.arange(rows)) * (width + 1) + 1
        delays = np.full(rows, width - 1) if final else np.minimum(horizons, width - 1)
        before = table[starts + np.clip(horizons - self.age[:, None], -1, width - 1)]
        delivered = delays if final else np.clip(horizons - self.silent[:, None], -1, width - 1)
        due = table[starts + delivered]

        is_slow, is_lag = self.kind == Kind.SLOW, self.kind == Kind.LAG
        part = np.where((self.kind == Kind.LATE) & final, 1, self.strength)[:, None]
        pace = np.maximum(self.strength[is_slow, None], _LASTING_PACES[0] * final)
        earlier = np.maximum(delays - self.strength[is_lag, None].astype(np.int64), -1)
        share = before + part * (due - before)
        share[is_slow] = at_pace(
            due[is_slow], before[is_slow], pace, beyond_the_last_delay(curves[0])
        )
        share[is_lag] = np.maximum(table[starts[is_lag] + earlier], before[is_lag])
        share[is_lag] += _LEAK * (due - share)[is_lag]
        is_spared = self.only_new[:, None] & (horizons >= self.age[:, None])
        return before, np.where(is_spared | (self.kind == Kind.SWING)[:, None], due, share)


@lru_cache(maxsize=32)
def _list(is_daily: bool, quiet: int) -> Floats:
    priors = _DAILY if is_daily else _COARSE
    rows: list[tuple[float, ...]] = [(Kind.LATE, False, 0, 1, 1)]

    def late(age: int) -> float:
        return priors.late * priors.stays_late ** (age - 1) + _STOPS * (quiet > 0)

    spells = range(1, priors.patience + 1)
    for age in {*spells[:quiet], quiet} - {0}:
        rows.append((Kind.LATE, False, age, 0, late(age) * _EMPTY))
    for age, (part, chance) in product(spells, _PARTS.items()):
        rows.append(
            (
                Kind.LATE,
                False,
                age + quiet,
                part,
                late(age + quiet) * chance * _EMPTY ** (quiet > 0),
            )
        )
        rows.append((Kind.LOST, False, age, part, priors.source_lost * chance))
    for age, (size, chance) in product(priors.swing_ages, _SWINGS.items()):
        rows.append((Kind.SWING, True, age, size, priors.swing * chance))

    changes = [(Kind.SLOW, pace, priors.pace * chance) for pace, chance in PACES.items()]
    changes += [(Kind.LAG, lag, priors.lag * chance) for lag, chance in priors.lags.items()]
    spans = zip(priors.ages, np.diff(priors.ages, prepend=0), strict=True)
    for (kind, strength, chance), only_new, (age, span) in product(changes, (False, True), spans):
        is_passing = kind == Kind.SLOW and not _LASTING_PACES[0] <= strength <= _LASTING_PACES[1]
        if age <= priors.patience or not is_passing:
            scope = _ONLY_NEW if only_new else 1 - _ONLY_NEW
            lasted = priors.stays_late ** ((age - 1) * is_passing)
            rows.append((kind, only_new, age, strength, chance * span * scope * lasted))
    return np.array(rows, dtype=float)


def beyond_the_last_delay(shares: Floats) -> float:
    """A rough share of events that come too late to count. A slower pace adds to them."""
    last_third = max(shares.shape[1] // 3, 1)
    return float(np.clip(np.mean(1 - shares[:, -1 - last_third]) / 2, 1e-4, 0.3))


def at_pace(due: Floats, before: Floats | float, pace: Floats, beyond: float) -> Floats:
    """The share reported, if after the share `before` the hazard was `pace` times the usual."""
    waited, waiting = 1 - before * (1 - beyond), 1 - due * (1 - beyond)
    return np.asarray((1 - waited * np.exp(pace * np.log(waiting / waited))) / (1 - beyond))
