"""Cells that are blank or withheld: unknown within their bounds, and never zero."""

import polars as pl

from atalaia.core.blanks import AMOUNTS, CELLS, LEAST, LIKELY, MOST, UNBOUNDED
from atalaia.read import facts
from atalaia.read.file_notes import FileNotes

IS_WITHHELD = "\x01withheld"
_COUNT = pl.col("count")


def with_amounts(frame: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """If any row lacks something, all get the amounts of core/blanks.py."""
    if MOST not in frame:
        if not frame["count"].has_nulls():
            return frame
        frame = frame.with_columns(pl.lit(None, pl.Float64).alias(name) for name in (LEAST, MOST))
    lacks, most = _COUNT.is_null() | pl.col(MOST).is_not_null(), pl.col(MOST).fill_null(UNBOUNDED)
    # An unknown cell is seldom above the least that its series shows.
    lowest = _COUNT.filter(_COUNT > 0).min()
    usual = pl.coalesce(lowest.over(keys) if keys else lowest, lowest, 1)
    amounts = {
        CELLS: pl.lit(1.0),
        LEAST: pl.col(LEAST).fill_null(0),
        MOST: most,
        LIKELY: pl.when(most < UNBOUNDED).then(most).otherwise(pl.max_horizontal(usual, LEAST)),
    }
    return frame.with_columns(
        pl.col(MOST).is_not_null().alias(IS_WITHHELD),
        *(pl.when(lacks).then(each).otherwise(0.0).alias(name) for name, each in amounts.items()),
    )


def blanks_in(
    frame: pl.DataFrame, unread: pl.DataFrame, cell: list[str], notes: FileNotes
) -> pl.DataFrame | None:
    """What each `cell` lacks. `unread` are the rows that were set aside for their count."""
    found = []
    if CELLS in frame:
        _tell(frame, notes)
        found.append(frame.filter(pl.col(CELLS) != 0).select(*cell, *AMOUNTS))
    if unread.height:
        amounts = zip(AMOUNTS, (1.0, 0.0, UNBOUNDED, UNBOUNDED), strict=True)
        found.append(unread.select(*cell, *(pl.lit(size).alias(name) for name, size in amounts)))
    texts = pl.exclude("date", "report_date", *AMOUNTS).cast(pl.String)
    found = [each.with_columns(texts) for each in found if each.height]
    return pl.concat(found).group_by(cell).sum().sort(cell) if found else None


def _tell(frame: pl.DataFrame, notes: FileNotes) -> None:
    unknown = frame.filter(_COUNT.is_null())
    withheld = int(unknown[IS_WITHHELD].sum())
    if blank := unknown.height - withheld:
        if blank == frame.height:
            raise notes.error("values.all_blank", option="--count")
        notes.facts["Blank counts"] = facts.number(blank)
        notes.tell("values.blank_counts", counts=blank)
    if withheld:
        most = float(unknown.filter(IS_WITHHELD)[MOST].sum())
        notes.facts["Withheld counts"] = facts.number(withheld)
        code = "values.withheld_at_most" if most < UNBOUNDED else "values.withheld"
        notes.warn(code, counts=withheld, most=most)
    if frame.filter(IS_WITHHELD, _COUNT.is_not_null(), pl.col(CELLS) > 0).height:
        notes.warn("values.short_weeks")
