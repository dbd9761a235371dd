"""Every model's errors, the year in which it reaches a target, and the choice among them."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from atalaia.analyses.completeness.methods.by_year.models import MODELS, PUBLISHED, Curves, futures
from atalaia.analyses.completeness.methods.by_year.shifts import find_shifts, still_to_come
from atalaia.core.arrays import Flags, Floats, Ints

SHIFTED = "+shift"
# All by judgement.
FEWEST_YEARS, HORIZON = 6, 100  # of data, and ahead
_ORIGINS, _LEAD, _FEWEST_TO_FIT = 8, 5, 4  # of the forecast error
_EDGE = 0.8  # on so few forecasts, the simplest model gives way only to a clearly better one
_RIVAL = 1.5  # a forecast error within this factor of the least could be the least by luck
WIDELY_APART = 10  # years; the thesis, Silva (2015), names no figure


@dataclass(frozen=True)
class Projection:
    """One model of one series. Years count from the first, and are infinite if never reached."""

    model: str
    path: Floats  # [year]: fitted values, then forecasts
    band: Floats  # [(lower, upper), year after the data]
    residuals: Floats  # [year]
    mae: float
    mpe: float
    mse: float
    bias: float
    forecast_error: float
    year: float
    year_lower: float
    year_upper: float
    ceiling: float
    converged: bool


@dataclass(frozen=True)
class CoverageSeries:
    """One series: its values, the size of each year's shift, and its models."""

    years: Ints
    coverage: Floats
    shifts: Floats
    models: list[Projection]
    chosen: Projection

    def reached_in(self, target: float) -> int | None:
        """The first year of an unbroken run at or above the target that lasts to the end."""
        if self.coverage[-1] < target:
            return None
        since = self.years[self.coverage < target].max(initial=0)
        return int(self.years[(self.years > since) & (self.coverage >= target)][0])


def project(values: Floats, target: float, seed: int) -> tuple[list[list[Projection]], Floats]:
    """Each series' projections, and the shifts found. The first and last years have values.

    The published models see the series as it is. `drift` sees it with its shifts taken out, and
    where there are any, so does a second fit of each published model.
    """
    shifts = np.array([find_shifts(series) for series in values])
    lift, shifted = still_to_come(shifts), np.flatnonzero(shifts.any(axis=1))
    everyone = np.arange(len(values))
    plan = [(name, "", everyone, 0 * lift) for name in PUBLISHED]
    plan += [(name, SHIFTED, shifted, lift) for name in PUBLISHED if len(shifted)]
    found: list[list[Projection]] = [[] for _ in values]
    for name, suffix, rows, added in [*plan, ("drift", "", everyone, lift)]:
        fits = _project_with(name, suffix, values[rows], added[rows], target, seed)
        for row, projection in zip(rows, fits, strict=True):
            found[row].append(projection)
    return found, shifts


def _project_with(
    name: str, suffix: str, values: Floats, lift: Floats, target: float, seed: int
) -> list[Projection]:
    years = values.shape[1]
    fit = MODELS[name](values + lift)
    path = fit.path(years + HORIZON) - np.pad(lift, ((0, 0), (0, HORIZON)))
    residuals = values - path[:, :years]
    draws = futures(fit, values + lift, years + HORIZON, np.random.default_rng(seed))
    year = years + _first(path[:, years:] >= target)
    reached = years + _first(draws >= target)
    lower, upper = np.quantile(reached, [0.025, 0.975], axis=1, method="nearest")
    columns = (
        path,
        np.quantile(draws, [0.025, 0.975], axis=1).transpose(1, 0, 2),
        residuals,
        np.nanmean(np.abs(residuals), axis=1),
        100 * np.nanmean(residuals / values, axis=1),
        np.nanmean(residuals**2, axis=1),
        np.nanmean(residuals, axis=1),
        _forecast_error(name, values + lift),
        year,
        np.minimum(lower, year),
        np.maximum(upper, year),
        fit.ceiling,
        fit.converged if isinstance(fit, Curves) else np.ones(len(values), dtype=bool),
    )
    return [Projection(name + suffix, *row) for row in zip(*columns, strict=True)]


def _first(reached: Flags) -> Floats:
    return np.where(reached.any(axis=-1), reached.argmax(axis=-1), np.inf)


def _forecast_error(name: str, values: Floats) -> Floats:
    """The mean absolute error up to five values ahead, refitting at each of the last origins."""
    known = np.isfinite(values)
    order, total = known.cumsum(axis=1), known.sum(axis=1, keepdims=True)
    seen = (total - np.arange(1, _ORIGINS + 1))[..., None]  # [series, origin, 1]
    past = np.where(order[:, None] <= np.maximum(seen, _FEWEST_TO_FIT), values[:, None], np.nan)
    paths = MODELS[name](past.reshape(-1, values.shape[1])).path(values.shape[1])
    lead = order[:, None] - seen
    scored = (lead >= 1) & (lead <= _LEAD) & (seen >= _FEWEST_TO_FIT)
    errors = np.where(scored, np.abs(paths.reshape(past.shape) - values[:, None]), np.nan)
    return np.asarray(np.nanmean(errors, axis=(1, 2)))


def by_forecast_error(projections: list[Projection]) -> Projection:
    """The best forecaster, with an interval that spans those of its close rivals."""
    has_shift = any(each.model.endswith(SHIFTED) for each in projections)
    # A model that is blind to a shift takes it for growth, however well it has forecast since.
    fair = [p for p in projections if p.converged and not (has_shift and p.model in PUBLISHED)]
    errors = {p.model: round(p.forecast_error, 6) for p in fair}
    errors["drift"] *= _EDGE
    best = min(fair, key=lambda p: (errors[p.model], p.model != "drift"))
    rivals = [p for p in fair if p.forecast_error <= _RIVAL * best.forecast_error + 1e-6]
    bands = np.array([each.band for each in rivals])
    return replace(
        best,
        year_lower=min(each.year_lower for each in rivals),
        year_upper=max(each.year_upper for each in rivals),
        band=np.array([bands[:, 0].min(axis=0), bands[:, 1].max(axis=0)]),
    )


class Adopted(NamedTuple):
    projection: Projection
    year: float
    is_mean: bool


def as_published(projections: list[Projection]) -> Adopted:
    """The model that wins most of the three errors; the mean year if the models are far apart."""
    fair = [each for each in projections if each.converged and each.model in PUBLISHED]
    errors = np.abs([[each.mae, each.mpe, each.mse] for each in fair])
    wins = (errors == errors.min(axis=0)).sum(axis=1)
    best = fair[np.lexsort((errors[:, 2], -wins))[0]]
    years = [each.year for each in fair if math.isfinite(each.year)]
    if math.isfinite(best.year) and max(years) - min(years) > WIDELY_APART:
        return Adopted(best, math.floor(sum(years) / len(years) + 0.5), True)
    return Adopted(best, best.year, False)
