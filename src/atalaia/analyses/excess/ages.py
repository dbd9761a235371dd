"""The age groups within each series, with their deaths and populations."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import polars as pl

from atalaia.analyses.common.inputs import Source, load_events, split_options
from atalaia.analyses.common.options import Options
from atalaia.analyses.counts import population_of
from atalaia.analyses.excess.denominators import (
    AGE,
    bands_of,
    in_narrow_groups,
    is_age,
    populations_by,
)
from atalaia.core.arrays import Flags, Floats, Ints, divide, summed_by
from atalaia.core.bad_files import held_notes
from atalaia.core.errors import InputError
from atalaia.core.events import Events
from atalaia.core.notes import Message
from atalaia.core.series import Timeline, View
from atalaia.core.strata import Strata
from atalaia.read.events.population_table import with_population_table
from atalaia.read.options import ReadOptions
from atalaia.read.values.ages import OLDEST, AgeGroups, Band, band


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
    reading = replace(reading, by=(*reading.by, AGE))
    events = in_narrow_groups(partial(load_events, source), replace(reading, population_table=None))
    if reading.population_table is None:
        return events
    bands = bands_of(events) + bands_of(populations_by(reading.population_table, AGE))
    edges = {edge for first, last in bands for edge in (0, first, last + 1) if edge <= OLDEST}
    starts = sorted(e for e in edges if not any(first < e <= last for first, last in bands))
    labels = {each: AgeGroups(tuple(starts)).regroup(each) for each in events.frame[AGE].unique()}
    events = replace(
        events, frame=events.frame.with_columns(pl.col(AGE).replace(labels)), blanks=None
    )
    return with_population_table(events, reading.population_table, reading)
