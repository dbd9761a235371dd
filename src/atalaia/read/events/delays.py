"""Report dates from a column of delays."""

import re

import numpy as np

from atalaia.core.arrays import ONE_DAY, Flags, Floats, Ints
from atalaia.core.notes import Message, Phrase
from atalaia.core.periods import Period, spacing_of
from atalaia.read.events.bad_rows import Exclusions
from atalaia.read.events.days import DayNumbers
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.distinct_cells import Cells
from atalaia.read.layout.triangles import delay_in
from atalaia.read.vocabulary import unit_of, words

_PLURALS = re.compile(r"(?<=day|eek|nth|dia|ana)s\b")


def days_from_delays(
    cells: Cells,
    column: str,
    days: DayNumbers,
    period: Period,
    counts: Floats | None,
    exclusions: Exclusions,
) -> tuple[DayNumbers, Ints]:
    """Each row's report date, and its delay as written. Cells of the future are left out."""
    found, kept, notes = list(map(delay_in, cells.texts)), exclusions.kept, exclusions.notes
    fault = Message("events.not_a_delay")
    exclusions.set_aside_cells(cells, column, (None if each else fault for each in found))
    written = cells.spread([each.periods if each else 0 for each in found], np.int64)
    is_open = cells.where(each and each.is_open for each in found)
    if not kept.any():
        return days, written
    dates = np.where(kept, days, days[kept][0]).astype("datetime64[D]")
    own = spacing_of(np.unique(dates)) if period is Period.DAY else period
    stated = [each.unit for each in found if each and each.unit]
    unit = stated[0] if stated else unit_of(_PLURALS.sub("", words(column))) or own
    unit = own if unit.is_weekly and own.is_weekly else unit
    notes.facts["Report date"] = Phrase("read.delays_in", column=column, unit=unit)
    delays = _from_zero(written, dates, kept if counts is None else kept & ~np.isnan(counts), notes)
    numbers = unit.numbers(dates)
    later = unit.starts(numbers + delays) + (dates - unit.starts(numbers))
    reports = np.minimum(later, unit.starts(numbers + delays + 1) - ONE_DAY).astype(np.int32)
    if counts is not None:
        _leave_out_future(reports, days, counts, is_open, exclusions)
    if (is_open & kept).any():
        notes.tell("events.open_delay", delay=delays[is_open].min(), unit=unit)
    return reports, written


def _from_zero(delays: Ints, dates: np.ndarray, filled: Flags, notes: FileNotes) -> Ints:
    """A report cannot come before its event, so a negative delay is of a period still under way."""
    if not (delays[filled] < 0).any():
        return np.maximum(delays, 0)
    if delays[filled & (dates == dates[filled].max())].max() < 0:
        shift = -int(delays[filled].min())
        notes.tell("events.delays_shifted", first=-shift, shift=shift)
        return np.maximum(delays + shift, 0)
    notes.tell("events.negative_delay")
    return np.maximum(delays, 0)


def _leave_out_future(
    reports: DayNumbers, days: DayNumbers, counts: Floats, is_open: Flags, exclusions: Exclusions
) -> None:
    """The future starts after the last count, whether its cells are blank or zero."""
    filled = exclusions.kept & ~np.isnan(counts)
    if not filled.any():
        return
    telling = filled & (counts != 0) & ~is_open
    last = reports[telling].max(initial=days[filled].max())
    if (filled & (reports > last) & ~is_open).any() and reports[filled].max() < reports.max():
        last = reports[filled & ~is_open].max()  # blanks follow them, so these zeros were seen
    reports[is_open & filled & (counts != 0) & (reports > last)] = last
    if zeros := int((filled & (reports > last) & ~is_open).sum()):
        exclusions.notes.tell("events.future_zeros", zeros=zeros)
    exclusions.leave_out(reports > last)
