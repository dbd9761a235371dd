"""Open-Meteo's CSV, Excel and JSON exports: locations first, then a table for each time step."""

import datetime as dt
import json
import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from atalaia.analyses.heat.temperatures.headings import Heading, columns_asked
from atalaia.analyses.heat.temperatures.request import Request
from atalaia.core.errors import InputError
from atalaia.core.notes import Message
from atalaia.read import limits
from atalaia.read.bytes.blobs import Blob
from atalaia.read.bytes.signatures import is_workbook_start, marked_encoding
from atalaia.read.bytes.text import line_batches, texts
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.delimited import split
from atalaia.read.grid.table import Table, column_names, text_frame
from atalaia.read.grid.workbook import workbook_rows
from atalaia.read.vocabulary import name_key

_ABOUT = {"latitude", "longitude", "utcoffsetseconds"}
_TITLE_ROWS, _LINES_JUDGED = 10, 12
_JSON = re.compile(r'[\[{].*"(generationtime_ms|utc_offset_seconds|(daily|hourly)(_units)?)"', re.S)
_ERROR = re.compile(r'\{.*"error"\s*:\s*true', re.S)
_HOURS_OFF = 3.5  # between the clock and the sun, beyond which days are not local; by judgement


@dataclass
class _Section:
    """`rows` has the row's number, the location's position, and the cells."""

    columns: list[str]
    rows: list[tuple[int, int, list[str | None]]] = field(default_factory=list)


_Export = tuple[list[dict[str, Any]], list[_Section]]  # its locations, and its tables


def read_open_meteo(blob: Blob, request: Request, notes: FileNotes) -> Table | None:
    """None for any other file."""
    start = blob.start.decode(marked_encoding(blob.start) or "utf-8", "ignore")
    start = start.lstrip("\ufeff \t\r\n")
    if _ERROR.match(start):
        raise notes.error("heat.error_saved")
    encoding = request.reading.encoding
    if _JSON.match(start):
        text = "".join(texts(blob, encoding, notes, limits.WHOLE_FILE_BYTES))
        locations, sections = _from_json(text.lstrip("\ufeff"), notes)
    elif "utcoffsetseconds" in re.sub("[_ ]", "", start.lower()) or _is_sheet(blob, request, notes):
        locations, sections = _from_rows(bare_rows(blob, encoding, notes), notes)
    else:
        return None
    if not sections:
        return None  # a plain table that happens to start with coordinates
    section = max(sections, key=lambda section: _merit(section, request))
    if not section.rows:
        raise notes.error("heat.empty_export")
    return _table(section, locations, request, notes)


def _is_sheet(blob: Blob, request: Request, notes: FileNotes) -> bool:
    if not is_workbook_start(blob.start) or request.reading.sheet:
        return False
    with suppress(InputError):  # the reader of any workbook will say what is wrong
        return any(set(map(name_key, row)) >= _ABOUT for row in bare_rows(blob, None, notes)[:1])
    return False


def _from_rows(rows: list[list[str]], notes: FileNotes) -> _Export:
    keys = [list(map(name_key, row)) for row in rows[:_TITLE_ROWS]]
    top = next((n for n, row in enumerate(keys) if set(row) >= _ABOUT), len(rows))
    locations: list[dict[str, Any]] = []
    sections: list[_Section] = []
    positions: dict[str, int] = {}
    for number, cells in enumerate(rows[top + 1 :], start=top + 2):
        if not any(cells):
            continue
        key, rest = (cells[0], cells[1:]) if keys[top][0] == "locationid" else ("", cells)
        if any(cell.lower() in ("time", "current_time") for cell in rest):
            sections.append(_Section(rest))
        elif not sections:
            positions[key] = len(locations)
            about = dict(zip(keys[top], cells, strict=False))
            offset = about.get("utcoffsetseconds")
            locations.append({"longitude": about.get("longitude"), "utc_offset_seconds": offset})
        elif key not in positions:
            raise notes.error("heat.unlisted_location", number=number)
        else:
            sections[-1].rows.append((number, positions[key], list(rest)))
    return locations, sections


