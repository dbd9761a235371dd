"""The day of each row's event and report, with the rows set aside that have none."""

import datetime as dt
import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from atalaia.core.arrays import Flags
from atalaia.core.periods import Period
from atalaia.read.events.bad_rows import Exclusions
from atalaia.read.file_notes import FileNotes, counted
from atalaia.read.grid.distinct_cells import Cells, Field, Loaded
from atalaia.read.layout.plan import Plan
from atalaia.read.options import ReadOptions
from atalaia.read.values.date_forms import Moment
from atalaia.read.values.dates import Conventions, DateColumn, main_period, read_dates, why_unread
from atalaia.read.values.seasons import SEASON_MARK, with_years
from atalaia.read.vocabulary import MISSING

DayNumbers = NDArray[np.int32]  # since 1970, as Polars keeps dates
NO_DAY = -(2**31)
_EPOCH = dt.date(1970, 1, 1)
_TOTAL = re.compile(r"\b(sub)?tota(l|is)\b|^(soma|sum|all|todos)$", re.I)
_STRAY_SHARE = 0.05
_LONG_GAP_DAYS = 3653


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

    def faults(self) -> list[str | None]:
        pairs = zip(self.cells.texts, self.moments, strict=True)
        return [
            None if moment else str(why_unread(text, self.field.unit)) for text, moment in pairs
        ]


def read_together(
    fields: list[Field], loaded: Loaded, known: Conventions, notes: FileNotes
) -> list[DatedCells]:
    cells = [loaded.cells[field] for field in fields]
    for at, field in enumerate(fields):
        if SEASON_MARK in field.template:
            texts = with_years(
                cells[at].texts, field.unit or Period.WEEK, known.season_start, notes
            )
            cells[at] = replace(cells[at], texts=texts)
    pairs = list(zip(fields, cells, strict=True))
    columns = [
        DateColumn(field.name, each.texts, each.weights, field.unit, len(field.columns) == 1)
        for field, each in pairs
    ]
    moments = read_dates(columns, known, notes)
    return [DatedCells(*pair, found) for pair, found in zip(pairs, moments, strict=True)]


def read_births(field: Field, plan: Plan, loaded: Loaded, notes: FileNotes) -> DayNumbers:
    known = replace(plan.timing.conventions, quote=False)
    return read_together([plan.timing.date, field], loaded, known, notes)[1].days()


def spacing_and_totals(
    event: DatedCells, line_list: bool, notes: FileNotes
) -> tuple[Period, Flags]:
    """The period that the rows are of, and the rows that add up other periods."""
    period = main_period(event.moments, event.cells.weights)
    is_total = [bool(_TOTAL.search(text)) for text in event.cells.texts]
    coarser = {other for other in Period if other.days > period.days}
    longer = [moment is not None and moment.period in coarser for moment in event.moments]
    if any(longer) and line_list:
        notes.warn(
            f"{counted(event.cells.where(longer).sum(), 'row')} with no {period} in column "
            f"{event.field.name!r} went to the first day of their month or year."
        )
    elif any(longer):
        # A year among its own months is their subtotal. Any other is left to be set aside.
        finer = {m.start for m, long in zip(event.moments, longer, strict=True) if m and not long}
        for place in np.flatnonzero(longer):
            start, own, _ = event.moments[place] or Moment(_EPOCH, period)
            end = own.end(own.number(start))
            is_total[place] = any(start <= day <= end for day in finer)
            event.moments[place] = None
    return period, event.cells.where(is_total)


def event_days(
    event: DatedCells, period: Period, exclusions: Exclusions, notes: FileNotes
) -> DayNumbers:
    days, column = event.days(), event.field.name
    exclusions.set_aside_cells(event.cells, column, event.faults())
    exclusions.set_aside(
        _far_ahead(days, exclusions.kept), column, "the date is in the future", event.cells
    )
    if period is Period.DAY:
        reason = "the date is over ten years before the rest"
        exclusions.set_aside(_far_behind(days, exclusions.kept), column, reason, event.cells)
    distinct = np.unique(days[exclusions.kept][:: max(len(days) // 1_000_000, 1)])
    if period is not Period.YEAR and len(distinct) > 1 and np.diff(distinct).max() > _LONG_GAP_DAYS:
        before = _EPOCH + dt.timedelta(int(distinct[np.diff(distinct).argmax()]))
        notes.warn(
            f"column {column!r} has no date for ten years after {before.year}. Is one wrong?"
        )
    return days


def report_days(
    report: DatedCells,
    events: DayNumbers,
    plan: Plan,
    options: ReadOptions,
    exclusions: Exclusions,
    notes: FileNotes,
) -> DayNumbers | None:
    days, column = report.days(at_end=True), report.field.name
    ahead, early = _far_ahead(days, exclusions.kept), days < events
    if options.report_date is None:
        if all(text in MISSING for text in report.cells.texts):
            notes.facts["Report date"] = f"none ({column} is blank)"
            return None
        if plan.preset is not None:
            return _filled_in(days, events, ahead | early, column, options, exclusions, notes)
    faults = [fault and fault.replace("the date", "the report date") for fault in report.faults()]
    exclusions.set_aside_cells(report.cells, column, faults)
    exclusions.set_aside(ahead, column, "the report date is in the future", report.cells)
    exclusions.set_aside(early, column, "the report comes before the event", report.cells)
    return days


def _filled_in(
    days: DayNumbers,
    events: DayNumbers,
    unusable: Flags,
    column: str,
    options: ReadOptions,
    exclusions: Exclusions,
    notes: FileNotes,
) -> DayNumbers | None:
    """In official records the entry date is often missing, and the event is no less real."""
    lacking, rows = int((unusable & exclusions.kept).sum()), int(exclusions.kept.sum())
    if not lacking:
        return days
    finding = f"column {column!r} is blank or impossible in {lacking:,} of {counted(rows, 'row')}"
    if lacking == rows or lacking > max(options.max_bad_share * rows, 1):
        notes.warn(f"{finding}, so no report dates were read. --report-date insists on them.")
        notes.facts["Report date"] = f"none ({column} is too often missing)"
        return None
    notes.warn(f"{finding}. They count as reported on the file's last day.")
    last = max(days[exclusions.kept & ~unusable].max(), events[exclusions.kept].max())
    return np.where(unusable, last, days)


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
