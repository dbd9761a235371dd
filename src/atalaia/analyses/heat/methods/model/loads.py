"""Degrees above a threshold and the two thermal loads, with what missing days leave in doubt."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.core.runs import latest, soonest

Kind = Literal["excess", "sta", "stag"]  # STA and STAG are the loads of Nogueira (2011)

# Both by judgement.
LONGEST_LAG = 7  # days
BREAK_DAYS = 60  # a gap this long, such as a winter left out, starts the record afresh


@dataclass(frozen=True)
class Exposure:
    """By day. `least` takes each missing day for a cool one, so it is exact unless in doubt."""

    least: Floats
    unknown: Flags  # a day missing within the record could raise it
    starting: Flags  # a hot week just before the record could raise it


def day_counter(kind: Kind, hot: Flags) -> Ints:
    """Rises on a hot day. On another, STA's goes back to 0 and STAG's falls by one."""
    if kind == "excess":
        return np.ones(len(hot), dtype=np.int64)
    if kind == "sta":
        total = np.cumsum(hot)
        return total - np.maximum.accumulate(np.where(hot, 0, total))
    walk = np.cumsum(np.where(hot, 1, -1))
    return np.asarray(walk - np.minimum(np.minimum.accumulate(walk), 0))


def exposure(kind: Kind, degrees: Floats, threshold: Floats | float, lag: int = 0) -> Exposure:
    """`degrees` has consecutive days, with NaN for a missing one."""
    lead = (LONGEST_LAG, 0)
    above = np.pad(degrees - threshold, lead, constant_values=np.nan)
    missing, hot = np.isnan(above), above >= 0
    excess = np.where(hot, above, 0.0)
    before, after = latest(~missing), soonest(~missing)
    outside = missing & ((before < 0) | (after - before > BREAK_DAYS))  # of the record
    counter = day_counter(kind, hot)

    def could_rise(doubtful: Flags) -> Flags:
        return doubtful | ((excess > 0) & (day_counter(kind, hot | doubtful) > counter))

    shown = slice(LONGEST_LAG - lag, len(above) - lag)
    return Exposure(
        np.asarray(counter * excess, dtype=float)[shown],
        could_rise(missing & ~outside)[shown],
        could_rise(outside & (after - np.arange(len(above)) <= LONGEST_LAG))[shown],
    )
