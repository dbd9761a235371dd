"""What Lima's (2008) Shewhart charts share: fitting them as time passes, and saying why."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from atalaia.analyses.detect.methods import (
    AlarmStatus,
    Columns,
    Method,
    MethodOptions,
    Result,
    Task,
    cycle_of,
)
from atalaia.analyses.detect.methods.support.exploration import SIGNIFICANT, explore
from atalaia.core.arrays import Flags, Floats, Ints, divide
from atalaia.core.notes import Message
from atalaia.core.periods import Period

# By judgement.
RARE_BELOW = 5.0  # cases a period
_FEWEST, _ENOUGH = 8, 20  # known periods: for any chart, and for one without a caution


@dataclass(frozen=True)
class Sample:
    """What a chart is fitted to."""

    values: Floats  # [series, period]
    ahead: Ints  # the positions to predict, counted from the first of the values
    cycle: int
    has_trend: Flags  # [series]
    spread: str | None = None


@dataclass(frozen=True)
class Limits:
    """Arrays broadcast to [series, period ahead]."""

    centre: Floats
    deviation: Floats
    lower: Floats
    upper: Floats
    facts: Columns

    @classmethod
    def around(cls, centre: Floats, deviation: Floats, sigmas: float, facts: Columns) -> "Limits":
        # A falling line must not make a count of zero an alarm.
        lower, upper = (np.maximum(centre + k * deviation, 0) for k in (-sigmas, sigmas))
        return cls(np.maximum(centre, 0), deviation, lower, upper, facts)


@dataclass(frozen=True)
class Chart:
    name: str
    fit: Callable[[Sample, float], Limits]
    sigmas: float  # the default, as in the thesis
    needs_cycles: bool = False


Choice = Callable[[Columns, MethodOptions], np.ndarray]  # from each series' facts to a chart's name


def chart_method(
    name: str, charts: Sequence[Chart], choose: Choice | None = None, **more: Any
) -> dict[str, Method]:
    """A file's `METHODS`. `more` are fields of Method."""
    about = Message("detect.about_control_chart")
    run, explain = partial(_run, name, charts, choose), partial(_explain, choose is not None)
    method = Method(run, about, alpha=0, takes_rates=True, options=("sigmas",), explain=explain)
    return {name: replace(method, **more)}


def _run(
    name: str, charts: Sequence[Chart], choose: Choice | None, task: Task, alpha: float
) -> Result:
    found, period, options = Result(task, name), task.period, task.options
    cycle, deviation = cycle_of(period), np.full_like(found.expected, np.nan)
    every = 28 if period is Period.DAY else 13 if period.is_weekly else 1
    longest = 364 if period is Period.DAY else max(5 * cycle, _ENOUGH)
    for stage in task.stages(every):
        begin = max(stage.train_end - longest, 0) if task.train_end is None else 0
        values, ahead = task.history[:, begin : stage.train_end], stage.positions - begin
        held = np.isfinite(values).sum(axis=1)
        has_cycles = (held >= 2 * cycle) & (cycle > 1)
        enough = (held >= _FEWEST) & (has_cycles | (not charts[0].needs_cycles))
        found.mark(AlarmStatus.TOO_LITTLE_HISTORY, ~enough[:, None], np.s_[:, stage.columns])
        is_short = held < max(2 * cycle, _ENOUGH)
        found.mark(AlarmStatus.SHORT_HISTORY, is_short[:, None], np.s_[:, stage.columns])
        if not enough.any():
            continue
        facts = explore(values, cycle, has_cycles)
        has_trend = facts["trend_p"] < SIGNIFICANT
        names = choose(facts, options) if choose else np.array(name)
        facts["chart"] = chosen = np.where(enough, names.astype(object), np.array(None))
        for chart in charts:
            if not len(rows := np.flatnonzero(chosen == chart.name)):
                continue
            sigmas = float(-ndtri(alpha)) if alpha else options.sigmas or chart.sigmas
            sample = Sample(values[rows], ahead, cycle, has_trend[rows], options.spread)
            limits, cells = chart.fit(sample, sigmas), (rows, stage.columns)
            found.expected[cells], found.method[cells] = limits.centre, chart.name
            found.lower[cells], found.upper[cells] = limits.lower, limits.upper
            deviation[cells] = limits.deviation
            nominal = {"sigmas": sigmas, "nominal_run_length": 1 / ndtr(-sigmas)}
            for fact, own in (limits.facts | nominal).items():
                blank = np.full(len(values), None if fact == "model" else np.nan)
                facts.setdefault(fact, blank)[rows] = own
        found.diagnostics = facts

    flat = deviation <= 1e-7 * found.expected
    # Rounding in the fit must not make a constant series pass its own limits.
    slack = 1e-6 * found.expected * flat
    found.statistic = divide(task.judged - found.expected, np.where(flat, 0, deviation), np.nan)
    found.alarm = task.judged > found.upper + slack
    found.mark(AlarmStatus.FLAT_BASELINE, flat)
    found.mark(AlarmStatus.UNDER_REPORTING, task.history[:, task.first :] < found.lower - slack)
    found.mark(AlarmStatus.TOO_LITTLE_HISTORY, np.isnan(found.upper))
    return found


def _explain(is_chosen: bool, facts: dict[str, Any], options: MethodOptions) -> list[Message]:
    """Which chart one series' last fit used, and why."""
    if (chart := facts.get("chart")) is None:
        return []

    def tested(name: str) -> Message:
        if np.isnan(p := facts[f"{name}_p"]):
            return Message(f"detect.untested_{name}")
        shown = Message("detect.p_tiny") if p < 0.001 else Message("detect.p", p=p)
        code = f"detect.found_{name}" if p < SIGNIFICANT else f"detect.unclear_{name}"
        return Message(code, p=shown)

    evidence = Message("detect.evidence", trend=tested("trend"), season=tested("season"))
    if facts["mean"] < RARE_BELOW and options.rate is None:
        evidence = Message("detect.few_cases", mean=facts["mean"], evidence=evidence)
    named = Message(f"detect.chart_named_{chart}")
    if facts.get("model"):
        named = Message("detect.chart_with_model", chart=named, model=facts["model"])
    code = "detect.chart_chosen" if is_chosen else "detect.chart_asked"
    reasons = [Message(code, chart=named, evidence=evidence, sigmas=facts["sigmas"])]
    failed = [test for test in ("normality", "autocorrelation") if facts[f"{test}_p"] < SIGNIFICANT]
    if chart == "individuals" and failed:
        faults = [Message(f"detect.failed_{test}") for test in failed]
        reasons.append(Message("detect.more_false_alarms", faults=faults))
    return reasons
