"""False alarms and run lengths on simulated months: python benchmarks/detect_charts.py

Each chart is fitted to 5 years and then watches 2. A run length is the periods for each alarm:
with no change, over all periods; after a lasting rise, from its start to the first alarm.
"""

import numpy as np
from scipy.special import expit, logit

from atalaia.analyses.detect.alarms import apply_method
from atalaia.analyses.detect.methods import Task
from atalaia.analyses.detect.methods.beta_glr import beta_glr
from atalaia.analyses.detect.settings import DetectSettings
from atalaia.core.periods import Period
from atalaia.core.series import Timeline
from atalaia.core.threads import on_one_thread

TRAINED, WATCHED, RISES = 60, 24, (0, 1, 2, 3)
MONTHS = np.arange(TRAINED + WATCHED)
SEASON = 1 + 0.4 * np.sin(2 * np.pi * MONTHS / 12)
CASES = {  # the method, its sigmas, and the Poisson mean
    "individuals, 3 deviations": ("individuals", 3, 100),
    "individuals, 2 deviations": ("individuals", 2, 100),
    "regression": ("regression", None, 100 + MONTHS),
    "seasonal": ("seasonal", None, 100 * SEASON),
    "seasonal, with a trend": ("seasonal", None, (100 + MONTHS) * SEASON),
    "seasonal, 3 deviations": ("seasonal", 3, 100 * SEASON),
    "rare": ("rare", None, 1),
    "cusum": ("cusum", None, 100 * SEASON),
    "glr": ("glr", None, 100 * SEASON),
}
RATES = {"beta-glr, rates near 0.001": (0.001, 3e4), "beta-glr, rates near 0.3": (0.3, 60)}


def task_of(values):
    timeline = Timeline(Period.MONTH, 0, len(MONTHS) - 1)
    return Task(timeline, values, values, TRAINED, TRAINED)


def show(name, alarms):
    """A run that outlasts the watch counts its periods but no alarm, as if runs were geometric."""
    quiet, lengths = alarms[0].mean(), []
    for alarm in alarms[1:]:
        ended = alarm.any(axis=1)
        lengths.append(np.where(ended, alarm.argmax(axis=1) + 1, WATCHED).sum() / ended.sum())
    print(f"{name:28}{quiet:12.2%}{1 / quiet:10.0f}" + "".join(f"{n:8.1f}" for n in lengths))


def simulate_rates(level, precision, rise, series, rng):
    """AR(1) of 0.5 on the logit scale; the rise is in deviations of one month's error."""
    rates = np.full((series, len(MONTHS)), level)
    step = rise / np.sqrt(level * (1 - level) * (1 + precision))
    for t in MONTHS[1:]:
        mean = expit((logit(level) + logit(rates[:, t - 1])) / 2 + step * (t >= TRAINED))
        rates[:, t] = rng.beta(mean * precision, (1 - mean) * precision)
    return rates


@on_one_thread
def main():
    rng = np.random.default_rng(2026)
    print(f"{'':28}false alarms   no rise    1 sd    2 sd    3 sd")
    for name, (method, sigmas, level) in CASES.items():
        mean, settings = (
            np.broadcast_to(level, (3000, len(MONTHS))),
            DetectSettings(method, sigmas=sigmas),
        )
        raised = [mean + rise * np.sqrt(mean) * (MONTHS >= TRAINED) for rise in RISES]
        show(name, [apply_method(settings, task_of(1.0 * rng.poisson(m))).alarm for m in raised])
    for name, model in RATES.items():
        alarms = []
        for rise in RISES:
            task = task_of(simulate_rates(*model, rise, 25 if rise else 200, rng))
            found = beta_glr(task, 0.01)
            alarms.append(found.alarm[np.isfinite(found.diagnostics["limit"])])
        show(name, alarms)


if __name__ == "__main__":
    main()
