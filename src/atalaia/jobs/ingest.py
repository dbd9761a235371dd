"""Adding files to a register."""

from pathlib import Path
from typing import Any

import polars as pl

from atalaia.core.spans import DayLike, parse_optional_day
from atalaia.jobs.inputs import FilePath, Source, each_source
from atalaia.read.options import ReadOptions
from atalaia.register.delivery import Terms
from atalaia.register.intake import take_in

_COUNTS = ("rows", "kept", "changed", "set_aside")
_SUMMARY = {"file": pl.String, "batch": pl.Int64, "status": pl.String} | dict.fromkeys(
    _COUNTS, pl.Int64
)


def ingest(
    source: Source,
    register: FilePath,
    *,
    received: DayLike | None = None,
    id: str | None = None,
    snapshot: bool = False,
    all_new: bool = False,
    again: bool = False,
    **options: Any,
) -> pl.DataFrame:
    """Adds files or tables to a register: all of them, or none. Repeating it changes nothing.

    `received` is the report date of files that have none. With `id`, a record sent again counts
    once. With `snapshot`, each file is the whole table as it stood on its day. With `all_new`,
    its events count even if they look like those of another file. With `again`, files seen before
    are stored afresh. `options` say how to read the files, as for `counts`.

    Returns one row per file: `file`, `batch`, `status`, `rows`, `kept`, `changed`, `set_aside`.
    """
    day = parse_optional_day("--received", received)
    terms = Terms(ReadOptions.of(**options), day, id, snapshot, again, all_new)
    summary = []
    for outcome in take_in(Path(register), each_source(source), terms):
        batch = outcome.batch
        stored = (batch.kept, batch.changed, batch.set_aside)
        counts = stored if outcome.status == "added" else (0, 0, 0)
        summary.append((outcome.name, batch.number, outcome.status, batch.rows, *counts))
    return pl.DataFrame(summary, schema=_SUMMARY, orient="row")
