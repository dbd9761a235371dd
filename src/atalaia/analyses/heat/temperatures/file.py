"""From one file or table to a temperature for each place, day and issue date."""

import datetime as dt
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from hashlib import file_digest
from pathlib import Path
from typing import Any

import polars as pl

from atalaia.analyses.heat.methods.model.saved import Measure
from atalaia.analyses.heat.temperatures.degrees import in_celsius, tell_unknown, without_cold_codes
from atalaia.analyses.heat.temperatures.headings import Heading
from atalaia.analyses.heat.temperatures.hours import KEYS, daily, is_hourly, minute_of
from atalaia.analyses.heat.temperatures.layout import Layout, find_layout, says_forecast
from atalaia.analyses.heat.temperatures.open_meteo import read_open_meteo
from atalaia.analyses.heat.temperatures.places import place_in_name, place_key
from atalaia.analyses.heat.temperatures.request import Request
from atalaia.core.errors import InputError
from atalaia.core.notes import Message
from atalaia.core.periods import Period
from atalaia.read.bytes.blobs import open_blob, unwrap
from atalaia.read.bytes.file_names import report_date_in_name
from atalaia.read.events.bad_rows import Exclusions
from atalaia.read.events.days import read_together
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.distinct_cells import FAULTS, Field, load
from atalaia.read.grid.sources import open_table, source_name
from atalaia.read.grid.table import FAULT, ROW, Table
from atalaia.read.layout.columns import find
from atalaia.read.layout.count_column import count_by_name
from atalaia.read.options import is_none
from atalaia.read.values.dates import Conventions
from atalaia.read.values.numbers import is_blank
from atalaia.read.vocabulary import meant, words

_LONGEST_FORECAST = 16  # days, as Open-Meteo gives
_DATE, _ISSUED, _DEGREES = pl.col("date"), pl.col("issued"), pl.col("degrees")


@dataclass(frozen=True)
class FileReading:
    """`frame` has `place`, `date`, `issued` and `degrees`. An observation may have no `issued`."""

    name: str
    frame: pl.DataFrame
    column: str | None  # None if there is one for each place
    measure: Measure


def read_file(source: object, request: Request) -> FileReading:
    notes = FileNotes(source_name(source))
    if request.remembers and isinstance(source, Path) and source.is_file():
        with suppress(InputError, OSError), source.open("rb") as file:  # a fault is told below
            found, told = _remembered(source, file_digest(file, "sha256").digest(), request)
            notes.adopt(told)
            return found
    return _read(source, request, notes)


@lru_cache(maxsize=2048)
def _remembered(path: Path, digest: bytes, request: Request) -> tuple[FileReading, FileNotes]:
    """A project asks for its files to find its day, to find a bad one, and for its bulletin."""
    notes = FileNotes(str(path), silent=True)
    return _read(path, request, notes), notes


def _read(source: object, request: Request, notes: FileNotes) -> FileReading:
    table = _open(source, request, notes)
    layout = find_layout(table, request, notes)
    rows = _dated(_wanted(table, layout, request, notes), layout, request, notes)
    frame = _by_place(rows, layout, request, notes)
    frame = _with_issue_dates(frame, request, notes)
    frame = in_celsius(frame.sort("place", "date", "minute", ROW), request.unit, notes)
    hourly = is_hourly(frame)
    frame = frame if hourly else without_cold_codes(frame)
    tell_unknown(frame, notes)
    if hourly:
        frame = without_cold_codes(daily(frame, layout.measure, notes).sort("place", "date"))
    else:
        _refuse_conflicts(frame, notes)
    days = frame.group_by(KEYS).agg(_DEGREES.max()).sort(KEYS)
    column = next(iter(layout.values)) if len(layout.values) == 1 else None
    if request.measure not in (None, layout.measure):
        notes.warn("heat.other_measure", wanted=request.measure, found=layout.measure)
    return FileReading(notes.name, days, column, layout.measure)


