"""What the first bytes of a file say that it is."""

import codecs
import re

from atalaia.core.errors import InputError
from atalaia.read.file_notes import FileNotes

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DBF_VERSIONS = b"\x02\x03\x04\x05\x30\x31\x32\x43\x83\x8b\xcb\xf5"
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f\x7f]")  # less escape and Ctrl-Z
_MOST_CONTROLS = 0.02  # random bytes have 0.1
_STRAY_CONTROLS = 3

_TABLES = "Give CSV, Excel, Parquet, JSON, XML or DBF."
_ASK = "Ask for the table behind it, as CSV or Excel."
_EXPORT = "Export the table from it as CSV."
_UNPACK = "Unpack it, and give the table inside."
DOCUMENT = ("a Word document or slides", _ASK)
# These start as text does.
_PLAIN_KINDS = {
    rb"\s*%PDF-": ("a PDF document", _ASK),
    rb"\{\\rtf": DOCUMENT,
    rb"<stata_dta>": ("a Stata file", _EXPORT),
    rb"\$FL[23]@\(#\)": ("an SPSS file", _EXPORT),
    rb"HEADER RECORD\*{7}": ("a SAS file", _EXPORT),
    rb"Rar!\x1a|7z\xbc\xaf": ("a RAR or 7-Zip archive", _UNPACK),
}
# These only name what is binary anyway: a table too may start with MZ or BM.
_BINARY_KINDS = {
    rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\0|MM\0\*|BM....\0\0|RIFF....WEBP": ("an image", _ASK),
    rb"RIFF|ID3|OggS|....ftyp": ("a photo, a sound or a video", _TABLES),
    rb"MZ|\x7fELF|[\xce\xcf]\xfa\xed\xfe|\xca\xfe\xba\xbe": ("a program", _TABLES),
    rb"SQLite format": ("an SQLite database", _EXPORT),
    rb"....Standard (Jet|ACE)": ("an Access database", _EXPORT),
    rb"(RD[XB][23]\n)?[XB]\n\0\0\0": ("an R data file", "Save the table with write.csv()."),
    rb"[\x6e-\x73][\x01\x02]\x01\0": ("a Stata file", _EXPORT),
    rb"\0{12}\xc2\xea\x81\x60": ("a SAS file", _EXPORT),
    rb"CDF[\x01\x02\x05]|\x89HDF|GRIB": ("a NetCDF, HDF or GRIB file", _EXPORT),
    rb"ARROW1|FEA1": ("an Arrow file", "Save the table as Parquet or CSV."),
    rb".{257}ustar|\x28\xb5\x2f\xfd": ("a tar or Zstandard archive", _UNPACK),
    rb"\0+\Z": ("nothing but zero bytes, as a failed copy leaves", "Get the file again."),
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


def junk_kind(start: bytes, encoding: str | None = None) -> tuple[str, str] | None:
    """What a file seems to be and what to do about it, or None if it may be text."""
    is_binary = _is_binary(start, encoding)
    for form, kind in (_PLAIN_KINDS | _BINARY_KINDS if is_binary else _PLAIN_KINDS).items():
        if re.match(form, start, re.S):
            return kind
    return ("binary data", _TABLES) if is_binary else None


def not_a_table(kind: tuple[str, str], notes: FileNotes) -> InputError:
    return notes.error(
        f"this is not a table in a known format: it seems to be {kind[0]}. {kind[1]}"
    )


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
