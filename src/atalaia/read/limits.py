"""Limits on input, set by judgement well above real use. docs/input.md lists them."""

from atalaia.core.errors import InputError
from atalaia.core.notes import Message

MIB = 2**20
FILE_BYTES = 16_384 * MIB  # of a format that is read in pieces, packed or unpacked
WHOLE_FILE_BYTES = 256 * MIB  # of a format that is read whole
DBC_BYTES = 2048 * MIB  # packed
WORKBOOK_BYTES = 1024 * MIB  # unpacked
PACKING_RATIO = 500  # tables pack some 5 to 100 times; deflate can reach 1,000
FREELY_PACKED_BYTES = 64 * MIB  # below this the ratio does not matter
LARGE_UNPACKED_BYTES = 256 * MIB  # past this, rubbish would take long to refuse
LARGE_PACKING_RATIO = 100
WRAPPERS = 4
NESTING = 32
LINE_BYTES = MIB
COLUMNS = 5_000
ROWS = 100_000_000
GRID_CELLS = 30_000_000  # of a sheet, a document or a cross-table
XML_ELEMENTS = 5_000_000
DISTINCT_VALUES = 2_000_000  # in one column of counts or labels
DISTINCT_DATES = 250_000  # as written, less any time of day
SERIES = 200_000
PLACES, PLACE_POINTS = 100_000, 50_000_000  # Brazil has 5,570 municipalities
PLACES_BYTES = 2048 * MIB  # unpacked
YEARS = range(1900, 2100)


def require_at_most(subject: str | Message, found: int, limit: int, code: str) -> None:
    """`code` is that of the error, whose fields are `subject` and `limit`."""
    if found > limit:
        raise InputError(code, subject=subject, limit=limit)
