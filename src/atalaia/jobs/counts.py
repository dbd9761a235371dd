"""The number of events in each period."""

import logging
from typing import Unpack

import numpy as np
import polars as pl

from atalaia.core.arrays import Floats
from atalaia.core.series import View, long_table, whole_if_possible
from atalaia.core.strata import require_free_names
from atalaia.jobs.inputs import Options, Source, load
from atalaia.jobs.irregular import find_lumps, lack_note

_log = logging.getLogger("atalaia")


def counts(source: Source, **options: Unpack[Options]) -> pl.DataFrame:
    """Count the events of each period, as known on a day.

    `source` is a file, a register folder, a Polars or pandas table, or a list of files or tables.
    The result has the `by` columns, `date` (the first day of the period) and `count`, which is null
    where the input leaves it blank. If a population is given, `population` follows. If counts are
    withheld within bounds, such as `<5`, so do `count_lower` and `count_upper`.
    """
    return counted_view(source, options)[1]


def counted_view(source: Source, options: Options) -> tuple[View, pl.DataFrame]:
    view, _ = load(source, options)
    known, lack = view.counts(), view.lack
    _note_periods(view, known)
    columns = {"count": np.where(lack.some & (known == 0), np.nan, known)}
    if view.events.population is not None:
        columns["population"] = view.mean_of(view.events.population, "population")
    lower, upper = lack.bounds(known) if lack.some.any() else (known, known)
    if np.isfinite(upper[lack.some]).any():
        columns |= {"count_lower": lower, "count_upper": upper}
        require_free_names(view.strata.by, columns)
    return view, whole_if_possible(long_table(view.strata, view.timeline, **columns), *columns)


def _note_periods(view: View, known: Floats) -> None:
    for start in view.timeline.starts[view.cut_short()]:
        _log.info(f"The input covers only part of the {view.period} that starts on {start}.")
    for note in filter(None, [lack_note(view, known), find_lumps(view, known).note]):
        _log.warning(note)
