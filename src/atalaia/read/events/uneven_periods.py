"""Rows that cover less or more than one period: a split week, or a first and a last day."""

import re

import numpy as np
import polars as pl

from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.core.notes import Message
from atalaia.core.periods import BLOCKS_PER_YEAR, Period, day_of_year, weekday
from atalaia.read.events.bad_rows import Exclusions
from atalaia.read.events.days import NO_DAY, DatedCells, DayNumbers

_WEEK_ZERO = re.compile(r"(?:19|20)[0-9]{2}(?:\.0)?[^0-9.]+0+(?:\.0)?(?: ?\(.*)?")
_WEEK = 7


def split_weeks(event: DatedCells, sizes: Floats | None, exclusions: Exclusions) -> Flags:
    """The rows that are a piece of New Year's week. Any other false week 53 is set aside."""
    cells, column, notes = event.cells, event.field.name, exclusions.notes
    is_piece = np.array([bool(each and each.piece) for each in event.moments])
    is_zero = np.array([bool(_WEEK_ZERO.fullmatch(text)) for text in cells.texts])
    if not is_piece.any() and not is_zero.any():
        return np.zeros(len(cells.codes), dtype=bool)
    sizes = np.nan_to_num(sizes) if sizes is not None else np.ones(len(cells.codes))
    sums = np.bincount(cells.codes, sizes * exclusions.kept, len(cells.texts))
    exclusions.leave_out(((is_piece | is_zero) & (sums == 0))[cells.codes])
    for at in np.flatnonzero(is_zero & ~is_piece & (sums != 0)):
        raise notes.error("events.week_zero", column=column, text=cells.texts[at])
    starts = np.array([each.start.toordinal() if each else 0 for each in event.moments])
    for at in np.flatnonzero(is_piece & (sums != 0)):
        text, own = cells.texts[at], starts == starts[at]
        near = np.abs(starts - starts[at]) == _WEEK
        usual = sums[near].sum() / max(len(set(starts[near & (sums != 0)])), 1)
        rest = sums[own & ~is_piece].sum()
        fills_its_week = rest and abs(rest + sums[at] - usual) < abs(rest - usual)
        if is_zero[at] or "(" in text or fills_its_week:
            notes.tell("events.split_week", text=text)
        else:
            exclusions.set_aside(cells.codes == at, column, Message("values.no_week_53"), cells)
    return is_piece[cells.codes]


def within_spans(
    starts: DayNumbers, end: DatedCells, exclusions: Exclusions
) -> tuple[DayNumbers, Ints, Period]:
    """From each row's first and last day: its date, the days that it lacks, and the period."""
    ends, column, notes = end.days(), end.field.name, exclusions.notes
    known = exclusions.kept & (ends != NO_DAY) & (ends >= starts)
    if not known.any():
        return starts, np.zeros_like(starts), Period.DAY
    # Each period may end on the day on which the next starts.
    lengths = np.where(known, ends.astype(np.int64) - starts + 1, 0)
    spans = np.unique(np.stack([starts[known], lengths[known]]), axis=1)
    if spans[1].min() > 1 and np.isin(spans.sum(axis=0) - 1, spans[0]).mean() > 0.5:
        lengths, spans[1] = lengths - known, spans[1] - 1
    usual = int(np.median(spans[1]))
    is_long = spans[1] > 1.5 * usual + (usual > 1)
    firsts = spans[0][~is_long]
    holds = np.searchsorted(firsts, starts + lengths) - np.searchsorted(firsts, starts)
    longer = known & np.isin(lengths, spans[1][is_long])
    if sums := exclusions.leave_out(longer & (holds > 0)):
        notes.tell("events.longer_left_out", rows=sums)
    if usual == 1:  # a daily feed that turns weekly: a week's count is known on its last day
        return np.where(longer, starts + lengths - 1, starts), np.zeros_like(starts), Period.DAY
    exclusions.set_aside(longer, column, Message("events.longer"), end.cells)
    distinct = np.unique(firsts)
    is_moving = len(distinct) > 2 and 3 * np.median(np.diff(distinct)) < usual
    if is_moving or len(distinct) < len(firsts) / 2:
        raise notes.error("events.periods_overlap", column=column)
    if usual != _WEEK:
        return starts, np.zeros_like(starts), Period.DAY
    return _in_weeks(starts, np.where(known, lengths, _WEEK), spans)


def _in_weeks(starts: DayNumbers, lengths: Ints, spans: Ints) -> tuple[DayNumbers, Ints, Period]:
    whole = spans[0][spans[1] == _WEEK].astype("datetime64[D]")
    opens = np.unique(weekday(whole))
    days = starts.astype("datetime64[D]")
    if len(opens) > 1 and not (day_of_year(whole) % _WEEK).any():
        # Dated on the year's odd day, a long last block is known to have it.
        is_last = (lengths > _WEEK) & (day_of_year(days) // _WEEK == BLOCKS_PER_YEAR - 1)
        return starts + _WEEK * is_last, np.zeros_like(starts), Period.BLOCK
    if len(opens) != 1:
        return starts, np.zeros_like(starts), Period.DAY
    weeks = starts - (weekday(days) - opens[0]) % _WEEK * (lengths < _WEEK)
    pieces = pl.DataFrame({"week": weeks, "start": starts, "days": lengths})
    held = pl.col("days").filter(pl.col("start").is_first_distinct()).sum().over("week")
    lacking = pieces.select((_WEEK - held).clip(0)).to_series().to_numpy()
    return weeks, lacking, {0: Period.WEEK, 6: Period.EPIWEEK}.get(int(opens[0]), Period.DAY)
