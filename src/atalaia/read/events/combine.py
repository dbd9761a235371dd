"""Several files as one input, with no event counted twice."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, pairwise

import polars as pl

from atalaia.core.errors import InputError
from atalaia.core.events import Events
from atalaia.core.periods import Period
from atalaia.read.events.cumulative import LEAST_SHARE_CARRIED, as_increments
from atalaia.read.events.rows import NoRows
from atalaia.read.events.source import Reading, read_source
from atalaia.read.file_notes import FileNotes
from atalaia.read.options import ReadOptions

_log = logging.getLogger("atalaia")
_COUNT, _OTHER = pl.col("count"), pl.col("\x01other")
_CELLS_TO_SHOW_A_COPY = 5  # fewer can be equal by chance
_REPEATED_SHARE = 0.7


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
            _log.warning(f"{reading.name} has the same data as {original.name}, and counts once.")
        else:
            readings.append(reading)
    if not readings:
        raise emptied[0]
    _refuse_running_totals(readings, options)
    return readings


def _refuse_running_totals(readings: list[Reading], options: ReadOptions) -> None:
    """Each file's first running total counts in full, and so must not include an earlier file."""
    tables = sorted(
        (r for r in readings if not r.events.line_list), key=lambda r: r.events.first("date")
    )
    for earlier, later in pairwise(tables):
        start, held = later.events.first("date"), earlier.events.frame["count"].sum()
        opening = later.events.frame.filter(pl.col("date") == start)["count"].sum()
        follows = "Cumulative" in later.understood and earlier.events.last("date") < start
        if follows and float(opening) >= LEAST_SHARE_CARRIED * float(held) > 0:
            raise InputError(
                f"The running totals of {later.name} may include the events of {earlier.name}. "
                "Put the rows in one file, or use `atalaia ingest --snapshot`."
            )
    # A file of one date cannot show that it holds running totals. A row of such files can.
    single = [r for r in tables if r.events.first("date") == r.events.last("date")]
    if len(single) > 1 and options.cumulative is None:
        by, yearly = list(options.by), single[0].events.stated_spacing is Period.YEAR
        frame = pl.concat(r.events.frame.select("date", *by, "count") for r in single)
        frame = frame.group_by("date", *by).agg(_COUNT.sum())
        notes = FileNotes(f"{single[0].name} to {single[-1].name}")
        as_increments(frame, by, "count", None, yearly, notes)


def combine(readings: Sequence[Reading]) -> Events:
    first, parts = readings[0], [reading.events for reading in readings]
    if len(parts) == 1:
        return first.events
    _require_alike(readings)
    _check_overlaps(readings)
    cell = [name for name in first.events.frame.columns if name != "count"]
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
        raise InputError(
            f"{dated[True]} has report dates and {dated[False]} has none. Name the column with "
            "--report-date, or give --report-date none to read both as finished counts."
        )
    # A file of a date or two does not show its spacing.
    spacings = {
        r.events.spacing: r.name
        for r in readings
        if r.events.stated_spacing
        or (not r.events.line_list and r.events.frame["date"].n_unique() >= 8)
    }
    if len(spacings) > 1:
        (one, first), (other, second) = list(spacings.items())[:2]
        raise InputError(
            f"{first} is per {one} and {second} per {other}. Bring them to one period with "
            "`atalaia counts FILE --per PERIOD -o NEW.csv`."
        )


def _check_overlaps(readings: Sequence[Reading]) -> None:
    known_on = readings[0].events.known_on
    spans = [(r.events.first(known_on), r.events.last(known_on), r) for r in readings]
    added = []
    for (start, end, one), (other_start, other_end, other) in combinations(spans, 2):
        start, end = max(start, other_start), min(end, other_end)
        if start > end:
            continue
        ours, theirs = (
            r.events.frame.filter(pl.col(known_on).is_between(start, end), _COUNT != 0)
            for r in (one, other)
        )
        cell = [name for name in ours.columns if name != "count"]
        shared = ours.join(theirs.rename({"count": "\x01other"}), cell)
        equal = shared.filter(_COUNT == _OTHER).height
        if equal >= max(_REPEATED_SHARE * max(ours.height, theirs.height), _CELLS_TO_SHOW_A_COPY):
            raise InputError(
                f"{one.name} and {other.name} have mostly the same counts from {start} to {end}, "
                "so their sum would count events twice. Give only the newer one, or put them in "
                "a register with `atalaia ingest`, which tells repeats from new events."
            )
        if shared.height:
            added.append(f"{one.name} and {other.name} both have counts from {start} to {end}")
    if added:
        _log.warning(
            f"{added[0]}. Overlapping files were added up, which is right only if they are of "
            "different events. If each is the whole table of its day, use `atalaia ingest "
            "--snapshot`."
        )


def _population(parts: list[Events]) -> pl.DataFrame | None:
    """Files of different places add up; files that repeat one population do not."""
    tables = [part.population for part in parts if part.population is not None]
    if not tables:
        return None
    cell = ["date", *parts[0].by]
    return pl.concat(tables).unique().group_by(cell).agg(pl.col("population").sum()).sort(cell)
