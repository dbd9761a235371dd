"""The number of events in each period."""

import logging
from typing import Unpack

import numpy as np
import polars as pl

from atalaia.core.arrays import Flags, Floats
from atalaia.core.series import View, add_up, long_table, whole_if_possible
from atalaia.jobs.inputs import Options, Source, load_view_with_blanks

_log = logging.getLogger("atalaia")


def counts(source: Source, **options: Unpack[Options]) -> pl.DataFrame:
    """Count the events of each period, as known on a day.

    `source` is a file, a register folder, a Polars or pandas table, or a list of files or tables.
    The result has the `by` columns, `date` (the first day of the period) and `count`, which is null
    where the input leaves it blank. If a population is given, `population` follows.
    """
    return counted_view(source, options)[1]


def counted_view(source: Source, options: Options) -> tuple[View, pl.DataFrame]:
    view, blanks = load_view_with_blanks(source, options)
    _note_short_periods(view)
    columns = {"count": view.counts()}
    if blanks:
        columns["count"][_cells_of(pl.concat(blanks), view) & ~view.listed()] = np.nan
    if view.events.population is not None:
        columns["population"] = _mean_population(view.events.population, view)
    return view, whole_if_possible(long_table(view.strata, view.timeline, **columns), *columns)


def _cells_of(rows: pl.DataFrame, view: View) -> Flags:
    return _add_up(rows, np.ones(rows.height), view) > 0


def _mean_population(rows: pl.DataFrame, view: View) -> Floats:
    listed = _add_up(rows, np.ones(rows.height), view)
    people = _add_up(rows, rows["population"].to_numpy(), view)
    return people / np.where(listed > 0, listed, np.nan)


def _add_up(rows: pl.DataFrame, values: Floats, view: View) -> Floats:
    """[series, period], without the rows that lie outside the view."""
    series = view.strata.positions(rows)
    periods = view.period.numbers(rows["date"].to_numpy()) - view.timeline.first
    inside = (series >= 0) & (periods >= 0) & (periods < len(view.timeline))
    shape = len(view.strata), len(view.timeline)
    return add_up((series[inside], periods[inside]), values[inside], shape)


def _note_short_periods(view: View) -> None:
    for start in view.timeline.starts[view.cut_short()]:
        _log.info(f"The input covers only part of the {view.period} that starts on {start}.")
