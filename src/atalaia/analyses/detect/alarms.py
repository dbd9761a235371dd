"""From the series to each period's verdict, by any method."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from atalaia.analyses.common.rows import first_asked, first_given
from atalaia.analyses.detect.inputs import Inputs
from atalaia.analyses.detect.methods import NO_VERDICT, AlarmStatus, Columns, Result, Task
from atalaia.analyses.detect.settings import DetectSettings
from atalaia.core.arrays import Flags, Floats
from atalaia.core.calendars import Calendar
from atalaia.core.errors import InputError
from atalaia.core.notes import Message, tell
from atalaia.core.parallel import map_blocks
from atalaia.core.periods import Period
from atalaia.core.series import Timeline, View, long_table, table_of, whole_if_possible
from atalaia.core.threads import on_one_thread

SERIES_IN_A_BLOCK, _SLOW_SERIES_IN_A_BLOCK = 500, 12  # for one thread or worker, by judgement


_STATUSES = pl.Series("status", [status.value for status in AlarmStatus])


@dataclass(frozen=True)
class Detection:
    inputs: Inputs
    settings: DetectSettings
    task: Task
    found: Result
    notes: tuple[Message, ...]

    @property
    def view(self) -> View:
        return self.inputs.view

    @property
    def timeline(self) -> Timeline:
        """Of the periods judged."""
        whole = self.task.timeline
        return replace(whole, first=whole.first + self.task.first)

    @property
    def has_verdict(self) -> Flags:
        return self.found.alarm | (self.found.rank < NO_VERDICT)

    @property
    def strength(self) -> Floats:
        """The statistic as about a normal score, so that different methods can be ranked."""
        statistic = self.settings.definition.strength(self.found.statistic)
        # A baseline that never varied gives no statistic, and little evidence.
        return np.where(np.isnan(statistic) & self.found.alarm, 2.0, statistic)

    @cached_property
    def table(self) -> pl.DataFrame:
        found, timeline, observed = self.found, self.timeline, self.task.judged
        began = timeline.period.starts(timeline.numbers - np.nan_to_num(found.age).astype(int))
        columns: Columns = {"observed": observed}
        columns |= {n: getattr(found, n) for n in ("expected", "lower", "upper", "statistic")}
        columns |= {"alarm": found.alarm, "method": found.method, "status": found.rank}
        columns |= {
            "start": np.where(
                found.alarm & np.isfinite(found.age), began, np.datetime64("NaT", "D")
            ),
            "ratio": np.where(found.alarm, found.ratio, np.nan),
            "q_value": q_values(found.p_value),
            "rank": signal_ranks(found.alarm, self.strength, observed - found.expected),
        }
        if self.inputs.draws is not None:
            own = np.s_[:, self.task.first :]
            chances = np.where(self.inputs.estimated[own], found.p_alarm, np.nan)
            columns |= {"reported": self.inputs.reported[own], "p_alarm": chances}
        table = long_table(self.view.strata, timeline, **columns)
        table = table.with_columns(
            _STATUSES.gather(table["status"]),
            pl.col("rank").cast(pl.Int64),
            alarm=pl.when(pl.Series(self.has_verdict.ravel())).then("alarm"),
        )
        counts = ["observed"] * (not self.settings.is_rate) + ["reported"] * ("reported" in columns)
        return whole_if_possible(table, *counts)

    def diagnostics(self) -> pl.DataFrame:
        """One row for each series, about its last fit."""
        if not (facts := self.found.diagnostics):
            return pl.DataFrame()
        table = self.view.strata.label(np.arange(len(self.view.strata)), table_of(facts))
        return whole_if_possible(table, *{"periods", "left_out", "outliers"} & facts.keys())

    @on_one_thread
    def coefficients(self) -> pl.DataFrame:
        """Of the training span; with none given, of every period."""
        settings = self.settings
        if settings.definition.coefficients is None:
            raise InputError("detect.no_coefficients")
        if settings.train_until is None and settings.start is None:
            tell("detect.coefficients_of_all")
            return self.labelled(settings.definition.coefficients(self.task))
        return self.labelled(self.found.coefficients)

    def labelled(self, columns: Columns) -> pl.DataFrame:
        """With each row's labels in place of the column `series`."""
        return self.view.strata.label(columns["series"], table_of(columns).drop("series"))


