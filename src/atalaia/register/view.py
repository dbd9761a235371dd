"""A register as the events that every result starts from."""

import logging
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from atalaia.core.errors import InputError
from atalaia.core.events import Events
from atalaia.read.options import ReadOptions
from atalaia.read.words import name_key
from atalaia.register.cells import COUNT, DAYS, stack
from atalaia.register.folder import Folder
from atalaia.register.manifest import Batch

__all__ = ["Batch", "batch_table", "list_batches", "read_register"]

log = logging.getLogger("atalaia")


def list_batches(path: Path, *, verify: bool = False) -> list[Batch]:
    """Every batch, withdrawn or not. With `verify`, all their files are checked."""
    folder = Folder.open(path)
    if verify:
        folder.verify()
    return list(folder.batches.values())


def batch_table(batches: Sequence[Batch]) -> pl.DataFrame:
    counts = dict.fromkeys(("rows", "kept", "changed", "set_aside"), pl.Int64)
    facts = counts | dict.fromkeys(("first_report", "last_report"), pl.Date)
    rows = [(b.number, b.name, b.status, *(getattr(b, name) for name in facts)) for b in batches]
    schema = {"batch": pl.Int64, "file": pl.String, "status": pl.String} | facts
    return pl.DataFrame(rows, schema=schema, orient="row")


def read_register(path: Path, options: ReadOptions, batches: Sequence[int] | None = None) -> Events:
    """The live batches, or exactly those numbered, even if they were withdrawn since."""
    folder = Folder.open(path)
    chosen = _choose(folder, batches)
    days = [name for name in DAYS if name == "date" or chosen[0].kind != "finished"]
    alike: dict[tuple[object, ...], list[Batch]] = {}
    for batch in chosen:
        alike.setdefault((batch.columns, str(batch.receipts[0].options)), []).append(batch)
    scans = []
    for group in alike.values():
        labels, conditions = _labels(group[0], options), _conditions(group[0], options)
        scan = pl.scan_parquet([folder.content(batch) for batch in group], extra_columns="ignore")
        scans.append(scan.filter(*conditions, True).select(*days, *labels, COUNT))
    cell = [*days, *options.by]
    sums = pl.concat(scans).drop_nulls().group_by(cell).agg(COUNT.sum().round(9))
    frame = sums.collect(engine="streaming").sort(cell)
    if frame.is_empty():
        raise InputError(f"No row of {path} has {', '.join(options.where)}. Check --where.")
    resent = {origin for batch in chosen if not batch.within for origin in batch.follows}
    resent |= {batch.origin for batch in chosen if batch.within}
    snapshots = sorted((b for b in chosen if b.kind == "snapshots"), key=lambda batch: batch.end)
    resent |= {batch.origin for batch in snapshots[:-1]}
    return Events(
        frame,
        options.by,
        line_list=all(batch.line_list for batch in chosen),
        stated_spacing=next((batch.spacing for batch in chosen if batch.spacing), None),
        population=_population(folder, chosen, options),
        set_aside=sum(batch.set_aside for batch in chosen if batch.origin not in resent),
    )


def _choose(folder: Folder, numbers: Sequence[int] | None) -> list[Batch]:
    if absent := sorted(set(numbers or ()) - folder.batches.keys()):
        raise InputError(f"{folder.path} has no batch {absent[0]}. Is it the same register?")
    chosen = folder.live if numbers is None else [folder.batches[n] for n in sorted(set(numbers))]
    if not chosen:
        raise InputError(f"{folder.path} holds no events. Add files with `atalaia ingest`.")
    if len({batch.kind == "finished" for batch in chosen}) > 1:
        raise InputError(f"Only some of these batches of {folder.path} have report dates.")
    return sorted(chosen, key=lambda batch: batch.origin)


def _stored(batch: Batch, name: str) -> pl.Expr:
    for column in batch.columns:
        if name_key(column) == name_key(name):
            return pl.col(column)
    raise InputError(
        f"The register did not store a column {name!r} for {batch}; it has: "
        f"{', '.join(batch.columns) or 'no strata'}. To store it, ingest the files with --again "
        f"--by {name}."
    )


def _labels(batch: Batch, options: ReadOptions) -> list[pl.Expr]:
    return [_stored(batch, name).alias(name) for name in options.by]


def _conditions(batch: Batch, options: ReadOptions) -> list[pl.Expr]:
    applied = ReadOptions.of(where=batch.receipts[0].options.get("where")).conditions
    return [
        _stored(batch, name).is_in(values)
        for name, values in options.conditions.items()
        if sorted(values) != sorted(applied.get(name, ()))
    ]


def _population(folder: Folder, chosen: list[Batch], options: ReadOptions) -> pl.DataFrame | None:
    tables = [folder.table(batch, "population") for batch in chosen if "population" in batch.parts]
    if not tables:
        return None
    return stack(tables)