def _from_json(text: str, notes: FileNotes) -> _Export:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        return [], []  # the reader of any JSON will say where it is broken
    locations = document if isinstance(document, list) else [document]
    sections = []
    for step in ("daily", "hourly"):
        parts = [each.get(step) if isinstance(each, dict) else None for each in locations]
        blocks = [part for part in parts if isinstance(part, dict) and "time" in part]
        if len(blocks) < len(parts):
            continue
        names = ["time", *(name for name in blocks[0] if name != "time")]
        units = [each.get(f"{step}_units") for each in locations]
        stated = units[0] if isinstance(units[0], dict) else {}
        section = _Section(["time", *(f"{n} ({stated.get(n, '')})" for n in names[1:])])
        for position, block in enumerate(blocks):
            lists = [block.get(name) for name in names]
            is_alike = all(isinstance(v, list) and len(v) == len(block["time"]) for v in lists)
            if not is_alike or units[position] != units[0]:
                raise notes.error("heat.uneven_lists", step=step)
            for cells in zip(*lists, strict=True):
                row = [None if cell is None else str(cell) for cell in cells]
                section.rows.append((len(section.rows) + 1, position, row))
        sections.append(section)
    return locations, sections


def _merit(section: _Section, request: Request) -> tuple[bool, bool, bool, int]:
    """The column asked for, or else the daily measure, or else the hourly readings."""
    headings = [Heading.of(column) for column in section.columns]
    measures = {heading.measure for heading in headings if heading.is_temperature}
    column = request.column or request.usual_column or ""
    wanted = Heading.of(column).measure or request.measure or "max"
    has_column = bool(columns_asked(request, section.columns))
    return has_column, wanted in measures, None in measures, len(section.rows)


def _table(
    section: _Section, locations: list[dict[str, Any]], request: Request, notes: FileNotes
) -> Table:
    numbers, positions, rows = zip(*section.rows, strict=True)
    names = column_names([re.sub("(?i)^(current_)?time$", "time", c) for c in section.columns])
    cells = {c: [row[at] if at < len(row) else None for row in rows] for at, c in enumerate(names)}
    offsets = [_number(each.get("utc_offset_seconds")) for each in locations]
    cells["time"] = [_local(t, offsets[p]) for t, p in zip(cells["time"], positions, strict=True)]
    for location, offset in zip(locations, offsets, strict=True):
        hours_off = _number(location.get("longitude")) / 15 - offset / 3600
        if abs((hours_off + 12) % 24 - 12) > _HOURS_OFF:
            notes.warn("heat.not_local_days")
    if len(locations) > 1:
        if len(request.locations) != len(locations):
            raise notes.error("heat.unnamed_locations", locations=len(locations))
        cells["place"] = [request.locations[position] for position in positions]
    too_long = str(Message("grid.fault_long_row"))
    faults = [too_long if any(row[len(names) :]) else None for row in rows]
    return Table.of(text_frame(numbers, cells, faults))


def _number(value: object) -> float:
    try:
        number = float(str(value).replace(",", "."))
    except ValueError:
        return 0.0
    return number if abs(number) < 1e6 else 0.0


def _local(time: str | None, offset: float) -> str | None:
    """Unix time is in UTC, whatever zone was asked for."""
    if time is None or not re.fullmatch(r"-?[0-9]{9,10}", time):
        return time
    moment = dt.datetime(1970, 1, 1) + dt.timedelta(seconds=int(time) + offset)
    return moment.isoformat(timespec="minutes")


def bare_rows(blob: Blob, encoding: str | None, notes: FileNotes) -> list[list[str]]:
    """The rows as they are, for layouts whose header the usual reader would miss."""
    if is_workbook_start(blob.start):
        return [row for row in workbook_rows(blob, notes) if any(row)]
    lines = [line for batch in line_batches(blob, encoding, notes) for line in batch]
    # The comma comes last, since a file with another separator may have decimal commas.
    mark = max("\t;|,", key=lambda mark: sum(mark in line for line in lines[:_LINES_JUDGED]))
    return [split(line, mark) for line in lines]
