"""How far a period's figure can be trusted."""

from enum import StrEnum
from functools import cached_property

import numpy as np

from atalaia.core.arrays import Ints, Labels


class Ranked(StrEnum):
    """Statuses from the best to the worst. Arrays hold their ranks, and a sum takes the worst."""

    @cached_property
    def rank(self) -> int:
        return list(type(self)).index(self)

    @classmethod
    def labels(cls, ranks: Ints) -> Labels:
        return np.array([status.value for status in cls], dtype=object)[ranks]


class CountStatus(Ranked):
    """Of a count, and of its comparison with a baseline."""

    OK = "ok"
    NOWCAST = "nowcast"  # the count is an estimate
    LATE_REPORTS = "late-reports"  # an outage held its reports past the maximum delay
    SHARED = "shared"  # an even share of a count that was given for several days at once
    SHORT_HISTORY = "short-history"
    LEVEL_SHIFT = "level-shift"  # near a lasting change of level, which the baseline follows
    EXTRAPOLATED = "extrapolated"  # far from the periods that the baseline was fitted to
    POSSIBLY_INCOMPLETE = "possibly-incomplete"  # so low that reports seem to be lacking
    # From here on the count is not compared with the baseline.
    INCOMPLETE = "incomplete"  # reports are still due, and there is no estimate of them
    PARTIAL = "partial"  # the input lacks some of the period's days, or cells
    MISSING = "missing"
    # From here on there is no baseline.
    NOT_CONVERGED = "not-converged"
    TOO_LITTLE_HISTORY = "too-little-history"


NOT_COMPARED = CountStatus.INCOMPLETE.rank
NO_BASELINE = CountStatus.NOT_CONVERGED.rank
