"""The checks of options, each with its one error: choices, limits, days and ranges."""

import datetime as dt
import re
from collections.abc import Collection, Mapping, Sequence
from typing import TypeVar

from atalaia.core.errors import InputError
from atalaia.core.notes import Message

T = TypeVar("T")
DayLike = dt.date | str
SpanLike = str | tuple[DayLike, DayLike]
Span = tuple[dt.date, dt.date]

_YEARS = range(1800, 2200)


def flag_of(keyword: str) -> str:
    return f"--{keyword.replace('_', '-')}"


def parse_day(option: str, value: DayLike) -> dt.date:
    try:
        day = dt.date.fromisoformat(value.strip()) if isinstance(value, str) else value
    except ValueError:
        raise InputError("core.not_a_date", option=option, value=value) from None
    if day.year not in _YEARS:
        raise InputError(
            "core.year_outside", option=option, day=day, first=_YEARS[0], last=_YEARS[-1]
        )
    return dt.date(day.year, day.month, day.day)


def parse_optional_day(option: str, value: DayLike | None) -> dt.date | None:
    return None if value is None else parse_day(option, value)


def parse_spans(option: str, values: str | Sequence[SpanLike]) -> tuple[Span, ...]:
    spans = []
    for value in [values] if isinstance(values, str) else values:
        ends = value.split(":") if isinstance(value, str) else value
        if isinstance(ends, dt.date) or len(ends) != 2:
            raise InputError("core.not_a_range", option=option, value=value)
        first, last = (parse_day(option, end) for end in ends)
        if first > last:
            raise InputError("core.range_reversed", option=option, first=first, last=last)
        spans.append((first, last))
    return tuple(spans)


def require_one_of(
    option: str | Message, name: str | None, choices: Collection[str], *, is_optional: bool = False
) -> None:
    """An optional one may be None."""
    if name not in choices and not (is_optional and name is None):
        raise InputError("core.not_a_choice", option=option, name=name, choices=list(choices))


def choose(option: str | Message, name: str, choices: Mapping[str, T]) -> T:
    require_one_of(option, name, choices)
    return choices[name]


def require_between(
    option: str | Message,
    value: float | None,
    lowest: float,
    highest: float,
    *,
    is_optional: bool = False,
) -> None:
    if not (is_optional if value is None else lowest <= value <= highest):
        raise InputError(
            "core.out_of_range", option=option, value=value, lowest=lowest, highest=highest
        )


def parse_range(value: str | Sequence[int]) -> tuple[int, int] | None:
    """Two whole numbers, from "1:7" or (1, 7). Otherwise None: the caller knows the remedy."""
    text = value if isinstance(value, str) else ":".join(map(str, value))
    found = re.fullmatch(r"\s*(-?[0-9]{1,3})\s*:\s*(-?[0-9]{1,3})\s*", text)
    return found and (int(found[1]), int(found[2]))
