"""Likelihood-ratio CUSUM and GLR charts for negative binomial counts, on the default baseline.

The GLR statistic is the highest of several CUSUMs, one for each size of rise.
"""

from functools import cache, partial

import numpy as np

from atalaia.analyses.detect.methods import Result, Task
from atalaia.analyses.detect.methods.support.baseline import baselines
from atalaia.analyses.detect.methods.support.calibration import (
    calibrate,
    calibrated_method,
    periods_to_simulate,
)
from atalaia.core.arrays import Flags, Floats, divide
from atalaia.core.notes import Message

# By judgement.
_RISES = {"cusum": (1.5,), "glr": tuple(0.5 * 1.4 ** np.arange(10))}  # in standard deviations
_SIMULATED_LENGTH = 100  # periods in each run that sets the limit


def cusum(task: Task, alpha: float, method: str) -> Result:
    found, rises = Result(task, method), np.array(_RISES[method])
    dispersion = np.full_like(found.expected, np.nan)
    for baseline in baselines(task, found):
        cells, own = baseline.cells, np.s_[:, -len(baseline.stage.positions) :]
        found.expected[cells] = mean = baseline.mean[own]
        spread = baseline.dispersion[own] * baseline.inflation[:, -1:]
        # The error of the baseline is shared by the periods of a run, so it counts several times.
        dispersion[cells] = spread + 3 * mean * baseline.link_variance[own]

    threshold = _threshold(_RISES[method], alpha)
    sums, cases, due, length = np.zeros((4, len(dispersion), len(rises)))
    for period, count in enumerate(task.judged.T[..., None]):
        mean = found.expected[:, period, None]
        slope, cost = _log_ratio(mean, dispersion[:, period, None], rises)
        found.upper[:, period] = np.floor(((threshold - sums + cost) / slope).min(axis=1))
        seen = np.isfinite(count + mean)
        sums = np.where(seen, np.maximum(sums + slope * count - cost, 0), sums)
        cases, due = (np.where(seen, a + b, a) for a, b in ((cases, count), (due, mean)))
        best = np.arange(len(sums)), sums.argmax(axis=1)
        found.statistic[:, period] = np.where(seen[:, 0], sums[best], np.nan)
        found.age[:, period], found.ratio[:, period] = length[best], divide(cases, due)[best]
        found.alarm[:, period] = alarm = count[:, 0] > found.upper[:, period]
        going = (sums > 0) & ~alarm[:, None]
        sums, cases, due, length = (each * going for each in (sums, cases, due, length + 1))
    found.diagnostics["limit"] = np.full(len(sums), threshold)
    return found


def _log_ratio(mean: Floats, dispersion: Floats, rises: Floats) -> tuple[Floats, Floats]:
    """The log likelihood ratio of a count y is slope * y - cost. The size parameter is fixed."""
    extra = np.maximum(dispersion - 1, 1e-9)
    # On the square-root scale, where a rise in deviations means the same for few cases as for many.
    raised = (np.sqrt(mean) + rises * np.sqrt(dispersion) / 2) ** 2
    widening = np.log1p(extra * (raised / mean - 1) / (1 + extra))
    return np.log(raised / mean) - widening, mean / extra * widening


@cache
def _threshold(sizes: tuple[float, ...], alpha: float) -> float:
    """By simulation of normal scores, whose likelihood ratios have nearly the same tail."""
    rises, runs = np.array(sizes), periods_to_simulate(alpha) // _SIMULATED_LENGTH
    scores = np.random.default_rng(0).normal(size=(_SIMULATED_LENGTH, runs))

    def alarm_share(threshold: float) -> float:
        sums, alarms = np.zeros((len(rises), runs)), 0
        for score in scores:
            sums = np.maximum(sums + rises[:, None] * (score - rises[:, None] / 2), 0)
            alarm: Flags = sums.max(axis=0) > threshold
            sums *= ~alarm
            alarms += int(alarm.sum())
        return alarms / scores.size

    return calibrate(alarm_share, alpha)


METHODS = {
    name: calibrated_method(
        partial(cusum, method=name),
        Message(f"detect.about_{name}"),
        evaluated=row,
    )
    for name, row in (("cusum", 6), ("glr", 7))
}
