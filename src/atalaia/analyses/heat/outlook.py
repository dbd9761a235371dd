"""A heat model set against temperatures. All that needs an index comes through here."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from atalaia.analyses.heat.fit_tables import labelled, with_range
from atalaia.analyses.heat.methods.model.effect import (
    BREAK_DAYS,
    Effect,
    Weather,
    combined,
    predict,
)
from atalaia.analyses.heat.methods.model.levels import (
    LEVELS,
    heat_periods,
    levels_of,
    very_hot_days,
    warnings_of,
)
from atalaia.analyses.heat.methods.model.sample import Method
from atalaia.analyses.heat.methods.model.saved import METHODS_FOLDER, Model
from atalaia.analyses.heat.methods.model.seasons import by_day
from atalaia.analyses.heat.temperatures.places import place_key
from atalaia.analyses.heat.temperatures.record import read_temperatures
from atalaia.analyses.heat.temperatures.request import Request
from atalaia.core.arrays import Days, Flags, Floats, Ints
from atalaia.core.errors import InputError
from atalaia.core.modules import methods_in
from atalaia.core.notes import Message, quoted, warn

_LEVELS = np.array(LEVELS, dtype=object)
CAUTIONS = ("missing", "floored", "extrapolated", "starting")  # statuses, the gravest first


@dataclass(frozen=True)
class RegionOutlook:
    """A region, or a total."""

    labels: tuple[str, ...]
    places: tuple[str, ...]
    effect: Effect
    issued: Days  # the oldest forecast that a day uses, or NaT

    @property
    def levels(self) -> Ints:
        return levels_of(self.effect.alert)

    @property
    def least_levels(self) -> Ints:
        return levels_of(self.effect.least_alert)


@dataclass(frozen=True)
class Outlook:
    model: Model
    as_of: dt.date
    weather: Weather  # by the model's names for its places
    regions: list[RegionOutlook]

    @classmethod
    def of(
        cls,
        model: Model,
        sources: Sequence[object],
        request: Request,
        as_of: dt.date | None,
        ahead: int = 0,
    ) -> "Outlook":
        places = tuple(filter(None, model.places))
        wanted = replace(request, measure=model.measure, usual_column=model.temperature)
        known = read_temperatures(sources, replace(wanted, known_places=places)).known(as_of, ahead)
        model = _for_each_place(model, known.places, request)
        rows = _rows_of_places(model, known.places)
        if request.reading.where:
            kept = [region for region in model.regions if rows.keys() & region.places]
            model = model.model_copy(update={"regions": tuple(kept)})
        weather = Weather(known.days, {place: known.degrees[row] for place, row in rows.items()})
        regions = []
        for region in model.regions:
            issued = _oldest(known.issued[[rows[p] for p in region.needed_places if p in rows]])
            effect = predict(region, weather)
            regions.append(RegionOutlook(region.labels, region.places, effect, issued))
        return cls(model, known.as_of, weather, regions)

    @property
    def days(self) -> Days:
        return self.weather.days

    def total_of(self, members: Sequence[int], labels: tuple[str, ...] = ()) -> RegionOutlook:
        parts = [self.regions[member] for member in members]
        people = [self.model.regions[member].population for member in members]
        return RegionOutlook(
            labels,
            tuple(dict.fromkeys(place for part in parts for place in part.places)),
            combined([part.effect for part in parts], people),
            _oldest(np.array([part.issued for part in parts])),
        )

    def series(self, total: bool) -> tuple[tuple[str, ...], list[RegionOutlook]]:
        """Their columns, and the regions or the totals over the territory."""
        if not total:
            return self.model.by, self.regions
        area, by = self.model.area, self.model.by
        kept = [column for column, name in enumerate(by) if area not in (None, name)]
        groups: dict[tuple[str, ...], list[int]] = {}
        for member, region in enumerate(self.regions):
            groups.setdefault(tuple(region.labels[column] for column in kept), []).append(member)
        totals = [self.total_of(members, labels) for labels, members in groups.items()]
        return tuple(by[column] for column in kept), totals

    @cached_property
    def shown(self) -> Flags:
        """Every day but the months between summers that the input leaves out."""
        recorded = np.flatnonzero(~np.isnan(list(self.weather.degrees.values())).all(axis=0))
        shown = np.ones(len(self.days), dtype=bool)
        for gap in np.flatnonzero(np.diff(recorded) > BREAK_DAYS):
            shown[recorded[gap] + 1 : recorded[gap + 1]] = False
        return shown | self.model.season.holds(self.days)

    def daily_columns(self, series: RegionOutlook) -> dict[str, np.ndarray]:
        effect, in_season = series.effect, self.model.season.holds(self.days)
        index = with_range("index", effect.index, effect.error())
        starting = effect.starting & (in_season | (effect.least > 0))
        flags = [effect.unknown, effect.floored, effect.extrapolated, starting, ~in_season]
        return {
            "date": self.days,
            "index": index.pop("index"),
            "alert_index": effect.alert,
            "level": _LEVELS[series.levels],
            "warning": _LEVELS[warnings_of(series.least_levels, effect.unknown)],
            **index,
            "expected": effect.expected,
            "excess": effect.excess,
            "season_excess": self._running(effect.excess),
            "temperature": np.round(effect.degrees, 2),
            "issued": series.issued,
            "status": np.select(flags, [*CAUTIONS, "out-of-season"], "ok"),
        }

    def _running(self, excess: Floats) -> Floats:
        """Within each season. After an unknown day there is none: it would pass for the whole."""
        season, sums = self.model.season, np.full(len(excess), np.nan)
        summers, inside = season.starts(self.days), season.holds(self.days)
        for summer in np.unique(summers):
            days = inside & (summers == summer)
            sums[days] = np.cumsum(excess[days])
        return sums

    def daily_table(self, by: tuple[str, ...], series: list[RegionOutlook]) -> pl.DataFrame:
        tables = (labelled(by, each.labels, self.daily_columns(each)) for each in series)
        return pl.concat(table.filter(self.shown) for table in tables)

    def periods(self, series: RegionOutlook) -> list[tuple[int, int]]:
        effect = series.effect
        method: Method = methods_in(METHODS_FOLDER)[self.model.method]
        hot = (effect.least > 0) & (effect.least >= method.period_index)
        if self.model.is_preset:
            hot |= very_hot_days(np.array([self.weather.mean_of([p]) for p in series.places]))
        return heat_periods(hot, effect.unknown)

    def period_columns(self, series: RegionOutlook) -> dict[str, np.ndarray]:
        first, last = np.array(self.periods(series), dtype=np.int64).reshape(-1, 2).T
        effect, positions = series.effect, np.arange(len(self.days))
        within = (positions >= first[:, None]) & (positions <= last[:, None])
        weights = within * effect.expected
        excess = np.where(within @ effect.unknown, np.nan, weights @ effect.least)
        peak = (within * effect.least_alert).max(axis=1)
        # It is over once a later day has been observed, and was not hot.
        over = np.flatnonzero(~np.isnan(effect.degrees) & np.isnat(series.issued)).max(initial=-1)
        return {
            "start": self.days[first],
            "end": self.days[last],
            "days": last - first + 1,
            "open": last >= over,
            "level": _LEVELS[levels_of(peak)],
            "alert_index": peak,
            **with_range("excess", excess, effect.error(weights)),
        }

    def period_table(self, by: tuple[str, ...], series: list[RegionOutlook]) -> pl.DataFrame:
        return pl.concat(labelled(by, each.labels, self.period_columns(each)) for each in series)

    def absent_places(self) -> list[str]:
        needed = (place for region in self.model.regions for place in region.needed_places)
        return [place for place in dict.fromkeys(needed) if place not in self.weather.degrees]

    def unreached(self) -> dict[str, float]:
        """The places that never reach the lowest of their thresholds, and the most they reach."""
        reached: dict[str, bool] = {}
        for region in self.model.regions:
            for term in region.terms:
                for place in region.places if term.place is None else (term.place,):
                    hot = self.weather.mean_of([place]) >= by_day(term.threshold, self.days)
                    reached[place] = reached.get(place, False) or bool(hot.any())
        tops = {p: np.fmax.reduce(self.weather.mean_of([p])) for p in reached if not reached[p]}
        return {place: top for place, top in tops.items() if not np.isnan(top)}


def _oldest(issued: Days) -> Days:
    return np.asarray(np.fmin.reduce(issued, axis=0, initial=np.datetime64("NaT", "D")))


def _for_each_place(model: Model, places: tuple[str, ...], request: Request) -> Model:
    """With --by, a model of one place and one series is lent to each of the input's places."""
    if not request.reading.by or model.by or len(model.places) > 1 or places == ("",):
        return model
    (region,), name = model.regions, request.reading.by[0]
    if set(map(place_key, places)) != {place_key(region.places[0])}:
        warn("heat.model_lent", expected=region.expected, name=name)
    terms = tuple(term.model_copy(update={"place": None}) for term in region.terms)
    regions = tuple(
        region.model_copy(update={"labels": (place,), "places": (place,), "terms": terms})
        for place in places
    )
    return model.model_copy(update={"by": (name,), "area": name, "regions": regions})


def _rows_of_places(model: Model, theirs: tuple[str, ...]) -> dict[str, int]:
    """The row of each of the model's places that has temperatures."""
    ours = model.places
    if len(ours) == len(theirs) == 1 and "" in (*ours, *theirs):
        return {ours[0]: 0}
    rows = {place_key(place): row for row, place in enumerate(theirs)}
    if found := {place: rows[place_key(place)] for place in ours if place_key(place) in rows}:
        return found
    is_lendable = len(ours) == 1 and not model.by
    raise InputError(
        "heat.no_place_named" if theirs == ("",) else "heat.other_places",
        wanted=Message("heat.one_place") if ours == ("",) else quoted(ours),
        given=theirs,
        remedy=Message("heat.keep_one_place" if is_lendable else "heat.name_places"),
    )
