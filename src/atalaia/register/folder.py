"""Reading a register's files, each checked against the manifest. It needs no lock."""

import re
from pathlib import Path

import polars as pl

from atalaia.core.errors import InputError, StorageError
from atalaia.core.files import when_free
from atalaia.core.notes import Message
from atalaia.register.manifest import MANIFEST, RESTORE, Batch, Manifest, Role, decode, digest

KEY = "_key"
LOCK = "_lock"
# Arrow readers skip names led by an underscore, so they see no batch that lies here: one that is
# not committed yet, or withdrawn.
SHELF = "_shelf"
_BATCH_NAME = re.compile(r"[0-9]{6,}\.parquet")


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
            try:
                content = when_free(place.read_bytes)
            except PermissionError as error:  # no reason to restore a backup
                raise StorageError("core.read_denied", path=place) from error
            except OSError:
                continue
            if digest(content) == sha256:
                return content
            fault = Message("register.part_damaged", place=place, batch=batch)
        raise StorageError("register.damaged", fault=fault, restore=RESTORE)
