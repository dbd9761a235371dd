"""Which of the inputs hold the deaths, the temperatures and each activity, and reading them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from atalaia.analyses.attribute.exposure import Exposures, activity_on, temperatures_on
from atalaia.analyses.attribute.methods.support.task import EXTREMES
from atalaia.analyses.common.inputs import (
    OneSource,
    Source,
    each_source,
    folders_among,
    load,
    split_options,
)
from atalaia.analyses.common.options import Options
from atalaia.analyses.common.rows import require_days_or_weeks
from atalaia.analyses.counts import is_open, read_column
from atalaia.analyses.heat import holds_temperatures, observed_beside
from atalaia.core.arrays import Days, Floats, divide
from atalaia.core.bad_files import held_notes
from atalaia.core.calendars import Calendar
from atalaia.core.errors import InputError
from atalaia.core.notes import warn
from atalaia.core.series import View
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.sources import open_table, source_name
from atalaia.read.layout.count_column import count_by_name
from atalaia.read.options import ReadOptions
from atalaia.read.vocabulary import meant, named, words

# The options for the deaths' file that hold for any other.
_OF_ANY_FILE = ("date_order", "encoding", "weeks", "year", "season_start", "max_bad_share")
_DEATHS = re.compile(r"\b(deaths|obitos|mortes)\b")


@dataclass(frozen=True)
class Causes:
    """As the user names them."""

    temperature: str | None = None
    unit: str | None = None
    weather: Source | None = None
    activities: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        names = [name.casefold() for name in (*self.activities, *EXTREMES)]
        for name in self.activities:
            if names.count(name.casefold()) > 1:
                raise InputError("attribute.activity_name", name=name)

    @property
    def wants_temperature(self) -> bool:
        return (
            bool(self.temperature or self.unit or not self.activities) or self.weather is not None
        )


@dataclass(frozen=True)
class _Input:
    source: OneSource
    columns: Sequence[str]
    counts: list[str]  # the columns that may hold the deaths
    has_degrees: bool

    @classmethod
    def of(cls, source: OneSource, causes: Causes, reading: ReadOptions) -> "_Input":
        if folders_among([source]):
            return cls(source, (), [], False)
        own = {"temperature": causes.temperature, "encoding": reading.encoding}
        has_degrees = holds_temperatures(source, own | {"sheet": reading.sheet})
        table = open_table(source, reading, FileNotes(source_name(source), silent=True))
        taken = [column for name in causes.activities for column in named(name, table.columns)]
        counts = meant(reading.count, table.columns) if reading.count else count_by_name(table)
        counts = [column for column in counts if column not in taken]
        deaths = [column for column in counts if _DEATHS.search(words(column))]
        return cls(source, table.columns, deaths or counts, has_degrees)

    def holds(self, name: str) -> bool:
        return bool(named(name, self.columns))

    def has_cause(self, causes: Causes) -> bool:
        return self.has_degrees or any(map(self.holds, causes.activities))


def _holding_deaths(inputs: list[_Input], causes: Causes) -> list[_Input]:
    """A disease's file has counts too, and they must not be added to the deaths."""
    possible = [each for each in inputs if each.counts or not each.has_cause(causes)]
    named_so = [each for each in possible if any(map(_DEATHS.search, map(words, each.counts)))]
    plain = [each for each in possible if not any(map(each.holds, causes.activities))]
    return named_so or plain or possible or inputs


def load_causes(
    source: Source, causes: Causes, options: Options
) -> tuple[View, Calendar, Exposures]:
    reading = split_options(options)[0]
    inputs = [_Input.of(one, causes, reading) for one in each_source(source)]
    of_deaths = _holding_deaths(inputs, causes)
    if not reading.count and len(counts := {c for each in of_deaths for c in each.counts}) == 1:
        options = options | {"count": counts.pop()}
    elif not reading.count and not counts and all(each.has_cause(causes) for each in of_deaths):
        raise InputError("attribute.no_deaths", columns=of_deaths[0].columns)
    view, calendar = load([each.source for each in of_deaths], options)
    require_days_or_weeks(view, "attribute")

    exposures, warm = Exposures(), [each for each in inputs if each.has_degrees]
    if causes.weather is not None:
        found = _temperatures(view, each_source(causes.weather), causes, reading, None)
        exposures = temperatures_on(view.timeline, *found)
    elif causes.wants_temperature:
        if not warm:
            raise _lacking("--temperature", causes.temperature, inputs)
        own = _own_reading(reading, warm[0], _is_among(warm[0], of_deaths))
        found = _temperatures(view, [each.source for each in warm], causes, reading, own)
        exposures = temperatures_on(view.timeline, *found)
    elif warm:
        warn("attribute.temperature_unused")
    for name in causes.activities:
        if not (holders := [each for each in inputs if each.holds(name)]):
            raise _lacking("--activity", name, inputs)
        own = _own_reading(reading, holders[0], _is_among(holders[0], of_deaths))
        dates, values = _values(
            view, [e.source for e in holders], own, "--activity", name, own is reading
        )
        if (values < 0).any():
            raise InputError(
                "attribute.negative", name=name, day=dates[(values < 0).any(axis=0)][0]
            )
        exposures.activities[name] = activity_on(view.timeline, dates, values, name)
    return view, calendar, exposures


