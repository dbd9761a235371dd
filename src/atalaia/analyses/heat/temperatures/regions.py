"""The table that puts each place in a region."""

import os
from pathlib import Path

from atalaia.analyses.heat.temperatures.bare import bare_rows, cell_texts
from atalaia.analyses.heat.temperatures.headings import place_key
from atalaia.read.bytes.blobs import open_blob
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.sources import open_table, source_name
from atalaia.read.options import ReadOptions
from atalaia.read.vocabulary import kind_of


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
                raise notes.error(f"row {number} puts {place!r} in a second region. Remove one.")
        elif place or region:
            raise notes.error(f"row {number}, {place or region!r}, needs a place and a region.")
    if not found:
        raise notes.error("it has no rows. Give one for each place.")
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
    raise notes.error(
        "no header was found. Give two columns, the place and its `region`, as "
        "`atalaia heat regions` writes them."
    )


def _rows(source: object, notes: FileNotes) -> list[list[str]]:
    """With the header. The reader of events finds one by the dates below it, and here are none."""
    if isinstance(source, str | os.PathLike):
        blob = open_blob(Path(source))
        if not blob.start.startswith((b"PAR1", b"[{")):
            return bare_rows(blob, None, notes)
    table = open_table(source, ReadOptions(), notes)
    return [list(table.columns), *cell_texts(table.whole(notes.name).select(table.columns))]
