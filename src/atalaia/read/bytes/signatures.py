"""What the first bytes of a file say that it is."""

import codecs
import re

from atalaia.core.errors import InputError
from atalaia.core.notes import Message
from atalaia.read.file_notes import FileNotes

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DBF_VERSIONS = b"\x02\x03\x04\x05\x30\x31\x32\x43\x83\x8b\xcb\xf5"
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f\x7f]")  # less escape and Ctrl-Z
_MOST_CONTROLS = 0.02  # share of the characters of text, by judgement; random bytes have 0.1
_STRAY_CONTROLS = 3  # are let pass in a text of any length

# Files that are no tables, by the end of their code in the messages. These start as text does.
_PLAIN_JUNK = {
    "pdf": rb"\s*%PDF-",
    "document": rb"\{\\rtf",
    "stata": rb"<stata_dta>",
    "spss": rb"\$FL[23]@\(#\)",
    "sas": rb"HEADER RECORD\*{7}",
    "rar": rb"Rar!\x1a|7z\xbc\xaf",
}
# These only name what is binary anyway: a table too may start with MZ or BM.
_BINARY_JUNK = {
    "image": rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\0|MM\0\*|BM....\0\0|RIFF....WEBP",
    "media": rb"RIFF|ID3|OggS|....ftyp",
    "program": rb"MZ|\x7fELF|[\xce\xcf]\xfa\xed\xfe|\xca\xfe\xba\xbe",
    "sqlite": rb"SQLite format",
    "access": rb"....Standard (Jet|ACE)",
    "r": rb"(RD[XB][23]\n)?[XB]\n\0\0\0",
    "stata": rb"[\x6e-\x73][\x01\x02]\x01\0",
    "sas": rb"\0{12}\xc2\xea\x81\x60",
    "netcdf": rb"CDF[\x01\x02\x05]|\x89HDF|GRIB",
    "arrow": rb"ARROW1|FEA1",
    "tar": rb".{257}ustar|\x28\xb5\x2f\xfd",
    "zeros": rb"\0+\Z",
    "binary": rb"",
}


def marked_encoding(start: bytes) -> str | None:
    """A wide encoding, shown by its byte-order mark or by its zero bytes."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def is_dbf(start: bytes) -> bool:
    return (
        len(start) > 64
        and start[0] in _DBF_VERSIONS
        and start[43] in b"CNDFLMIBTY"
        and not start[42]
    )


def junk_kind(start: bytes, encoding: str | None = None) -> str | None:
    """What a file seems to be, or None if it may be text."""
    forms = [*_PLAIN_JUNK.items(), *(_BINARY_JUNK.items() if _is_binary(start, encoding) else ())]
    return next((kind for kind, form in forms if re.match(form, start, re.S)), None)


def not_a_table(kind: str, notes: FileNotes) -> InputError:
    return notes.error("bytes.not_a_table", kind=Message(f"bytes.junk_{kind}"))


def _is_binary(start: bytes, encoding: str | None) -> bool:
    marked = marked_encoding(start)
    try:
        text = start.decode(encoding or marked or "latin-1", "replace")
    except (UnicodeError, LookupError):
        return False  # the reader will say that the encoding is wrong
    if text.startswith("\0\0"):
        return True
    # Some writers pad the file with zero bytes, or put one in each line.
    text = text.rstrip("\0")
    lines = max(text.count("\n"), text.count("\r"))
    odd = len(_CONTROL.findall(text)) + max(text.count("\0") - lines, 0)
    if marked:  # taken two at a time, junk gives hardly any controls, and hardly any digits
        odd += len(text) * (len(text.encode("ascii", "ignore")) < len(text) / 20)
    return odd > max(_STRAY_CONTROLS, _MOST_CONTROLS * len(text))


def is_workbook_start(start: bytes) -> bool:
    return start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))
