"""The options of a command, applied to stored counts as they would be to the files."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from atalaia.core.checks import flag_of
from atalaia.core.errors import InputError
from atalaia.core.notes import Message, warn
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.table import ROW, SAMPLE_ROWS, Table
from atalaia.read.layout.columns import NoColumn
from atalaia.read.layout.strata import StrataFinder, Stratum
from atalaia.read.options import ReadOptions
from atalaia.read.vocabulary import name_key
from atalaia.register.delivery import EXCLUDES
from atalaia.register.manifest import Batch

_SETTLED_AT_INGEST = (
    "cumulative",
    "date_order",
    "year",
    "weeks",
    "decimal",
    "sheet",
    "delay",
    "repeats",
    "season_start",
)


class Selection:
    """`--by`, `--where`, `--cause` and `--age-groups`, for batches that were stored alike."""

    def __init__(self, rows: pl.LazyFrame, batch: Batch, options: ReadOptions) -> None:
        self._batch = batch
        sample = rows.select(*batch.columns, pl.col("date").alias(ROW)).head(SAMPLE_ROWS)
        remaining = _without_applied_filters(options, batch)
        self._finder = StrataFinder(
            Table.of(sample.collect()), remaining, None, FileNotes(batch.name)
        )
        self._strata = {name: self._find(name) for name in options.by}
        for name in [*remaining.named_columns, *(["cause"] if remaining.cause else [])]:
            self._find(name)
        self._conditions = self._finder.conditions()

    @property
    def columns(self) -> list[str]:
        """The stored columns that it needs."""
        strata = [*self._strata.values(), *(each.stratum for each in self._conditions)]
        return list(dict.fromkeys(stratum.field.columns[0] for stratum in strata))

    def apply(self, rows: pl.DataFrame, others: Sequence[str]) -> pl.DataFrame:
        """The rows that pass the filters, with the columns `others` and those of `--by`."""
        rows = rows.drop_nulls(self.columns)  # zeros that only mark a day
        for condition in self._conditions:
            labels = _labels(rows, condition.stratum)
            matches = condition.matches(labels.unique().to_list())
            rows = rows.filter(labels.is_in(matches) == condition.keeps)
        by = (_labels(rows, stratum).alias(name) for name, stratum in self._strata.items())
        return rows.select(*others, *by)

    def _find(self, name: str) -> Stratum:
        try:
            return self._finder.named(name, "--by")
        except NoColumn:
            columns = self._batch.columns or [Message("register.no_strata")]
            raise InputError(
                "register.not_stored", name=name, batch=self._batch, columns=columns
            ) from None


def _labels(rows: pl.DataFrame, stratum: Stratum) -> pl.Series:
    cells = rows[stratum.field.columns[0]]
    labels = {cell: stratum.label(cell) for cell in cells.unique()}
    is_changed = any(cell != label for cell, label in labels.items())
    return cells.replace_strict(labels, return_dtype=pl.String) if is_changed else cells


def _applied(batch: Batch) -> ReadOptions:
    used = batch.receipts[0].options
    return ReadOptions.of(where=used.get("where"), cause=used.get("cause"))


def _without_applied_filters(options: ReadOptions, batch: Batch) -> ReadOptions:
    """A filter of the ingest needs no second pass, and its column may not have been stored."""
    applied = _applied(batch)
    done = [sorted(each.terms) for each in applied.filters]
    where = tuple(
        t for each in options.filters if sorted(each.terms) not in done for t in each.terms
    )
    cause = () if sorted(options.cause) == sorted(applied.cause) else options.cause
    return replace(options, where=where, cause=cause)


def check_options(batches: Sequence[Batch], options: ReadOptions) -> None:
    """How the files were read was settled at the ingest, and an option cannot change it now."""
    for name in batches[0].read_from:
        asked = getattr(options, name)
        if asked is None or asked == name or (name == "report_date" and asked.lower() == "none"):
            continue
        if not any(_was_read_from(batch, name, asked) for batch in batches):
            raise InputError(
                "register.made_otherwise",
                option=flag_of(name),
                asked=asked,
                read_from=batches[-1].read_from[name],
            )
    for name in _SETTLED_AT_INGEST:
        asked = getattr(options, name)
        used = (seen.options.get(name) for batch in batches for seen in batch.receipts)
        if asked is not None and asked not in used:
            warn("register.settled", option=flag_of(name))
    _note_unasked_filters(batches, options)


def _was_read_from(batch: Batch, option: str, column: str) -> bool:
    spellings = [batch.read_from[option], *(seen.options.get(option) for seen in batch.receipts)]
    return name_key(column) in map(name_key, filter(None, spellings))


def _note_unasked_filters(batches: Sequence[Batch], options: ReadOptions) -> None:
    for batch in batches:
        used = batch.receipts[0].options
        if EXCLUDES not in used and any("!=" in each for each in used.get("where", ())):
            warn("register.inverted_filter", batch=batch)
            break
    first_with = {str(batch.receipts[0].options): batch for batch in reversed(batches)}
    for batch in first_with.values():
        applied = _filters(_applied(batch))
        if applied and applied != _filters(options):
            warn("register.filtered", batch=batch, applied=applied)


def _filters(options: ReadOptions) -> str:
    where = (f"--where {condition}" for condition in sorted(options.where))
    return " ".join([*where, *(f"--cause {ranges}" for ranges in sorted(options.cause))])
