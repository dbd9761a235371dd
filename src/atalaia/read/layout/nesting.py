"""Rows at several levels in one column, as TABNET lists regions with their municipalities."""

import re
from itertools import pairwise

import numpy as np
import polars as pl

from atalaia.core.arrays import Floats
from atalaia.core.notes import Phrase
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.table import FAULT, ROW, SAMPLE_ROWS, Table, column_names
from atalaia.read.layout.columns import holds_numbers, holds_time
from atalaia.read.values.numbers import number
from atalaia.read.vocabulary import is_total

_INDENT = re.compile(r"([.\u2026][.\u2026 ]*)([^\W\d].*|[0-9][0-9.-]* .*)")
_TOTAL = "Total"


def with_levels(table: Table, notes: FileNotes) -> Table:
    """Gives each level a column of its own, in which a subtotal's lower levels say 'Total'."""
    column = table.columns[0]
    first = table.head[column].fill_null("").str.strip_chars()
    is_dotted = first.str.contains(r"^[.\u2026]+ *\w").any() and not holds_numbers(table, column)
    ends_in_total = len(first) < SAMPLE_ROWS and is_total(first[-1])
    if not (is_dotted or ends_in_total) or holds_time(table, column):
        return table
    frame = table.whole(notes.name)
    cells = frame[column].fill_null("").str.strip_chars().to_list()
    found = [_INDENT.fullmatch(cell) for cell in cells]
    labels = [match[2] if match else cell for match, cell in zip(found, cells, strict=True)]
    indents = [len(match[1].replace(" ", "")) if match else 0 for match in found]
    if not any(indents) and ends_in_total:
        indents = [*_unmarked_indents(_values(table, frame)), 0]
    paths = _paths(labels, indents)
    depth = max(map(len, paths))
    if depth == 1:
        return table
    names = [name.strip() for name in column.split("/")]
    if len(names) != depth:
        names = [*(f"{column} (level {level})" for level in range(1, depth)), column]
    names = list(column_names([*table.columns[1:], *names])[-depth:])
    notes.facts["Subtotals"] = Phrase("read.levels_in", depth=depth, column=column)
    places, paths = _to_one_depth(paths, depth)
    padded = [path + [_TOTAL] * (depth - len(path)) for path in paths]
    levels = pl.DataFrame(padded, schema=names, orient="row")
    frame = frame[places].select(ROW, FAULT, *levels, *table.columns[1:])
    return Table.of(frame, table.titles, table.separator)


def _paths(labels: list[str], indents: list[int]) -> list[list[str]]:
    paths: list[list[str]] = []
    above: list[tuple[int, str]] = []
    for label, indent in zip(labels, indents, strict=True):
        above = [*(entry for entry in above if entry[0] < indent), (indent, label)]
        paths.append([name for _, name in above])
    return paths


def _to_one_depth(paths: list[list[str]], depth: int) -> tuple[list[int], list[list[str]]]:
    """Repeats a row with no parts as its own part, so that every subtotal has all of its parts."""
    places, deepened = [], []
    for place, (path, below) in enumerate(pairwise([*paths, []])):
        is_sum = len(below) > len(path) or is_total(path[-1])
        for extra in range(1 if is_sum else depth - len(path) + 1):
            places.append(place)
            deepened.append(path + path[-1:] * extra)
    return places, deepened


def _values(table: Table, frame: pl.DataFrame) -> Floats:
    """Only to compare sums, so any mark is taken to set off thousands."""
    columns = [column for column in table.columns[1:] if holds_numbers(table, column)]
    rows = frame.select(columns).fill_null("").rows() if columns else [()] * frame.height
    return np.array([[number(re.sub("[.,]", "", cell)) or 0 for cell in row] for row in rows])


def _unmarked_indents(values: Floats) -> list[int]:
    """Finds the rows that are the sum of those below them, if all add up to twice the total."""
    body, total = values[:-1], values[-1]
    flat = [0] * len(body)
    if not total.any() or (body.sum(axis=0) <= total).all():
        return flat
    indents, row = flat.copy(), 0
    while row < len(body):
        matches = (body[row + 1 :].cumsum(axis=0) == body[row]).all(axis=1)
        parts = int(np.flatnonzero(matches)[-1]) + 1 if matches.any() and body[row].any() else 0
        indents[row + 1 : row + 1 + parts] = [1] * parts
        row += parts + 1
    return indents if (body[np.array(indents) == 0].sum(axis=0) == total).all() else flat
