"""Denominators, summed over the strata that are not named."""

from collections.abc import Sequence

import polars as pl

from atalaia.read.file_notes import FileNotes
from atalaia.read.vocabulary import DEMOGRAPHIC, kind_of

_PEOPLE = pl.col("population")


def sum_population(frame: pl.DataFrame, by: Sequence[str], notes: FileNotes) -> pl.DataFrame:
    """`frame` has `date`, `population` and columns of labels, among them `by`.

    Regions divide a population among them; diseases each repeat the whole of it. A date on which
    a part of the population is blank has none.
    """
    others = [name for name in frame.columns if name not in ("date", "population", *by)]
    frame = frame.unique(maintain_order=True)
    for name in list(others):
        cell = ["date", *by, *(other for other in others if other != name)]
        known = frame.drop_nulls("population")
        cells = known.n_unique(cell) if known.height else 0
        if cells == known.height or cells < known.n_unique([*cell, "population"]):
            continue
        if kind_of(name) in DEMOGRAPHIC:
            notes.warn("events.same_population", name=name.lstrip("\x01"))
        else:
            others.remove(name)
    cell = ["date", *by, *others]
    # A later report may revise the population; it does not add to it.
    parts = frame.group_by(cell, maintain_order=True).agg(_PEOPLE.drop_nulls().last())
    whole = pl.when(_PEOPLE.is_not_null().all()).then(_PEOPLE.sum())
    return parts.group_by("date", *by).agg(whole).drop_nulls().sort("date", *by)
