"""The input that every public function takes: its sources, its options, and the view of both."""

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol, TypedDict

import polars as pl

from atalaia.core.calendars import Calendar
from atalaia.core.errors import InputError
from atalaia.core.events import Events
from atalaia.core.periods import Period
from atalaia.core.series import View
from atalaia.core.spans import DayLike, parse_day, parse_optional_day
from atalaia.read.closed import read_closed_days
from atalaia.read.events import read_source
from atalaia.read.options import ReadOptions


class PandasTable(Protocol):
    @property
    def iloc(self) -> Any: ...


FilePath = str | os.PathLike[str]
OneSource = FilePath | pl.DataFrame | pl.LazyFrame | PandasTable
Source = OneSource | Sequence[OneSource]


class Options(TypedDict, total=False):
    """The keywords that every public function takes. docs/input.md describes each."""

    date: str | None
    report_date: str | None
    count: str | None
    by: str | Sequence[str] | None
    where: str | Sequence[str] | Mapping[str, object] | None
    cause: str | Sequence[str] | None
    age_groups: str | Sequence[int] | None
    population: str | None
    population_table: FilePath | None
    cumulative: bool | None
    date_order: str | None
    year: int | None
    weeks: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | None
    max_bad_share: float | None
    per: str | None
    as_of: DayLike | None
    calendar: str | None
    closed: FilePath | Sequence[DayLike] | None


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
        days = read_closed_days(Path(closed))
    else:
        days = frozenset(parse_day("closed", day) for day in (() if closed is None else closed))
    return reading, Calendar(code, days), per, parse_optional_day("--as-of", as_of)


def each_source(source: Source) -> list[OneSource]:
    if isinstance(source, str) or not isinstance(source, Sequence):
        return [source]
    if not source:
        raise InputError("No input was given. Name a file, a table or a register folder.")
    return list(source)


def load_events(source: Source, reading: ReadOptions) -> Events:
    sources = each_source(source)
    if isinstance(sources[0], str | os.PathLike) and Path(sources[0]).is_dir():
        from atalaia.register.view import read_register

        return read_register(Path(sources[0]), reading)
    parts = [read_source(one, reading).events for one in sources]
    return Events(pl.concat(p.frame for p in parts), parts[0].by, parts[0].line_list)
