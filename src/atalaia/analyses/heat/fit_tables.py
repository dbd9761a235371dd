"""The tables that describe a fitted heat model."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from atalaia.analyses.heat.methods.model.effect import Weather, predict
from atalaia.analyses.heat.methods.model.levels import LEVELS, LIMITS, Z95
from atalaia.analyses.heat.methods.model.sample import Sample
from atalaia.analyses.heat.methods.model.saved import Model, Region
from atalaia.analyses.heat.methods.model.seasons import upper_fence
from atalaia.core.arrays import ONE_DAY, Flags, Floats, divide
from atalaia.core.errors import InputError
from atalaia.core.scores import validity
from atalaia.core.series import table_of, whole_if_possible
from atalaia.core.strata import require_free_names

Fitter = Callable[[Sequence[Sample]], list[Region]]
SPELL_DAYS = 4  # of the curve: the longest lag of `auto` is then within the spell
_CURVE_DEGREES, _DECIMALS = 16, 6
_FENCES = (1.5, 3.0)  # Tukey's, in interquartile ranges
_FEWEST_DAYS = 30  # of a summer, for its quartiles; by judgement


def labelled(by: Sequence[str], labels: Sequence[str], columns: Mapping[str, Any]) -> pl.DataFrame:
    """One series' rows, led by its labels."""
    require_free_names(by, columns)
    table = table_of({name: _rounded(values) for name, values in columns.items()})
    leading = (pl.lit(label).alias(name) for name, label in zip(by, labels, strict=True))
    return table.with_columns(leading).select(*by, *columns)


def _rounded(values: Any) -> np.ndarray:
    array = np.asarray(values)
    return np.round(array, _DECIMALS) + 0.0 if array.dtype.kind == "f" else array


def with_range(name: str, value: Floats, error: Floats) -> dict[str, Floats]:
    """95% limits. No effect is below zero."""
    lower, upper = np.maximum(value - Z95 * error, 0), value + Z95 * error
    return {name: value, f"{name}_lower": lower, f"{name}_upper": upper}


def curve_table(model: Model, samples: Sequence[Sample]) -> pl.DataFrame:
    pairs = zip(model.regions, samples, strict=True)
    return pl.concat(labelled(model.by, r.labels, _curve(model, r, sample)) for r, sample in pairs)


def _curve(model: Model, region: Region, sample: Sample) -> dict[str, Floats]:
    """Each temperature has its spell in a year of its own, in the middle of the season."""
    top = np.ceil(region.hottest or 40)
    temperatures = np.arange(top - _CURVE_DEGREES, top + 0.5)
    first, last = model.months
    middles = first - 1 + (last - first) % 12 // 2 + 12 * np.arange(len(temperatures))
    ends = np.datetime64("2001-01") + middles.astype("timedelta64[M]") + 14 * ONE_DAY
    days = np.arange(ends[0] - 30 * ONE_DAY, ends[-1] + ONE_DAY)
    positions = (ends - days[0]).astype(np.int64)
    degrees = np.full(len(days), -50.0)
    degrees[positions[:, None] - np.arange(SPELL_DAYS)] = temperatures[:, None]
    # On a region's hot days, its coast stays cooler than its interior.
    mean = sample.weather.mean_of(region.needed_places)
    hot = sample.usable & (mean >= np.percentile(mean[sample.usable], 90))
    own = {p: degrees + (sample.weather.degrees[p] - mean)[hot].mean() for p in region.places}
    effect = predict(region, Weather(days, own))
    limits = with_range("index", effect.index[positions], effect.error()[positions])
    return {"temperature": temperatures, **limits}


def attributable_table(model: Model, samples: Sequence[Sample]) -> pl.DataFrame:
    tables = []
    for region, sample in zip(model.regions, samples, strict=True):
        effect, days = predict(region, sample.weather), sample.weather.days
        counted, summers = sample.usable & ~effect.unknown, sample.season.starts(days)
        within = counted & (summers == np.unique(summers[counted])[:, None])
        deaths, index = within * np.nan_to_num(sample.deaths), effect.least
        due = deaths @ (index / (1 + index))
        columns = {
            "start": np.array([days[each][0] for each in within]),
            "end": np.array([days[each][-1] for each in within]),
            "days": within.sum(axis=1),
            "deaths": deaths.sum(axis=1),
            **with_range("attributable", due, effect.error(deaths / (1 + index) ** 2)),
            "share": divide(due, deaths.sum(axis=1), np.nan),
        }
        tables.append(labelled(model.by, region.labels, columns))
    return whole_if_possible(pl.concat(tables), "deaths")


def validity_table(model: Model, samples: Sequence[Sample], fit: Fitter) -> pl.DataFrame:
    alerts = _held_out_alerts(samples, fit)
    if np.isnan(alerts).all():
        raise InputError("heat.one_summer")
    tables = []
    for sample, alert in zip(samples, alerts, strict=True):
        rows = [row for ranges in _FENCES for row in _scores(sample, alert, ranges)]
        columns = {name: [row[name] for row in rows] for name in rows[0]}
        tables.append(labelled(model.by, sample.labels, columns))
    return pl.concat(tables)


def _held_out_alerts(samples: Sequence[Sample], fit: Fitter) -> Floats:
    """[series, day]: each summer's alert index, by a model that was fitted without it."""
    weather, season = samples[0].weather, samples[0].season
    summers = season.starts(weather.days)
    usable = np.array([sample.usable for sample in samples])
    alerts = np.full(usable.shape, np.nan)
    for summer in np.unique(summers[usable.any(axis=0)]):
        held = summers == summer
        rest = {n: s for n, each in enumerate(samples) if (s := each.without(held)).is_enough}
        for series, region in zip(rest, fit(list(rest.values())) if rest else (), strict=True):
            days = held & usable[series]
            alerts[series, days] = predict(region, weather).alert[days]
    return alerts


def _scores(sample: Sample, alert: Floats, ranges: float) -> Iterator[dict[str, Any]]:
    """Each summer has its own fence, so that a rising trend does not pass for a run of bad days."""
    summers, usable = sample.season.starts(sample.weather.days), sample.usable
    fences = np.full(len(summers), np.nan)
    for summer in np.unique(summers[usable]):
        if (days := usable & (summers == summer)).sum() >= _FEWEST_DAYS:
            fences[days] = upper_fence(sample.deaths[days], ranges)
    judged = ~np.isnan(alert + fences)
    for level, limit in zip(LEVELS[1:], LIMITS, strict=False):
        warned, high = alert[judged] > limit, (sample.deaths > fences)[judged]
        sizes = {"days": judged.sum(), "high_days": high.sum(), "warned_days": warned.sum()}
        yield {"fence": ranges, "level": level, **sizes, **validity_with_youden(warned, high)}


def validity_with_youden(warned: Flags, high: Flags) -> dict[str, float]:
    """A share of no days at all is NaN."""
    shares = {k: np.nan if v is None else v for k, v in validity(warned, high).items()}
    return shares | {"youden": shares["sensitivity"] + shares["specificity"] - 1}
