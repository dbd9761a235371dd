"""Lima's procedure: look at each series, choose its chart, and keep the reason."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from atalaia.analyses.detect.methods import charts, checks
from atalaia.analyses.detect.methods.charts import SIGNIFICANT, Chart, least_squares, powers
from atalaia.analyses.detect.methods.seasonal import seasonal
from atalaia.analyses.detect.methods.status import AlarmStatus
from atalaia.analyses.detect.methods.watch import Findings, Watch, cycle_of
from atalaia.core.arrays import Flags, Floats, Ints, divide
from atalaia.core.periods import Period

SIGMAS = {"individuals": 3.0, "seasonal": 2.0, "regression": 3.0, "rare": 3.0}
RARE_BELOW = 5.0  # cases a period
_FEWEST, _ENOUGH = 8, 20


@dataclass(frozen=True)
class ChartOptions:
    chart: str | None = None  # chosen for each series, unless given
    sigmas: float | None = None
    spread: str = "prediction"
    of_counts: bool = True


def control_chart(watch: Watch, options: ChartOptions) -> Findings:
    found, period = Findings.blank(watch, options.chart or "control-chart"), watch.period
    cycle, deviation = cycle_of(period), np.full_like(found.expected, np.nan)
    every = 28 if period is Period.DAY else 13 if period.is_weekly else 1
    longest = 364 if period is Period.DAY else max(5 * cycle, _ENOUGH)
    for stage in watch.stages(every):
        begin = max(stage.train_end - longest, 0) if watch.train_end is None else 0
        values, ahead = watch.history[:, begin : stage.train_end], stage.positions - begin
        held = np.isfinite(values).sum(axis=1)
        has_cycles = (held >= 2 * cycle) & (cycle > 1)
        enough = (held >= _FEWEST) & (has_cycles | (options.chart != "seasonal"))
        found.mark(AlarmStatus.TOO_LITTLE_HISTORY, ~enough[:, None], stage.columns)
        found.mark(
            AlarmStatus.SHORT_HISTORY, held[:, None] < max(2 * cycle, _ENOUGH), stage.columns
        )
        if not enough.any():
            continue
        facts = _explore(values, cycle, has_cycles)
        has_trend = facts["trend_p"] < SIGNIFICANT
        facts["chart"] = chosen = np.where(enough, _choose(facts, options), np.array(None))
        for name in SIGMAS:
            if not len(rows := np.flatnonzero(chosen == name)):
                continue
            sigmas = options.sigmas or SIGMAS[name]
            chart = _fit(name, values[rows], ahead, sigmas, cycle, has_trend[rows], options.spread)
            cells = rows, stage.columns
            found.expected[cells], found.method[cells] = chart.centre, name
            found.lower[cells], found.upper[cells] = chart.lower, chart.upper
            deviation[cells] = chart.deviation
            nominal = {"sigmas": sigmas, "nominal_run_length": 1 / ndtr(-sigmas)}
            for fact, own in (chart.facts | nominal).items():
                blank = np.full(len(values), None if fact == "model" else np.nan)
                facts.setdefault(fact, blank)[rows] = own
        found.diagnostics = facts

    flat = deviation <= 1e-7 * found.expected
    # Rounding in the fit must not make a constant series pass its own limits.
    slack = 1e-6 * found.expected * flat
    found.statistic = divide(watch.judged - found.expected, np.where(flat, 0, deviation), np.nan)
    found.alarm = watch.judged > found.upper + slack
    found.mark(AlarmStatus.FLAT_BASELINE, flat)
    found.mark(AlarmStatus.UNDER_REPORTING, watch.history[:, watch.first :] < found.lower - slack)
    found.mark(AlarmStatus.TOO_LITTLE_HISTORY, np.isnan(found.upper))
    return found


def _explore(values: Floats, cycle: int, has_cycles: Flags) -> dict[str, np.ndarray]:
    """Trend and season are each tested with the other allowed for."""
    at, centre = np.arange(values.shape[1]), checks.mean_of(values)
    scaled, line = divide(values, centre, np.nan), powers(at, len(at))[:, :2]
    angles = 2 * np.pi * at[:, None] * np.arange(1, 5) / cycle
    # A level for each month or weekday; weeks are too many for that.
    waves = (
        np.hstack([np.sin(angles), np.cos(angles)]) if cycle > 12 else np.eye(cycle)[at % cycle, 1:]
    )
    level, sloped = (scaled - least_squares(line[:, :n], scaled).link for n in (1, 2))
    trend_p, season_p = checks.f_test(level, sloped, 1, 2), np.full(len(values), np.nan)
    if has_cycles.any():
        wavy, both = (
            scaled - least_squares(np.hstack([line[:, :n], waves]), scaled).link for n in (1, 2)
        )
        added = waves.shape[1]
        season_p[has_cycles] = checks.f_test(sloped, both, added, added + 2)[has_cycles]
        trend_p[has_cycles] = checks.f_test(wavy, both, 1, added + 2)[has_cycles]
    return {
        "periods": np.isfinite(values).sum(axis=1),
        "mean": centre[:, 0],
        "outliers": checks.box_plot_outliers(values),
        "normality_p": checks.lilliefors(values),
        "autocorrelation_p": checks.ljung_box(values),
        "trend_p": trend_p,
        "season_p": season_p,
    }


def _choose(facts: dict[str, np.ndarray], options: ChartOptions) -> np.ndarray:
    if options.chart is not None:
        return np.array(options.chart, dtype=object)
    rules = {
        "rare": (facts["mean"] < RARE_BELOW) & options.of_counts,
        "seasonal": facts["season_p"] < SIGNIFICANT,
        "regression": facts["trend_p"] < SIGNIFICANT,
    }
    return np.select(list(rules.values()), list(rules), "individuals").astype(object)


def _fit(
    name: str, values: Floats, ahead: Ints, sigmas: float, cycle: int, trend: Flags, spread: str
) -> Chart:
    if name == "seasonal":
        return seasonal(values, ahead, sigmas, cycle, trend)
    if name == "regression":
        return charts.regression(values, ahead, sigmas, spread)
    return (charts.rare if name == "rare" else charts.individuals)(values, sigmas)
