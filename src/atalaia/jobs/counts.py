"""The number of events in each period."""

import logging
from typing import Unpack

import polars as pl

from atalaia.core.series import View, long_table, whole_if_possible
from atalaia.jobs.inputs import Options, Source, load

_log = logging.getLogger("atalaia")


def counts(source: Source, **options: Unpack[Options]) -> pl.DataFrame:
    """Count the events of each period, as known on a day.

    `source` is a file, a register folder, a Polars or pandas table, or a list of files or tables.
    The result has the `by` columns, `date` (the first day of the period) and `count`.
    """
    view, _ = load(source, options)
    _note_short_periods(view)
    table = long_table(view.strata, view.timeline, count=view.counts())
    return whole_if_possible(table, "count")


def _note_short_periods(view: View) -> None:
    for start in view.timeline.starts[view.cut_short()]:
        _log.info(f"The input covers only part of the {view.period} that starts on {start}.")