@on_one_thread
def run_detection(inputs: Inputs, settings: DetectSettings) -> Detection:
    task, notes = task_of(inputs, settings)
    # A model that is fitted once is calibrated series by series, which holds the interpreter.
    is_slow = settings.definition.training is not None
    blocks = task.blocks(_SLOW_SERIES_IN_A_BLOCK if is_slow else SERIES_IN_A_BLOCK)
    parts = map_blocks(apply_method, settings, blocks, "Detecting", large_arrays=not is_slow)
    found = Result.joined(parts)
    own = np.s_[:, task.first :]
    found.mark(AlarmStatus.NOWCAST, inputs.estimated[own])
    found.mark(AlarmStatus.INCOMPLETE, inputs.incomplete[own])
    found.mark(AlarmStatus.MISSING, np.isnan(task.judged))
    found.alarm &= found.rank <= AlarmStatus.INCOMPLETE.rank
    unjudged = ~found.alarm & (found.rank >= NO_VERDICT)
    found.p_value[unjudged] = found.statistic[unjudged] = np.nan
    return Detection(inputs, settings, task, found, (*inputs.notes, *notes))


@on_one_thread
def apply_method(settings: DetectSettings, task: Task) -> Result:
    return settings.definition.run(replace(task, options=settings), settings.level)


def task_of(inputs: Inputs, settings: DetectSettings) -> tuple[Task, list[Message]]:
    view, values, population = inputs.view, inputs.values, inputs.population
    first, train_end, notes = _spans(view, settings)
    if not settings.definition.takes_counts:
        values = _shares(inputs, population, settings)
    elif population is not None and not settings.definition.uses_population:
        notes.append(Message("detect.population_unused", method=settings.method))
    history = np.where(inputs.incomplete, np.nan, values)
    holidays = None
    if view.period is Period.DAY and inputs.calendar != Calendar():
        holidays = inputs.calendar.is_holiday(view.timeline.starts)
    extras = population, holidays, inputs.draws, inputs.covariates, settings
    return Task(view.timeline, values, history, first, train_end, *extras), notes


def _shares(inputs: Inputs, population: Floats | None, settings: DetectSettings) -> Floats:
    if population is None and settings.rate is None:
        raise InputError("detect.for_rates", method=settings.method)
    rates = inputs.values if population is None else inputs.values / population
    if len(outside := np.argwhere((rates < 0) | (rates > 1))):
        series, period = outside[0]
        day, rate = inputs.view.timeline.starts[period], rates[series, period]
        raise InputError("detect.not_a_share", day=day, rate=rate, method=settings.method)
    return rates


def _spans(view: View, settings: DetectSettings) -> tuple[int, int | None, list[Message]]:
    """The first position to judge, the end of the training span, and notes on either."""
    timeline, period, until = view.timeline, view.period, settings.train_until
    length, starts, training = len(timeline), timeline.starts, settings.definition.training
    first = first_asked(view, settings.start)
    end, notes = None, []
    if until is not None:
        end = min(period.number(until) - timeline.first + 1, length)
        if end <= 0 or (end == length and training is None):
            code = "detect.nothing_to_learn" if end <= 0 else "detect.nothing_to_monitor"
            raise InputError(code, until=until, first=starts[0], last=starts[-1])
        if end == length:
            notes.append(Message("detect.all_training"))
        elif settings.start is not None and first < end:
            notes.append(Message("detect.monitored_from", day=starts[end]))
    elif training is not None and settings.start is not None:
        end = first
    elif training is not None:
        end = training[period] if training[period] < length else 2 * length // 3
        notes.append(Message("detect.usual_training", periods=end, period=period, day=starts[end]))
    first, cut = first_given(view, settings.start, end or 0)
    return first, end, notes + cut


def q_values(p_values: Floats) -> Floats:
    """Benjamini and Hochberg's, among the series that have a p-value in each period."""
    order = np.argsort(p_values, axis=0)
    places = np.arange(1, len(p_values) + 1)[:, None]
    scaled = np.take_along_axis(p_values, order, 0) * np.isfinite(p_values).sum(axis=0) / places
    result = np.empty_like(p_values)
    np.put_along_axis(result, order, np.fmin.accumulate(scaled[::-1], axis=0)[::-1], 0)
    return result


def signal_ranks(alarm: Flags, statistic: Floats, surplus: Floats) -> Floats:
    """1 for the alarm with the highest statistic, then by cases beyond those expected."""
    order = np.lexsort((-np.nan_to_num(surplus), -np.nan_to_num(statistic, nan=1e300), ~alarm), 0)
    return np.where(alarm, order.argsort(axis=0) + 1.0, np.nan)
