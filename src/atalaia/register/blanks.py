"""What the stored counts lack. A file that gives a cell again takes over what is said of it."""

from collections.abc import Sequence

import polars as pl

from atalaia.core.blanks import AMOUNTS, CELLS
from atalaia.read.options import ReadOptions
from atalaia.register.folder import Folder
from atalaia.register.manifest import Batch
from atalaia.register.selection import Selection


def held_blanks(
    folder: Folder, batches: Sequence[Batch], options: ReadOptions, days: Sequence[str]
) -> pl.DataFrame | None:
    if not any("blanks" in batch.parts for batch in batches):
        return None
    cell, held = [*days, *options.by], list[pl.DataFrame]()
    for batch in sorted(batches, key=lambda b: b.end if b.kind == "snapshots" else b.end.min):
        if batch.within:
            continue
        own = _own(folder, batch, options) if "blanks" in batch.parts else None
        if batch.follows and batch.adds_up:
            held = [
                each.filter(~pl.col(batch.axis).is_between(batch.start, batch.end)) for each in held
            ]
        for day, first in batch.windows:
            if held:  # from this day on, what an earlier table lacked is cancelled
                before = pl.concat(held).filter(pl.col("date") >= first)
                gone = before.group_by("date", *options.by).agg(-pl.col(AMOUNTS).sum())
                gone = gone.filter(pl.col(CELLS) != 0).with_columns(report_date=pl.lit(day))
                held = [pl.concat([*held, gone.select(before.columns)])]
            if own is not None:
                held.append(own.filter(pl.col("report_date") == day))
        if own is not None and not batch.windows:
            held.append(own)
    if not held:
        return None
    return pl.concat(held).group_by(cell).agg(pl.col(AMOUNTS).sum()).sort(cell)


def _own(folder: Folder, batch: Batch, options: ReadOptions) -> pl.DataFrame:
    rows = folder.table(batch, "blanks")
    days = [name for name in ("date", "report_date") if name in rows]
    return Selection(rows.lazy(), batch, options).apply(rows, [*days, *AMOUNTS])