def _is_among(one: _Input, some: list[_Input]) -> bool:
    return any(one is each for each in some)  # tables do not compare


def _lacking(option: str, name: str | None, inputs: list[_Input]) -> InputError:
    columns = list(dict.fromkeys(column for each in inputs for column in each.columns))
    if name is None:
        return InputError("attribute.no_cause", columns=columns)
    return InputError("attribute.no_column", option=option, name=name, columns=columns)


def _own_reading(reading: ReadOptions, file: _Input, has_deaths: bool) -> ReadOptions:
    """Another file than the deaths' is split and filtered by those columns that it has."""
    if has_deaths:
        return reading
    where = [term for f in reading.filters if meant(f.column, file.columns) for term in f.terms]
    return ReadOptions.of(
        **{name: getattr(reading, name) for name in _OF_ANY_FILE},
        date=reading.date if reading.date and file.holds(reading.date) else None,
        by=[name for name in reading.by if meant(name, file.columns)],
        where=where,
    )


def _temperatures(
    view: View,
    sources: list[OneSource],
    causes: Causes,
    reading: ReadOptions,
    own: ReadOptions | None,
) -> tuple[Days, Floats]:
    """`own` is how to read them as a table, unless they are a weather service's files."""
    options = {name: getattr(reading, name) for name in ("by", "where", *_OF_ANY_FILE)}
    options |= {"temperature": causes.temperature, "unit": causes.unit}
    options |= {"date": own.date, "sheet": own.sheet} if own else {}
    if own is reading:  # its report dates are the deaths', and not those of forecasts
        options["report_date"] = "none"
    try:
        return observed_beside(view, sources, options)
    except InputError as error:
        if not error.message.holds("heat.no_days"):
            raise
        if causes.temperature is None:
            raise InputError("attribute.name_temperature") from None
    own = own or _own_reading(reading, _Input.of(sources[0], causes, reading), False)
    # Numbered weeks are for the reader of counts. That of temperatures then checks their unit.
    dates, values = _values(view, sources, own, "--temperature", causes.temperature, True)
    options = {"temperature": causes.temperature, "unit": causes.unit}
    rows = [pl.DataFrame({"date": dates, causes.temperature: row}).drop_nans() for row in values]
    whole = View(view.events.summed_to(()), view.as_of, view.period)
    checked = np.full(values.shape, np.nan)
    for series, table in enumerate(rows):
        if table.height:
            days, degrees = observed_beside(whole, [table], options)
            checked[series, np.isin(dates, days)] = degrees[0, np.isin(days, dates)]
    return dates, checked


def _values(
    view: View,
    sources: list[OneSource],
    reading: ReadOptions,
    option: str,
    name: str,
    repeats: bool,
) -> tuple[Days, Floats]:
    """Dates, and [series, date] values. One that `repeats` on each row of its date is averaged."""

    def read(column: str) -> View:
        return View.of(
            read_column(sources, reading, option, column, reading.report_date), view.as_of
        )

    own = read(name)
    values, known = own.counts(), own.listed() & ~own.lack.some
    if repeats:
        with held_notes():
            every = read("none")
        rows = every.events.frame
        if every.period is not own.period:  # a week's value, on one of its days
            known = own.listed()
        values = divide(values, own.placed(rows, rows["count"].to_numpy()), np.nan)
    else:
        known &= ~is_open(own)
    series = own.strata.positions(view.strata.frame) if own.strata.by else [0] * len(view.strata)
    values = np.vstack([np.where(known, values, np.nan), np.full(len(own.timeline), np.nan)])
    return own.timeline.starts, values[series]
