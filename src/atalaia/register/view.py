"""A register as the events that every result starts from."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from atalaia.core.errors import InputError
from atalaia.core.events import Events
from atalaia.read.events.ordering import summed
from atalaia.read.events.population import sum_population
from atalaia.read.file_notes import FileNotes
from atalaia.read.options import ReadOptions
from atalaia.read.values.spellings import with_spellings_joined
from atalaia.register.blanks import held_blanks
from atalaia.register.cells import COUNT, DAYS, rounded, stack
from atalaia.register.folder import Folder
from atalaia.register.manifest import Batch
from atalaia.register.selection import Selection, check_options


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
    check_options(chosen, options)
    is_finished = chosen[0].kind == "finished" or (options.report_date or "").lower() == "none"
    days = DAYS[:1] if is_finished else DAYS
    alike: dict[tuple[object, ...], list[Batch]] = {}
    for batch in chosen:
        alike.setdefault((batch.columns, str(batch.receipts[0].options)), []).append(batch)
    parts = [_counts(folder, group, options, days) for group in alike.values()]
    frame = rounded(summed(pl.concat(parts), [*days, *options.by]))
    if frame.is_empty():
        filters = ", ".join([*options.where, *options.cause])
        raise InputError("register.no_rows", path=path, filters=filters)
    resent = {origin for batch in chosen if not batch.within for origin in batch.follows}
    resent |= {batch.origin for batch in chosen if batch.within}
    snapshots = sorted((b for b in chosen if b.kind == "snapshots"), key=lambda batch: batch.end)
    resent |= {batch.origin for batch in snapshots[:-1]}
    events = Events(
        frame.select(*days, *options.by, COUNT),
        options.by,
        line_list=all(batch.line_list for batch in chosen),
        stated_spacing=next((batch.spacing for batch in chosen if batch.spacing), None),
        population=_population(folder, chosen, options) if options.population else None,
        set_aside=sum(batch.set_aside for batch in chosen if batch.origin not in resent),
        blanks=held_blanks(folder, chosen, options, days),
    )
    return with_spellings_joined(events, options.join)


def _choose(folder: Folder, numbers: Sequence[int] | None) -> list[Batch]:
    if absent := sorted(set(numbers or ()) - folder.batches.keys()):
        raise InputError("register.no_batch", path=folder.path, number=absent[0])
    chosen = folder.live if numbers is None else [folder.batches[n] for n in sorted(set(numbers))]
    if not chosen:
        raise InputError("register.no_events", path=folder.path)
    if len({batch.kind == "finished" for batch in chosen}) > 1:
        raise InputError("register.partly_dated", path=folder.path)
    return sorted(chosen, key=lambda batch: batch.origin)


def _counts(
    folder: Folder, batches: list[Batch], options: ReadOptions, days: Sequence[str]
) -> pl.DataFrame:
    rows = pl.scan_parquet([folder.content(batch) for batch in batches], extra_columns="ignore")
    selection = Selection(rows, batches[0], options)
    cell = [*days, *selection.columns]
    # Summing on the way saves memory only where some column is summed over.
    if len(cell) < len(DAYS) + len(batches[0].columns):
        rows = rows.group_by(cell).agg(COUNT.sum())
    sums = rows.select(*cell, COUNT).collect(engine="streaming").rechunk()
    return selection.apply(sums, [*days, "count"])


def _population(folder: Folder, chosen: list[Batch], options: ReadOptions) -> pl.DataFrame:
    holders = sorted((b for b in chosen if "population" in b.parts), key=lambda batch: batch.end)
    if not holders:
        raise InputError("register.no_populations", path=folder.path, population=options.population)
    if len({batch.columns for batch in holders}) > 1:
        raise InputError("register.unlike_populations", path=folder.path)
    columns = holders[0].columns
    people = stack(folder.table(batch, "population") for batch in holders)
    # A later file may revise a population; it does not add to it.
    people = people.unique(["date", *columns], keep="last", maintain_order=True)
    # The stored labels go along, so that two places of equal size stay two.
    stored = {f"\x01{column}": pl.col(column) for column in columns}
    selection = Selection(people.lazy(), holders[0], options)
    people = selection.apply(people.with_columns(**stored), ["date", "population", *stored])
    return sum_population(people, options.by, FileNotes(str(folder.path)))
