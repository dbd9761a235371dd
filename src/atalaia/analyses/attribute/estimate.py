"""Running a method on every series, and the tables of its results."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from atalaia.analyses.attribute.exposure import Exposures
from atalaia.analyses.attribute.methods.support.task import (
    LONGEST_LAG,
    NO_NUMBERS,
    Attribution,
    AttributionStatus,
    Curve,
    Method,
    Task,
)
from atalaia.analyses.common.rows import status_notes
from atalaia.analyses.counts import relative_population
from atalaia.core.arrays import Flags, Floats, Ints, divide
from atalaia.core.calendars import Calendar
from atalaia.core.checks import choose
from atalaia.core.modules import methods_in
from atalaia.core.notes import Message
from atalaia.core.parallel import map_blocks
from atalaia.core.periods import Period
from atalaia.core.series import View, flat_table, table_of, whole_if_possible
from atalaia.core.threads import on_one_thread

# All by judgement.
_LEAST_YEARS, _FIRM_YEARS, _YEAR_SLACK = 2, 4, 0.1
_LEAST_DEATHS = 500
_WHOLE_SHARE = 0.97  # of a row's periods
_LEAST_VALUES = 5  # that differ
_ENDS = ("", "_lower", "_upper")


def method_named(name: str) -> Method:
    method: Method = choose("--method", name, methods_in(f"{__package__}.methods"))
    return method


def tasks_of(
    view: View, calendar: Calendar, deaths: Floats, exposures: Exposures, seed: int = 0
) -> list[Task]:
    timeline = view.timeline
    population = relative_population(view, timeline, None)[0]
    holidays = calendar.is_holiday(timeline.starts) if view.period is Period.DAY else None
    return [
        Task(
            timeline,
            deaths[series],
            population[series],
            holidays,
            None if exposures.degrees is None else exposures.degrees[series],
            exposures.is_weekly_mean,
            {name: values[series] for name, values in exposures.activities.items()},
            seed=seed,
        )
        for series in range(len(deaths))
    ]


def has_years(task: Task, years: float = _LEAST_YEARS) -> bool:
    return bool(task.is_fitted.sum() / task.timeline.period.per_year >= years - _YEAR_SLACK)


@on_one_thread
def attributed(method: Method, work: tuple[Task, Floats]) -> Attribution:
    """Of a task and its rows. A cause that never varies gets a status, and stops no other."""
    task, rows = work
    deaths = np.full((3, len(task.causes), len(rows)), np.nan)
    rank = np.full(len(task.causes), AttributionStatus.NO_VARIATION.rank)
    if not task.is_known.any():
        rank[:] = AttributionStatus.MISSING.rank
    elif not has_years(task):
        rank[:] = AttributionStatus.TOO_LITTLE_HISTORY.rank
    elif task.deaths[task.is_fitted].sum() < _LEAST_DEATHS:
        rank[:] = AttributionStatus.TOO_FEW_DEATHS.rank
    elif (varied := _with_varied_causes(task)).causes:
        found, kept = method.fit(varied, rows), np.isin(task.causes, varied.causes)
        short = 0 if has_years(task, _FIRM_YEARS) else AttributionStatus.SHORT_HISTORY.rank
        deaths[:, kept], rank[kept] = found.deaths, np.maximum(found.rank, short)
        return replace(found, deaths=deaths, rank=rank)
    return Attribution(deaths, rank)


def _with_varied_causes(task: Task) -> Task:
    def values(daily: Floats) -> int:
        return len(np.unique(task.by_period(daily[LONGEST_LAG:])[task.is_fitted].round(9)))

    is_flat = task.degrees is None or values(task.degrees) < _LEAST_VALUES
    activities = {name: each for name, each in task.activities.items() if values(each) > 1}
    return replace(task, degrees=None if is_flat else task.degrees, activities=activities)


@dataclass(frozen=True)
class AttributeRun:
    view: View
    method: str
    tasks: list[Task]
    rows: Flags  # [row, period]: those asked for, then the others that a report draws
    asked: int
    is_cut: Flags  # [row]: it reaches beyond the data
    found: list[Attribution]

    @classmethod
    def of(
        cls, view: View, method: str, tasks: list[Task], rows: Flags, asked: int, is_cut: Flags
    ) -> "AttributeRun":
        work = [(task, 1.0 * (rows & task.is_known)) for task in tasks]
        found = map_blocks(attributed, method_named(method), work, "Attributing")
        return cls(view, method, tasks, rows, asked, is_cut, found)

    @property
    def causes(self) -> tuple[str, ...]:
        return self.tasks[0].causes

    @cached_property
    def table(self) -> pl.DataFrame:
        return self.table_of(slice(self.asked))

    @cached_property
    def _rank(self) -> Ints:
        """[series, row, cause]"""
        known = np.array([task.is_known for task in self.tasks]) @ (1.0 * self.rows.T)
        is_partial = (known < _WHOLE_SHARE * self.rows.sum(axis=1)) | self.is_cut
        rank = np.maximum(
            np.array([each.rank for each in self.found])[:, None],
            is_partial[..., None] * AttributionStatus.PARTIAL.rank,
        )
        is_blank = np.isnan([each.deaths[0].T for each in self.found]) | (known == 0)[..., None]
        return np.asarray(np.maximum(rank, is_blank * AttributionStatus.MISSING.rank))

    def table_of(self, kept: slice) -> pl.DataFrame:
        rows, rank, timeline = self.rows[kept], self._rank[:, kept], self.view.timeline
        counted = np.array([np.where(task.is_known, task.deaths, 0) for task in self.tasks])
        observed = (counted @ rows.T)[..., None]
        deaths = np.array([each.deaths for each in self.found]).transpose(1, 0, 3, 2)[:, :, kept]
        deaths = np.where(rank < NO_NUMBERS, deaths, np.nan)
        columns: dict[str, np.ndarray] = {"cause": np.array(self.causes, dtype=object)}
        for name, values in (
            ("deaths", deaths.round(2)),
            ("share", divide(deaths, observed, np.nan)),
        ):
            columns |= {name + end: v.round(6) + 0.0 for end, v in zip(_ENDS, values, strict=True)}
        references = np.array([each.reference for each in self.found])[:, None, None]
        is_weather = ~np.isin(self.causes, list(self.tasks[0].activities))
        columns |= {
            "start": timeline.starts[rows.argmax(axis=1)][:, None],
            "end": timeline.ends[-1 - rows[:, ::-1].argmax(axis=1)][:, None],
            "observed": observed,
            "reference": np.where(is_weather, references.round(1), np.nan),
            "status": AttributionStatus.labels(rank),
        }
        flat = {
            n: np.broadcast_to(v, rank.shape).reshape(len(rank), -1) for n, v in columns.items()
        }
        return whole_if_possible(flat_table(self.view.strata, rank[0].size, flat), "observed")

    @property
    def notes(self) -> list[Message]:
        meanings = {
            each: Message(f"attribute.status_{each.name.lower()}")
            for each in list(AttributionStatus)[1:]
        }
        return status_notes(self._rank[:, : self.asked], meanings)

    def curve(self) -> pl.DataFrame:
        curves = [(n, "", each.by_temperature) for n, each in enumerate(self.found)]
        return self._curves(curves, "temperature").drop("cause")

    def lags(self) -> pl.DataFrame:
        curves = [(n, *pair) for n, each in enumerate(self.found) for pair in each.by_lag.items()]
        return self._curves(curves, "lag").with_columns(pl.col("lag").cast(pl.Int64))

    def _curves(self, curves: Sequence[tuple[int, str, Curve | None]], axis: str) -> pl.DataFrame:
        drawn = [(0, "", Curve(np.zeros(0), np.zeros((3, 0))))]  # so that none still has columns
        drawn += [(series, cause, curve) for series, cause, curve in curves if curve]
        series, causes, own = zip(*drawn, strict=True)
        lengths, risks = [len(each.at) for each in own], np.hstack([each.values for each in own])
        columns = {
            "cause": np.repeat(causes, lengths),
            axis: np.hstack([c.at for c in own]).round(2),
        }
        columns |= {f"risk{end}": v.round(5) for end, v in zip(_ENDS, risks, strict=True)}
        return self.view.strata.label(np.repeat(series, lengths), table_of(columns))
