"""Dates that a spreadsheet or a program read in the wrong order, wherever that was possible.

Only days 1 to 12 can pass for months. So those are swapped, and the others are kept as text,
read rightly, or lost.
"""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from atalaia.core.notes import Message
from atalaia.core.periods import Period
from atalaia.read.file_notes import FileNotes
from atalaia.read.values.date_forms import CERTAIN, SERIAL, Moment, PossibleDates

_MONTHS = 12
# By judgement: the dates, more than a month from all the sure ones, that show a swap.
_FEWEST_STRAYS, _LEAST_STRAY_SHARE = 3, 0.02
_JUMPS_SAVED = 5  # how many times shorter the steps between rows must get, by judgement
_DAYS_TO_SHOW_A_LOSS = 20  # as many fall before the 13th once in a hundred million times


def unswapped(
    column: str,
    moments: list[Moment | None],
    found: Sequence[PossibleDates],
    order: str | None,
    notes: FileNotes,
) -> list[Moment | None]:
    """`moments` are a column's distinct cells, in file order. A stated `order` repairs them."""
    places = [at for at, each in enumerate(moments) if each and each.period is Period.DAY]
    days = [each.start for each in moments if each and each.period is Period.DAY]
    if not days or order == "ymd":
        return moments
    if max(day.day for day in days) <= _MONTHS:
        _check_loss(column, days, order, notes)
        return moments
    is_typed = [bool(found[at].keys() & {CERTAIN, SERIAL}) for at in places]
    turned = [
        day.replace(month=day.day, day=day.month) if typed and day.day <= _MONTHS else day
        for day, typed in zip(days, is_typed, strict=True)
    ]
    if turned == days or not _fit_better(turned, days, is_typed):
        return moments
    if order is None:
        raise notes.error("values.seem_swapped", column=column)
    notes.warn("values.swapped_back", column=column)
    mended = dict(zip(places, turned, strict=True))
    return [Moment(mended[at], Period.DAY) if at in mended else m for at, m in enumerate(moments)]


def _fit_better(turned: list[dt.date], days: list[dt.date], is_typed: list[bool]) -> bool:
    written, swapped = (np.array([day.toordinal() for day in each]) for each in (days, turned))
    is_sure = np.array([day.day > _MONTHS for day in days])
    changed = int((written != swapped).sum())
    if (is_sure != np.array(is_typed)).all():  # just the days that could be misread became dates
        return bool(np.ptp(swapped) < np.ptp(written)) or changed > 2 * _MONTHS
    if min(changed, int(is_sure.sum())) < 2 * _FEWEST_STRAYS:
        return False
    first, last = written[is_sure].min() - 31, written[is_sure].max() + 31
    strays = [int(((each < first) | (each > last)).sum()) for each in (written, swapped)]
    # In a file that was in order of date, swapping back removes nearly all jumps.
    jumps = [np.abs(np.diff(each)).sum() for each in (written, swapped)]
    is_gathered = strays[0] >= max(_FEWEST_STRAYS, _LEAST_STRAY_SHARE * changed) and not strays[1]
    return is_gathered or bool(_JUMPS_SAVED * jumps[1] < jumps[0])


def _check_loss(column: str, days: list[dt.date], order: str | None, notes: FileNotes) -> None:
    months = {(day.year, day.month) for day in days}
    if len(months) < 2 or len(set(days)) < max(_DAYS_TO_SHOW_A_LOSS, 2 * len(months)):
        return
    finding = Message("values.none_past_12th", column=column)
    if order is None:
        raise notes.error("values.days_lost", finding=finding)
    notes.warn("values.days_lost_warning", finding=finding)
