"""Finding a column by name, and judging from its first cells what it holds."""

import re
from collections.abc import Callable
from functools import wraps
from typing import TypeVar, cast

from atalaia.core.errors import InputError
from atalaia.core.periods import Period
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.table import Table
from atalaia.read.values.date_forms import possible_dates, season_year, with_full_years, yearless
from atalaia.read.values.numbers import is_blank, is_number, withheld
from atalaia.read.vocabulary import MISSING, SEASON, UNKNOWN_WORD, is_total, meant, unit_of, words

T = TypeVar("T")
_CELLS_JUDGED = 24  # distinct ones; by judgement
_DAY_AND_MONTH = re.compile(r"[0-3]?[0-9][-/][0-3]?[0-9]")
_TIME = re.compile(r"\b(time|timestamp|datetime|period|periodo|onset|reported|received)\b")


class NoColumn(InputError):
    """An option names a column that the table lacks. Its message has the field `name`."""


def find(name: str, option: str, table: Table, notes: FileNotes) -> str:
    """The one column that an option names."""
    if found := meant(name, table.columns):
        return only(found, option, notes)
    raise NoColumn(
        "layout.no_column", subject=notes.name, name=name, option=option, columns=table.columns
    )


def only(candidates: list[str], option: str, notes: FileNotes) -> str:
    if len(candidates) > 1:
        raise notes.error("layout.several_columns", candidates=candidates, option=option)
    return candidates[0]


def _remembered(judge: Callable[[Table, str], T]) -> Callable[[Table, str], T]:
    """Each stage of reading asks the same of each column."""

    @wraps(judge)
    def remembering(table: Table, column: str) -> T:
        if (judge, column) not in table.judged:
            table.judged[judge, column] = judge(table, column)
        return cast(T, table.judged[judge, column])

    return remembering


@_remembered
def values_of(table: Table, column: str) -> list[str]:
    cells = table.sample(column)
    if 2 < len(cells) < table.head.height:  # a few slips must not outvote a date on every row
        strays = table.strays(column)
        cells = [cell for cell in cells if cell not in strays] or cells
    cells = cells[:_CELLS_JUDGED]
    cells = [cell for cell in cells if cell not in MISSING and not is_total(cell)]
    return [cell for cell in cells if not UNKNOWN_WORD.search(words(cell))] or cells


def mostly(table: Table, column: str, test: Callable[[str], object]) -> bool:
    cells = values_of(table, column)
    return bool(cells) and 2 * sum(bool(test(cell)) for cell in cells) >= len(cells)


@_remembered
def holds_numbers(table: Table, column: str) -> bool:
    """A count that is withheld is a number too, but bounds alone may be groups of ages."""
    cells = values_of(table, column)
    shown = [cell for cell in cells if cell.isdecimal() or withheld(cell) is None]
    return bool(shown) and 2 * sum(map(is_number, shown)) >= len(shown)


def holds_counts(table: Table, column: str) -> bool:
    """Whether it may, which it does even if all of them are blank or withheld."""
    cells = values_of(table, column)
    return holds_numbers(table, column) or all(is_blank(cell) or withheld(cell) for cell in cells)


def holds_seasons(table: Table, column: str) -> bool:
    """Such as '2018-19'. Alone, '2011-12' is a month, unless its column is named as seasons."""
    cells = values_of(table, column)
    if not cells or not all(map(season_year, cells)):
        return False
    return bool(SEASON.search(words(column))) or not all(map(possible_dates, cells))


def holds_days_and_months(table: Table, column: str) -> bool:
    """Such as '01-31' or '31/01', under a name that says that they are not ages."""
    return unit_of(column) is Period.DAY and mostly(table, column, _DAY_AND_MONTH.fullmatch)


@_remembered
def period_held(table: Table, column: str) -> Period | None:
    """The period of a column of whole dates. A bare number is a date only under such a name."""
    unit = unit_of(column)
    if unit is None and not _TIME.search(words(column)) and holds_numbers(table, column):
        return None
    if part_held(table, column) is not None or holds_seasons(table, column):
        return None
    cells = values_of(table, column)
    dates = filter(None, (possible_dates(cell, unit) for cell in cells))
    found = [next(iter(each.values())).period for each in dates]
    if not found or 2 * len(found) < len(cells):
        return None
    period = max(Period, key=found.count)
    return Period.WEEK if period.is_weekly else period


@_remembered
def part_held(table: Table, column: str) -> Period | None:
    """The period of a column that needs a year: 'Fev-01', 'Semana 07', or a month's number."""
    cells = values_of(table, column)
    if cells and not holds_numbers(table, column):
        found = [period for cell in cells if (period := yearless(cell))]
        if 2 * len(found) >= len(cells) and not with_full_years(cells):
            return max(Period, key=found.count)
    if holds_days_and_months(table, column):
        return Period.DAY
    unit = unit_of(column)
    is_small = mostly(table, column, lambda cell: re.fullmatch(r"[0-9]{1,2}(\.0)?", cell))
    return unit if is_small and unit is not Period.YEAR else None


def holds_time(table: Table, column: str) -> bool:
    return period_held(table, column) is not None or part_held(table, column) is not None
