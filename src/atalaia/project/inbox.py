"""From a folder of files to its register, and from the register to its events."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from atalaia.analyses.common.files import LeftOut, data_files
from atalaia.core.errors import InputError
from atalaia.core.notes import Message, tell
from atalaia.read.options import ReadOptions
from atalaia.register.delivery import IngestOptions
from atalaia.register.folder import is_unused
from atalaia.register.intake import take_in
from atalaia.register.manifest import Batch
from atalaia.register.view import list_batches


def terms_of(options: dict[str, Any], id_column: str | None, snapshot: bool) -> IngestOptions:
    # Populations are joined when the bulletin is made, so a new table needs no new ingest.
    reading = replace(ReadOptions.of(**options), population_table=None)
    return IngestOptions(reading, id_column=id_column, snapshot=snapshot, passes_empty=not snapshot)


def ingest_inbox(
    name: str | Message, inbox: Path, register: Path, terms: IngestOptions, left_out: LeftOut
) -> list[Batch]:
    """Takes in the good files. Returns the register's live batches, afterwards."""
    if files := data_files(inbox, left_out.unfinished):
        refused: dict[int, BaseException] = {}
        outcomes = take_in(register, files, terms, refused)
        left_out.refused |= {files[place]: error for place, error in refused.items()}
        added = [each.batch for each in outcomes if each.status == "added"]
        kept, set_aside = sum(each.kept for each in added), sum(each.set_aside for each in added)
        news = Message("project.new_files", files=len(added), kept=kept, set_aside=set_aside)
        tell("project.ingested", name=name, news=news if added else Message("project.no_new_file"))
    held = [] if is_unused(register) else list_batches(register)
    return [batch for batch in held if batch.status == "live"]


def require_batches(register: Path, recorded: Mapping[int, str]) -> None:
    """`recorded` has the SHA-256 of each batch, as a bulletin's record kept it."""
    held = {batch.number: batch.sha256 for batch in list_batches(register)} if recorded else {}
    if lacking := [number for number, digest in recorded.items() if held.get(number) != digest]:
        raise InputError("project.batch_lacking", register=register, batch=lacking[0])
