"""A nowcast as the model output that hubverse forecast hubs take."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from atalaia.analyses.nowcast.methods.result import Nowcast
from atalaia.core.checks import DayLike, parse_optional_day
from atalaia.core.errors import InputError
from atalaia.core.notes import warn
from atalaia.core.scores import LEVELS, quantiles_of
from atalaia.core.series import View, long_table
from atalaia.core.strata import Strata, require_free_names
from atalaia.read.vocabulary import kind_of

Quantiles = int | str | Sequence[float]

_LEVEL_SETS = {
    "7": tuple(LEVELS.tolist()),
    "23": (0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99),
}
_PLACES = ("country", "state", "region", "province", "district", "county", "municipality", "place")


@dataclass(frozen=True)
class Hub:
    """What one hub asks for. `target` and `location` are labels, or name `--by` columns."""

    target: str | None = None
    location: str | None = None
    levels: tuple[float, ...] = _LEVEL_SETS["7"]
    reference_date: dt.date | None = None

    @classmethod
    def of(
        cls,
        target: str | None,
        location: str | None,
        quantiles: Quantiles,
        reference_date: DayLike | None,
        *,
        is_wanted: bool,
    ) -> "Hub":
        day = parse_optional_day("--reference-date", reference_date)
        hub = cls(target, location, _levels(quantiles), day)
        if hub != cls() and not is_wanted:
            raise InputError("nowcast.idle_hub_options")
        return hub


def _levels(quantiles: Quantiles) -> tuple[float, ...]:
    if str(quantiles) in _LEVEL_SETS:
        return _LEVEL_SETS[str(quantiles)]
    listed = str(quantiles).split(",") if isinstance(quantiles, str | int | float) else quantiles
    try:
        levels = tuple(sorted({float(level) for level in listed}))
    except ValueError:
        levels = ()
    if not levels or not all(0 < level < 1 for level in levels):
        raise InputError("nowcast.bad_quantiles", quantiles=quantiles)
    return levels


def hubverse_table(view: View, result: Nowcast, window: int, hub: Hub) -> pl.DataFrame:
    """A row for each series, estimated period and level."""
    period, strata, reference = view.period, view.strata, hub.reference_date or view.as_of
    origin = period.number(reference)
    if hub.reference_date and reference != period.end(origin):
        warn("nowcast.reference_date", reference=reference, period=period, end=period.end(origin))
    values = quantiles_of(result.draws, np.array(hub.levels))
    timing = {"target_end_date": result.timeline.ends, "horizon": result.timeline.numbers - origin}
    columns: dict[str, pl.Series | pl.Expr] = {
        "reference_date": pl.lit(reference),
        **{
            name: pl.Series(np.broadcast_to(each[:, None], values.shape).ravel())
            for name, each in timing.items()
        },
        "output_type": pl.lit("quantile"),
        "output_type_id": pl.Series(np.tile(hub.levels, result.rank.size)),
        "value": pl.Series(values.ravel()),
    }
    require_free_names(strata.by, columns)
    span = period if window == 1 else f"{window} {period}s"
    columns["target"] = _label("target", hub.target, strata, pl.lit(f"count per {span}"))
    columns["location"] = _label("location", hub.location, strata, _finest_place(strata))
    keys = long_table(strata, result.timeline)
    table = keys[np.repeat(np.arange(keys.height), len(hub.levels))].with_columns(**columns)
    return table.drop("date").filter(np.repeat(result.estimated.ravel(), len(hub.levels)))


def _label(name: str, given: str | None, strata: Strata, default: pl.Expr) -> pl.Expr:
    if name in strata.by and given not in (None, name):
        raise InputError("nowcast.label_given", name=name)
    if name in strata.by or given in strata.by:
        return pl.col(given or name)
    return default if given is None else pl.lit(given)


def _finest_place(strata: Strata) -> pl.Expr:
    places = [name for name in strata.by if kind_of(name) in _PLACES]
    if not places:
        return pl.lit("all")
    return pl.col(max(places, key=lambda name: strata.frame[name].n_unique()))
