"""Days and ranges as users give them in options."""

import datetime as dt
from collections.abc import Sequence

from atalaia.core.errors import InputError

DayLike = dt.date | str
SpanLike = str | tuple[DayLike, DayLike]
Span = tuple[dt.date, dt.date]

_YEARS = range(1800, 2200)


def parse_day(option: str, value: DayLike) -> dt.date:
    try:
        day = dt.date.fromisoformat(value.strip()) if isinstance(value, str) else value
    except ValueError:
        raise InputError(f"{option} is {value!r}, which is not a date. Write YYYY-MM-DD.") from None
    if day.year not in _YEARS:
        raise InputError(f"{option} is {day}. Give a year from {_YEARS[0]} to {_YEARS[-1]}.")
    return dt.date(day.year, day.month, day.day)


def parse_optional_day(option: str, value: DayLike | None) -> dt.date | None:
    return None if value is None else parse_day(option, value)


def parse_spans(option: str, values: str | Sequence[SpanLike]) -> tuple[Span, ...]:
    spans = []
    for value in [values] if isinstance(values, str) else values:
        ends = value.split(":") if isinstance(value, str) else value
        if isinstance(ends, dt.date) or len(ends) != 2:
            raise InputError(f"{option} is {value!r}. Write a range, like 2022-07-07:2022-07-18.")
        first, last = (parse_day(option, end) for end in ends)
        if first > last:
            raise InputError(f"{option} starts on {first}, after its end, {last}. Swap the two.")
        spans.append((first, last))
    return tuple(spans)
