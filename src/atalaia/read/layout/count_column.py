"""Which column holds the counts, if any does."""

import re
from itertools import pairwise

import polars as pl

from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.table import Table
from atalaia.read.layout.columns import find, holds_counts, holds_numbers, only, values_of
from atalaia.read.options import ReadOptions, is_none
from atalaia.read.values.ages import OLDEST
from atalaia.read.values.numbers import number
from atalaia.read.vocabulary import (
    EVENTS,
    POPULATION,
    is_label,
    is_personal,
    is_total,
    kind_of,
    meant,
    named,
    words,
)

_PLAIN_COUNT = re.compile(
    rf"((n|no|nr|num|number|numero|new|novos|daily|weekly|qtd?) )*({EVENTS})|n|observed"
    r"|(death|case|event) count"
)
_SOME_COUNT = re.compile(rf"\b({EVENTS})\b|^((obs )?value|valor|total)$")
_NOT_A_COUNT = re.compile(
    r"\b(rate|taxa|tasa|ratio|percent\w*|pct|incidenc\w+|per|100k|mean|media|expected|esperados?|lat"
    r"|latitude|lon|long|longitude|temp\w*|t ?m(ax|in|ean)|humidity|delay|atraso|days|dias|hour"
    r"|hora|weight|peso|index|unnamed|row|column \d+)\b"
)
# The mean squared step over the mean is 2 for Poisson counts, and about 6 for adults' ages.
_MOST_NOISE = 4


def count_by_name(table: Table) -> list[str]:
    """The columns whose names say that they are the counts, the plainest names first."""
    if found := named("count", table.columns):
        return found
    found = [c for c in table.columns if _PLAIN_COUNT.fullmatch(words(c))]
    found = [c for c in found if holds_counts(table, c)]
    found = [c for c in found if words(c) != "n" or not _numbers_the_rows(table, c)]
    return [c for c in found if words(c) in ("deaths", "cases")] or found


def may_be_counts(column: str) -> bool:
    name = words(column)
    return not (_NOT_A_COUNT.search(name) or POPULATION.search(name) or is_personal(column))


def choose_count(
    table: Table, options: ReadOptions, times: frozenset[str], of_people: bool, notes: FileNotes
) -> str | None:
    """None for a line list. `of_people` says that the layout is known to be one."""
    if options.count is not None:
        if is_none(options.count, table.columns):
            return None
        if table.unfolded:  # the option chose the columns that were unfolded
            return named("count", table.columns)[0]
        return find(options.count, "--count", table, notes)
    spoken_for = (*options.named_columns, *filter(None, [options.population]))
    taken = {column for name in spoken_for for column in meant(name, table.columns)}
    if found := [column for column in count_by_name(table) if column not in taken]:
        return only(found, "--count", notes)
    free = [c for c in table.columns if c not in times | taken and not is_label(c)]
    if of_people:
        free = [column for column in free if _SOME_COUNT.search(words(column))]
    numbers = [column for column in free if holds_numbers(table, column)]
    numbers = numbers if of_people or not times else without_codes(table, numbers)
    amounts = [c for c in numbers if not is_personal(c) and not _is_row_number(table, c)]
    likely = [c for c in amounts if may_be_counts(c)]
    named_so = [c for c in likely if _SOME_COUNT.search(words(c))]
    if not amounts:
        return None
    identifiers = [column for column in table.columns if _identifies(table, column)]
    has_ages = any(kind_of(c) == "age" and holds_numbers(table, c) for c in table.columns)
    if of_people or identifiers:
        # A table of counts may number its rows too, but its dates and labels do not repeat.
        is_table = _has_a_row_per_cell(table, [*numbers, *identifiers])
        sure = [c for c in named_so if is_table and words(c) not in ("value", "valor")]
        if len(sure) != 1 or not _holds_whole_numbers(table, sure[0]):
            _warn_of_unread_counts(likely if is_table else named_so, notes)
            return None
        chosen = sure[0]
    elif named_so:
        chosen = only(named_so, "--count", notes)
    elif populations := [c for c in amounts if POPULATION.search(words(c)) and len(amounts) == 1]:
        if not _has_a_row_per_cell(table, numbers):
            return None
        chosen = populations[0]
    elif has_ages or not _has_a_row_per_cell(table, numbers):
        _warn_of_unread_counts(likely, notes)
        return None
    elif len(likely) == 1 and _holds_whole_numbers(table, likely[0]):
        chosen = likely[0]
        if not table.titles and _may_be_ages(table, chosen, numbers, times):
            raise notes.error("layout.counts_or_ages", column=chosen, option="--count")
    else:
        raise notes.error("layout.several_counts", amounts=amounts, option="--count")
    if identifiers or not (table.titles or is_total(chosen)):
        notes.tell("layout.count_column", column=chosen)
    return chosen


