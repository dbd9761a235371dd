"""Named bytes that can be opened more than once, and the wrappers that they come in."""

import bz2
import email
import email.policy
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PurePosixPath
from typing import Any

from atalaia.core.errors import InputError
from atalaia.read import limits
from atalaia.read.bytes.signatures import DOCUMENT, is_dbf, junk_kind, not_a_table
from atalaia.read.file_notes import FileNotes, listing
from atalaia.read.vocabulary import named

_FIRST_PIECE = limits.MIB // 4
_PIECE = 16 * limits.MIB
_STREAMS: dict[bytes, tuple[str, Callable[[Any], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh": ("bzip2", bz2.open),
    b"\xfd7zXZ": ("xz", lzma.open),
}
# RuntimeError is how zipfile refuses a password or a method of packing.
_DAMAGE = (
    OSError,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    RuntimeError,
    ValueError,
)
_MAIL_FIELD = re.compile(
    rb"^(from|to|subject|date|received|mime-version|content-type): ", re.I | re.M
)
_XML_START = re.compile(rb"^(?:<\?xml[^>]{0,99}>\s{0,99})?<([A-Za-z_][\w:.-]*)[\s>]", re.M)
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
        except _DAMAGE as error:
            cause = getattr(error, "strerror", None) or "it is damaged, cut short or encrypted"
            raise InputError(f"Cannot read {self.name}: {cause}. Get the file again.") from None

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
            raise InputError(
                f"{self.name} unpacks to more than {ratio} times its size, which "
                "is the limit. If you trust it, unpack it first."
            )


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


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return bool({"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(archive.namelist()))


def _inside(blob: Blob, wanted: str | None, notes: FileNotes) -> tuple[str, Blob] | None:
    for magic, (wrapper, unpack) in _STREAMS.items():
        if blob.start.startswith(magic):
            inner = _through(blob, PurePosixPath(blob.own_name).stem, unpack)
            if not _is_junk(inner):
                _check_packing(blob, unpack)
            return wrapper, inner
    if blob.start.startswith(b"PK\x03\x04") or blob.start.startswith(b"PK\x05\x06"):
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
            if (
                size < limits.LARGE_PACKING_RATIO * packed.tell()
                and size > limits.FREELY_PACKED_BYTES
            ):
                return


def _through(outer: Blob, name: str, unpack: Callable[[Any], Any]) -> Blob:
    @contextmanager
    def open_inner() -> Iterator[Any]:
        with outer.open() as packed, unpack(packed) as stream:
            yield stream

    return Blob(outer.name, name, open_inner, outer.size_on_disk)


def _zip_member(blob: Blob, wanted: str | None, notes: FileNotes) -> tuple[str, Blob] | None:
    with blob.opened() as stream, zipfile.ZipFile(stream) as archive:
        names = archive.namelist()
        if _DOCUMENT_PARTS & set(names) or _OPEN_DOCUMENT.match(blob.start, 30):
            raise not_a_table(DOCUMENT, notes)
        if is_workbook(archive):
            return None
        member = archive.infolist()[_choose(names, wanted, "archive", notes)]

    def unpack(packed: Any) -> Any:
        return zipfile.ZipFile(packed).open(member)

    inner = _through(blob, member.filename, unpack)
    if not _is_junk(inner):
        blob.require_size(member.file_size, limits.FILE_BYTES)
    return "zip", inner


def _attachment(blob: Blob, wanted: str | None, notes: FileNotes) -> Blob:
    try:
        message = email.message_from_bytes(blob.whole(), policy=email.policy.default)
        parts = [part for part in message.walk() if not part.is_multipart()]
        files = [part for part in parts if part.get_filename()]
        files = [part for part in files if not _NOT_TABLES.search(str(part.get_filename()))]
        files = files or [part for part in parts if part.get_content_maintype() != "image"][:1]
        names = [part.get_filename() or "the message" for part in files]
        if sent := getattr(message["date"], "datetime", None):
            notes.facts["Sent"] = str(sent.date())
    except InputError:
        raise
    except (RecursionError, ValueError, LookupError, AttributeError):
        raise notes.error("the e-mail is damaged. Save its attachment and give that.") from None
    position = _choose(names, wanted, "e-mail", notes)
    payload = files[position].get_payload(decode=True)
    if files[position].defects or message.defects or not isinstance(payload, bytes):
        raise notes.error("the e-mail is damaged or cut short. Get it again.")
    content = payload if files[position].get_filename() else _without_greetings(payload)
    return Blob(blob.name, names[position], lambda: io.BytesIO(content), blob.size_on_disk)


def _without_greetings(body: bytes) -> bytes:
    """The XML in the text of a message, or else all of the text."""
    if root := _XML_START.search(body):
        start, closing, _ = body[root.start() :].rpartition(b"</%s>" % root[1])
        return start + closing or body[root.start() :]
    return body


def _choose(names: list[str], wanted: str | None, wrapper: str, notes: FileNotes) -> int:
    tables = [name for name in names if not _NOT_TABLES.search(name)]
    if wanted is not None:
        chosen = [name for name in names if named(wanted, [name, PurePosixPath(name).name])]
        tables = chosen or tables
    if not tables:
        held = f", only {listing(names, 3)}" if names else ""
        raise notes.error(f"the {wrapper} holds no table{held}. Check that it is the right file.")
    if len(tables) > 1:
        raise notes.error(
            f"the {wrapper} holds several files: {listing(tables)}. Choose one with --sheet NAME, "
            "or unpack them and give them all."
        )
    return names.index(tables[0])
