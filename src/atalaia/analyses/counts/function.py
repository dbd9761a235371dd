"""The number of events in each period."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Unpack

import numpy as np
import polars as pl

from atalaia.analyses.common.inputs import Source, load
from atalaia.analyses.common.options import Options
from atalaia.analyses.common.public import public
from atalaia.analyses.counts.commands import COUNTS
from atalaia.analyses.counts.irregular import find_lumps, lack_note
from atalaia.core.arrays import Floats
from atalaia.core.notes import tell, warn
from atalaia.core.series import View, long_table, whole_if_possible


@dataclass(frozen=True)
class Counts:
    view: View
    table: pl.DataFrame


@public(COUNTS)
def counts(source: Source, **options: Unpack[Options]) -> Counts:
    """Count the events of each period, as known on a day.

    Args:
        source: A file, a register's folder, a Polars or pandas table, or a list of them.
        **options

    Returns:
        A row for each series and period: the `by` columns, `date` (the period's first day) and
        `count`, which is null where the input leaves it blank. If a population is given,
        `population` follows. If counts are withheld within bounds, such as `<5`, so do
        `count_lower` and `count_upper`.

    >>> import atalaia
    >>> years = atalaia.counts(atalaia.example("deaths"), by="region", per="year")
    >>> years.columns, years.height
    (['region', 'date', 'count'], 24)
    """
    view, _ = load(source, options)
    known, lack = view.counts(), view.lack
    _note_periods(view, known)
    columns = {"count": np.where(lack.some & (known == 0), np.nan, known)}
    if view.events.population is not None:
        columns["population"] = view.mean_of(view.events.population, "population")
    lower, upper = lack.bounds(known) if lack.some.any() else (known, known)
    if np.isfinite(upper[lack.some]).any():
        columns |= {"count_lower": lower, "count_upper": upper}
    table = long_table(view.strata, view.timeline, **columns)
    return Counts(view, whole_if_possible(table, *columns))


def _note_periods(view: View, known: Floats) -> None:
    for start in view.timeline.starts[view.cut_short()]:
        tell("counts.part_of_period", period=view.period, start=start)
    for note in filter(None, [lack_note(view, known), find_lumps(view, known).note]):
        warn(note)
