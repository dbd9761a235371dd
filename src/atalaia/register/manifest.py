"""The list of a register's batches. Replacing this one file is what commits a change."""

import datetime as dt
import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter

from atalaia.core.errors import InputError
from atalaia.core.notes import Message
from atalaia.core.periods import Period

MANIFEST = "_manifest.json"
FORMAT = "atalaia-register"
VERSION = 2  # version 1 has no blanks and no 7-day blocks, and is written while it will do
RESTORE = Message("register.restore")

Kind = Literal["increments", "finished", "snapshots", "records"]
DatedBy = Literal["column", "received", "name", "sent"]
Role = Literal["rejects", "population", "sent", "ids", "blanks"]


@dataclass(frozen=True)
class Receipt:
    """Enough about a file to know it again without parsing it."""

    name: str
    folder: str  # the last part only
    sha256: str
    options: dict[str, Any]
    day: dt.date | None  # from --received, or else from the name

    @property
    def place(self) -> tuple[str, str]:
        return self.name, self.folder


@dataclass(frozen=True, kw_only=True)
class FileFacts:
    """What one file held."""

    name: str
    receipts: tuple[Receipt, ...]  # the file itself, then its copies
    fingerprint: str  # of its data, whatever their encoding and order
    kind: Kind
    dated_by: DatedBy | None
    read_from: dict[str, str]  # the file's columns for date, report_date and count
    columns: tuple[str, ...]
    line_list: bool
    running: bool  # its counts were running totals, so its first holds all that went before
    spacing: Period | None
    rows: int
    kept: int
    set_aside: int
    first_date: dt.date
    last_date: dt.date
    first_report: dt.date | None
    last_report: dt.date | None
    windows: tuple[tuple[dt.date, dt.date], ...] = ()  # each snapshot's day and first date
    marks: tuple[int, ...] = ()  # keyed hashes of a sample of whole rows
    distinctive: bool = False  # whether its rows say who they are about

    @property
    def adds_up(self) -> bool:
        """Whether its rows are events to add, and not the state of a table or of its records."""
        return self.kind in ("increments", "finished")

    @property
    def axis(self) -> str:
        """The column along which files follow one another."""
        return "date" if self.kind == "finished" else "report_date"

    @property
    def start(self) -> dt.date:
        return self.first_report or self.first_date

    @property
    def end(self) -> dt.date:
        return self.last_report or self.last_date

    def same_place(self, other: "FileFacts") -> bool:
        """Whether one file was saved over the other."""
        mine = self.receipts[0]
        return bool(mine.folder) and any(mine.place == theirs.place for theirs in other.receipts)


@dataclass(frozen=True)
class Part:
    path: Annotated[str, Field(pattern=r"^_[a-z]+/[0-9]+\.[a-z]+$")]
    sha256: str


@dataclass(frozen=True, kw_only=True)
class Batch(FileFacts):
    number: int
    origin: int  # the number of the first batch made from this delivery
    sha256: str
    changed: int
    parts: dict[Role, Part] = field(default_factory=dict)
    follows: tuple[int, ...] = ()  # origins of the batches whose rows it sent again
    within: bool = False  # it added nothing to those
    withdrawn: bool = False
    replaced: bool = False  # withdrawn in favour of a later batch, not by the user

    @property
    def status(self) -> str:
        return "replaced" if self.replaced else "withdrawn" if self.withdrawn else "live"

    @property
    def message(self) -> Message:
        """How a note names it."""
        return Message("register.batch", number=self.number, name=self.name)


@dataclass(frozen=True)
class Manifest:
    key_sha256: str
    batches: tuple[Batch, ...] = ()


_SCHEMA = TypeAdapter(Manifest)


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _compact(value: object) -> str:
    return json.dumps(value, sort_keys=True, separators=(",", ":"))


def encode(manifest: Manifest) -> bytes:
    is_plain = not any("blanks" in b.parts or b.spacing is Period.BLOCK for b in manifest.batches)
    version = 1 if is_plain else VERSION
    body = {"format": FORMAT, "version": version, **_SCHEMA.dump_python(manifest, mode="json")}
    batches = list(map(_compact, body.pop("batches")))
    body["sha256"] = _checksum(body, ",".join(batches).encode())
    lines = ",\n".join(batches)
    return f'{_compact(body)[:-1]},"batches":[\n{lines}\n]}}\n'.encode()


def _checksum(head: dict[str, Any], batches: bytes) -> str:
    """Of the whole in compact form, where the batches come first in the order of the keys."""
    return digest(b'{"batches":[%b],%b' % (batches, _compact(head)[1:].encode()))


def _as_written(content: bytes) -> Manifest | None:
    """A manifest that is laid out as `encode` does it can be checked without writing it again."""
    start, _, rest = content.partition(b',"batches":[\n')
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        head = json.loads(start + b"}")
        batches = rest.removesuffix(b"\n]}\n").replace(b",\n", b",")
        if head["version"] <= VERSION and head.pop("sha256") == _checksum(head, batches):
            return _SCHEMA.validate_json(content)
    return None


@lru_cache(maxsize=1)  # a run asks several times; the key is the file's whole content
def decode(content: bytes, path: Path) -> Manifest:
    if manifest := _as_written(content):
        return manifest
    damaged = InputError("register.bad_manifest", path=path, restore=RESTORE)
    try:
        body = json.loads(content)
        is_newer = body["format"] == FORMAT and body["version"] > VERSION
        if not is_newer and body.pop("sha256") == digest(_compact(body).encode()):
            return _SCHEMA.validate_python(body)
    except (ValueError, KeyError, TypeError, RecursionError):
        raise damaged from None
    if is_newer:
        raise InputError(
            "register.later_version", path=path.parent, version=body["version"], newest=VERSION
        )
    raise damaged
