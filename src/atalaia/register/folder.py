"""Reading a register's files, each checked against the manifest. It needs no lock."""

import re
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import polars as pl

from atalaia.core.errors import InputError, StorageError
from atalaia.core.notes import Message
from atalaia.register.manifest import MANIFEST, RESTORE, Batch, Manifest, Role, decode, digest

KEY = "_key"
LOCK = "_lock"
# Arrow readers skip names led by an underscore, so they see no batch that lies here: one that is
# not committed yet, or withdrawn.
SHELF = "_shelf"
_BATCH_NAME = re.compile(r"[0-9]{6,}\.parquet")
_PAUSES = (0.01, 0.05, 0.2, 0.5, 1.0)  # seconds
T = TypeVar("T")


def when_free(attempt: Callable[[], T]) -> T:
    """Windows denies a file for a moment while another process reads, scans or replaces it."""
    for pause in _PAUSES:
        try:
            return attempt()
        except (PermissionError, InputError) as error:
            if not isinstance(error.__cause__ or error, PermissionError):
                raise
        time.sleep(pause)
    return attempt()


def batch_name(number: int) -> str:
    return f"{number:06}.parquet"


def shown_batches(path: Path) -> set[str]:
    return {entry.name for entry in path.iterdir() if _BATCH_NAME.fullmatch(entry.name)}


def is_unused(path: Path) -> bool:
    """An ingest that stored nothing leaves only its lock."""
    return not path.exists() or (
        path.is_dir() and {entry.name for entry in path.iterdir()} <= {LOCK}
    )


def require_register(path: Path) -> None:
    if (path / MANIFEST).exists():
        return
    if path.is_dir() and ((path / SHELF).exists() or shown_batches(path)):
        raise InputError("register.no_manifest", manifest=path / MANIFEST, restore=RESTORE)
    raise InputError("register.not_a_register", path=path)


def read_manifest(path: Path) -> Manifest:
    try:
        require_register(path)
        # Listed first: a batch is shown only once committed, so any later manifest must have it.
        shown = shown_batches(path)
        manifest = decode(when_free((path / MANIFEST).read_bytes), path / MANIFEST)
    except OSError as error:
        raise InputError("register.cannot_read", path=path, cause=error.strerror) from error
    if strays := shown - {batch_name(batch.number) for batch in manifest.batches}:
        raise InputError("register.not_in_manifest", path=path / min(strays))
    return manifest


class Folder:
    def __init__(self, path: Path, manifest: Manifest) -> None:
        self.path = path
        self.batches = {batch.number: batch for batch in manifest.batches}

    @classmethod
    def open(cls, path: Path) -> "Folder":
        return Folder(path, read_manifest(path))

    @property
    def live(self) -> list[Batch]:
        """In order of arrival."""
        live = (batch for batch in self.batches.values() if not batch.withdrawn)
        return sorted(live, key=lambda batch: batch.origin)

    def content(self, batch: Batch, role: Role | None = None) -> bytes:
        if role is not None:
            part = batch.parts[role]
            return self._checked(batch, [self.path / part.path], part.sha256)
        shown = self.path / batch_name(batch.number)
        shelved = self.path / SHELF / shown.name
        # A writer may be moving it between the two places.
        places = [shelved, shown] if batch.withdrawn else [shown, shelved]
        return self._checked(batch, places * 2, batch.sha256)

    def table(self, batch: Batch, role: Role | None = None) -> pl.DataFrame:
        return pl.read_parquet(self.content(batch, role))

    def sent(self, batch: Batch) -> pl.DataFrame:
        """The counts of a batch's file, before anything held was taken from them."""
        return self.table(batch, "sent" if "sent" in batch.parts else None)

    def verify(self) -> None:
        faults = []
        for batch in self.batches.values():
            for role in (None, *batch.parts):
                try:
                    self.content(batch, role)
                except InputError as fault:
                    faults.append(fault)
        if faults:
            raise InputError("register.faults", faults=faults)

    def _checked(self, batch: Batch, places: list[Path], sha256: str) -> bytes:
        fault = Message("register.part_missing", place=places[0], batch=batch)
        for place in places:
            with suppress(OSError):
                if digest(content := place.read_bytes()) == sha256:
                    return content
                fault = Message("register.part_damaged", place=place, batch=batch)
        raise StorageError("register.damaged", fault=fault, restore=RESTORE)
