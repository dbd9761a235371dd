"""Episodes of excess, by the Westgard rules on the upper side."""

import numpy as np

from atalaia.core.arrays import Flags, Floats
from atalaia.core.runs import latest, shifted


def find_episodes(counts: Floats, upper95: Floats, upper99: Floats) -> Flags:
    """Whether each period lies in an episode. Time is the last axis; NaN is never above a limit.

    An episode starts with two periods running above `upper95`, or one above `upper99`. It ends
    on the last period above `upper95` before two running that are not.
    """
    counts, upper95, upper99 = np.broadcast_arrays(counts, upper95, upper99)
    above = counts > upper95
    starts = above & ((counts > upper99) | shifted(above, -1))
    unbroken = above | (shifted(above, 1) & shifted(above, -1))
    return latest(starts) > latest(~unbroken)


def find_shortfalls(observed: Floats, expected: Floats, z: Floats) -> Flags:
    """Counts so low that reports seem to be lacking. The latest need less evidence."""
    collapsed = (z < -5) & (observed < 0.6 * expected)
    low = (z < -3) & (observed < 0.85 * expected)
    trailing = np.logical_and.accumulate((low | np.isnan(z))[:, ::-1], axis=1)[:, ::-1]
    return collapsed | (low & trailing)
