"""Where the table is in a grid of cells: below any titles, above any footer."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress, pairwise, zip_longest
from statistics import median_low

from atalaia.core.notes import Phrase
from atalaia.core.periods import Period
from atalaia.read import limits
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.table import column_names
from atalaia.read.values.date_forms import possible_dates, yearless
from atalaia.read.values.numbers import is_blank, is_number
from atalaia.read.vocabulary import words

# By judgement.
HEAD_ROWS = TAIL_ROWS = 120  # in which a header, and a footer, are looked for
_LEAST_FILLED = 0.6  # share of a usual row's cells that a header has, and a title has not
_MOST_METADATA_ROWS = 8  # that hold values and yet come before the header

Row = Sequence[str]  # stripped cells

_TIME_NAME = re.compile(r"\b(date|data|dt|day|dia|week|semana|month|mes|year|anos?)\b")
_REMARK = re.compile(
    r"[#*&]|(fontes?|sources?|notas?|notes?|legenda|generated|exported|gerado|end of)\b", re.I
)
_UNIT = re.compile(r"[(\[].*[)\]]|[yamd]{2,4}([-/][yamd]{2,4})+|", re.I)


@dataclass(frozen=True)
class Header:
    names: tuple[str, ...]
    titles: tuple[str, ...]
    end: int  # the rows up to and including the header


@lru_cache(maxsize=8192)
def is_value(cell: str) -> bool:
    """Whether a cell is a number or a date."""
    return any(map(str.isdigit, cell[:40])) and (is_number(cell) or bool(possible_dates(cell)))


def find_header(rows: Sequence[Row], notes: FileNotes) -> Header:
    filled = [sum(map(bool, row)) for row in rows]
    if not any(filled):
        raise notes.error("grid.empty_file")
    has_values = [any(map(is_value, row)) for row in rows]
    usual = median_low(list(compress(filled, has_values)) or [max(filled)])
    least = max(_LEAST_FILLED * usual, min(usual, 2))
    wide = [at for at, row in enumerate(rows) if filled[at] >= least and not _is_remark(row)]
    position = _header_row(rows, wide, has_values, filled)
    if position is None:
        raise notes.error("grid.no_header")
    first = last = position
    above, row = rows[position - 1] if position else [], rows[position]
    below = rows[position + 1] if position + 1 < len(rows) else []
    starts_above = not has_values[position - 1] and sum(map(bool, above)) > 1
    goes_on_below = filled[position] < usual and not any(map(is_value, below))
    if _heads_groups(above, row) or (starts_above and _fills_gap(above, row)):
        first -= 1
    elif _heads_groups(row, below) or (goes_on_below and _fills_gap(below, row)):
        last += 1
    cells = _joined_names(rows[first], rows[last]) if first < last else list(rows[position])
    if last + 1 < len(rows) and all(_UNIT.fullmatch(cell) for cell in rows[last + 1]):
        last += 1
    while not cells[-1]:
        cells.pop()
    limits.require_at_most(notes.name, len(cells), limits.COLUMNS, "read.too_many_columns")
    notes.facts["Header"] = Phrase("read.row", row=position + 1)
    titles = (" ".join(filter(None, row)) for row in rows[: max(first + 1, position)])
    return Header(column_names(cells), tuple(filter(None, titles))[:position], last + 1)


def _header_row(
    rows: Sequence[Row], wide: list[int], has_values: list[bool], filled: list[int]
) -> int | None:
    def may_head(position: int) -> bool:
        return not has_values[position] or _is_axis(rows[position])

    body = [p for p in wide if has_values[p]]
    # Lines of metadata can hold values too, so a few such rows may come before the header.
    for position in (p for p in wide if not has_values[p]):
        early = sum(p < position for p in body) <= min(_MOST_METADATA_ROWS, len(body) / 2)
        names_time = any(len(c) < 40 and _TIME_NAME.search(words(c)) for c in rows[position])
        following = next((p for p in wide if p > position), None)
        outdone = following and filled[following] > filled[position] and may_head(following)
        if early and names_time and not outdone:
            return position
    top = [p for p in wide if (not body or p <= body[0]) and may_head(p)]
    # Under a full row of names, 1, 2, 3 are counts and not headings.
    top = [p for p in top if not (has_values[p] and p - 1 in top and filled[p - 1] >= filled[p])]
    return max(top, key=lambda p: (filled[p], p if body else -p), default=None)


def _is_remark(row: Row) -> bool:
    first = next(filter(None, row), "")
    is_comment = first.startswith("#") and len(first) > 1 and sum(map(bool, row)) < 2
    return is_comment or first.endswith(":")


def _is_axis(row: Row) -> bool:
    """Whether the values of a row are the periods, ages or delays that head a cross-table."""
    cells = [cell for cell in row if cell]
    values = [cell for cell in cells if is_value(cell) or yearless(cell)]
    if len(set(values)) < len(values):
        return False
    if row[0] and is_value(row[0]):
        years = sorted(int(cell) for cell in values if re.fullmatch("(19|20)[0-9]{2}", cell))
        return 3 < len(years) == len(values) == years[-1] - years[0] + 1 < len(cells)
    if all(cell.isdecimal() and len(cell) < 4 for cell in values if is_value(cell)):
        numbers = [int(cell) for cell in values if cell.isdecimal()]
        steps = all(b - a == 1 for a, b in pairwise(numbers))
        return not numbers or (numbers[0] < 2 and steps and len(cells) > 3)
    if not all(possible_dates(cell) or yearless(cell) for cell in values):
        return False
    # A record has a date or two as well; it is a header only with a word for what its rows are.
    periods = {moment.period for cell in values for moment in possible_dates(cell).values()}
    are_short = Period.DAY not in periods or all(len(cell) < 9 for cell in values)
    return len(values) > 3 or are_short or words(cells[-1]) == "total"


def _heads_groups(upper: Row, lower: Row) -> bool:
    """Whether the row above has years, each over the same few columns."""
    starts = [place for place, cell in enumerate(upper) if re.fullmatch("(19|20)[0-9]{2}", cell)]
    under = [lower[place] for place in starts if place < len(lower)]
    if not (len(under) > len(set(under)) == 1 and any(map(str.isalpha, under[0]))):
        return False
    return not any(is_value(cell) or (cell and is_blank(cell)) for cell in lower)


def _fills_gap(row: Row, header: Row) -> bool:
    """Whether a row names a column that the header leaves blank, as under a merged cell."""
    return any(cell and not name for cell, name in zip_longest(row, header, fillvalue=""))


def _joined_names(upper: Row, lower: Row) -> list[str]:
    names, group = [], ""
    repeats = len(set(filter(None, lower))) < sum(map(bool, lower))
    for above, below in zip_longest(upper, lower, fillvalue=""):
        group = above or group
        names.append(f"{group} {below}" if below and repeats else below or above)
    return names


def footer_rows(tail: Sequence[Row], width: int, notes: FileNotes) -> int:
    """How many of the last rows are notes, and not data."""
    length = 0
    for distance, row in enumerate(reversed(tail), start=1):
        cells = [cell for cell in row if cell]
        first = cells[0] if cells else ""
        remark = bool(_REMARK.match(first)) and (":" in first or len(cells) < max(width, 2))
        sentence = first.count(" ") > 2 or ": " in first or first.endswith(":")
        prose = remark or (sentence and not is_value(first) and len(cells) <= max(width / 2, 1))
        if not prose and any(map(is_value, cells)):
            break
        if prose or not cells:
            length = distance
    if lines := sum(any(row) for row in tail[len(tail) - length :]):
        notes.facts["Footer"] = Phrase("grid.footer", lines=lines)
    return length
