"""Columns of dates. What one cell leaves open is decided from the whole column, or asked."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from atalaia.core.errors import InputError
from atalaia.core.periods import Period
from atalaia.read.file_notes import FileNotes
from atalaia.read.options import WEEK_SYSTEMS
from atalaia.read.values.date_forms import (
    CERTAIN,
    ORDERS,
    SERIAL,
    Moment,
    PossibleDates,
    possible_dates,
)
from atalaia.read.values.swaps import unswapped

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_WEEK_NAMES = {"iso": "ISO weeks, from Monday", "epi": "epidemiological weeks, from Sunday"}
_CONTRARY_SHARE = 0.1  # with more cells than this in another order, they are not slips
_MONTHS_TO_SHOW_ORDER = 13


class UnknownWeekSystem(InputError):
    """Weeks are numbered, and nothing says on which day they start."""


@dataclass(frozen=True)
class DateColumn:
    name: str
    cells: Sequence[str]  # distinct
    weights: Sequence[int]  # the rows that hold each
    unit: Period | None = None
    is_checked: bool = True  # for swapped days and months


@dataclass(frozen=True)
class Conventions:
    order: str | None = None
    weeks: str | None = None
    usual_order: str | None = None  # of this kind of file; settles only a tie
    usual_weeks: str | None = None  # as the names of its columns suggest
    season_start: int | None = None
    quote: bool = True  # false for birth dates


def read_dates(
    columns: Sequence[DateColumn], known: Conventions, notes: FileNotes
) -> list[list[Moment | None]]:
    """The moment of each cell of each column. The columns of one file share their conventions."""
    found = [[possible_dates(cell.strip(), c.unit) for cell in c.cells] for c in columns]
    open_cells = [
        (column.name, cell, options)
        for column, each in zip(columns, found, strict=True)
        for cell, options in zip(column.cells, each, strict=True)
        if options and CERTAIN not in options
    ]
    ordered = [entry for entry in open_cells if entry[2].keys() & ORDERS]
    weekly = [entry for entry in open_cells if entry[2].keys() & WEEK_SYSTEMS]
    # A column of plain dates says nothing of whether another column's cells are slips.
    mixed = [each for each in found if any(o and o.keys() - {CERTAIN, SERIAL} for o in each)]
    certain = sum(CERTAIN in options for each in mixed for options in each)
    keys = [CERTAIN]
    # 'ymd' beside dates that cannot be so speaks of the others, which are then not swapped.
    stated = known.order if known.order != "ymd" or any("ymd" in o for *_, o in ordered) else None
    if ordered and (order := stated or _order(ordered, certain, known, notes)):
        keys.append(order)
        notes.facts.setdefault("Date order", _ORDER_NAMES[order])
    if weekly and (system := known.weeks or _week_system(weekly, certain, known, notes)):
        keys.append(system)
        notes.facts["Weeks"] = _WEEK_NAMES[system]
    return [
        unswapped(column.name, _pick(each, keys), each, known.order, notes)
        if column.is_checked
        else _pick(each, keys)
        for column, each in zip(columns, found, strict=True)
    ]


def main_period(moments: Sequence[Moment | None], weights: Sequence[int]) -> Period:
    rows: Counter[Period] = Counter()
    for moment, weight in zip(moments, weights, strict=True):
        if moment is not None:
            rows[moment.period] += weight
    return max(Period, key=rows.__getitem__)


def why_unread(cell: str, unit: Period | None) -> str:
    if not cell.strip():
        return "the date is blank"
    if re.search(r"(?<![0-9])53(?![0-9])|^[0-9]{4}53$", cell) and (
        unit is Period.WEEK or re.search("[WwSs]", cell)
    ):
        return "that year has no week 53"
    return "not a date from 1900 to 2099"


def _pick(found: list[PossibleDates], keys: list[str]) -> list[Moment | None]:
    moments = [next((options[k] for k in keys if k in options), None) for options in found]
    serials = [position for position, options in enumerate(found) if SERIAL in options]
    written = [moment.start for moment in moments if moment is not None]
    first, last = dt.date.min, dt.date.max
    if len(written) > len(serials):  # a stray number is a date only near the written ones
        first, last = min(written) - dt.timedelta(31), max(written) + dt.timedelta(31)
    for position in serials:
        if first <= (serial := found[position][SERIAL]).start <= last:
            moments[position] = serial
    return moments


_Open = list[tuple[str, str, PossibleDates]]


def _order(cells: _Open, certain: int, known: Conventions, notes: FileNotes) -> str | None:
    fits = {order: sum(order in options for *_, options in cells) for order in ORDERS}
    best = [order for order in ORDERS if fits[order] == max(fits.values())]
    if "ymd" in best and len(best) > 1 and all("/" in cell for _, cell, _ in cells):
        best.remove("ymd")  # 15/07/22 is not written year first
    if known.usual_order in best:
        return known.usual_order
    _refuse_mixed_orders(cells, best[0], known, notes)
    doubtful = [entry for entry in cells if len({entry[2].get(order) for order in best}) > 1]
    if not doubtful:
        return best[0]
    if len(cells) < _CONTRARY_SHARE * certain:
        return None  # a few odd cells among plain dates are bad rows, not a question
    monthly = [order for order in best if _is_monthly([o.get(order) for *_, o in cells])]
    if len(monthly) == 1:
        notes.warn(
            f"dates were read {_ORDER_NAMES[monthly[0]]}, which gives an unbroken run of months. "
            "--date-order says otherwise."
        )
        return monthly[0]
    column, cell, _ = doubtful[0]
    example = f", such as {cell!r}," if known.quote else ""
    raise notes.error(
        f"the dates in column {column!r}{example} are ambiguous: they can be read "
        f"{' or '.join(_ORDER_NAMES[order] for order in best)}. "
        f"Give {' or '.join(f'--date-order {order}' for order in best)}."
    )


def _refuse_mixed_orders(cells: _Open, order: str, known: Conventions, notes: FileNotes) -> None:
    if order == "ymd":
        return
    other = "mdy" if order == "dmy" else "dmy"
    agreeing = [cell for _, cell, options in cells if order in options and other not in options]
    contrary = [entry for entry in cells if other in entry[2] and order not in entry[2]]
    if agreeing and len(contrary) > _CONTRARY_SHARE * len(agreeing):
        column, cell, _ = contrary[0]
        examples = f", as in {agreeing[0]!r} and {cell!r}" if known.quote else ""
        raise notes.error(
            f"column {column!r} mixes day-first and month-first dates{examples}. Correct the "
            "file, or give --date-order to set aside the rows that do not fit."
        )


def _is_monthly(moments: list[Moment | None]) -> bool:
    days = sorted({moment.start for moment in moments if moment is not None})
    months = [day.year * 12 + day.month for day in days]
    return len(days) >= _MONTHS_TO_SHOW_ORDER and all(b - a == 1 for a, b in pairwise(months))


def _week_system(cells: _Open, certain: int, known: Conventions, notes: FileNotes) -> str | None:
    if len(cells) < _CONTRARY_SHARE * certain:
        return None
    if known.usual_weeks is not None:
        return known.usual_weeks
    if all(re.search(r"[0-9]{4}-?W[0-9]", cell) for _, cell, _ in cells):
        return "iso"  # the standard's own notation
    # The two systems have their 53rd weeks in different years.
    numbered = [o for _, cell, o in cells if "53" in cell]
    fitting = [s for s in WEEK_SYSTEMS if all(s in o and not o[s].piece for o in numbered)]
    if len(fitting) == 1:
        notes.warn(f"read as {_WEEK_NAMES[fitting[0]]}, by its week 53. --weeks says otherwise.")
        return fitting[0]
    column, cell, _ = cells[0]
    raise UnknownWeekSystem(
        f"{notes.name}: column {column!r} has numbered weeks, such as {cell!r}, and does not say "
        "which kind. Give --weeks iso (from Monday) or --weeks epi (from Sunday, as in Brazil)."
    )
