"""From bytes to lines of text."""

import codecs
from collections.abc import Iterator

import polars as pl

from atalaia.core.notes import Phrase
from atalaia.read import limits
from atalaia.read.bytes.blobs import Blob
from atalaia.read.bytes.signatures import junk_kind, marked_encoding, not_a_table
from atalaia.read.file_notes import FileNotes

_SHORT_TEXT = 2**17  # Python splits it sooner than Polars
# Windows itself reads the five bytes that its code page leaves out as Latin-1.
_WINDOWS = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return _WINDOWS[error.object[error.start]], error.start + 1


codecs.register_error("atalaia-windows", _as_windows)


def decode(data: bytes, notes: FileNotes) -> str:
    """UTF-8 where it is valid and Windows-1252 elsewhere, so that one old byte spoils nothing."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        notes.facts["Encoding"] = "Windows-1252"
        notes.tell("bytes.read_as_windows")
    if data.decode(errors="ignore").isascii():
        return codecs.charmap_decode(data, "strict", _WINDOWS)[0]
    notes.facts["Encoding"] = Phrase("read.mixed_encodings")
    return data.decode(errors="atalaia-windows")


def texts(
    blob: Blob, encoding: str | None, notes: FileNotes, limit: int = limits.FILE_BYTES
) -> Iterator[str]:
    """The text of a file, in pieces. Refuses what is not text."""
    if kind := junk_kind(blob.start, encoding):
        raise not_a_table(kind, notes)
    encoding = encoding or marked_encoding(blob.start)
    notes.facts.setdefault("Encoding", (encoding or "utf-8").upper())
    if encoding is None:
        held = b""
        for piece in blob.pieces(limit):
            data = held + piece
            # The last character may go on in the next piece.
            ends = range(max(len(data) - 3, 0), len(data))
            cut = max((at for at in ends if data[at] >= 0xC0), default=len(data))
            held = data[cut:]
            yield decode(data[:cut], notes)
        yield decode(held, notes)
        return
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for piece in blob.pieces(limit):
            yield decoder.decode(piece).encode(errors="replace").decode()
        yield decoder.decode(b"", final=True)
    except UnicodeError:
        raise notes.error("bytes.wrong_encoding", encoding=encoding) from None


def line_batches(blob: Blob, encoding: str | None, notes: FileNotes) -> Iterator[pl.Series]:
    """Whole lines, without their endings."""
    held = ""
    for piece in texts(blob, encoding, notes):
        text = held + piece
        held = "\r" if text.endswith("\r") else ""  # its line feed may be in the next piece
        text = text.removesuffix("\r")
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        whole, ending, rest = text.rpartition("\n")
        limits.require_at_most(blob.name, len(rest), limits.LINE_BYTES, "read.line_too_long")
        held = rest + held
        if ending:
            yield _lines(whole)
    if held.strip("\r\x1a\0"):
        yield _lines(held.rstrip("\r\x1a"))


def _lines(text: str) -> pl.Series:
    text = text.replace("\ufeff", "")
    if len(text) <= _SHORT_TEXT:
        return pl.Series("", text.split("\n"), pl.String)
    return pl.Series([text]).str.split("\n")[0]  # type: ignore[no-any-return]
