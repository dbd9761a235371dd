"""Columns of dates. What one cell leaves open is decided from the whole column, or asked."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from atalaia.core.notes import Message, Phrase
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

_MOST_SLIPS = 0.1  # share of cells in another order or form that may be slips, by judgement
_MONTHS_TO_SHOW_ORDER = 13  # twelve months in a row can also be twelve days in a row

_Undecided = list[tuple[str, str, PossibleDates]]  # a column's name, a cell, and its dates


@dataclass(frozen=True)
class DateColumn:
    name: str
    cells: Sequence[str]  # distinct
    weights: Sequence[int]  # the rows that hold each
    unit: Period | None = None
    is_checked: bool = True  # for swapped days and months


@dataclass(frozen=True)
class Conventions:
    """What the user, or the kind of file, says about its dates."""

    order: str | None = None
    weeks: str | None = None
    usual_order: str | None = None  # of this kind of file; settles only a tie
    usual_weeks: str | None = None  # as the names of its columns suggest
    season_start: int | None = None
    quote: bool = True  # whether a message may show a cell; not so for birth dates


def read_dates(
    columns: Sequence[DateColumn], known: Conventions, notes: FileNotes
) -> list[list[Moment | None]]:
    """The moment of each cell of each column. The columns of one file share their conventions."""
    found = [[possible_dates(cell.strip(), c.unit) for cell in c.cells] for c in columns]
    undecided = [
        (column.name, cell, dates)
        for column, each in zip(columns, found, strict=True)
        for cell, dates in zip(column.cells, each, strict=True)
        if dates and CERTAIN not in dates
    ]
    ordered = [entry for entry in undecided if entry[2].keys() & ORDERS]
    weekly = [entry for entry in undecided if entry[2].keys() & WEEK_SYSTEMS]
    # A column of plain dates says nothing of whether another column's cells are slips.
    mixed = [each for each in found if any(o and o.keys() - {CERTAIN, SERIAL} for o in each)]
    certain = sum(CERTAIN in dates for each in mixed for dates in each)
    keys = [CERTAIN]
    # 'ymd' beside dates that cannot be so speaks of the others, which are then not swapped.
    stated = known.order if known.order != "ymd" or any("ymd" in o for *_, o in ordered) else None
    if ordered and (order := stated or _order(ordered, certain, known, notes)):
        keys.append(order)
        notes.facts.setdefault("Date order", Phrase(f"values.order_{order}"))
    if weekly and (system := known.weeks or _week_system(weekly, certain, known, notes)):
        keys.append(system)
        notes.facts["Weeks"] = Phrase(f"values.weeks_{system}")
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


def why_unread(cell: str, unit: Period | None) -> Message:
    if not cell.strip():
        return Message("values.blank_date")
    has_53 = re.search(r"(?<![0-9])53(?![0-9])|^[0-9]{4}53$", cell)
    is_week = unit is Period.WEEK or re.search("[WwSs]", cell)
    return Message("values.no_week_53" if has_53 and is_week else "values.not_a_date")


def _pick(found: list[PossibleDates], keys: list[str]) -> list[Moment | None]:
    moments = [next((dates[k] for k in keys if k in dates), None) for dates in found]
    serials = [position for position, dates in enumerate(found) if SERIAL in dates]
    written = [moment.start for moment in moments if moment is not None]
    first, last = dt.date.min, dt.date.max
    if len(written) > len(serials):  # a stray number is a date only near the written ones
        first, last = min(written) - dt.timedelta(31), max(written) + dt.timedelta(31)
    for position in serials:
        if first <= (serial := found[position][SERIAL]).start <= last:
            moments[position] = serial
    return moments


def _order(cells: _Undecided, certain: int, known: Conventions, notes: FileNotes) -> str | None:
    fits = {order: sum(order in dates for *_, dates in cells) for order in ORDERS}
    best = [order for order in ORDERS if fits[order] == max(fits.values())]
    if "ymd" in best and len(best) > 1 and all("/" in cell for _, cell, _ in cells):
        best.remove("ymd")  # 15/07/22 is not written year first
    if known.usual_order in best:
        return known.usual_order
    _refuse_mixed_orders(cells, best[0], known, notes)
    doubtful = [entry for entry in cells if len({entry[2].get(order) for order in best}) > 1]
    if not doubtful:
        return best[0]
    if len(cells) < _MOST_SLIPS * certain:
        return None  # a few odd cells among plain dates are bad rows, not a question
    monthly = [order for order in best if _is_monthly([o.get(order) for *_, o in cells])]
    if len(monthly) == 1:
        notes.warn("values.order_from_months", order=Message(f"values.order_{monthly[0]}"))
        return monthly[0]
    column, cell, _ = doubtful[0]
    raise notes.error(
        "values.ambiguous_order_as_in" if known.quote else "values.ambiguous_order",
        column=column,
        cell=cell if known.quote else None,
        orders=[Message(f"values.order_{order}") for order in best],
        options=[f"--date-order {order}" for order in best],
    )


def _refuse_mixed_orders(
    cells: _Undecided, order: str, known: Conventions, notes: FileNotes
) -> None:
    if order == "ymd":
        return
    other = "mdy" if order == "dmy" else "dmy"
    agreeing = [cell for _, cell, dates in cells if order in dates and other not in dates]
    contrary = [entry for entry in cells if other in entry[2] and order not in entry[2]]
    if agreeing and len(contrary) > _MOST_SLIPS * len(agreeing):
        column, cell, _ = contrary[0]
        if known.quote:
            raise notes.error("values.mixed_orders_as_in", column=column, cells=(agreeing[0], cell))
        raise notes.error("values.mixed_orders", column=column)


def _is_monthly(moments: list[Moment | None]) -> bool:
    days = sorted({moment.start for moment in moments if moment is not None})
    months = [day.year * 12 + day.month for day in days]
    return len(days) >= _MONTHS_TO_SHOW_ORDER and all(b - a == 1 for a, b in pairwise(months))


def _week_system(
    cells: _Undecided, certain: int, known: Conventions, notes: FileNotes
) -> str | None:
    if len(cells) < _MOST_SLIPS * certain:
        return None
    if known.usual_weeks is not None:
        return known.usual_weeks
    if all(re.search(r"[0-9]{4}-?W[0-9]", cell) for _, cell, _ in cells):
        return "iso"  # the standard's own notation
    # The two systems have their 53rd weeks in different years.
    numbered = [o for _, cell, o in cells if "53" in cell]
    fitting = [s for s in WEEK_SYSTEMS if all(s in o and not o[s].piece for o in numbered)]
    if len(fitting) == 1:
        notes.warn("values.weeks_from_53", weeks=Message(f"values.weeks_{fitting[0]}"))
        return fitting[0]
    column, cell, _ = cells[0]
    raise notes.error("values.unknown_weeks", column=column, cell=cell)
