"""Episodes of excess, by the Westgard rules on the upper side, and counts that are too low."""

import numpy as np

from atalaia.core.arrays import Flags, Floats
from atalaia.core.runs import continued, shifted

# By judgement. A count must be below both the z and the share of its expected value.
_COLLAPSED_Z, _COLLAPSED_SHARE = -5, 0.6
_LOW_Z, _LOW_SHARE = -3, 0.85


def find_episodes(counts: Floats, upper95: Floats, upper99: Floats) -> Flags:
    """Whether each period lies in an episode. Time is the last axis; NaN is never above a limit.

    An episode starts with two periods running above `upper95`, or one above `upper99`. It ends
    on the last period above `upper95` before two running that are not.
    """
    counts, upper95, upper99 = np.broadcast_arrays(counts, upper95, upper99)
    above = counts > upper95
    starts = above & ((counts > upper99) | shifted(above, -1))
    unbroken = above | (shifted(above, 1) & shifted(above, -1))
    return continued(starts, unbroken)


def find_shortfalls(observed: Floats, expected: Floats, z: Floats) -> tuple[Flags, Flags]:
    """Counts so low that reports seem to be lacking: the collapsed, and the latest if low."""
    collapsed = (z < _COLLAPSED_Z) & (observed < _COLLAPSED_SHARE * expected)
    low = (z < _LOW_Z) & (observed < _LOW_SHARE * expected)
    trailing = np.logical_and.accumulate((low | np.isnan(z))[:, ::-1], axis=1)[:, ::-1]
    return collapsed, low & trailing
