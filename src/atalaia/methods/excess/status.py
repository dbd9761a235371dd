"""How far a period's comparison with its baseline can be trusted."""

from enum import StrEnum

import numpy as np


class Status(StrEnum):
    """From the best to the worst. A period, and a sum of periods, takes the worst that applies."""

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


STATUSES = np.array([status.value for status in Status], dtype=object)
RANK = {status: rank for rank, status in enumerate(Status)}
NOT_COMPARED = RANK[Status.INCOMPLETE]
NO_BASELINE = RANK[Status.NOT_CONVERGED]

EXPLANATIONS = {
    Status.LATE_REPORTS: "an outage held reports past the maximum delay, so later ones count too.",
    Status.SHARED: "a count given for several days was shared evenly among them.",
    Status.SHORT_HISTORY: "the baseline rests on few years. Older counts would make it firmer.",
    Status.LEVEL_SHIFT: "the level changed for good. Check whether what is counted changed.",
    Status.EXTRAPOLATED: "the baseline is far from the periods that it was fitted to.",
    Status.POSSIBLY_INCOMPLETE: "the count is so low that reports seem to be lacking.",
    Status.INCOMPLETE: "reports are still due and cannot be estimated, so there is no excess.",
    Status.PARTIAL: "the input lacks some of its days or cells, so there is no excess.",
    Status.MISSING: "the input has no data, which is not taken for zero.",
    Status.NOT_CONVERGED: "the fit failed, so there is no baseline. Try another --method.",
    Status.TOO_LITTLE_HISTORY: "there is no baseline. It needs at least a year of older counts.",
}
