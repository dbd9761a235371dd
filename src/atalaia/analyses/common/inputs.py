"""The input that every public function takes: its sources, its options, and the view of both."""

import datetime as dt
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

import polars as pl

from atalaia.analyses.common.options import FilePath, Options
from atalaia.core.calendars import Calendar
from atalaia.core.checks import parse_day, parse_optional_day
from atalaia.core.errors import InputError
from atalaia.core.events import Events
from atalaia.core.periods import Period
from atalaia.core.series import View
from atalaia.read.events.closed_days import read_closed_days
from atalaia.read.events.combine import combine, read_each
from atalaia.read.events.population_table import with_population_table
from atalaia.read.options import ReadOptions
from atalaia.read.values.spellings import with_spellings_joined


class PandasTable(Protocol):
    @property
    def iloc(self) -> Any: ...


OneSource = FilePath | pl.DataFrame | pl.LazyFrame | PandasTable
Source = OneSource | Sequence[OneSource]


def load(source: Source, options: Options) -> tuple[View, Calendar]:
    reading, calendar, per, as_of = split_options(options)
    return View.of(load_events(source, reading), as_of, per), calendar


def split_options(options: Options) -> tuple[ReadOptions, Calendar, str | None, dt.date | None]:
    """How to read, the calendar, the period and the as-of day, checked before any file is read."""
    rest: dict[str, Any] = dict(options)
    per, as_of, code, closed = (rest.pop(k, None) for k in ("per", "as_of", "calendar", "closed"))
    reading = ReadOptions.of(**rest)
    if per is not None:
        Period.named(per)
    if isinstance(closed, str | os.PathLike):
        days = read_closed_days(Path(closed), reading.date_order)
    else:
        days = frozenset(parse_day("closed", day) for day in (() if closed is None else closed))
    return reading, Calendar(code, days), per, parse_optional_day("--as-of", as_of)


def each_source(source: Source) -> list[OneSource]:
    if isinstance(source, str) or not isinstance(source, Sequence):
        return [source]
    if not source:
        raise InputError("common.no_input")
    return list(source)


def folders_among(sources: Sequence[OneSource]) -> list[Path]:
    return [Path(one) for one in sources if isinstance(one, str | os.PathLike) and _is_folder(one)]


def load_events(source: Source, reading: ReadOptions) -> Events:
    sources = each_source(source)
    folders = folders_among(sources)
    if folders and len(sources) > 1:
        raise InputError("common.folder_among_files", folder=folders[0])
    if folders:
        return held_events(folders[0], reading)
    readings = read_each(sources, reading)
    events = with_spellings_joined(combine(readings), reading.join, [r.labels for r in readings])
    return _with_populations(events, reading)


def held_events(
    register: Path, reading: ReadOptions, batches: Sequence[int] | None = None
) -> Events:
    from atalaia.register.view import read_register

    return _with_populations(read_register(register, reading, batches), reading)


def _with_populations(events: Events, reading: ReadOptions) -> Events:
    table = reading.population_table
    return events if table is None else with_population_table(events, table, reading)


def _is_folder(path: FilePath) -> bool:
    with suppress(OSError):  # reading it as a file will say what is wrong
        return Path(path).is_dir()
    return False
