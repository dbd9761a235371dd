"""The names of places, and the table that puts each in a region."""

import os
import re
from pathlib import Path

from atalaia.analyses.heat.temperatures.open_meteo import bare_rows
from atalaia.read.bytes.blobs import open_blob
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.sources import open_table, source_name
from atalaia.read.options import ReadOptions
from atalaia.read.vocabulary import kind_of, name_key, words

NOT_PLACES = ("sex", "age", "age_group", "disease", "cause")  # kinds of column
_ENGLISH_NAMES = {"lisbon": "lisboa", "oporto": "porto"}
_PLACE_WORD = re.compile(r"^(distrito|district) (?=.)| district$")


def read_regions(source: object) -> dict[str, str]:
    """The region of each place."""
    notes = FileNotes(source_name(source))
    rows = _rows(source, notes)
    header, columns = _header(rows, notes)
    found: dict[str, tuple[str, str]] = {}
    spellings: dict[str, str] = {}
    for number, row in enumerate(rows[header + 1 :], start=header + 2):
        place, region = (row[column] if column < len(row) else "" for column in columns)
        if place and region:
            region = spellings.setdefault(place_key(region), region)
            if found.setdefault(place_key(place), (place, region))[1] != region:
                raise notes.error("heat.second_region", number=number, place=place)
        elif place or region:
            raise notes.error("heat.half_a_row", number=number, place=place or region)
    if not found:
        raise notes.error("heat.no_regions")
    return dict(found.values())


def _header(rows: list[list[str]], notes: FileNotes) -> tuple[int, tuple[int, int]]:
    """Its row, and the columns of the place and the region."""
    for number, row in enumerate(rows):
        kinds = {column: kind_of(cell) for column, cell in enumerate(row) if cell}
        regions = [column for column, kind in kinds.items() if kind == "region"]
        others = [column for column in kinds if column not in regions]
        places = [column for column in others if kinds[column]] or others
        if len(regions) == len(places) == 1:
            return number, (places[0], regions[0])
    raise notes.error("heat.no_header")


def _rows(source: object, notes: FileNotes) -> list[list[str]]:
    """With the header. The reader of events finds one by the dates below it, and here are none."""
    if isinstance(source, str | os.PathLike):
        blob = open_blob(Path(source))
        if not blob.start.startswith((b"PAR1", b"[{")):
            return bare_rows(blob, None, notes)
    table = open_table(source, ReadOptions(), notes)
    rows = table.whole(notes.name).select(table.columns).rows()
    return [list(table.columns), *([(cell or "").strip() for cell in row] for row in rows)]


def place_key(name: str) -> str:
    """'ÉVORA', 'evora' and 'Distrito de Évora' are one place."""
    key = name_key(_PLACE_WORD.sub("", words(name.lower()))) or name
    return _ENGLISH_NAMES.get(key, key)


def place_in_name(name: str, places: tuple[str, ...]) -> str | None:
    """The place that a file's name mentions, or the longest such."""
    parts = words(re.sub(r"[0-9]+", " ", name)).split()
    runs = {
        place_key(" ".join(parts[first:last]))
        for first in range(len(parts))
        for last in range(first + 1, min(first + 5, len(parts)) + 1)
    }
    return max((place for place in places if place_key(place) in runs), key=len, default=None)
