"""Running totals: recognised or asked about, and turned into the new events of each step."""

import re

import numpy as np
import polars as pl

from atalaia.core.notes import Message, Phrase
from atalaia.read.events.ordering import in_order
from atalaia.read.file_notes import FileNotes
from atalaia.read.vocabulary import POPULATION, words

_NAMED_SO = re.compile(r"\b(cum|cumul\w*|acum\w*|accum\w*|running|ytd|to date)\b|^cum(?=cas|dea)")
_COUNT, _BEFORE = pl.col("count"), pl.col("\x01before")
_CHANGE = _COUNT - _BEFORE  # null at the start of a series
_STEPS_OVER_DATES = 9  # fewer rise together too often by chance
_RECENT_DATES, _STEEP = 5, 5  # no running total grows fivefold in four steps
LEAST_SHARE_CARRIED = 0.8  # corrections lower a running total a little; a restart, a lot
_SKIPPING = 0.25  # of unchanged values; a few reports may lack some rows
_SMALL_FALL = 0.02  # corrections, as a share of the level


def as_increments(
    frame: pl.DataFrame,
    keys: list[str],
    column: str,
    stated: bool | None,
    yearly: bool,
    notes: FileNotes,
    is_dated: bool = False,
) -> pl.DataFrame:
    """`frame` has one row per date, report date and keys, and no blank counts.

    `is_dated` says that a file with no report dates is known to be of one day.
    """
    if stated is False or (stated is None and POPULATION.search(words(column))):
        return frame
    steps = in_order(frame, [*keys, *(name for name in ("date", "report_date") if name in frame)])
    same_date = pl.all_horizontal(pl.col(c).eq_missing(pl.col(c).shift()) for c in (*keys, "date"))
    over_reports = "report_date" in frame and steps.select(same_date.any()).item()
    series = ["date", *keys] if over_reports else keys
    follows = pl.all_horizontal(True, *(pl.col(name) == pl.col(name).shift() for name in series))
    if not over_reports:
        year = (pl.col("date") + pl.duration(days=3)).dt.year()  # week 1 may start in December
        follows &= (year == year.shift()) | (_COUNT.shift() <= 2 * _COUNT)
    steps = steps.with_columns(pl.when(follows).then(_COUNT.shift()).alias("\x01before"))
    if not stated and not _NAMED_SO.search(words(column)):
        if over_reports or not (yearly or _is_one_days_reports(frame, is_dated)):
            _ask_if_rising(steps, over_reports, column, notes)
        return frame
    if not stated and _falls_much(steps):
        raise notes.error("events.total_falls", column=column)
    axis = Message("events.report_dates" if over_reports else "events.dates")
    notes.facts["Cumulative"] = Phrase("read.over", axis=axis)
    notes.tell("events.differences", column=column, axis=axis)
    return steps.with_columns((_COUNT - _BEFORE.fill_null(0)).round(9)).drop("\x01before")


def _is_one_days_reports(frame: pl.DataFrame, is_dated: bool) -> bool:
    """They rise towards the report day, more steeply than a running total does."""
    is_of_one_day = frame["report_date"].n_unique() == 1 if "report_date" in frame else is_dated
    sums = frame.group_by("date").agg(_COUNT.sum()).sort("date")["count"].tail(_RECENT_DATES)
    return is_of_one_day and bool(sums[-1] >= _STEEP * sums[0])


def _falls_much(steps: pl.DataFrame) -> bool:
    falls, rises = -_CHANGE.clip(upper_bound=0).sum(), _CHANGE.clip(lower_bound=0).sum()
    is_much = (falls > 0.25 * rises) | (falls > _SMALL_FALL * _BEFORE.abs().sum())
    return bool(steps.select(is_much).item())


def _repeats_are_new(rows: pl.DataFrame) -> bool:
    """A total that stands still is in every report or in none. Rare events repeat a 1 at times."""
    skips_a_report = pl.col("report_date").rank("dense").diff() > 1
    share = rows.select(skips_a_report.filter(_COUNT == _BEFORE).mean()).item()
    return bool((share or 0) > _SKIPPING)


def _ask_if_rising(rows: pl.DataFrame, over_reports: bool, column: str, notes: FileNotes) -> None:
    change = rows.select(_CHANGE).to_series().drop_nulls()
    rises, falls = int((change > 0).sum()), int((change < 0).sum())
    if rises < 3 or (rows["count"] < 0).any() or _falls_much(rows):
        return
    if over_reports:
        is_third = rows.select((_BEFORE.is_not_null() & _BEFORE.shift().is_not_null()).any()).item()
        # With two reports of each date, a second larger than the first is common enough.
        barely_grows = 2 * change.sum() < rows["\x01before"].sum()
        if (not is_third and not (barely_grows and rises >= 5)) or _repeats_are_new(rows):
            return
    elif len(change) < _STEPS_OVER_DATES or rises < 5 or falls > 0.05 * len(change):
        return
    code = "events.rising_reports" if over_reports else "events.rising_dates"
    finding = Message(code, column=column)
    # Real events never arrive at so even a pace: this is a trend made by a formula.
    if over_reports or change.n_unique() > 2 or np.ptp(change.to_numpy()) > 1:
        raise notes.error("events.may_be_running", finding=finding)
    notes.warn("events.may_be_running", finding=Message("events.read_as_new", finding=finding))
