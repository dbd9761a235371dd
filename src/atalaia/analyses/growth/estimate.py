"""From a disease's series to the growth of each period, by any method."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from atalaia.analyses.common.rows import first_given, require_days_or_weeks
from atalaia.analyses.growth.methods.support.generation import Generation
from atalaia.analyses.growth.methods.support.task import NO_ESTIMATE, Growth, GrowthStatus, Task
from atalaia.analyses.nowcast import Cases
from atalaia.core.arrays import Floats, Labels
from atalaia.core.calendars import Calendar
from atalaia.core.checks import require_between, require_one_of
from atalaia.core.errors import InputError
from atalaia.core.modules import methods_in
from atalaia.core.notes import Message
from atalaia.core.parallel import map_blocks
from atalaia.core.periods import Period
from atalaia.core.series import Timeline, long_table, whole_if_possible
from atalaia.core.threads import on_one_thread

METHODS_FOLDER = "atalaia.analyses.growth.methods"
TRENDS = ("falling", "likely-falling", "unclear", "likely-growing", "growing")
_LONGEST_GENERATION = 100  # days
_DRAWS = 200  # of the nowcast's, which are in no order
_CELLS_IN_A_BLOCK = 60_000  # series times periods, for one thread


@dataclass(frozen=True)
class GrowthSettings:
    method: str = "auto"
    generation: Generation | None = None
    window: int | None = None
    start: dt.date | None = None

    def __post_init__(self) -> None:
        require_one_of("--method", self.method, methods_in(METHODS_FOLDER))
        require_between("--window", self.window, 1, 366, is_optional=True)
        if self.method == "cori" and self.generation is None:
            raise InputError("growth.needs_generation")


def parse_generation(value: str | Sequence[float] | None) -> Generation | None:
    if value is None:
        return None
    try:
        mean, deviation = map(float, value.split(",") if isinstance(value, str) else value)
    except (TypeError, ValueError):
        raise InputError("growth.not_a_generation", value=value) from None
    if not 1 < mean <= _LONGEST_GENERATION:
        raise InputError("growth.generation_mean", mean=mean, most=_LONGEST_GENERATION)
    if not 0.01 <= deviation <= 2 * mean:
        raise InputError("growth.generation_deviation", deviation=deviation, most=2 * mean)
    return Generation(mean, deviation)


@dataclass(frozen=True)
class GrowthRun:
    cases: Cases
    settings: GrowthSettings
    timeline: Timeline  # of the periods judged
    found: Growth
    notes: tuple[Message, ...]

    @cached_property
    def columns(self) -> dict[str, np.ndarray]:
        """Each is [series, period]."""
        found, trend = self.found, trends(self.found.p_growing)
        ends = ("", "_lower", "_upper")
        columns: dict[str, np.ndarray] = {
            f"growth{end}": each for end, each in zip(ends, found.growth, strict=True)
        }
        columns |= {"p_growing": found.p_growing, "trend": trend}
        columns |= {f"rt{end}": each for end, each in zip(ends, found.rt, strict=True)}
        days = np.log(2) * self.timeline.period.days / np.maximum(np.abs(found.growth[0]), 1e-9)
        return columns | {
            "status": GrowthStatus.labels(found.rank),
            "observed": self.cases.values[:, -len(self.timeline) :],
            "doubling_days": np.where(np.isin(trend, TRENDS[3:]), days, np.nan),
            "halving_days": np.where(np.isin(trend, TRENDS[:2]), days, np.nan),
        }

    @cached_property
    def table(self) -> pl.DataFrame:
        table = long_table(self.cases.view.strata, self.timeline, **self.columns)
        return whole_if_possible(table, "observed")


def trends(chance: Floats) -> Labels:
    place = (chance > 0.1) * 1 + (chance > 0.25) + (chance >= 0.75) + (chance >= 0.9)
    return np.array([*TRENDS, None], dtype=object)[np.where(np.isnan(chance), -1, place)]


@on_one_thread
def growth_of(cases: Cases, calendar: Calendar, settings: GrowthSettings) -> GrowthRun:
    view = cases.view
    require_days_or_weeks(view, "growth")
    _require_fit(settings, view.period)
    first, notes = first_given(view, settings.start)
    holidays = calendar.is_holiday(view.timeline.starts)
    task = Task(
        view.period,
        cases.whole,
        first,
        _open_draws(cases),
        holidays,
        settings.generation,
        settings.window,
    )
    cells = min(len(view.timeline), len(view.timeline) - first + 100) + task.draws[0].size
    size = max(_CELLS_IN_A_BLOCK // cells, 1)
    blocks = [task.of_series(slice(at, at + size)) for at in range(0, len(view.strata), size)]
    parts = map_blocks(_apply, settings.method, blocks, "Measuring growth", large_arrays=True)
    found = Growth(
        *(
            np.concatenate(each, axis=-2)
            for each in zip(*(vars(p).values() for p in parts), strict=True)
        )
    )
    doubts = {
        GrowthStatus.NOWCAST: cases.estimated,
        GrowthStatus.PROJECTED: cases.projected,
        GrowthStatus.INCOMPLETE: cases.incomplete,
        GrowthStatus.MISSING: np.isnan(cases.values),
    }
    for status, flags in doubts.items():
        np.maximum(found.rank, flags[:, first:] * status.rank, out=found.rank)
    for values in (found.growth, found.rt, found.p_growing):
        values[..., found.rank >= NO_ESTIMATE] = np.nan
    timeline = replace(view.timeline, first=view.timeline.first + first)
    return GrowthRun(cases, settings, timeline, found, (*cases.notes, *notes))


def _require_fit(settings: GrowthSettings, period: Period) -> None:
    generation = settings.generation
    if settings.method == "cori" and period.is_weekly and generation and generation.mean <= 7:
        raise InputError("growth.generation_within_week", mean=generation.mean)


def _open_draws(cases: Cases) -> Floats:
    """From the first period that is an estimate. Where there is none, a draw is the count."""
    recent = 0 if cases.draws is None else cases.draws.shape[1]
    estimated = cases.estimated[:, len(cases.view.timeline) - recent :]
    if cases.draws is None or not estimated.any():
        return np.zeros((len(estimated), 0, 1))
    kept = np.s_[:, int(estimated.any(axis=0).argmax()) - recent :]
    fixed = np.nan_to_num(cases.whole[kept])[..., None]
    return np.where(estimated[kept][..., None], cases.draws[kept][..., :_DRAWS].clip(0), fixed)


def _apply(method: str, task: Task) -> Growth:
    found: Growth = methods_in(METHODS_FOLDER)[method](task)
    return found
