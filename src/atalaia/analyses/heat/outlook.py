"""A heat model set against temperatures. Every job that needs an index comes through here."""

import datetime as dt
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from atalaia.analyses.heat.methods.effect import Effect, Weather, combined, predict
from atalaia.analyses.heat.methods.levels import (
    LEVELS,
    heat_periods,
    levels_of,
    very_hot_days,
    warnings_of,
)
from atalaia.analyses.heat.methods.loads import BREAK_DAYS
from atalaia.analyses.heat.methods.model import Model
from atalaia.analyses.heat.methods.thresholds import by_day
from atalaia.analyses.heat.tables import labelled, with_range
from atalaia.analyses.heat.temperatures.headings import place_key
from atalaia.analyses.heat.temperatures.record import Temperatures, read_temperatures
from atalaia.analyses.heat.temperatures.request import Request
from atalaia.core.arrays import Days, Flags, Floats, Ints
from atalaia.core.errors import InputError
from atalaia.read.file_notes import counted, listing

_log = logging.getLogger("atalaia")
_LEVELS = np.array(LEVELS, dtype=object)
# `auto` finds a slight effect on a third of all summer days, which are no heat period.
AUTO_PERIOD_INDEX = 0.05
_STATUSES = {
    "missing": "a temperature is missing, that day or in the days that lead to it, so the level "
    "is unknown.",
    "floored": "the model's negative coefficients gave an effect below zero, which is shown as 0. "
    "The day may be hot.",
    "extrapolated": "hotter than any day that the model was fitted to.",
    "starting": "the days before the temperatures begin were taken as cool, so the index may be "
    "too low.",
}


@dataclass(frozen=True)
class Series:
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
    regions: list[Series]

    @classmethod
    def of(
        cls,
        model: Model,
        sources: Sequence[object],
        request: Request,
        as_of: dt.date | None,
        ahead: int = 0,
    ) -> "Outlook":
        request = replace(
            request,
            measure=model.measure,
            usual_column=model.temperature,
            known_places=tuple(filter(None, model.places)),
        )
        known = read_temperatures(sources, request).known(as_of, ahead)
        model = _for_each_place(model, known.places, request)
        rows = _matched(model, known)
        if request.reading.where:
            kept = [region for region in model.regions if rows.keys() & region.places]
            model = model.model_copy(update={"regions": tuple(kept)})
        weather = Weather(known.days, {place: known.degrees[row] for place, row in rows.items()})
        regions = []
        for region in model.regions:
            issued = known.issued[[rows[p] for p in region.needed_places if p in rows]]
            effect = predict(region, weather)
            regions.append(Series(region.labels, region.places, effect, _oldest(issued)))
        return cls(model, known.as_of, weather, regions)

    @property
    def days(self) -> Days:
        return self.weather.days

    @property
    def is_preset(self) -> bool:
        return self.model.trained is None

    def total_of(self, members: Sequence[int], labels: tuple[str, ...] = ()) -> Series:
        parts = [self.regions[member] for member in members]
        people = [self.model.regions[member].population for member in members]
        return Series(
            labels,
            tuple(dict.fromkeys(place for part in parts for place in part.places)),
            combined([part.effect for part in parts], people),
            _oldest(np.array([part.issued for part in parts])),
        )

    def series(self, total: bool) -> tuple[tuple[str, ...], list[Series]]:
        """Their columns, and the regions or the totals over the territory."""
        if not total:
            return self.model.by, self.regions
        area, by = self.model.area, self.model.by
        kept = [column for column, name in enumerate(by) if area not in (None, name)]
        groups: dict[tuple[str, ...], list[int]] = {}
        for member, region in enumerate(self.regions):
            groups.setdefault(tuple(region.labels[column] for column in kept), []).append(member)
        return tuple(by[column] for column in kept), [
            self.total_of(m, k) for k, m in groups.items()
        ]

    @cached_property
    def shown(self) -> Flags:
        """Every day but the months between summers that the input leaves out."""
        recorded = np.flatnonzero(~np.isnan(list(self.weather.degrees.values())).all(axis=0))
        shown = np.ones(len(self.days), dtype=bool)
        for gap in np.flatnonzero(np.diff(recorded) > BREAK_DAYS):
            shown[recorded[gap] + 1 : recorded[gap + 1]] = False
        return shown | self.model.season.holds(self.days)

    def daily_columns(self, series: Series) -> dict[str, np.ndarray]:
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
            "status": np.select(flags, [*_STATUSES, "out-of-season"], "ok"),
        }

    def _running(self, excess: Floats) -> Floats:
        """Within each season. After an unknown day there is none: it would pass for the whole."""
        season, sums = self.model.season, np.full(len(excess), np.nan)
        summers, inside = season.starts(self.days), season.holds(self.days)
        for summer in np.unique(summers):
            days = inside & (summers == summer)
            sums[days] = np.cumsum(excess[days])
        return sums

    def daily_table(self, by: tuple[str, ...], series: list[Series]) -> pl.DataFrame:
        tables = (labelled(by, each.labels, self.daily_columns(each)) for each in series)
        return pl.concat(table.filter(self.shown) for table in tables)

    def periods(self, series: Series) -> list[tuple[int, int]]:
        effect = series.effect
        hot = effect.least >= AUTO_PERIOD_INDEX if self.model.method == "auto" else effect.least > 0
        if self.is_preset:
            hot |= very_hot_days(np.array([self.weather.mean_of([p]) for p in series.places]))
        return heat_periods(hot, effect.unknown)

    def period_columns(self, series: Series) -> dict[str, np.ndarray]:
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

    def period_table(self, by: tuple[str, ...], series: list[Series]) -> pl.DataFrame:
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
        known = {place: self.weather.mean_of([place]) for place in reached if not reached[place]}
        return {p: float(np.nanmax(each)) for p, each in known.items() if not np.isnan(each).all()}

    def tell(self, statuses: pl.Series) -> None:
        if absent := self.absent_places():
            _log.warning(
                f"There are no temperatures for {listing(absent)}, so the level is unknown "
                "wherever the model needs them."
            )
        if self.is_preset and (unreached := self.unreached()):
            tops = ", ".join(f"{place} {top:g} °C" for place, top in unreached.items())
            _log.warning(
                f"Some temperatures never reach the preset's threshold (highest: {tops}). It was "
                "fitted to weather stations, and gridded temperatures run cooler. If these are "
                "gridded, it will miss heat waves: fit a model with `atalaia heat fit`."
            )
        elif self.is_preset:
            _log.info("The presets are for station maxima. Gridded ones are cooler, and warn less.")
        for status, explanation in _STATUSES.items():
            if rows := int((statuses == status).sum()):
                _log.info(f"{status} ({counted(rows, 'row')}): {explanation}")


