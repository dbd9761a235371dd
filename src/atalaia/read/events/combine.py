"""Several files as one input, with no event counted twice."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, pairwise

import polars as pl

from atalaia.core.errors import InputError
from atalaia.core.events import Events
from atalaia.core.notes import Message, Phrase, warn
from atalaia.core.periods import Period
from atalaia.read.events.cumulative import LEAST_SHARE_CARRIED, as_increments
from atalaia.read.events.ordering import summed
from atalaia.read.events.rows import NoRows
from atalaia.read.events.source import Reading, read_source
from atalaia.read.file_notes import FileNotes
from atalaia.read.options import ReadOptions

_COUNT = pl.col("count")
_CELLS_TO_SHOW_A_COPY = 5  # fewer can be equal by chance
_REPEATED_SHARE = 0.7  # of equal cells, from which two files are editions of one


def read_each(sources: Sequence[object], options: ReadOptions) -> list[Reading]:
    """The readings of the sources, less copies and those of which a filter leaves nothing."""
    readings: list[Reading] = []
    emptied: list[NoRows] = []
    for source in sources:
        try:
            reading = read_source(source, options)
        except NoRows as error:
            emptied.append(error)
            continue
        if original := next((held for held in readings if _is_copy(reading, held)), None):
            warn("events.same_data", name=reading.name, other=original.name)
        else:
            readings.append(reading)
    if not readings:
        raise emptied[0]
    _refuse_running_totals(readings, options)
    return readings


def _refuse_running_totals(readings: list[Reading], options: ReadOptions) -> None:
    """Each file's first running total counts in full, and so must not include an earlier file."""
    tables = [reading for reading in readings if not reading.events.line_list]
    tables.sort(key=lambda reading: reading.events.first("date"))
    for earlier, later in pairwise(tables):
        start, held = later.events.first("date"), earlier.events.frame["count"].sum()
        opening = later.events.frame.filter(pl.col("date") == start)["count"].sum()
        follows = "Cumulative" in later.understood and earlier.events.last("date") < start
        if follows and float(opening) >= LEAST_SHARE_CARRIED * float(held) > 0:
            raise InputError("events.totals_carried", later=later.name, earlier=earlier.name)
    # A file of one date cannot show that it holds running totals. A row of such files can.
    single = [r for r in tables if r.events.first("date") == r.events.last("date")]
    if len(single) > 1 and options.cumulative is None:
        by, yearly = list(options.by), single[0].events.stated_spacing is Period.YEAR
        frame = pl.concat(r.events.frame.select("date", *by, "count") for r in single)
        notes = FileNotes(Phrase("core.from_to", low=single[0].name, high=single[-1].name))
        as_increments(summed(frame, ["date", *by]), by, "count", None, yearly, notes)


def combine(readings: Sequence[Reading]) -> Events:
    first, parts = readings[0], [reading.events for reading in readings]
    if len(parts) == 1:
        return first.events
    _require_alike(readings)
    _check_overlaps(readings)
    cell = first.events.frame.drop("count").columns
    frame = pl.concat(part.frame for part in parts).group_by(cell).agg(_COUNT.sum()).sort(cell)
    stated = [part.stated_spacing for part in parts if part.stated_spacing]
    blanks = [part.blanks for part in parts if part.blanks is not None]
    return replace(
        first.events,
        frame=frame,
        line_list=all(part.line_list for part in parts),
        stated_spacing=max(stated, key=lambda period: period.days, default=None),
        population=_population(parts),
        blanks=pl.concat(blanks) if blanks else None,
        set_aside=sum(part.set_aside for part in parts),
    )


def _is_copy(one: Reading, other: Reading) -> bool:
    same_file = one.name == other.name and one.name != "the table"
    is_telling = one.events.frame.height >= _CELLS_TO_SHOW_A_COPY and one.rows == other.rows
    return (same_file or is_telling) and one.events.frame.equals(other.events.frame)


def _require_alike(readings: Sequence[Reading]) -> None:
    dated = {reading.events.has_reports: reading.name for reading in readings}
    if len(dated) > 1:
        raise InputError("events.some_dated", dated=dated[True], undated=dated[False])
    # A file of a date or two does not show its spacing.
    spacings = {
        r.events.spacing: r.name
        for r in readings
        if r.events.stated_spacing
        or (not r.events.line_list and r.events.frame["date"].n_unique() >= 8)
    }
    if len(spacings) > 1:
        (one, first), (other, second) = list(spacings.items())[:2]
        raise InputError("events.unlike_periods", first=first, one=one, second=second, other=other)


def _check_overlaps(readings: Sequence[Reading]) -> None:
    known_on = readings[0].events.known_on
    spans = [(r.events.first(known_on), r.events.last(known_on), r) for r in readings]
    added = None
    for (start, end, one), (other_start, other_end, other) in combinations(spans, 2):
        start, end = max(start, other_start), min(end, other_end)
        if start > end:
            continue
        ours, theirs = (
            r.events.frame.filter(pl.col(known_on).is_between(start, end), _COUNT != 0)
            for r in (one, other)
        )
        shared = ours.join(theirs, ours.drop("count").columns, suffix="\x01")
        equal = (shared["count"] == shared["count\x01"]).sum()
        fields = {"name": one.name, "other": other.name, "start": start, "end": end}
        if equal >= max(_REPEATED_SHARE * max(ours.height, theirs.height), _CELLS_TO_SHOW_A_COPY):
            raise InputError("events.same_counts", **fields)
        if shared.height:
            added = added or Message("events.files_added", **fields)
    if added:
        warn(added)


def _population(parts: list[Events]) -> pl.DataFrame | None:
    """Files of different places add up; files that repeat one population do not."""
    tables = [part.population for part in parts if part.population is not None]
    if not tables:
        return None
    cell = ["date", *parts[0].by]
    return pl.concat(tables).unique().group_by(cell).agg(pl.col("population").sum()).sort(cell)
