"""How much heat will raise mortality, day by day."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Unpack

import numpy as np
import polars as pl

from atalaia.analyses.common.inputs import Source, each_source, load
from atalaia.analyses.common.options import FilePath
from atalaia.analyses.common.public import public
from atalaia.analyses.heat.commands import INDEX, WeatherOptions
from atalaia.analyses.heat.fit import HeatFit, warn_of_no_effect
from atalaia.analyses.heat.models import load_model
from atalaia.analyses.heat.outlook import CAUTIONS, Outlook, RegionOutlook
from atalaia.analyses.heat.temperatures.places import place_key
from atalaia.analyses.heat.temperatures.request import parse_request, table_options
from atalaia.analyses.heat.training import final_deaths
from atalaia.core.errors import InputError
from atalaia.core.notes import Message, tell, warn
from atalaia.core.series import to_column
from atalaia.core.threads import on_one_thread


@dataclass(frozen=True)
class IndexRun:
    outlook: Outlook
    series: list[RegionOutlook]
    table: pl.DataFrame


@public(INDEX)
@on_one_thread
def heat_index(
    source: Source,
    *,
    model: HeatFit | FilePath,
    total: bool = False,
    periods: bool = False,
    count: str | None = None,
    **options: Unpack[WeatherOptions],
) -> IndexRun:
    """Say how much heat raises mortality on each day, observed or forecast.

    Args:
        source: Temperatures: a file, a Polars or pandas table, or a list of them.
        model: A result of `heat_fit`, a saved model, or a preset: "icaro-1999", "icaro-lisbon",
            "icaro-lisbon-65" or "icaro-portugal".
        total: Give the national index, not each region's.
        periods: Give a row for each heat period.
        count: A column of deaths, from which to add the `real_index`.
        **options

    Returns:
        A row for each region and day: `date`, `index` (0.2 is 20% more deaths), `alert_index`, its
        `level`, the `warning` for the next days, `index_lower`, `index_upper`, the deaths
        `expected` without heat, their `excess`, the `season_excess` so far, `temperature`, the day
        on which a forecast was `issued`, and `status`. Periods have `start`, `end`, `days`, `open`,
        `level`, `alert_index`, `excess`, `excess_lower` and `excess_upper`.

    >>> import atalaia
    >>> summers = atalaia.example("summers")
    >>> days = atalaia.heat_index(summers, model=atalaia.heat_fit(summers))
    >>> days.sort("index")["temperature"][-1] > 34
    True
    """
    if count and periods:
        raise InputError("heat.count_with_periods")
    request = parse_request(options)
    chosen = model._model if isinstance(model, HeatFit) else load_model(model)
    outlook = Outlook.of(chosen, each_source(source), request, request.as_of)
    by, series = outlook.series(total)
    table = outlook.daily_table(by, series)
    warn_of_no_effect(outlook.model)
    _tell(outlook, table["status"])
    if count:
        view, _ = load(source, table_options(options, count=count, by=by, report_date="none"))
        deaths = final_deaths(view, outlook.days)[:, outlook.shown]
        keys = (tuple(place_key(str(label)) for label in row) for row in view.strata.labels)
        found, absent = dict(zip(keys, deaths, strict=True)), np.full(deaths.shape[1], np.nan)
        observed = [found.get(tuple(map(place_key, each.labels)), absent) for each in series]
        real = to_column("real_index", np.concatenate(observed)) / table["expected"] - 1
        table = table.with_columns(real.round(6))
    return IndexRun(outlook, series, outlook.period_table(by, series) if periods else table)


def _tell(outlook: Outlook, statuses: pl.Series) -> None:
    if absent := outlook.absent_places():
        warn("heat.absent_places", absent=absent)
    if outlook.model.is_preset and (unreached := outlook.unreached()):
        tops = [Message("heat.top_in", place=place, top=top) for place, top in unreached.items()]
        warn("heat.threshold_unreached", tops=tops)
    elif outlook.model.is_preset:
        tell("heat.presets_for_stations")
    for status in CAUTIONS:
        if rows := int((statuses == status).sum()):
            tell(f"heat.status_{status}", rows=rows)
