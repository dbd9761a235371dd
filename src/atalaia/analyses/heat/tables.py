"""The tables that describe a fitted heat model."""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import polars as pl

from atalaia.analyses.heat.methods.effect import Weather, predict
from atalaia.analyses.heat.methods.levels import LEVELS, LIMITS, Z95
from atalaia.analyses.heat.methods.model import Model, Region
from atalaia.analyses.heat.methods.sample import Sample
from atalaia.analyses.heat.methods.validity import (
    FENCES,
    fences_by_day,
    held_out_alerts,
    validity_with_youden,
)
from atalaia.core.arrays import Floats, divide
from atalaia.core.errors import InputError
from atalaia.core.series import to_column, whole_if_possible
from atalaia.core.strata import require_free_names

SPELL_DAYS = 4
_DECIMALS = 6
_CURVE_DEGREES = 16


def labelled(by: Sequence[str], labels: Sequence[str], columns: Mapping[str, Any]) -> pl.DataFrame:
    """One series' rows, led by its labels."""
    require_free_names(by, columns)
    table = pl.DataFrame([to_column(name, _rounded(values)) for name, values in columns.items()])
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
    middle = np.datetime64("2001-01") + first - 1 + (last - first) % 12 // 2
    ends = (middle + 12 * np.arange(len(temperatures))).astype("datetime64[D]") + 14
    days = np.arange(ends[0] - 30, ends[-1] + 1)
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


def validity_table(
    model: Model, samples: Sequence[Sample], fit: Callable[[Sequence[Sample]], list[Region]]
) -> pl.DataFrame:
    alerts = held_out_alerts(samples, fit)
    if np.isnan(alerts).all():
        raise InputError("The validity table leaves a summer out, so it needs two. Give more.")
    tables = []
    for sample, alert in zip(samples, alerts, strict=True):
        fences = {ranges: fences_by_day(sample, ranges) for ranges in FENCES}
        rows = []
        for ranges, (level, limit) in product(FENCES, zip(LEVELS[1:], LIMITS, strict=False)):
            judged = ~np.isnan(alert + fences[ranges])
            warned, high = alert[judged] > limit, (sample.deaths > fences[ranges])[judged]
            sizes = {"days": judged.sum(), "high_days": high.sum(), "warned_days": warned.sum()}
            rows.append(
                {"fence": ranges, "level": level, **sizes, **validity_with_youden(warned, high)}
            )
        columns = {name: [row[name] for row in rows] for name in rows[0]}
        tables.append(labelled(model.by, sample.labels, columns))
    return pl.concat(tables)
