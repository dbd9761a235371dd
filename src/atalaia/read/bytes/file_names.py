"""What a file's name says about its content."""

import datetime as dt
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import PurePath

_YEAR = r"((?:19|20)[0-9]{2})"
_YEAR_FIRST = re.compile(
    rf"(?<![0-9])(?={_YEAR}([-_. ]?)([0-9]{{2}})\2([0-9]{{2}})(?:[0-9]{{4}}|[0-9]{{6}})?(?![0-9]))"
)
_YEAR_LAST = re.compile(rf"(?<![0-9])(?=([0-9]{{2}})([-_. ]?)([0-9]{{2}})\2{_YEAR}(?![0-9]))")


def days_in_name(name: str, order: str | None = None) -> set[dt.date]:
    """Each day that a file's name can be read as. `order` settles one such as 01-03-2024."""
    name = PurePath(name).name
    days = _days((y, m, d) for y, _, m, d in _YEAR_FIRST.findall(name))
    for first, _, second, year in _YEAR_LAST.findall(name):
        ways = {"dmy": _days([(year, second, first)]), "mdy": _days([(year, first, second)])}
        days |= ways.get(order or "") or ways["dmy"] | ways["mdy"]
    return days


def report_date_in_name(name: str, order: str | None = None) -> dt.date | None:
    """The day in a file's name, unless it can be read as more than one day."""
    days = days_in_name(name, order)
    return days.pop() if len(days) == 1 else None


def _days(readings: Iterable[tuple[str, str, str]]) -> set[dt.date]:
    days = set()
    for reading in readings:
        with suppress(ValueError):
            days.add(dt.date(*map(int, reading)))
    return days


def year_in_name(name: str) -> int | None:
    """The one year in a name, unless it is part of a day, which tells when the file was saved."""
    name = PurePath(name).name
    years = set(re.findall(rf"(?<![0-9]){_YEAR}(?![0-9])", name))
    if len(years) != 1 or _YEAR_FIRST.search(name) or _YEAR_LAST.search(name):
        return None
    return int(years.pop())
