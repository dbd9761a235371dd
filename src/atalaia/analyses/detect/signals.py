"""Where each series stands now, the strongest signals first, and its endemic channel."""

import numpy as np
import polars as pl
from scipy.special import ndtr

from atalaia.analyses.detect.alarms import Detection, q_values
from atalaia.analyses.detect.methods import AlarmStatus
from atalaia.analyses.detect.methods.support.exploration import quantiles
from atalaia.core.arrays import Floats, Ints
from atalaia.core.periods import Period
from atalaia.core.runs import latest
from atalaia.core.series import table_of

STATES = ("strong", "signal", "low", "unknown", "withheld", "quiet")  # in the order of listing
# By judgement.
_STRONG = 0.05  # the highest q-value of a strong signal
_YEARS, _FEWEST_YEARS = 7, 3  # of the endemic channel


def recent_periods(period: Period) -> int:
    """Those in which an alarm is still news."""
    return {Period.DAY: 7, Period.YEAR: 2}.get(period, 3)


def standings(detection: Detection) -> pl.DataFrame:
    """One row for each series: its latest alarm if that is recent, or else its latest verdict.

    `row` is that period's row in the detection's table.
    """
    found, timeline, judged = detection.found, detection.timeline, detection.has_verdict
    length, series = len(timeline), np.arange(len(judged))
    is_recent = np.arange(length) >= length - recent_periods(timeline.period)
    strength, alarm = detection.strength, found.alarm & is_recent
    has_alarm, has_verdict = alarm.any(axis=1), (judged & is_recent).any(axis=1)
    last = np.where(has_verdict, latest(judged)[:, -1], length - 1)
    column = np.where(has_alarm, latest(alarm)[:, -1], last)
    cell = series, column

    run_start = np.minimum(latest(~found.alarm)[cell] + 1, column)
    began = run_start - np.nan_to_num(found.age[series, run_start]).astype(int)
    chance = q_values(np.where(judged, ndtr(-strength), np.nan))[cell]
    is_low = found.rank[cell] == AlarmStatus.UNDER_REPORTING.rank
    rules = [has_alarm & (chance <= _STRONG), has_alarm, is_low, ~has_verdict]
    since = timeline.period.starts(timeline.first + began)
    columns = {
        "series": series,
        "row": series * length + column,
        "state": np.select(rules, STATES[: len(rules)], "quiet"),
        "since": np.where(has_alarm, since, np.datetime64("NaT", "D")),
        "strength": np.where(is_low, -1, 1) * strength[cell],
    }
    return in_order(table_of(columns))


def in_order(table: pl.DataFrame) -> pl.DataFrame:
    keys = pl.col("state").cast(pl.Enum(STATES)), -pl.col("strength")
    return table.sort(*keys, nulls_last=True, maintain_order=True)


def series_periods(detection: Detection, series: int, length: int) -> pl.DataFrame:
    """The last periods of one series, judged or not, with the endemic channel."""
    task, found = detection.task, detection.found
    positions = np.arange(len(task.timeline))[-length:]
    columns: dict[str, np.ndarray] = {
        "date": task.timeline.starts[positions],
        "observed": task.observed[series, positions],
        "estimated": detection.inputs.estimated[series, positions],
    }
    verdicts = {name: getattr(found, name) for name in ("expected", "lower", "upper", "statistic")}
    verdicts |= {"alarm": found.alarm, "low": found.rank == AlarmStatus.UNDER_REPORTING.rank}
    for name, values in verdicts.items():
        before = False if values.dtype == bool else np.nan
        columns[name] = np.pad(values[series], (task.first, 0), constant_values=before)[positions]
    # Part of a count would look like a fall.
    is_part = detection.inputs.incomplete[series, positions] & ~columns["alarm"]
    columns["observed"][is_part] = np.nan
    quartiles = endemic_channel(task.history[series, None], positions, task.period)[:, 0]
    columns |= dict(zip(("first_quartile", "median", "third_quartile"), quartiles, strict=True))
    return table_of(columns)


def endemic_channel(history: Floats, positions: Ints, period: Period) -> Floats:
    """[quartile, series, position], of the same time in earlier years. Days keep their weekday."""
    step = 7 if period is Period.DAY else 1
    lags = step * np.round(np.arange(1, _YEARS + 1) * period.per_year / step).astype(int)
    earlier = positions[:, None] - lags
    values = np.where(earlier >= 0, history[:, np.maximum(earlier, 0)], np.nan)
    has_years = np.isfinite(values).sum(axis=2) >= _FEWEST_YEARS
    return np.where(has_years, quantiles(values, (0.25, 0.5, 0.75)), np.nan)
