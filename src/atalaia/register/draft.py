"""Changing a register: one writer at a time, and all of the change or none of it."""

import io
import os
import secrets
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, get_args

import polars as pl
from filelock import FileLock, Timeout

from atalaia.core.errors import InputError, StorageError
from atalaia.core.files import drafting, replacing, when_free
from atalaia.core.notes import tell
from atalaia.register.cells import ordered
from atalaia.register.delivery import Delivery
from atalaia.register.folder import (
    KEY,
    LOCK,
    SHELF,
    Folder,
    batch_name,
    read_manifest,
    require_register,
    shown_batches,
)
from atalaia.register.manifest import (
    MANIFEST,
    RESTORE,
    Batch,
    FileFacts,
    Manifest,
    Part,
    Role,
    digest,
    encode,
)

_PATIENCE_SECONDS = 900
_FLUSHES_AT_ONCE = 16  # a disk takes them together in about the time of one
_PART_FOLDERS = tuple(f"_{role}" for role in get_args(Role))
_DESKTOP_LITTER = ("desktop.ini", "Thumbs.db", ".DS_Store", ".gitkeep", ".gitignore")


class Draft(Folder):
    """A register with changes that nobody else sees until they are committed."""

    def __init__(self, path: Path) -> None:
        exists = (path / MANIFEST).exists()
        if not exists:
            _require_room_for_register(path)
            self.key = secrets.token_bytes(32)
        self._committed = read_manifest(path) if exists else Manifest(digest(self.key))
        super().__init__(path, self._committed)
        self.last_committed = max(self.batches, default=0)
        self._unflushed: set[Path] = set()
        self._latest: dict[str, pl.DataFrame] = {}  # the batch written last, by its SHA-256

    @cached_property
    def key(self) -> bytes:
        with suppress(OSError, ValueError):
            key = bytes.fromhex(when_free((self.path / KEY).read_bytes).decode())
            if digest(key) == self._committed.key_sha256:
                return key
        raise StorageError("register.bad_key", key=self.path / KEY, restore=RESTORE)

    def add(
        self,
        delivery: Delivery,
        rows: pl.DataFrame,
        tables: dict[Role, pl.DataFrame] | None = None,
        **links: Any,
    ) -> Batch:
        """Stores `rows` for a delivery. One that was stored before keeps its batch if it can."""
        old = delivery.facts if isinstance(delivery.facts, Batch) else None
        rows = ordered(rows)
        content = _parquet(rows)
        parts = dict(old.parts) if old else {}
        extras = {role: _parquet(table) for role, table in (tables or {}).items()}
        if delivery.rejects is not None:
            extras["rejects"] = delivery.rejects.write_csv().encode()
        if delivery.population is not None:
            extras["population"] = _parquet(delivery.population)
        if delivery.blanks is not None:
            extras["blanks"] = _parquet(delivery.blanks)
        extras = {k: v for k, v in extras.items() if k not in parts or parts[k].sha256 != digest(v)}
        if old and old.sha256 == digest(content) and not extras:
            delivery.batch = self.update(old, **links)
            return delivery.batch

        self._create()
        number = max(next(reversed(self.batches), 0), self.last_committed) + 1
        self._stage(self.path / SHELF / batch_name(number), content)
        self._latest = {digest(content): rows}
        for role, extra in extras.items():
            name = f"_{role}/{number:06}.{'csv' if role == 'rejects' else 'parquet'}"
            self._stage(self.path / name, extra)
            parts[role] = Part(name, digest(extra))
        if old:
            self.update(old, withdrawn=True, replaced=True)
            tell("register.redone", batch=old, number=number)
        self.batches[number] = Batch(
            **{field.name: getattr(delivery.facts, field.name) for field in fields(FileFacts)},
            **links,
            number=number,
            origin=old.origin if old else number,
            sha256=digest(content),
            parts=parts,
        )
        delivery.batch = self.batches[number]
        return delivery.batch

    def table(self, batch: Batch, role: Role | None = None) -> pl.DataFrame:
        """Each file of a series is compared with the one before, which need not be read back."""
        if role is None and batch.sha256 in self._latest:
            return self._latest[batch.sha256]
        return super().table(batch, role)

    def update(self, batch: Batch, **changes: Any) -> Batch:
        self.batches[batch.number] = replace(self.batches[batch.number], **changes)
        return self.batches[batch.number]

    def commit(self) -> None:
        manifest = replace(self._committed, batches=tuple(self.batches.values()))
        if manifest != self._committed:
            with ThreadPoolExecutor(_FLUSHES_AT_ONCE) as pool:
                list(pool.map(_flush, sorted(self._unflushed)))
            for folder in (SHELF, *_PART_FOLDERS, ""):
                _flush_names(self.path / folder)
            _write(self.path / MANIFEST, encode(manifest))
            _flush_names(self.path)

    def _stage(self, path: Path, content: bytes) -> None:
        """Nothing names the file until the commit, so it need not reach the disk before then."""
        with drafting(path) as draft:
            draft.write_bytes(content)
            when_free(lambda: draft.replace(path))
        self._unflushed.add(path)

    def _create(self) -> None:
        # The manifest comes before any batch, so batches with no manifest always mean damage.
        if not (self.path / MANIFEST).exists():
            _write(self.path / KEY, self.key.hex().encode())
            _write(self.path / MANIFEST, encode(self._committed))


