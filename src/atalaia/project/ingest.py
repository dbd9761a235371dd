"""Adding files to a register."""

from __future__ import annotations

from pathlib import Path
from typing import Unpack

import polars as pl

from atalaia.analyses.common.inputs import Source, each_source
from atalaia.analyses.common.options import FilePath, ReadingOptions
from atalaia.analyses.common.public import documented
from atalaia.core.checks import DayLike, parse_optional_day
from atalaia.read.options import ReadOptions
from atalaia.register.delivery import IngestOptions
from atalaia.register.intake import take_in

_COUNTS = ("rows", "kept", "changed", "set_aside")
_SUMMARY = {"file": pl.String, "batch": pl.Int64, "status": pl.String} | dict.fromkeys(
    _COUNTS, pl.Int64
)


@documented(ReadingOptions)
def ingest(
    source: Source,
    register: FilePath,
    *,
    received: DayLike | None = None,
    id: str | None = None,
    snapshot: bool = False,
    all_new: bool = False,
    again: bool = False,
    **options: Unpack[ReadingOptions],
) -> pl.DataFrame:
    """Add files or tables to a register: all of them, or none. Repeating it changes nothing.

    Args:
        source: A file, a Polars or pandas table, or a list of them.
        register: The register's folder, which is made if need be.
        received: The report date of files that have none.
        id: The column that identifies a record, so that one sent again counts once.
        snapshot: Each file is the whole table, as it stood on its day.
        all_new: Count every event, even if it looks like one of another file.
        again: Store afresh the files that were ingested before.
        **options

    Returns:
        A row for each `file`: its `batch`, `status`, `rows`, and those `kept`, `changed` and
        `set_aside`.

    >>> import atalaia, tempfile
    >>> register = tempfile.mkdtemp()
    >>> atalaia.ingest(atalaia.example("cases"), register, by="town")["status"][0]
    'added'
    >>> atalaia.counts(register, by="town")["town"].n_unique()
    6
    """
    day = parse_optional_day("--received", received)
    terms = IngestOptions(ReadOptions.of(**options), day, id, snapshot, again, all_new)
    summary = []
    for outcome in take_in(Path(register), each_source(source), terms):
        batch = outcome.batch
        stored = (batch.kept, batch.changed, batch.set_aside)
        counts = stored if outcome.status == "added" else (0, 0, 0)
        summary.append((outcome.name, batch.number, outcome.status, batch.rows, *counts))
    return pl.DataFrame(summary, schema=_SUMMARY, orient="row")
