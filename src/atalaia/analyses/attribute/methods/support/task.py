"""What a method of attribution takes for one series, and what it gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from atalaia.core.arrays import ONE_DAY, Days, Flags, Floats, Ints
from atalaia.core.series import Timeline
from atalaia.core.status import Ranked

HEAT, COLD = "heat", "cold"
LONGEST_LAG = 21  # days
EXTREMES = {HEAT: 99, COLD: 1}  # the percentiles at which the curves by lag are given
DRAWS = 2000
TAILS = (0.025, 0.975)


class AttributionStatus(Ranked):
    OK = "ok"
    PARTIAL = "partial"  # some of the row's days have no deaths, temperature or activity
    SHORT_HISTORY = "short-history"
    ENTANGLED = "entangled"  # the cause moves with another, or with the calendar
    # From here on there are no numbers.
    MISSING = "missing"
    NO_VARIATION = "no-variation"
    NOT_CONVERGED = "not-converged"
    TOO_FEW_DEATHS = "too-few-deaths"
    TOO_LITTLE_HISTORY = "too-little-history"


NO_NUMBERS = AttributionStatus.MISSING.rank


def days_of(timeline: Timeline) -> Days:
    """Its own, after those whose effect may reach into it."""
    return np.arange(timeline.starts[0] - LONGEST_LAG * ONE_DAY, timeline.ends[-1] + ONE_DAY)


@dataclass(frozen=True)
class Task:
    """Arrays marked [day] run over `days_of(timeline)`. NaN is unknown."""

    timeline: Timeline
    deaths: Floats  # [period]
    exposure: Floats  # [period]: the population, near 1
    holidays: Flags | None  # [period]
    degrees: Floats | None = None  # [day]
    is_weekly_mean: bool = False  # each day has its week's temperature
    activities: Mapping[str, Floats] = field(default_factory=dict)  # [day]
    unfitted: Flags | bool = False  # [period]: to be explained by what the others teach
    seed: int = 0

    @property
    def causes(self) -> tuple[str, ...]:
        return (*(() if self.degrees is None else EXTREMES), *self.activities)

    @cached_property
    def is_exposed(self) -> Flags:
        """[period]: whether every cause is known."""
        daily = [*self.activities.values(), *([] if self.degrees is None else [self.degrees])]
        return np.asarray(np.isfinite(self.by_period(np.sum(daily, axis=0)[LONGEST_LAG:])))

    @cached_property
    def is_known(self) -> Flags:
        return np.asarray(self.is_exposed & np.isfinite(self.deaths))

    @cached_property
    def is_fitted(self) -> Flags:
        return np.asarray(self.is_known & ~np.asarray(self.unfitted))

    def by_period(self, daily: Floats) -> Floats:
        """The means of [day, ...] values, which start with the timeline."""
        if len(daily) == len(self.timeline):
            return daily
        edges = (self.timeline.starts - self.timeline.starts[0]).astype(np.int64)
        lengths = np.diff(edges, append=len(daily)).reshape(-1, *[1] * (daily.ndim - 1))
        return np.asarray(np.add.reduceat(daily, edges) / lengths)

    def lagged(self, daily: Floats, shapes: Floats) -> Floats:
        """[period, term, shape]: from [day, term] values and [lag, shape] weights."""
        windows = sliding_window_view(daily.T.copy(), len(shapes), axis=1)[:, :, ::-1]
        return self.by_period((windows @ shapes).transpose(1, 0, 2))


@dataclass(frozen=True)
class Curve:
    at: Floats  # [point]
    values: Floats  # [estimate, lower or upper; point]


@dataclass(frozen=True)
class Attribution:
    deaths: Floats  # [estimate, lower or upper; cause; row]
    rank: Ints  # [cause]: of the status
    reference: float = np.nan  # the temperature of least risk
    by_temperature: Curve | None = None  # relative risks, over all lags
    by_lag: Mapping[str, Curve] = field(default_factory=dict)  # relative risks, by day


@dataclass(frozen=True)
class Method:
    """`fit` also takes [row, period] weights, with which each row adds up the periods' deaths."""

    fit: Callable[[Task, Floats], Attribution]
    is_for_daily_temperatures: bool = False  # and for nothing else


def risk_curve(at: Floats, contrasts: Floats, coefficients: Floats, covariance: Floats) -> Curve:
    """`contrasts` is [point, term], and gives the log of each relative risk."""
    error = np.sqrt(np.maximum(((contrasts @ covariance) * contrasts).sum(axis=1), 0))
    return Curve(at, np.exp(contrasts @ coefficients + np.outer([0, -1.96, 1.96], error)))


def draw_errors(covariance: Floats, rng: np.random.Generator, draws: int = DRAWS) -> Floats:
    """[term, draw], in pairs of opposite sign."""
    symmetric = (covariance + covariance.T) / 2 + 1e-9 * np.diag(np.diag(covariance))
    half = np.linalg.cholesky(symmetric) @ rng.standard_normal((len(covariance), draws // 2))
    return np.hstack([half, -half])