@contextmanager
def changing(path: Path) -> Iterator[Draft]:
    """Yields a draft of the register, and commits it if the block succeeds."""
    with _locked(path):
        draft = Draft(path)
        try:
            yield draft
            draft.commit()
        except BaseException:
            # After an interrupted commit, only the file itself knows which manifest stands.
            with suppress(InputError):
                _tidy(path, read_manifest(path).batches)
            raise
        _tidy(path, tuple(draft.batches.values()))


def _tidy(path: Path, batches: tuple[Batch, ...]) -> None:
    """Shows the live batches, shelves the rest, and clears away what was never committed."""
    shown = shown_batches(path)
    for batch in batches:
        name = batch_name(batch.number)
        if batch.withdrawn == (name in shown):
            places = path / SHELF / name, path / name
            # Windows refuses while a reader has it open. It is found in either place.
            with suppress(OSError):
                places[batch.withdrawn].replace(places[not batch.withdrawn])
    named = {part.path for batch in batches for part in batch.parts.values()}
    named |= {f"{SHELF}/{batch_name(batch.number)}" for batch in batches}
    litter = list(path.glob("._*.draft"))
    for folder in (SHELF, *_PART_FOLDERS):
        litter += path.glob(f"{folder}/.*.draft")
        numbered = path.glob(f"{folder}/{'[0-9]' * 6}*.*")
        litter += [file for file in numbered if f"{folder}/{file.name}" not in named]
    for file in litter:
        with suppress(OSError):
            file.unlink()


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    lock = FileLock(path / LOCK)
    try:
        if not (path / LOCK).exists():
            _require_room_for_register(path)
        path.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=1)
        except Timeout:
            tell("register.waiting", path=path)
            lock.acquire(timeout=_PATIENCE_SECONDS)
    except Timeout:
        raise InputError("register.locked", path=path, minutes=_PATIENCE_SECONDS // 60) from None
    except OSError as error:
        raise InputError("register.cannot_write", path=path, cause=error.strerror) from error
    try:
        yield
    finally:
        lock.release()


def _require_room_for_register(path: Path) -> None:
    names = {entry.name for entry in path.iterdir()} if path.exists() else set()
    if SHELF in names or (KEY in names and shown_batches(path)) or MANIFEST in names:
        require_register(path)
    elif any(name not in (KEY, LOCK, *_DESKTOP_LITTER) and name[:2] != "._" for name in names):
        raise InputError("register.not_empty", path=path)


def _parquet(table: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    table.rechunk().write_parquet(buffer, compression="zstd")
    return buffer.getvalue()


def _write(path: Path, content: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content)


def _flush(path: Path) -> None:
    try:
        # Windows flushes only a handle that may write.
        with when_free(lambda: path.open("rb+")) as file:
            os.fsync(file.fileno())
    except OSError as error:
        raise StorageError("core.cannot_write", path=path, cause=error.strerror or error) from error


def _flush_names(folder: Path) -> None:
    """Makes a folder's renames outlast a power cut, where the system needs and allows it."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
