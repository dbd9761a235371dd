"""How each method would do on the user's own series, with simulated outbreaks added."""

from dataclasses import replace

import numpy as np
import polars as pl

from atalaia.analyses.detect.alarms import SERIES_IN_A_BLOCK, apply_method, task_of
from atalaia.analyses.detect.inputs import Inputs
from atalaia.analyses.detect.methods import NO_VERDICT, Result, Task, all_methods
from atalaia.analyses.detect.methods.support.baseline import baselines
from atalaia.analyses.detect.settings import DetectSettings
from atalaia.core.arrays import Floats, divide
from atalaia.core.errors import InputError
from atalaia.core.parallel import map_blocks
from atalaia.core.threads import on_one_thread
from atalaia.simulate.outbreaks import LONGEST, simulate_outbreaks

# By judgement.
_OUTBREAKS = 300  # that are simulated
_FEWEST_PERIODS = 3 * LONGEST  # that are monitored by default; a year's, if that is more


@on_one_thread
def evaluate(inputs: Inputs, settings: DetectSettings, every_method: bool) -> pl.DataFrame:
    """One row for each method. All of them meet the same outbreaks."""
    if settings.is_rate:
        raise InputError("detect.evaluate_rates")
    task, rng = _settled(inputs, settings), np.random.default_rng(settings.seed)
    deviations = _deviations(task)
    room = np.isfinite(deviations + task.history)
    room[:, -LONGEST // 2 :] = False
    if not len(places := np.argwhere(room)):
        raise InputError("detect.evaluate_short", periods=LONGEST // 2, period=task.period)
    series, starts = rng.choice(places, _OUTBREAKS).T
    outbreaks = simulate_outbreaks(deviations[series], starts, rng)
    counts = task.history[series] + outbreaks.cases
    people = None if task.population is None else task.population[series]
    seeded = replace(task, observed=counts, history=counts, population=people)

    methods = sorted(all_methods().items(), key=lambda each: each[1].evaluated)
    names = [name for name, each in methods if each.evaluated and task.period in each.periods]
    names = names if every_method else [settings.method]
    blocks = task.blocks(SERIES_IN_A_BLOCK)
    trials = [(name, each) for name in names for each in (*blocks, seeded)]
    results = iter(map_blocks(_try, settings, trials, "Detecting"))
    rows, known = [], np.isfinite(task.judged)
    for name in names:
        quiet, alarm = Result.joined([next(results) for _ in blocks]), next(results).alarm
        judged, delays = (quiet.rank < NO_VERDICT) & known, outbreaks.delays(alarm)
        rows.append(
            {
                "method": name,
                "periods": int(judged.sum()),
                "false_alarms": float(divide(quiet.alarm[judged].sum(), judged.sum(), np.nan)),
                "outbreaks": _OUTBREAKS,
                "found": float(outbreaks.found(alarm).mean()) if judged.any() else np.nan,
                "delay": float(divide(delays.sum(), len(delays), np.nan)),
            }
        )
    return pl.DataFrame(rows).fill_nan(None)


def _try(settings: DetectSettings, trial: tuple[str, Task]) -> Result:
    method, task = trial
    return apply_method(replace(settings, method=method), task)


def _settled(inputs: Inputs, settings: DetectSettings) -> Task:
    """Without the periods whose counts are not final."""
    task, _ = task_of(inputs, settings)
    first, length = task.first, len(task.timeline)
    if settings.start is None and settings.train_until is None:
        first = max(first, length // 2, length - max(round(task.period.per_year), _FEWEST_PERIODS))
    counts = np.where(inputs.estimated, np.nan, task.history)
    return replace(task, observed=counts, history=counts, first=first, draws=None)


def _deviations(task: Task) -> Floats:
    """[series, period], by the default baseline; at least 1, so that an outbreak has cases."""
    variances = np.full(task.history.shape, np.nan)
    for baseline in baselines(task, Result(task, "auto")):
        own = (baseline.mean * baseline.dispersion)[:, -len(baseline.stage.positions) :]
        variances[:, task.first :][baseline.cells] = own
    return np.asarray(np.maximum(np.sqrt(variances), 1))
