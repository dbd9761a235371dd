"""Which periods get a row, in an analysis that judges each of them."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

from atalaia.core.arrays import Ints
from atalaia.core.errors import InputError
from atalaia.core.notes import Message
from atalaia.core.periods import Period
from atalaia.core.series import View

DEFAULT_ROWS = 50_000  # by judgement; --from asks for more


def first_asked(view: View, start: dt.date | None) -> int:
    """The position of `--from`."""
    first = 0 if start is None else max(view.period.number(start) - view.timeline.first, 0)
    if first >= len(view.timeline):
        raise InputError("common.from_too_late", start=start, as_of=view.as_of)
    return first


def first_given(view: View, start: dt.date | None, earliest: int = 0) -> tuple[int, list[Message]]:
    """With no `start`, a long result keeps its last periods, and says so."""
    first, most = max(first_asked(view, start), earliest), max(DEFAULT_ROWS // len(view.strata), 1)
    if start is not None or len(view.timeline) - first <= most:
        return first, []
    note = Message("common.last_periods", periods=most, period=view.period)
    return len(view.timeline) - most, [note]


def is_fine_enough(period: Period) -> bool:
    """To follow an epidemic."""
    return period is Period.DAY or period.is_weekly


def require_days_or_weeks(view: View, command: str) -> None:
    if not is_fine_enough(view.period):
        raise InputError("common.needs_weeks", command=command, period=view.period)


def status_notes(ranks: Ints, meanings: Mapping[Any, Message]) -> list[Message]:
    """How many rows have each of these statuses, and what it means."""
    return [
        Message("common.status", status=status, rows=rows, all=ranks.size, meaning=meaning)
        for status, meaning in meanings.items()
        if (rows := int((ranks == status.rank).sum()))
    ]
