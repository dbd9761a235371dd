"""Tables of weeks, months or years whose dates would pass for scattered days."""

import numpy as np
import polars as pl

from atalaia.core.arrays import ONE_DAY
from atalaia.core.notes import Message
from atalaia.core.periods import Period, spacing_of, weekday
from atalaia.read.events.bad_rows import Exclusions
from atalaia.read.events.overlap.columns import PIECE
from atalaia.read.file_notes import FileNotes
from atalaia.read.layout.date_columns import DateColumns

_DATE, _WEEKDAY = pl.col("date"), pl.col("date").dt.weekday()
_WEEKDAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_DATES_TO_SHOW_A_PATTERN = 8  # fewer can share a weekday by chance
_REGULAR_SHARE = 0.85  # of a weekly table's cells, which are on their series' usual weekday


def evenly_spaced(
    frame: pl.DataFrame, keys: list[str], timing: DateColumns, exclusions: Exclusions
) -> tuple[pl.DataFrame, Period]:
    """The kept rows of a table of counts, and the period that their days stand for."""
    days, notes = frame["date"].unique().sort(), exclusions.notes
    if len(days) < 3:
        return frame, _days_or_closed_weeks(frame, timing.is_closing and len(days) > 1)
    if days.dt.day().n_unique() == 1:  # such as mid-month, or mid-year
        period = Period.YEAR if days.dt.month().n_unique() == 1 else Period.MONTH
        _warn_of_skipped_periods(days, period, notes)
        return frame, period
    if days.dt.weekday().n_unique() > 1:
        # Blocks go by their first day or by their last.
        back = 6 * bool((days.dt.ordinal_day() % 7 == 0).all())
        if spacing_of(days.to_numpy() - back * ONE_DAY) is Period.BLOCK:
            notes.tell("events.blocks")
            return frame.with_columns(_DATE - pl.duration(days=back)), Period.BLOCK
    _warn_of_skipped_periods(days, spacing_of(days.to_numpy()), notes)
    commonest = np.bincount(weekday(days.to_numpy())).max()
    if 0.3 * len(days) < commonest < len(days):
        frame = _on_one_weekday(frame, keys, timing.date.name, exclusions)
    return frame, _days_or_closed_weeks(frame, timing.is_closing)


def _days_or_closed_weeks(frame: pl.DataFrame, is_closing: bool) -> Period:
    """Days, but a Sunday that closes its week would be taken for one that opens it."""
    return Period.WEEK if is_closing and (frame["date"].dt.weekday() == 7).all() else Period.DAY


def _warn_of_skipped_periods(days: pl.Series, period: Period, notes: FileNotes) -> None:
    steps = np.unique(np.diff(period.numbers(days.to_numpy())))
    if len(days) > 3 and len(steps) == 1 and steps[0] > 1:
        notes.warn("events.skipped", steps=steps[0], period=period)


def _on_one_weekday(
    frame: pl.DataFrame, keys: list[str], column: str, exclusions: Exclusions
) -> pl.DataFrame:
    """Moves the odd dates of a weekly table to the nearest week that their series lacks."""
    cell = [*keys, "date"]
    cells = frame.select(cell).unique().with_columns(_WEEKDAY.alias("\x01"))
    tally = cells.group_by(*keys, "\x01").len()
    usual = tally.group_by(keys or pl.lit(0)).agg(pl.col("len").max())["len"]
    is_regular = usual.sum() >= _REGULAR_SHARE * cells.height or set(cells["\x01"]) == {1, 7}
    is_daily = (tally["len"] >= _DATES_TO_SHOW_A_PATTERN).sum() > 2 * len(usual)  # for a while
    if not is_regular or is_daily or usual.sum() < _DATES_TO_SHOW_A_PATTERN * len(usual):
        return frame
    main = int(cells["\x01"].mode().sort()[0])
    past = (_WEEKDAY - main) % 7
    before, after = _DATE - pl.duration(days=past), _DATE + pl.duration(days=7 - past)
    taken = cells.select(pl.struct(cell)).to_series().implode()
    has_before, has_after = (pl.struct(*keys, date=day).is_in(taken) for day in (before, after))

    # One odd row is the rest of a week that New Year splits. A run of them is a second series.
    doubled = (past > 0) & pl.when(past > 3).then(has_after).otherwise(has_before)
    is_run = doubled.sum().over(*keys, _WEEKDAY) >= _DATES_TO_SHOW_A_PATTERN
    twice = frame.select(doubled & is_run).to_series()
    flags = np.zeros(len(exclusions.kept), dtype=bool)
    flags[exclusions.kept] = twice.to_numpy()
    name = _WEEKDAY_NAMES[main - 1]
    exclusions.set_aside(flags, column, Message("events.week_twice", weekday=name), is_fault=False)
    frame = frame.filter(~twice)

    forward = (past > 0) & ~has_after & (has_before | (past > 3))
    if "report_date" in frame:
        forward &= after <= pl.col("report_date")
    piece = 7 * pl.col(PIECE) + past if PIECE in frame else past
    moved = frame.with_columns(
        pl.when(forward).then(after).otherwise(before).alias("date"), piece.alias(PIECE)
    )
    if (odd := frame["date"] != moved["date"]).any():
        date, to = (each["date"].filter(odd)[0] for each in (frame, moved))
        exclusions.notes.warn(
            "events.odd_weekday", column=column, weekday=name, rows=odd.sum(), date=date, to=to
        )
    return moved
