"""The day of each row's event and report, with the rows set aside that have none."""

import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from atalaia.core.arrays import Flags
from atalaia.core.notes import Message, Phrase
from atalaia.core.periods import Period
from atalaia.read.events.bad_rows import Exclusions
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.distinct_cells import Cells, Field, Loaded
from atalaia.read.values.date_forms import Moment
from atalaia.read.values.dates import Conventions, DateColumn, main_period, read_dates, why_unread
from atalaia.read.values.seasons import SEASON_MARK, with_years
from atalaia.read.vocabulary import MISSING

DayNumbers = NDArray[np.int32]  # since 1970, as Polars keeps dates
NO_DAY = -(2**31)
_EPOCH = dt.date(1970, 1, 1)
_TOTAL = re.compile(r"\b(sub)?tota(l|is)\b|^(soma|sum|all|todos)$", re.I)
_STRAY_SHARE = 0.05  # more dates than this, far from the rest, are no slips
_LONG_GAP_DAYS = 3653  # ten years


@dataclass(frozen=True)
class DatedCells:
    field: Field
    cells: Cells
    moments: list[Moment | None]

    def days(self, at_end: bool = False) -> DayNumbers:
        def number(moment: Moment | None) -> int:
            if moment is None:
                return NO_DAY
            start, period, _ = moment
            is_day = period is Period.DAY or not at_end
            return ((start if is_day else period.end(period.number(start))) - _EPOCH).days

        return self.cells.spread([number(moment) for moment in self.moments], np.int32)

    def faults(self) -> Iterator[Message | None]:
        pairs = zip(self.cells.texts, self.moments, strict=True)
        return (None if moment else why_unread(text, self.field.unit) for text, moment in pairs)


def read_together(
    fields: list[Field], loaded: Loaded, known: Conventions, notes: FileNotes
) -> list[DatedCells]:
    cells, columns = [], []
    for field in fields:
        own, unit = loaded.cells[field], field.unit
        if SEASON_MARK in field.template:
            texts = with_years(own.texts, unit or Period.WEEK, known.season_start, notes)
            own = replace(own, texts=texts)
        cells.append(own)
        is_single = len(field.columns) == 1
        columns.append(DateColumn(field.name, own.texts, own.weights, unit, is_single))
    return list(map(DatedCells, fields, cells, read_dates(columns, known, notes)))


def spacing_and_totals(
    event: DatedCells, line_list: bool, notes: FileNotes
) -> tuple[Period, Flags]:
    """The period that the rows are of, and the rows that add up other periods."""
    period = main_period(event.moments, event.cells.weights)
    is_total = [bool(_TOTAL.search(text)) for text in event.cells.texts]
    coarser = {other for other in Period if other.days > period.days}
    longer = [moment is not None and moment.period in coarser for moment in event.moments]
    if any(longer) and line_list:
        rows = event.cells.where(longer).sum()
        notes.warn("events.coarse_dates", rows=rows, period=period, column=event.field.name)
    elif any(longer):
        # A year among its own months is their subtotal. Any other is left to be set aside.
        finer = {m.start for m, long in zip(event.moments, longer, strict=True) if m and not long}
        for place in np.flatnonzero(longer):
            start, own, _ = event.moments[place] or Moment(_EPOCH, period)
            end = own.end(own.number(start))
            is_total[place] = any(start <= day <= end for day in finer)
            event.moments[place] = None
    return period, event.cells.where(is_total)


def event_days(event: DatedCells, period: Period, exclusions: Exclusions) -> DayNumbers:
    days, cells, column, kept = event.days(), event.cells, event.field.name, exclusions.kept
    exclusions.set_aside_cells(cells, column, event.faults())
    exclusions.set_aside(_far_ahead(days, kept), column, Message("events.future"), cells)
    if period is Period.DAY:
        exclusions.set_aside(_far_behind(days, kept), column, Message("events.long_before"), cells)
    distinct = np.unique(days[kept][:: max(len(days) // 1_000_000, 1)])
    if period is not Period.YEAR and len(distinct) > 1 and np.diff(distinct).max() > _LONG_GAP_DAYS:
        before = _EPOCH + dt.timedelta(int(distinct[np.diff(distinct).argmax()]))
        exclusions.notes.warn("events.long_gap", column=column, year=before.year)
    return days


def report_days(
    report: DatedCells, events: DayNumbers, is_named: bool, has_preset: bool, exclusions: Exclusions
) -> DayNumbers | None:
    """None if the column is of no use, unless it `is_named` by --report-date."""
    days, cells, column = report.days(at_end=True), report.cells, report.field.name
    kept, notes = exclusions.kept, exclusions.notes
    ahead, early = _far_ahead(days, kept), days < events
    if not is_named and all(text in MISSING for text in cells.texts):
        notes.facts["Report date"] = Phrase("read.none_blank", column=column)
        return None
    if is_named or not has_preset:
        blank = Message("events.report_blank")
        faults = (blank if f and f.code == "values.blank_date" else f for f in report.faults())
        exclusions.set_aside_cells(cells, column, faults)
        exclusions.set_aside(ahead, column, Message("events.report_future"), cells)
        exclusions.set_aside(early, column, Message("events.report_early"), cells)
        return days
    # In official records the entry date is often missing, and the event is no less real.
    unusable = ahead | early
    lacking, rows = int((unusable & kept).sum()), int(kept.sum())
    if not lacking:
        return days
    finding = Message("events.lacking_reports", column=column, lacking=lacking, rows=rows)
    if lacking == rows or lacking > max(exclusions.most_bad * rows, 1):
        notes.warn("events.reports_unread", finding=finding)
        notes.facts["Report date"] = Phrase("read.none_missing", column=column)
        return None
    notes.warn("events.reports_filled", finding=finding)
    return np.where(unusable, max(days[kept & ~unusable].max(), events[kept].max()), days)


def _far_ahead(days: DayNumbers, kept: Flags) -> Flags:
    """A few days far beyond both today and the rest: one would move the as-of day by years."""
    future = kept & (days > (dt.date.today() - _EPOCH).days + 1)
    if not future.any() or future.sum() > max(_STRAY_SHARE * kept.sum(), 1) or future[kept].all():
        return np.zeros(len(days), dtype=bool)
    steps = np.concatenate([[days[kept & ~future].max()], np.unique(days[future])])
    gaps = np.flatnonzero(np.diff(steps.astype(np.int64)) > 31)
    return future & (days > int(steps[gaps[0] if len(gaps) else -1]))


def _far_behind(days: DayNumbers, kept: Flags) -> Flags:
    """A few days long before the rest, as when a birth date is typed: each adds years of zeros."""
    sound = days[kept]
    if len(sound) < 1 / _STRAY_SHARE or np.ptp(sound) <= _LONG_GAP_DAYS:
        return np.zeros(len(days), dtype=bool)
    strays = int(_STRAY_SHARE * len(sound))
    start = int(np.partition(sound, strays)[strays])
    return kept & (days < start - max(_LONG_GAP_DAYS, int(sound.max()) - start))
