"""The chart for a series with no trend and no season."""

import numpy as np

from atalaia.analyses.detect.methods.support.exploration import mean_of
from atalaia.analyses.detect.methods.support.shewhart import Chart, Limits, Sample, chart_method

_D2, _D4 = 1.128, 3.267  # the standard constants of ranges of two values


def individuals(sample: Sample, sigmas: float) -> Limits:
    """A point whose moving range passes its limit is dropped, until there is none."""
    values, kept = sample.values, np.isfinite(sample.values)
    while True:
        order = np.argsort(~kept, axis=1, kind="stable")
        packed = np.take_along_axis(np.where(kept, values, np.nan), order, 1)
        ranges = np.abs(np.diff(packed, axis=1))
        centre, usual = mean_of(packed), mean_of(ranges)
        series, place = np.nonzero(ranges > _D4 * usual)
        if not len(series):
            dropped = (np.isfinite(values) & ~kept).sum(axis=1)
            return Limits.around(centre, usual / _D2, sigmas, {"left_out": dropped})
        # Of a range's two points, the one to blame is the further from the centre.
        distance = np.abs(packed - centre)
        place += distance[series, place + 1] >= distance[series, place]
        kept[series, order[series, place]] = False


INDIVIDUALS = Chart("individuals", individuals, 3.0)
METHODS = chart_method("individuals", [INDIVIDUALS])
