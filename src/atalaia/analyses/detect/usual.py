"""The baseline of `auto`, for another analysis to set the last periods against."""

from dataclasses import dataclass, replace

import numpy as np

from atalaia.analyses.detect.alarms import task_of
from atalaia.analyses.detect.inputs import Inputs
from atalaia.analyses.detect.methods import Result
from atalaia.analyses.detect.methods.support.baseline import Schedule, baselines
from atalaia.analyses.detect.settings import DetectSettings
from atalaia.core.arrays import Floats
from atalaia.core.threads import on_one_thread


@dataclass(frozen=True)
class UsualCounts:
    """Arrays are [series, period] unless marked. A series with no fit has a NaN mean."""

    mean: Floats
    dispersion: Floats
    link_variance: Floats  # of the log of the mean
    correlation: Floats  # [series]: between any two of a few periods in a row
    freedom: Floats  # [series]: the independent periods that it was learnt from


@on_one_thread
def usual_counts(inputs: Inputs, first: int, stop: int) -> UsualCounts:
    """Of the periods from position `first` up to `stop`, by one fit that has seen none of them."""
    view, schedule = inputs.view, Schedule.of(inputs.view.period)
    task, _ = task_of(inputs, DetectSettings(start=view.period.start(view.timeline.first + first)))
    task = replace(task, train_end=first - min(schedule.guard, first // 4))
    found, window = Result(task, "auto"), schedule.windows[-1]
    arrays = np.full((3, len(view.strata), stop - first), np.nan)
    inflation = np.ones(len(view.strata))
    for each in baselines(task, found):
        own = np.stack([each.mean, each.dispersion, each.link_variance])
        arrays[:, each.cells[0]] = own[..., window - 1 :][..., : stop - first]
        inflation[each.cells[0]] = each.inflation[:, -1]
    periods = found.diagnostics.get("periods", inflation)
    return UsualCounts(
        arrays[0], arrays[1], arrays[2], (inflation - 1) / (window - 1), periods / inflation
    )
