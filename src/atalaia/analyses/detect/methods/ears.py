"""The CDC's EARS charts, which need only the last seven periods."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri

from atalaia.analyses.detect.methods.status import AlarmStatus
from atalaia.analyses.detect.methods.watch import Findings, Watch, lagged
from atalaia.core.arrays import Floats, Ints, divide

_BASELINE, _FEWEST = 7, 5


def ears(watch: Watch, alpha: float, variant: int) -> Findings:
    found, threshold = Findings.blank(watch, f"ears-c{variant}"), -ndtri(alpha)
    positions = np.arange(max(watch.first - 2, 0), len(watch.timeline))
    mean, deviation, held = _baselines(watch, positions - (0 if variant == 1 else 2))
    surplus = watch.observed[:, positions] - mean
    score = divide(surplus, deviation, np.nan)
    score[(deviation == 0) & (surplus == 0)] = 0
    room = np.full_like(score, threshold)
    if variant == 3:
        # Over a baseline that never varied, any rise is infinitely many deviations.
        beyond = np.where(
            deviation == 0, np.where(surplus > 0, np.inf, 0), np.maximum(score - 1, 0)
        )
        carried = sum(np.nan_to_num(lagged(beyond, lag), posinf=1e300) for lag in (1, 2))
        score, room = beyond + carried, np.where(carried > threshold, np.nan, 1 + room - carried)
    judged = np.s_[:, watch.first - positions[0] :]
    # Where the last two periods alone pass C3's threshold, no count is low enough.
    upper = (mean + room * deviation)[judged]
    found.expected, found.upper = mean[judged], upper
    found.statistic = np.where(score < 1e300, score, np.nan)[judged]
    found.alarm = (watch.judged > upper) | (np.isnan(room) & np.isfinite(surplus))[judged]
    found.mark(AlarmStatus.FLAT_BASELINE, deviation[judged] == 0)
    found.mark(AlarmStatus.SHORT_HISTORY, held[judged] < _BASELINE)
    found.mark(AlarmStatus.TOO_LITTLE_HISTORY, held[judged] < _FEWEST)
    return found


def _baselines(watch: Watch, ends: Ints) -> tuple[Floats, Floats, Ints]:
    """The mean, deviation and number of the known counts just before each of `ends`."""
    padded = np.pad(watch.history, ((0, 0), (_BASELINE, 0)), constant_values=np.nan)
    counts = sliding_window_view(padded, _BASELINE, axis=1)[:, np.clip(ends, 0, watch.train_end)]
    held = np.isfinite(counts).sum(axis=2)
    mean = np.where(held >= _FEWEST, divide(np.nansum(counts, axis=2), held), np.nan)
    squares = np.nansum((counts - mean[..., None]) ** 2, axis=2)
    return mean, np.where(held >= _FEWEST, np.sqrt(divide(squares, held - 1)), np.nan), held
