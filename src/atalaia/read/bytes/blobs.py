"""Named bytes that can be opened more than once, and the wrappers that they come in."""

import bz2
import email
import email.policy
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from lzma import LZMAError
from pathlib import Path, PurePosixPath
from typing import Any
from zipfile import BadZipFile, ZipFile

from atalaia.core.errors import InputError
from atalaia.core.notes import Message, quoted
from atalaia.read import limits
from atalaia.read.bytes.signatures import is_dbf, junk_kind, not_a_table
from atalaia.read.file_notes import FileNotes
from atalaia.read.vocabulary import named

_FIRST_PIECE = limits.MIB // 4  # small, because it is read again for the header
_PIECE = 16 * limits.MIB
_STREAMS: dict[bytes, tuple[str, Callable[[Any], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh": ("bzip2", bz2.open),
    b"\xfd7zXZ": ("xz", lzma.open),
}
# RuntimeError is how zipfile refuses a password or a method of packing.
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, LZMAError, BadZipFile)
_MAIL_FIELD = re.compile(
    rb"^(from|to|subject|date|received|mime-version|content-type): ", re.I | re.M
)
_XML_START = re.compile(rb"^(?:<\?xml[^>]{0,99}>\s{0,99})?<([A-Za-z_][\w:.-]*)[\s>]", re.M)
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DOCUMENT_PARTS = {"word/document.xml", "ppt/presentation.xml"}
_OPEN_DOCUMENT = re.compile(rb"mimetypeapplication/vnd\.oasis\.opendocument\.(text|presentation)")
_NOT_TABLES = re.compile(
    r"(^|/)(\.|__MACOSX|(readme|leia-?me|licen[cs]e)[^/]*$)|/$"
    r"|\.(pdf|docx?|md|html?|png|jpe?g|gif|xsd|xslt?|p7s|asc|vcf|cnv|def)$",
    re.I,
)


@dataclass(frozen=True)
class Blob:
    name: str  # as messages give it
    own_name: str  # inside its wrapper
    open: Callable[[], AbstractContextManager[Any]]
    size_on_disk: int

    @contextmanager
    def opened(self) -> Iterator[Any]:
        try:
            with self.open() as stream:
                yield stream
        except InputError:
            raise
        except PermissionError:
            raise InputError("core.read_denied", path=self.name) from None
        except _DAMAGE as error:
            if cause := getattr(error, "strerror", None):
                raise InputError("bytes.cannot_read", name=self.name, cause=cause) from None
            raise InputError("bytes.damaged", name=self.name) from None

    @cached_property
    def start(self) -> bytes:
        with self.opened() as stream:
            return bytes(stream.read(8192))

    def pieces(self, limit: int = limits.FILE_BYTES) -> Iterator[bytes]:
        total, size = 0, _FIRST_PIECE
        with self.opened() as stream:
            while piece := stream.read(size):
                total, size = total + len(piece), _PIECE
                self.require_size(total, limit)
                yield piece

    def whole(self) -> bytes:
        return b"".join(self.pieces(limits.WHOLE_FILE_BYTES))

    def require_size(self, size: int, limit: int) -> None:
        limits.require_at_most(self.name, size, limit, "read.too_large_to_read")
        is_large = size > limits.LARGE_UNPACKED_BYTES
        ratio = limits.LARGE_PACKING_RATIO if is_large else limits.PACKING_RATIO
        if size > max(limits.FREELY_PACKED_BYTES, ratio * self.size_on_disk):
            raise InputError("bytes.unpacks_too_far", name=self.name, ratio=ratio)


def open_blob(path: Path) -> Blob:
    try:
        if not path.is_file():
            raise InputError("bytes.not_a_file" if path.exists() else "bytes.no_file", path=path)
        size = path.stat().st_size
    except OSError as error:
        raise InputError("bytes.cannot_open", path=path, cause=error.strerror) from None
    limits.require_at_most(str(path), size, limits.FILE_BYTES, "read.too_large")
    return Blob(str(path), path.name, lambda: path.open("rb"), size)


def unwrap(blob: Blob, wanted: str | None, notes: FileNotes) -> Blob:
    """The table inside any compression, archive or e-mail."""
    wrappers: list[str] = []
    while (found := _inside(blob, wanted, notes)) is not None:
        wrapper, blob = found
        wrappers.append(wrapper)
        limits.require_at_most(blob.name, len(wrappers), limits.WRAPPERS, "read.too_many_wrappers")
        name = "".join(filter(str.isprintable, blob.own_name))
        notes.facts["Inside"] = f"{', '.join(wrappers)}: {name}"
    return blob


def _inside(blob: Blob, wanted: str | None, notes: FileNotes) -> tuple[str, Blob] | None:
    for magic, (wrapper, unpack) in _STREAMS.items():
        if blob.start.startswith(magic):
            inner = _through(blob, PurePosixPath(blob.own_name).stem, unpack)
            if not _is_junk(inner):
                _check_packing(blob, unpack)
            return wrapper, inner
    if blob.start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip_member(blob, wanted, notes)
    fields = {field.lower() for field in _MAIL_FIELD.findall(blob.start)}
    is_mime = bool(fields & {b"mime-version", b"content-type", b"received"}) and len(fields) > 1
    if is_mime or blob.own_name.lower().endswith(".eml"):
        return "e-mail", _attachment(blob, wanted, notes)
    return None


def _is_junk(blob: Blob) -> bool:
    """Its reader will refuse it from its first bytes, so its size does not matter."""
    is_known = blob.start.startswith((*_STREAMS, b"PK", b"PAR1", b"\xd0\xcf")) or is_dbf(blob.start)
    return not is_known and junk_kind(blob.start) is not None


def _check_packing(blob: Blob, unpack: Callable[[Any], Any]) -> None:
    """A stream does not state its size. Unpacking a suspect one is much quicker than parsing it."""
    size = 0
    with blob.opened() as packed, unpack(packed) as stream:
        while piece := stream.read(limits.MIB):
            size += len(piece)
            replace(blob, size_on_disk=packed.tell()).require_size(size, limits.FILE_BYTES)
            if limits.FREELY_PACKED_BYTES < size < limits.LARGE_PACKING_RATIO * packed.tell():
                return


def _through(outer: Blob, name: str, unpack: Callable[[Any], Any]) -> Blob:
    @contextmanager
    def open_inner() -> Iterator[Any]:
        with outer.open() as packed, unpack(packed) as stream:
            yield stream

    return Blob(outer.name, name, open_inner, outer.size_on_disk)


def _zip_member(blob: Blob, wanted: str | None, notes: FileNotes) -> tuple[str, Blob] | None:
    with blob.opened() as stream, ZipFile(stream) as archive:
        names = archive.namelist()
        if _DOCUMENT_PARTS & set(names) or _OPEN_DOCUMENT.match(blob.start, 30):
            raise not_a_table("document", notes)
        if _WORKBOOK_PARTS & set(names):
            return None
        member = archive.infolist()[_choose(names, wanted, Message("bytes.archive"), notes)]

    def unpack(packed: Any) -> Any:
        return ZipFile(packed).open(member)

    inner = _through(blob, member.filename, unpack)
    if not _is_junk(inner):
        blob.require_size(member.file_size, limits.FILE_BYTES)
    return "zip", inner


def _attachment(blob: Blob, wanted: str | None, notes: FileNotes) -> Blob:
    whole = blob.whole()
    try:
        message = email.message_from_bytes(whole, policy=email.policy.default)
        parts = [part for part in message.walk() if not part.is_multipart()]
        files = [p for p in parts if (name := p.get_filename()) and not _NOT_TABLES.search(name)]
        files = files or [part for part in parts if part.get_content_maintype() != "image"][:1]
        names = [part.get_filename() or "the message" for part in files]
        if sent := getattr(message["date"], "datetime", None):
            notes.facts["Sent"] = str(sent.date())
    except (RecursionError, ValueError, LookupError, AttributeError):
        raise notes.error("bytes.damaged_mail") from None
    position = _choose(names, wanted, Message("bytes.mail"), notes)
    payload = files[position].get_payload(decode=True)
    if files[position].defects or message.defects or not isinstance(payload, bytes):
        raise notes.error("bytes.mail_cut_short")
    content = payload if files[position].get_filename() else _without_greetings(payload)
    return Blob(blob.name, names[position], lambda: io.BytesIO(content), blob.size_on_disk)


def _without_greetings(body: bytes) -> bytes:
    """The XML in the text of a message, or else all of the text."""
    if root := _XML_START.search(body):
        start, closing, _ = body[root.start() :].rpartition(b"</%s>" % root[1])
        return start + closing or body[root.start() :]
    return body


def _choose(names: list[str], wanted: str | None, wrapper: Message, notes: FileNotes) -> int:
    tables = [name for name in names if not _NOT_TABLES.search(name)]
    if wanted is not None:
        chosen = [name for name in names if named(wanted, [name, PurePosixPath(name).name])]
        tables = chosen or tables
    if not names:
        raise notes.error("bytes.holds_nothing", wrapper=wrapper)
    if not tables:
        raise notes.error("bytes.holds_no_table", wrapper=wrapper, files=quoted(names, 3))
    if len(tables) > 1:
        raise notes.error("bytes.several_files", wrapper=wrapper, files=tables)
    return names.index(tables[0])