def _warn_of_unread_counts(columns: list[str], notes: FileNotes) -> None:
    if columns:
        notes.warn("layout.line_list", columns=columns)


def _has_a_row_per_cell(table: Table, numbers: list[str]) -> bool:
    """Whether the dates and labels tell the rows apart, as they do in a table of counts."""
    keys = table.head.select(column for column in table.columns if column not in numbers)
    return not keys.width or keys.n_unique() >= 0.98 * keys.height


def without_codes(table: Table, numbers: list[str]) -> list[str]:
    """Codes are numbers that the rows need to be told apart, or that stand beside a total."""
    if len(numbers) < 2 or _has_a_row_per_cell(table, numbers):
        return numbers
    numbers = [c for c in numbers if not any(is_total(x) and x != c for x in table.sample(c))]
    return [column for column in numbers if not _completes_a_grid(table, column, numbers)]


def _completes_a_grid(table: Table, column: str, numbers: list[str]) -> bool:
    """Whether each of its numbers comes once with every date and label."""
    others = [c for c in table.columns if c not in numbers]
    if not 2 <= table.head[column].n_unique() <= table.head.height / 3:
        return False
    cells = table.head.n_unique(others) * table.head[column].n_unique()
    return table.head.n_unique([*others, column]) == table.head.height >= 0.9 * cells


def _may_be_ages(table: Table, column: str, numbers: list[str], times: frozenset[str]) -> bool:
    """Counts fill their table, and follow one another more closely than people's ages do."""
    values = table.head[column].str.strip_chars().cast(pl.Float64, strict=False)
    if values.null_count() == len(values) or not values.is_between(0, OLDEST).all():
        return False
    labels = [c for c in table.columns if c not in numbers and c not in times]
    rows = table.head.select(*labels, values.alias("\x01")).drop_nulls("\x01")
    series = rows.n_unique(labels) if labels else 1
    periods = table.head.n_unique(list(times)) if times else 1
    change = pl.col("\x01").diff().over(labels or pl.lit(0))
    noise = rows.select((change**2).mean() / pl.col("\x01").mean()).item()
    return rows.height < 0.8 * series * (periods - 1) or (noise or 0) > _MOST_NOISE


def _identifies(table: Table, column: str) -> bool:
    """Whether a column tells one person from another, where `area_name` would repeat."""
    cells = table.head[column]
    is_name_of_place = re.search(r". name$", words(column)) and table.head.height > len(set(cells))
    return is_personal(column) and not is_name_of_place and 2 * cells.n_unique() > len(cells)


def _holds_whole_numbers(table: Table, column: str) -> bool:
    found = ((number(cell), number(cell, "comma")) for cell in values_of(table, column))
    return all(any(v is not None and v.is_integer() for v in either) for either in found)


def _is_row_number(table: Table, column: str) -> bool:
    return not _SOME_COUNT.search(words(column)) and _numbers_the_rows(table, column)


def _numbers_the_rows(table: Table, column: str) -> bool:
    values = [number(cell or "") for cell in table.head[column].head(50)]
    rising = all(a is not None and b == a + 1 for a, b in pairwise(values))
    return rising and len(values) > (2 if values and values[0] in (0, 1) else 9)
