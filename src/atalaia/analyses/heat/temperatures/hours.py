"""From readings through the day to the day's maximum, mean or minimum."""

import polars as pl

from atalaia.analyses.heat.methods.model.saved import Measure
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.table import ROW

KEYS = ("place", "date", "issued")
_LONGEST_GAP = 3 * 60  # minutes; by judgement
_DAY = 24 * 60
_DEGREES, _MINUTE = pl.col("degrees"), pl.col("minute")


def minute_of(text: pl.Expr, is_hour_column: bool) -> pl.Expr:
    """Null for a cell with no time of day."""
    text = text.str.strip_chars()
    form = r"(?:^|[T ,])([0-9]{1,2})[:h]([0-9]{2})"
    if is_hour_column:
        form = r"(?:^|[T ])([0-9]{1,2}?)(?:[:h]?([0-9]{2}))?(?::[0-9.]+)?(?:h|Z|\s*\w[MmTt]C?)?$"
    hour, minute = (text.str.extract(form, group).cast(pl.Int64) for group in (1, 2))
    twelve, afternoon = text.str.contains(r"(?i)[ap]m$"), text.str.contains(r"(?i)pm$")
    hour = pl.when(twelve).then(hour % 12 + 12 * afternoon.cast(pl.Int64)).otherwise(hour)
    fraction = text.str.extract(r"^[0-9]{5}([.,][0-9]+|)$").str.replace(",", ".")  # Excel's serials
    serial = (("0" + fraction).cast(pl.Float64) * _DAY).round().cast(pl.Int64)
    return pl.coalesce(60 * hour + minute.fill_null(0), serial)


def is_hourly(frame: pl.DataFrame) -> bool:
    return bool(frame.select((_MINUTE.drop_nulls().n_unique().over(KEYS) > 1).any()).item())


def daily(frame: pl.DataFrame, measure: Measure, notes: FileNotes) -> pl.DataFrame:
    """A day with a gap of over three hours is unknown: its peak may be in the gap."""
    read = _MINUTE.fill_null(0).filter(_DEGREES.is_not_null()).sort()
    gap = pl.max_horizontal(read.diff().max(), read.first(), _DAY - read.last())
    value = {"max": _DEGREES.max(), "mean": _DEGREES.mean().round(2), "min": _DEGREES.min()}
    days = frame.group_by(KEYS).agg(pl.col(ROW).min(), value[measure], gap=gap.fill_null(_DAY))
    partial = days.filter(pl.col("gap") > _LONGEST_GAP).sort("date")
    if partial.height == days.height:
        raise notes.error("heat.no_whole_day")
    notes.tell("heat.from_hours", measure=measure)
    if partial.height:
        notes.warn("heat.gaps", days=partial.height, date=partial["date"][0])
    return days.with_columns(pl.when(pl.col("gap") <= _LONGEST_GAP).then(_DEGREES))