def _open(source: object, request: Request, notes: FileNotes) -> Table:
    if isinstance(source, str | os.PathLike):
        file = open_blob(Path(source))
        blob = unwrap(file, request.reading.sheet, notes)
        if (table := read_open_meteo(blob, request, notes)) is not None:
            return table
        if blob is file and blob.start.startswith(b"PAR1"):
            open_table(source, request.reading, notes)  # refuses a damaged one
            source = pl.scan_parquet(Path(source).absolute(), glob=False, hive_partitioning=False)
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        # As text, since the reader of events drops the time of day.
        source = source.with_columns(pl.selectors.datetime().dt.strftime("%Y-%m-%dT%H:%M"))
    return open_table(source, request.reading, notes)


def columns_held(source: object, request: Request) -> tuple[bool, bool]:
    """Whether a table has counts, and whether it has a column named as a temperature."""
    table = _open(source, request, FileNotes(source_name(source)))
    count, column = request.reading.count, request.column
    counts = meant(count, table.columns) if count else count_by_name(table)
    named = any(Heading.of(name).is_temperature for name in table.columns)
    return bool(counts), named or bool(column and meant(column, table.columns))


def _wanted(table: Table, layout: Layout, request: Request, notes: FileNotes) -> pl.DataFrame:
    rows = table.whole(notes.name)
    for each in request.reading.filters:
        name, keys = each.column, set(map(place_key, each.values))
        names_headings = keys & set(map(place_key, layout.values.values()))
        if not meant(name, table.columns) and (request.shares_options or names_headings):
            continue
        column = find(name, "--where", table, notes)
        cells = rows[column].fill_null("")
        kept = [cell for cell in cells.unique() if (place_key(cell) in keys) == each.keeps]
        if not kept:
            raise notes.error("heat.no_row", term=each.terms[0])
        rows = rows.filter(cells.is_in(kept) | pl.col(FAULT).is_not_null())
    return rows


def _dated(rows: pl.DataFrame, layout: Layout, request: Request, notes: FileNotes) -> pl.DataFrame:
    """The sound rows, with `\\0date` and `\\0issued`. The others are counted."""
    # Year, month and day are joined, as only a single column is checked for swapped dates.
    joined = rows.with_columns(pl.concat_str(layout.date, separator="-").alias(layout.date[-1]))
    fields = {"\0date": Field(layout.date[-1:], is_date=True)}
    if layout.issued:
        fields["\0issued"] = Field((layout.issued,), is_date=True)
    loaded = load(Table.of(joined), fields.values(), None, notes.name)
    quiet = FileNotes(notes.name, silent=True)  # it would point to `inspect`, which is for counts
    bad = Exclusions(loaded.rows, None, False, request.reading.max_bad_share, quiet)
    bad.set_aside_cells(loaded.cells[FAULTS], "", loaded.cells[FAULTS].texts)
    rows = rows.with_columns(pl.lit(None, pl.Date).alias("\0issued"))
    conventions = Conventions(request.reading.date_order)
    dated = read_together([*fields.values()], loaded, conventions, notes)
    for name, each in zip(fields, dated, strict=True):
        days = [m.start if m and m.period is Period.DAY else None for m in each.moments]
        rows = rows.with_columns(pl.Series(name, days, pl.Date).gather(each.cells.codes))
        unread = rows[name].is_null().to_numpy() & bad.kept
        if name == "\0issued":  # an observation has none
            unread &= ~each.cells.where(map(is_blank, each.cells.texts))
        cell = each.cells.texts[each.cells.codes[unread.argmax()]][:40]
        bad.set_aside(unread, "", Message(f"heat.bad_{name[1:]}", cell=cell))
    if layout.place:
        nameless = rows[layout.place].fill_null("").str.strip_chars() == ""
        bad.set_aside(nameless.to_numpy(), "", Message("heat.blank_place"))
    bad.close(None, by_size=False)
    for first in quiet.rejects.head(1).to_dicts():
        first["reason"] = quiet.reasons[first["reason"]]
        notes.warn("heat.bad_rows", bad=quiet.rejects.height, rows=rows.height, first=first)
    return rows.filter(bad.kept)


