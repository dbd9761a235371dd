"""The rival explanations of today's counts, and the share reported under each.

A trouble began so many deliveries ago, and touches either all that was waiting or only the events
since. The first in the list is that nothing is wrong.
"""

from dataclasses import dataclass

import numpy as np

from atalaia.analyses.nowcast.methods.model.feed import Feed
from atalaia.analyses.nowcast.methods.model.priors import (
    LASTING_PACES,
    LEAK,
    TroubleKind,
    possible_troubles,
    priors_for,
)
from atalaia.core.arrays import Flags, Floats, Ints, divide

_FIRST_DELAY_POWER = 1.6  # how slowly the share grows within the first delay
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
    def of(cls, feed: Feed) -> "Troubles":
        """Those that can have begun since its first delivery."""
        triangle = feed.triangle
        listed = possible_troubles(priors_for(triangle), feed.quiet, feed.empty)
        is_possible = listed[:, 2] < min(triangle.deliveries, triangle.rows)
        kind, only_new, age, strength, odds = listed[is_possible].T
        silent = np.minimum(age, feed.quiet) * (kind == TroubleKind.LATE)
        kinds, ages, silences = np.array([kind, age, silent], dtype=np.int64)
        return cls(kinds, only_new > 0, ages, strength, odds, silences)

    def take(self, chosen: Ints) -> "Troubles":
        return Troubles(*(values[chosen] for values in vars(self).values()))

    @property
    def changes_delays(self) -> Flags:
        return self.kind >= TroubleKind.SLOW

    @property
    def is_notable(self) -> Flags:
        pace = np.where(self.kind == TroubleKind.STRETCH, divide(1, self.strength), self.strength)
        is_severe = (pace < _NOTABLE) | (self.kind == TroubleKind.LAG) | (self.silent > 0)
        is_of_events = self.only_new & ~self.changes_delays
        return np.asarray(is_severe & ~is_of_events)

    def swings(self, rows: int) -> Floats:
        """[trouble, period]: the size of the level's free moves, today's period last."""
        is_free = np.arange(rows)[::-1] < (self.age * (self.kind == TroubleKind.SWING))[:, None]
        return np.asarray(is_free * self.strength[:, None])

    def shares(self, curves: Floats, curve: Ints, *, final: bool = False) -> tuple[Floats, Floats]:
        """[trouble, period]: the share reported when it began, and today or by the last delay.

        Both are of the count that would have been final without it. `curves` is [any, period,
        delay], today's period last, and `curve` says which of them each trouble departs from.
        """
        _, rows, width = curves.shape
        horizons = np.arange(rows)[::-1]
        # Flat, for speed, and with a nil for the delay before the first.
        table = np.pad(curves, ((0, 0), (0, 0), (1, 0))).ravel()
        starts = (curve[:, None] * rows + np.arange(rows)) * (width + 1) + 1
        delays = np.full(rows, width - 1) if final else np.minimum(horizons, width - 1)
        before = table[starts + np.clip(horizons - self.age[:, None], -1, width - 1)]
        delivered = delays if final else np.clip(horizons - self.silent[:, None], -1, width - 1)
        due = table[starts + delivered]

        is_slow, is_moved = self.kind == TroubleKind.SLOW, self.kind >= TroubleKind.LAG
        part = np.where((self.kind == TroubleKind.LATE) & final, 1, self.strength)[:, None]
        share = before + part * (due - before)
        pace = np.maximum(self.strength[is_slow, None], LASTING_PACES[0] * final)
        beyond = beyond_the_last_delay(curves[0])
        share[is_slow] = at_pace(due[is_slow], before[is_slow], pace, beyond)
        like = like_delays(self.kind[is_moved], self.strength[is_moved], delays, width - 1)
        moved = np.maximum(share_at(table, starts[is_moved], like), before[is_moved])
        share[is_moved] = moved + LEAK * (due[is_moved] - moved)
        is_spared = self.only_new[:, None] & (horizons >= self.age[:, None])
        return before, np.where(is_spared | (self.kind == TroubleKind.SWING)[:, None], due, share)


def like_delays(kind: Ints, strength: Floats, delays: Ints, last: int) -> Floats:
    """[trouble, delay]: the usual delay that each is like, under a lag or a stretch."""
    by = strength[:, None]
    like = np.where((kind == TroubleKind.LAG)[:, None], delays - by, (delays + 1) / by - 1)
    return np.clip(like, -1, last)


def share_at(table: Floats, starts: Ints, delays: Floats) -> Floats:
    """Between whole delays. Each curve in the flat `table` has a nil just before its start."""
    whole = np.floor(delays)
    low, high = table[starts + whole.astype(np.int64)], table[starts + np.ceil(delays).astype(int)]
    # Few reports come at once, so the first delay fills slowly.
    part = (delays - whole) ** np.where(whole < 0, _FIRST_DELAY_POWER, 1)
    return np.asarray(low + (high - low) * part)


def beyond_the_last_delay(shares: Floats) -> float:
    """A rough share of events that come too late to count. A slower pace adds to them."""
    last_third = max(shares.shape[1] // 3, 1)
    return float(np.clip(np.mean(1 - shares[:, -1 - last_third]) / 2, 1e-4, 0.3))


def at_pace(due: Floats, before: Floats | float, pace: Floats, beyond: float) -> Floats:
    """The share reported, if after the share `before` the hazard was `pace` times the usual."""
    waited, waiting = 1 - before * (1 - beyond), 1 - due * (1 - beyond)
    return np.asarray((1 - waited * np.exp(pace * np.log(waiting / waited))) / (1 - beyond))
