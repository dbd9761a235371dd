"""The CDC's EARS charts, which need only the last seven periods."""

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri

from atalaia.analyses.detect.methods import AlarmStatus, Method, Result, Task, after_unknowns
from atalaia.core.arrays import Floats, Ints, divide
from atalaia.core.notes import Message

_BASELINE = 7  # periods, as published
_FEWEST = 5  # of them that are known, by judgement


def ears(task: Task, alpha: float, variant: int) -> Result:
    found, threshold = Result(task, f"ears-c{variant}"), -ndtri(alpha)
    positions = np.arange(max(task.first - 2, 0), len(task.timeline))
    mean, deviation, held = _baselines(task, positions - (0 if variant == 1 else 2))
    surplus = task.observed[:, positions] - mean
    score = divide(surplus, deviation, np.nan)
    score[(deviation == 0) & (surplus == 0)] = 0
    room = np.full_like(score, threshold)
    if variant == 3:
        # Over a baseline that never varied, any rise is infinitely many deviations.
        beyond = np.where(
            deviation == 0, np.where(surplus > 0, np.inf, 0), np.maximum(score - 1, 0)
        )
        earlier = np.nan_to_num(after_unknowns(beyond, 2), posinf=1e300)
        carried = earlier[:, 1:-1] + earlier[:, :-2]
        score, room = beyond + carried, np.where(carried > threshold, np.nan, 1 + room - carried)
    judged = np.s_[:, task.first - positions[0] :]
    # Where the last two periods alone pass C3's threshold, no count is low enough.
    upper = (mean + room * deviation)[judged]
    found.expected, found.upper = mean[judged], upper
    found.statistic = np.where(score < 1e300, score, np.nan)[judged]
    found.alarm = (task.judged > upper) | (np.isnan(room) & np.isfinite(surplus))[judged]
    found.mark(AlarmStatus.FLAT_BASELINE, deviation[judged] == 0)
    found.mark(AlarmStatus.SHORT_HISTORY, held[judged] < _BASELINE)
    found.mark(AlarmStatus.TOO_LITTLE_HISTORY, held[judged] < _FEWEST)
    return found


def _baselines(task: Task, ends: Ints) -> tuple[Floats, Floats, Ints]:
    """The mean, deviation and number of the known counts just before each of `ends`."""
    padded = after_unknowns(task.history, _BASELINE)
    counts = sliding_window_view(padded, _BASELINE, axis=1)[:, np.clip(ends, 0, task.train_end)]
    held = np.isfinite(counts).sum(axis=2)
    mean = np.where(held >= _FEWEST, divide(np.nansum(counts, axis=2), held), np.nan)
    squares = np.nansum((counts - mean[..., None]) ** 2, axis=2)
    return mean, np.where(held >= _FEWEST, np.sqrt(divide(squares, held - 1)), np.nan), held


METHODS = {
    f"ears-c{variant}": Method(
        partial(ears, variant=variant),
        Message("detect.about_ears"),
        alpha,
        takes_rates=True,
        evaluated=2 + variant,
    )
    for variant, alpha in {1: 0.001, 2: 0.001, 3: 0.025}.items()  # the CDC's
}