def _by_place(
    rows: pl.DataFrame, layout: Layout, request: Request, notes: FileNotes
) -> pl.DataFrame:
    kinds = rows[layout.kind].drop_nulls().unique().to_list() if layout.kind else []
    yes = ("true", "1", "yes", "sim") if says_forecast(layout.kind or "") else ()
    forecasts = [kind for kind in kinds if says_forecast(kind) or words(kind) in yes]
    common = {
        "date": pl.col("\0date"),
        "issued": pl.col("\0issued"),
        "minute": minute_of(pl.col(layout.hour or layout.date[-1]), layout.hour is not None),
        "forecast": pl.col(layout.kind).is_in(forecasts) if layout.kind else pl.lit(False),
    }
    own = place_in_name(Path(notes.name).stem, request.known_places) or ""
    asked = {place_key(v) for values in request.reading.conditions.values() for v in values}
    barred = {place_key(v) for f in request.reading.filters if not f.keeps for v in f.values}
    offered = {c: place for c, place in layout.values.items() if place_key(place) not in barred}
    if not offered:
        raise notes.error("heat.no_place_left")
    picked = {c: place for c, place in offered.items() if place_key(place) in asked}
    return pl.concat(
        rows.select(
            ROW,
            **common,
            place=pl.col(layout.place).str.strip_chars() if layout.place else pl.lit(place or own),
            column=pl.lit(column),
            cell=pl.col(column),
        )
        for column, place in (picked or offered).items()
    )


def _with_issue_dates(frame: pl.DataFrame, request: Request, notes: FileNotes) -> pl.DataFrame:
    """Where no column gives it, a forecast's issue date is the one in its file's name."""
    if is_none(request.reading.report_date or "", ()):
        return frame
    name = Path(notes.name).name
    issued = report_date_in_name(name)
    undated = frame.filter(pl.col("forecast"), _ISSUED.is_null())
    if frame["issued"].null_count() == frame.height and issued is not None:
        ahead = frame.select(_DATE.max()).item() - issued
        if says_forecast(name) or undated.height:
            return frame.with_columns(issued=issued)
        if ahead.days <= 0:  # observations: the day in the name was over
            return frame.with_columns(issued=issued + dt.timedelta(days=not ahead.days))
        # A longer file is an archive, named by its first day.
        if ahead.days <= _LONGEST_FORECAST and not re.search(r"\bobs", words(name)):
            notes.tell("heat.forecast_by_name", issued=issued)
            return frame.with_columns(issued=issued)
    if undated.height:
        first = undated.select(_DATE.min()).item()
        notes.warn("heat.no_issue_date", first=first)
        return frame.with_columns(issued=pl.coalesce(_ISSUED, pl.when("forecast").then(first)))
    return frame


def _refuse_conflicts(frame: pl.DataFrame, notes: FileNotes) -> None:
    if (same := first_conflict(frame, 0).rename({ROW: "number"})).height:
        one, other = same.unique("degrees", keep="first", maintain_order=True).to_dicts()[:2]
        raise notes.error("heat.rows_differ", one=one, other=other, day=day_of(one))


def first_conflict(frame: pl.DataFrame, allowed: float) -> pl.DataFrame:
    """The rows of the first place, day and issue date whose values are further apart."""
    clashes = frame.filter((_DEGREES.max() - _DEGREES.min()).over(KEYS) > allowed)
    return clashes.join(clashes.head(1), KEYS, "semi", nulls_equal=True).drop_nulls("degrees")


def day_of(row: dict[str, Any]) -> object:
    return Message("heat.day_in_place", row=row) if row["place"] else row["date"]