def _oldest(issued: Days) -> Days:
    return np.asarray(np.fmin.reduce(issued, axis=0, initial=np.datetime64("NaT", "D")))


def _for_each_place(model: Model, places: tuple[str, ...], request: Request) -> Model:
    """With --by, a model of one place and one series is lent to each of the input's places."""
    if not request.reading.by or model.by or len(model.places) > 1 or places == ("",):
        return model
    (region,), name = model.regions, request.reading.by[0]
    if set(map(place_key, places)) != {place_key(region.places[0])}:
        _log.warning(
            f"The model is of one place, with {region.expected:.0f} deaths a day. Every {name} is "
            "given its thresholds and its size."
        )
    terms = tuple(term.model_copy(update={"place": None}) for term in region.terms)
    regions = tuple(
        region.model_copy(update={"labels": (place,), "places": (place,), "terms": terms})
        for place in places
    )
    return model.model_copy(update={"by": (name,), "area": name, "regions": regions})


def _matched(model: Model, known: Temperatures) -> dict[str, int]:
    """The row of each of the model's places that has temperatures."""
    ours, theirs = model.places, known.places
    if len(ours) == len(theirs) == 1 and "" in (*ours, *theirs):
        return {ours[0]: 0}
    rows = {place_key(place): row for row, place in enumerate(theirs)}
    if found := {place: rows[place_key(place)] for place in ours if place_key(place) in rows}:
        return found
    wanted = "one place" if ours == ("",) else listing(ours)
    given = "name no place" if theirs == ("",) else f"are of {listing(theirs)}"
    remedy = (
        "Keep one with --where, or give --by COL to use the model for each all the same."
        if len(ours) == 1 and not model.by
        else "Name the places as the model does: in a column, in headings, or in each file's name."
    )
    raise InputError(f"The model is for {wanted}, but the temperatures {given}. {remedy}")
