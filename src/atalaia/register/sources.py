"""Reading a file for the register, which needs more of it than a count does, and keeps less."""

from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from atalaia.core.notes import tell
from atalaia.read.events.rows import NoRows
from atalaia.read.events.source import Reading, read_source
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.sources import source_name
from atalaia.read.options import ReadOptions
from atalaia.read.vocabulary import kind_of
from atalaia.register.cells import total

_ROWS_TO_SHOW_PEOPLE = 3  # fewer differ in every label by chance


@dataclass(frozen=True)
class SourceReader:
    """One file or table. However often it is read, each note about it is given once."""

    content: Any
    id_column: str | None
    is_dated: bool  # by --received
    sums_strata: bool
    notes: FileNotes

    @classmethod
    def of(
        cls, content: Any, id_column: str | None, is_dated: bool, sums_strata: bool
    ) -> "SourceReader":
        return cls(content, id_column, is_dated, sums_strata, FileNotes(source_name(content)))

    def read(self, options: ReadOptions, snapshot: bool) -> tuple[Reading, NoRows | None]:
        """Also gives the complaint of a filter that left nothing; the counts are then zeros."""
        try:
            reading = self._tables(options) if snapshot else self._read(options)
        except NoRows as complaint:
            if snapshot:
                raise
            return _emptied(self.unfiltered(options)), complaint
        return _without_people(reading, options), None

    def unfiltered(self, options: ReadOptions) -> Reading:
        return self._read(replace(options, where=(), cause=()))

    def _read(self, options: ReadOptions) -> Reading:
        self.notes.facts = {}
        return read_source(
            self.content,
            options,
            keep_strata=True,
            id_column=self.id_column,
            notes=self.notes,
            is_dated=self.is_dated,
            sums_strata=self.sums_strata,
        )

    def _tables(self, options: ReadOptions) -> Reading:
        """The tables of several days are running totals over reports, and must stay as they are."""
        as_written = self._read(replace(options, cumulative=False))
        events, frame = as_written.events, as_written.events.frame
        has_several = frame.n_unique(list({"date", events.known_on})) > frame["date"].n_unique()
        if has_several or events.line_list or options.cumulative is False:
            return as_written
        return self._read(options)


def _emptied(reading: Reading) -> Reading:
    """A day on which nothing of interest was reported is still a report day."""
    events = reading.events
    blank = (pl.lit(None, pl.String).alias(name) for name in events.by)
    frame = events.frame.with_columns(*blank, count=pl.lit(0.0))
    if "id" not in frame:
        frame = total(frame.filter(pl.col("date") == pl.col("date").max().over(events.known_on)))
    return replace(reading, events=replace(events, frame=frame, population=None, blanks=None))


def _without_people(reading: Reading, options: ReadOptions) -> Reading:
    """With a count of 1 on each row, a label that is never repeated may be a person's."""
    events, frame = reading.events, reading.events.frame
    if events.line_list or frame.height < _ROWS_TO_SHOW_PEOPLE or (frame["count"].abs() > 1).any():
        return reading
    suspects = [
        name
        for name in events.by
        if name not in options.by and not kind_of(name) and frame[name].n_unique() == frame.height
    ]
    if not suspects or events.population is not None:
        return reading
    tell("register.personal_column", name=reading.name, column=suspects[0])
    by = tuple(name for name in events.by if name not in suspects)
    frame = frame.drop(suspects)
    events = replace(events, frame=frame if "id" in frame else total(frame), by=by, blanks=None)
    return replace(reading, events=events, dropped=(*reading.dropped, *suspects))
