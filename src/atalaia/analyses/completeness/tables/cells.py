"""The value of each cell of a demographic table, by the role of its column."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence

from atalaia.core.notes import Message
from atalaia.core.periods import Period
from atalaia.read.file_notes import FileNotes
from atalaia.read.options import ReadOptions
from atalaia.read.values.dates import Conventions, DateColumn, read_dates
from atalaia.read.values.numbers import is_blank, number, read_numbers
from atalaia.read.vocabulary import is_total

Value = float | str | dt.date | None
TOTAL = "total"  # in place of a year

_DATES = ("year", "date1", "date2", "year1", "year2")
_SHARES = ("coverage", "completeness")
_LARGEST_SHARE, _LARGEST_PERCENT = 3, 300  # of a coverage; by judgement


def read_values(
    cells: Mapping[str, Sequence[str]],
    columns: Mapping[str, str],
    options: ReadOptions,
    separator: str | None,
    notes: FileNotes,
) -> tuple[dict[str, list[Value]], dict[int, Message]]:
    """Values by role, with coverage in percent, and the fault of each row that has one."""
    distinct = {role: list(dict.fromkeys(cells[name])) for role, name in columns.items()}
    counts = [role for role in columns if role not in ("age", *_DATES, *_SHARES)]
    # Counts share their decimal mark, so one column can settle it for another.
    texts = list(dict.fromkeys(cell for role in counts for cell in distinct[role]))
    name = "', '".join(columns[role] for role in counts)
    numbers = read_numbers(texts, name, options.decimal, separator, notes)
    amounts = dict(zip(texts, numbers, strict=True))
    days = _days({r: distinct[r] for r in columns if r in _DATES}, columns, options, notes)
    values: dict[str, list[Value]] = {}
    faults: dict[int, Message] = {}
    for role, column in columns.items():
        found: Mapping[str, Value]
        if role == "age":
            values[role] = list(cells[column])
            continue
        if role in _DATES:
            found, wanted = days[role], Message("completeness.a_date")
        elif role in _SHARES:
            found, wanted = (
                _percents(distinct[role], column, notes),
                Message("completeness.a_coverage"),
            )
        elif "migrants" in role:
            found, wanted = amounts, Message("completeness.a_number")
        else:
            found = {cell: v for cell, v in amounts.items() if v is not None and v >= 0}
            wanted = Message("completeness.a_count")
        values[role] = [found.get(cell) for cell in cells[column]]
        for at, cell in enumerate(cells[column]):
            if values[role][at] is None and not is_blank(cell) and cell not in ("-", "\u2013"):
                fault = Message(
                    "completeness.bad_cell", cell=cell[:40], column=column, wanted=wanted
                )
                faults.setdefault(at, fault)
    return values, faults


def _days(
    distinct: dict[str, list[str]],
    columns: Mapping[str, str],
    options: ReadOptions,
    notes: FileNotes,
) -> dict[str, dict[str, Value]]:
    """A year stands for its first day."""
    found: dict[str, dict[str, Value]] = {}
    rest = []
    for role, cells in distinct.items():
        years = {cell: re.fullmatch(r"([12])[.,]?([0-9]{3})([.,]0+)?\*?", cell) for cell in cells}
        found[role] = {c: dt.date(int(y[1] + y[2]), 1, 1) for c, y in years.items() if y}
        found[role] |= {cell: TOTAL for cell in cells if is_total(cell)}
        others = [cell for cell in cells if cell not in found[role]]
        rest.append(DateColumn(columns[role], others, [1] * len(others)))
    moments = read_dates(rest, Conventions(options.date_order, "iso"), notes)
    for role, column, each in zip(distinct, rest, moments, strict=True):
        # A mistyped year must not pass for a week, or for a spreadsheet's serial day.
        has_years = len(found[role]) > len(column.cells)
        found[role] |= {
            cell: moment.start
            for cell, moment in zip(column.cells, each, strict=True)
            if moment and moment.period in (Period.DAY, Period.MONTH) and not has_years
        }
    return found


def _percents(cells: list[str], column: str, notes: FileNotes) -> dict[str, Value]:
    """No coverage runs to thousands, so either mark is a decimal mark."""
    read = {cell: number(cell.removesuffix("%").strip().replace(",", ".")) for cell in cells}
    sizes = {cell: size for cell, size in read.items() if size is not None and size > 0}
    small = [cell for cell, size in sizes.items() if size <= _LARGEST_SHARE and "%" not in cell]
    are_shares = 2 * len(small) > len(sizes)
    if are_shares and "complet" not in column.casefold():
        notes.tell(
            "completeness.read_as_shares",
            column=column,
            cell=small[0],
            percent=100 * sizes[small[0]],
        )
    if are_shares:
        sizes = {c: round(size * (1 if "%" in c else 100), 10) for c, size in sizes.items()}
    odd = () if are_shares else small
    return {c: size for c, size in sizes.items() if size <= _LARGEST_PERCENT and c not in odd}
