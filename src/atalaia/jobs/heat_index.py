"""How much heat will raise mortality, day by day."""

from dataclasses import dataclass, replace
from typing import Any, Unpack, cast

import numpy as np
import polars as pl

from atalaia.core.errors import InputError
from atalaia.core.series import to_column
from atalaia.core.threads import on_one_thread
from atalaia.jobs.heat_fit import HeatFit, warn_of_no_effect
from atalaia.jobs.heat_inputs import WeatherOptions, final_deaths, parse_request, table_options
from atalaia.jobs.heat_models import load_model
from atalaia.jobs.heat_outlook import Outlook, Series
from atalaia.jobs.inputs import FilePath, Options, Source, each_source, load
from atalaia.read.temperatures.headings import place_key


def heat_index(
    source: Source,
    *,
    model: HeatFit | FilePath,
    total: bool = False,
    periods: bool = False,
    count: str | None = None,
    **options: Unpack[WeatherOptions],
) -> pl.DataFrame:
    """The index, alert index and level of each region and day, from temperatures.

    `model` is a fit, a saved model or a preset's name. `total` gives the national index instead of
    the regions'; `periods`, a row for each heat period; `count`, a column of deaths, adds the real
    index. docs/heat.md describes the columns.
    """
    return run_index(source, model, total, periods, count, options).table


@dataclass(frozen=True)
class IndexRun:
    outlook: Outlook
    series: list[Series]
    table: pl.DataFrame


@on_one_thread
def run_index(
    source: Source,
    model: HeatFit | FilePath,
    total: bool,
    periods: bool,
    count: str | None,
    options: WeatherOptions,
) -> IndexRun:
    if count and periods:
        raise InputError("--count is for the daily table. Leave it out, or leave out --periods.")
    request, as_of = parse_request(options)
    chosen = model._model if isinstance(model, HeatFit) else load_model(model)
    outlook = Outlook.of(chosen, each_source(source), request, as_of)
    by, series = outlook.series(total)
    table = outlook.daily_table(by, series)
    warn_of_no_effect(outlook.model)
    outlook.tell(table["status"])
    run = IndexRun(outlook, series, outlook.period_table(by, series) if periods else table)
    return _with_real_index(run, by, source, {**options, "count": count}) if count else run


def _with_real_index(
    run: IndexRun, by: tuple[str, ...], source: Source, options: dict[str, Any]
) -> IndexRun:
    view, _ = load(
        source, cast(Options, table_options(options) | {"by": by, "report_date": "none"})
    )
    deaths = final_deaths(view, run.outlook.days)[:, run.outlook.shown]
    keys = (tuple(place_key(str(label)) for label in row) for row in view.strata.labels)
    found, absent = dict(zip(keys, deaths, strict=True)), np.full(deaths.shape[1], np.nan)
    observed = [found.get(tuple(map(place_key, each.labels)), absent) for each in run.series]
    real = to_column("real_index", np.concatenate(observed)) / run.table["expected"] - 1
    return replace(run, table=run.table.with_columns(real.round(6)))
