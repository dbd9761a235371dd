"""From a folder of files to its register, and from the register to its events."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from atalaia.core.errors import InputError
from atalaia.core.events import Events
from atalaia.project.folder import data_files
from atalaia.project.unread import LeftOut
from atalaia.read.denominators import with_population_table
from atalaia.read.options import ReadOptions
from atalaia.register.delivery import Terms
from atalaia.register.folder import is_unused
from atalaia.register.intake import take_in
from atalaia.register.view import Batch, list_batches, read_register

_log = logging.getLogger("atalaia")


def terms_of(options: dict[str, Any], id_column: str | None, snapshot: bool) -> Terms:
    # Populations are joined when the bulletin is made, so a new table needs no new ingest.
    reading = replace(ReadOptions.of(**options), population_table=None)
    return Terms(reading, id_column=id_column, snapshot=snapshot, passes_empty=not snapshot)


def ingest_inbox(
    name: str, inbox: Path, register: Path, terms: Terms, left_out: LeftOut
) -> list[Batch]:
    """Takes in the good files. Returns the register's live batches, afterwards."""
    if files := data_files(inbox, left_out.unfinished):
        refused: dict[int, BaseException] = {}
        outcomes = take_in(register, files, terms, refused)
        left_out.refused |= {files[place]: error for place, error in refused.items()}
        added = [each.batch for each in outcomes if each.status == "added"]
        kept, set_aside = sum(each.kept for each in added), sum(each.set_aside for each in added)
        news = f"new files: {len(added):,}, with {kept:,} rows kept and {set_aside:,} set aside"
        _log.info(f"{name}: {news if added else 'no new file'}.")
    held = [] if is_unused(register) else list_batches(register)
    return [batch for batch in held if batch.status == "live"]


def require_batches(register: Path, recorded: Mapping[int, str]) -> None:
    """`recorded` has the SHA-256 of each batch, as a bulletin's record kept it."""
    held = {batch.number: batch.sha256 for batch in list_batches(register)} if recorded else {}
    if lacking := [number for number, digest in recorded.items() if held.get(number) != digest]:
        raise InputError(
            f"{register} does not have batch {lacking[0]} as it was recorded. Name the project "
            "that made this bulletin."
        )


def held_events(
    register: Path, reading: ReadOptions, batches: Sequence[int] | None = None
) -> Events:
    events = read_register(register, reading, batches)
    if reading.population_table is None:
        return events
    return with_population_table(events, reading.population_table, reading)
