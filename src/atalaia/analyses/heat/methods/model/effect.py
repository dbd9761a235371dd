"""What a model predicts from temperatures, and what missing days leave in doubt."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from atalaia.analyses.heat.methods.model.levels import alert_index
from atalaia.analyses.heat.methods.model.saved import LONGEST_LAG, Kind, Region, Term
from atalaia.analyses.heat.methods.model.seasons import by_day, months_of
from atalaia.core.arrays import Days, Flags, Floats, Ints
from atalaia.core.runs import latest, soonest

BREAK_DAYS = 60  # such a gap, as of a winter left out, starts the record afresh; by judgement
_FLAGS = ("unknown", "starting", "floored", "extrapolated")
_BEYOND_HOTTEST = 1.0  # °C, from which a day is extrapolated; by judgement


@dataclass(frozen=True)
class Exposure:
    """By day. `least` takes each missing day for a cool one, so it is exact unless in doubt."""

    least: Floats
    unknown: Flags  # a day missing within the record could raise it
    starting: Flags  # a hot week just before the record could raise it


def _day_counter(kind: Kind, hot: Flags) -> Ints:
    """Rises on a hot day. On another, STA's goes back to 0 and STAG's falls by one."""
    if kind == "excess":
        return np.ones(len(hot), dtype=np.int64)
    if kind == "sta":
        total = np.cumsum(hot)
        return total - np.maximum.accumulate(np.where(hot, 0, total))
    walk = np.cumsum(np.where(hot, 1, -1))
    return np.asarray(walk - np.minimum(np.minimum.accumulate(walk), 0))


def exposure(kind: Kind, degrees: Floats, threshold: Floats | float, lag: int = 0) -> Exposure:
    """`degrees` has consecutive days, with NaN for a missing one."""
    lead = (LONGEST_LAG, 0)
    above = np.pad(degrees - threshold, lead, constant_values=np.nan)
    missing, hot = np.isnan(above), above >= 0
    excess = np.where(hot, above, 0.0)
    before, after = latest(~missing), soonest(~missing)
    outside = missing & ((before < 0) | (after - before > BREAK_DAYS))  # of the record
    counter = _day_counter(kind, hot)

    def could_rise(lacking: Flags) -> Flags:
        return lacking | ((excess > 0) & (_day_counter(kind, hot | lacking) > counter))

    shown = slice(LONGEST_LAG - lag, len(above) - lag)
    return Exposure(
        np.asarray(counter * excess, dtype=float)[shown],
        could_rise(missing & ~outside)[shown],
        could_rise(outside & (after - np.arange(len(above)) <= LONGEST_LAG))[shown],
    )


@dataclass(frozen=True)
class Weather:
    """Consecutive days, and each place's temperatures, with NaN for a missing one."""

    days: Days
    degrees: Mapping[str, Floats]

    def mean_of(self, places: Sequence[str]) -> Floats:
        absent = np.full(len(self.days), np.nan)
        return np.asarray(np.mean([self.degrees.get(place, absent) for place in places], axis=0))

    def exposures(self, terms: Sequence[Term], places: Sequence[str]) -> Exposure:
        """Arrays are [term, day]."""
        shape = len(terms), len(self.days)
        found = Exposure(np.zeros(shape), np.zeros(shape, bool), np.zeros(shape, bool))
        for row, term in enumerate(terms):
            degrees = self.mean_of(places if term.place is None else [term.place])
            one = exposure(term.kind, degrees, by_day(term.threshold, self.days), term.lag)
            found.least[row], found.starting[row] = one.least, one.starting
            found.unknown[row] = one.unknown | np.isnan(degrees)
        return found


@dataclass(frozen=True)
class Effect:
    """By day. `least` is the index, or where that is `unknown`, what the known days guarantee."""

    expected: Floats
    least: Floats
    degrees: Floats
    unknown: Flags
    starting: Flags
    floored: Flags
    extrapolated: Flags
    # For each region within, [day, factor]: the index's error as a sum of independent factors.
    errors: tuple[Floats, ...] | None

    @property
    def index(self) -> Floats:
        return np.where(self.unknown, np.nan, self.least)

    @property
    def excess(self) -> Floats:
        return self.index * self.expected

    @property
    def alert(self) -> Floats:
        return alert_index(self.excess, self.expected)

    @property
    def least_alert(self) -> Floats:
        return alert_index(self.least * self.expected, self.expected)

    def error(self, weights: Floats | None = None) -> Floats:
        """The standard error of the index, or of its sums with [sum, day] weights.

        Regions borrow from each other, so their errors are added as if they went together.
        """
        if self.errors is None:
            return np.full(len(self.least if weights is None else weights), np.nan)
        parts = (part if weights is None else weights @ part for part in self.errors)
        return np.asarray(sum(np.linalg.norm(part, axis=1) for part in parts))


def predict(region: Region, weather: Weather) -> Effect:
    found = weather.exposures(region.terms, region.places)
    estimates = np.array([term.estimate for term in region.terms])
    by_month = np.array([region.month_effects.get(month, 0.0) for month in range(13)])
    expected = region.expected + by_month[months_of(weather.days)]
    degrees = weather.mean_of(region.needed_places)
    unknown = found.unknown.any(axis=0) | np.isnan(degrees)
    excess = estimates @ found.least
    # A negative term in doubt could cancel any other.
    excess[found.unknown[estimates < 0].any(axis=0)] = 0
    errors = None
    if region.covariance is not None:
        values, vectors = np.linalg.eigh(np.reshape(region.covariance, (len(estimates),) * 2))
        errors = ((found.least / expected).T @ (vectors * np.sqrt(np.maximum(values, 0))),)
    return Effect(
        expected=expected,
        least=np.maximum(excess, 0) / expected,
        degrees=degrees,
        unknown=unknown,
        starting=np.asarray(found.starting.any(axis=0)),
        floored=(excess < 0) & ~unknown,
        extrapolated=degrees > (region.hottest or np.inf) + _BEYOND_HOTTEST,
        errors=errors,
    )


def combined(effects: Sequence[Effect], populations: Sequence[float | None]) -> Effect:
    """The mean index, weighted by population or, lacking one, by expected deaths."""
    expected = np.array([effect.expected for effect in effects])
    sizes = expected if None in populations else np.array(populations)[:, None]
    weights = np.broadcast_to(sizes / sizes.sum(axis=0), expected.shape)

    def each(name: str) -> np.ndarray:
        return np.array([getattr(effect, name) for effect in effects])

    errors = tuple(
        weight[:, None] * part
        for weight, effect in zip(weights, effects, strict=True)
        for part in effect.errors or ()
    )
    return Effect(
        expected=expected.sum(axis=0),
        least=(weights * each("least")).sum(axis=0),
        degrees=(weights * each("degrees")).sum(axis=0),
        errors=None if any(effect.errors is None for effect in effects) else errors,
        **{flag: np.asarray(each(flag).any(axis=0)) for flag in _FLAGS},
    )
