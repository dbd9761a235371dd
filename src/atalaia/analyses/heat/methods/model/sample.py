"""What a method is, and what it takes: a series of deaths beside its temperatures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from atalaia.analyses.heat.methods.model.effect import Weather
from atalaia.analyses.heat.methods.model.saved import Region, Term
from atalaia.analyses.heat.methods.model.seasons import Season
from atalaia.core.arrays import Days, Flags, Floats, Ints, trailing_sums

# All by judgement.
FEWEST_DAYS, FEWEST_DEATHS = 120, 30  # that a fit needs
_RECENT_SUMMERS = 3  # their level is taken for that of the next
_DAYS_OF_EFFECT = 4  # a missing temperature spoils so many


@dataclass(frozen=True)
class Method:
    fit: Callable[[Sequence["Sample"], Sequence[str]], list[Region]]  # also given --threshold
    takes_thresholds: bool = False
    period_index: float = 0  # a day with a lower index, or with none, is in no heat period


@dataclass(frozen=True)
class Sample:
    labels: tuple[str, ...]
    places: tuple[str, ...]
    weather: Weather
    season: Season
    deaths: Floats  # by day, NaN where it is unknown or held out
    population: float | None = None

    @property
    def degrees(self) -> Floats:
        return self.weather.mean_of(self.places)

    @property
    def usable(self) -> Flags:
        known = ~np.isnan(self.deaths) & ~np.isnan(self.degrees)
        return known & self.season.holds(self.weather.days)

    @property
    def is_enough(self) -> bool:
        after_gap = trailing_sums(np.isnan(self.degrees).astype(float), _DAYS_OF_EFFECT) > 0
        days = self.usable & ~after_gap
        return bool(days.sum() >= FEWEST_DAYS and self.deaths[days].sum() >= FEWEST_DEATHS)

    def without(self, days: Flags) -> "Sample":
        return replace(self, deaths=np.where(days, np.nan, self.deaths))

    def rows(self, terms: Sequence[Term]) -> "Rows":
        """The usable days on which no term is in doubt."""
        found = self.weather.exposures(terms, self.places)
        used = self.usable & ~(found.unknown | found.starting).any(axis=0)
        days = self.weather.days[used]
        summers = np.unique(self.season.starts(days), return_inverse=True)[1]
        return Rows(days, summers, np.maximum(self.deaths[used], 0), found.least[:, used].T)

    def region(
        self,
        terms: Sequence[Term],
        estimates: Floats,
        covariance: Floats,
        expected: float,
        month_effects: dict[int, float] | None = None,
    ) -> Region:
        region = Region(
            labels=self.labels,
            places=self.places,
            expected=stored(expected),
            month_effects={month: stored(size) for month, size in (month_effects or {}).items()},
            population=self.population,
            terms=tuple(
                term.model_copy(update={"estimate": stored(estimate)})
                for term, estimate in zip(terms, estimates, strict=True)
            ),
            covariance=tuple(tuple(map(stored, row)) for row in covariance),
        )
        hottest = self.weather.mean_of(region.needed_places)[self.usable].max()
        return region.model_copy(update={"hottest": stored(hottest)})


@dataclass(frozen=True)
class Rows:
    days: Days
    summers: Ints  # numbered from 0
    deaths: Floats
    heat: Floats  # [row, term]

    @property
    def recent(self) -> Flags:
        return np.asarray(self.summers > self.summers.max() - _RECENT_SUMMERS)


def indicators(values: Ints) -> Floats:
    """[row, distinct value]"""
    return np.asarray(values[:, None] == np.unique(values), dtype=float)


def stored(value: float) -> float:
    """Six figures, so that a model is the same file on any machine."""
    return float(f"{value:.6g}") + 0.0
