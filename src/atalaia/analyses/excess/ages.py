"""The age groups within each series, with their deaths and populations."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from atalaia.analyses.common.inputs import Source, load_events, split_options
from atalaia.analyses.common.options import Options
from atalaia.analyses.counts import population_of
from atalaia.core.arrays import Flags, Floats, Ints, divide, summed_by
from atalaia.core.bad_files import held_notes
from atalaia.core.errors import InputError
from atalaia.core.events import Events
from atalaia.core.notes import Message
from atalaia.core.series import Timeline, View
from atalaia.core.strata import Strata
from atalaia.read.events.population_table import with_population_table
from atalaia.read.options import ReadOptions
from atalaia.read.values.ages import AgeGroups, Band, band
from atalaia.read.vocabulary import kind_of

_AGE = "age_group"
_FIVE_YEARS = ",".join(map(str, range(0, 100, 5)))


def is_age(column: str) -> bool:
    return kind_of(column) in ("age", _AGE)


@dataclass(frozen=True)
class Ages:
    cells: View  # split by age, and at least as finely as the series
    column: str

    @classmethod
    def within(cls, view: View) -> "Ages | None":
        """If the view has populations that differ by age."""
        people, by = view.events.population, view.strata.by
        column = next(filter(is_age, by), None)
        if column is None or people is None or people.is_empty():
            return None
        others = [name for name in ("date", *by) if name != column]
        differ = people.group_by(others).agg(pl.col("population").n_unique() > 1)["population"]
        return cls(view, column) if differ.any() else None

    @cached_property
    def bands(self) -> list[Band | None]:
        """[cell]. None is an unknown age."""
        return [band(label) for label in self.cells.strata.frame[self.column]]

    def series_of(self, strata: Strata) -> Ints:
        """[cell]"""
        return strata.positions(self.cells.strata.frame)

    def exposure(self, strata: Strata, timeline: Timeline, usable: Flags) -> Floats:
        """[series, period]: the deaths at each age's mean rate, relative to their mean, or 0."""
        series, own = self.series_of(strata), np.s_[:, -len(self.cells.timeline) :]
        people = np.nan_to_num(population_of(self.cells, timeline)[0])
        used = usable[series][own]
        deaths, lived = ((each * used).sum(axis=1) for each in (self.cells.counts(), people[own]))
        rates = divide(np.maximum(deaths, 0), lived)[:, None]
        due = summed_by(people * rates, series, len(strata))
        return divide(due, due.mean(axis=1, keepdims=True))


def load_ages(source: Source, options: Options, view: View) -> Ages | Message:
    """Or why there are none. The input is read again unless the view is split by age already."""
    reading = split_options(options)[0]
    if view.events.population is None:
        return Message("excess.ages_no_population")
    if not any(map(is_age, view.strata.by)):
        try:
            with held_notes():  # the first reading told them
                events = _by_age(source, reading)
        except InputError as error:
            return error.message
        cells = View(events.as_of(view.as_of), view.as_of, view.period)
        vars(cells)["timeline"] = view.timeline
        if (view.strata.positions(cells.strata.frame) < 0).any():
            return Message("excess.ages_unlike")
        view = cells
    return Ages.within(view) or Message("excess.ages_same_population")


def _by_age(source: Source, reading: ReadOptions) -> Events:
    """In five-year groups, or else the narrowest that deaths and populations have in common."""
    reading = replace(reading, by=(*reading.by, _AGE))
    bare = replace(reading, population_table=None)
    try:
        events = load_events(source, replace(bare, age_groups=bare.age_groups or _FIVE_YEARS))
    except InputError as error:
        if _split_band(error.message) is None:
            raise
        events = load_events(source, bare)
    while reading.population_table is not None:
        try:
            return with_population_table(events, reading.population_table, reading)
        except InputError as error:
            starts = {0} | {ages[0] for ages in map(band, events.frame[_AGE].unique()) if ages}
            first, last = _split_band(error.message) or (0, 0)
            if not (within := {start for start in starts if first < start <= last}):
                raise
            events = _regrouped(events, AgeGroups(tuple(sorted(starts - within))))
    return events


def _split_band(message: Message) -> Band | None:
    """The group that did not fit, if that is what an error says."""
    if message.code == "values.band_split":
        return band(message.fields["label"])
    inner = message.fields.get("message")
    return _split_band(inner) if isinstance(inner, Message) else None


def _regrouped(events: Events, groups: AgeGroups) -> Events:
    labels = {label: groups.regroup(label) for label in events.frame[_AGE].unique()}
    frame = events.frame.with_columns(pl.col(_AGE).replace(labels))
    return replace(events, frame=frame, blanks=None)
