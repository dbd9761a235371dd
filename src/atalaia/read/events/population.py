"""Denominators, summed over the strata that are not named."""

from collections.abc import Sequence

import polars as pl

from atalaia.read.file_notes import FileNotes
from atalaia.read.vocabulary import DEMOGRAPHIC, kind_of

_PEOPLE = pl.col("population")
_MOST_CELLS = 50_000_000  # for the memory's sake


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
    if others:
        parts = _with_absent_parts(parts, by, others)
    whole = pl.when(_PEOPLE.is_not_null().all()).then(_PEOPLE.sum())
    return parts.group_by("date", *by).agg(whole).drop_nulls().sort("date", *by)


def _with_absent_parts(parts: pl.DataFrame, by: Sequence[str], others: list[str]) -> pl.DataFrame:
    """A table may have no row for a part with no events. Its people are still there."""
    labels, day = [*by, *others], pl.col("date")
    spans = parts.group_by(labels).agg(day.min().alias("\0first"), day.max().alias("\0last"))
    dates = parts.select("date", *by).unique()
    if spans.height * parts["date"].n_unique() not in range(parts.height + 1, _MOST_CELLS):
        return parts
    every = dates.join(spans, list(by), nulls_equal=True) if by else dates.join(spans, how="cross")
    every = every.filter(day.is_between(pl.col("\0first"), pl.col("\0last"))).select(
        "date", *labels
    )
    return every.sort("date").join_asof(
        parts.sort("date"), on="date", by=labels, check_sortedness=False
    )
