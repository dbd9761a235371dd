"""The ways in which one cell can be read as a day, a week, a month or a year."""

import datetime as dt
import re
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from atalaia.core.periods import Period
from atalaia.read.limits import YEARS
from atalaia.read.options import WEEK_SYSTEMS
from atalaia.read.vocabulary import unaccented

CERTAIN = "certain"  # the key of a date that needs no convention
SERIAL = "serial"  # that of a count of days or seconds, as Excel and Unix keep dates
ORDERS = ("dmy", "mdy", "ymd")
TIME_OF_DAY = r"([T ,]+[0-9]{1,2}[:h]|:[0-9]{2}:[0-9]{2}:)[0-9]{2}.*$"

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
_MONTHS = {"sept": 9} | {
    name[:length]: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), start=1)
    for length in (3, None)
}
_WEEK_WORD = re.compile(
    r"w|wk|week|s|se|sm|sem|semana|ew|epiweek|kw|woche|semaine|u|uke|uge|v|vecka"
)
_IDLE_WORD = re.compile(
    r"de|of|st|nd|rd|th|m|epi|epidemiologica|feira|sabado|domingo|segunda|terca|quarta|quinta"
    r"|sexta|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?"
)
_DAYS_HELD = re.compile(r"\( ?[1-6] ?[^\W\d]+ ?\)")  # as in '2020 week 53 (4 days)'
_SEASON = re.compile(r"((?:19|20)[0-9]{2}) ?[-/_\u2013] ?((?:19|20)?[0-9]{2})")
_TOKENS = re.compile(r"[0-9]+|[a-z]+")
_PLAIN = re.compile(r"[0-9a-z ./,_-]{1,48}")
_EXCEL_EPOCH, _UNIX_EPOCH = dt.date(1899, 12, 30), dt.date(1970, 1, 1)
_LATEST_SHORT_YEAR = dt.date.today().year % 100 + 1


class Moment(NamedTuple):
    """The day, week, month or year that a cell names."""

    start: dt.date
    period: Period
    piece: bool = False  # of a week that New Year splits, numbered outside its year's weeks


class _Parts(NamedTuple):
    text: str
    numbers: list[str]
    month: int | None
    says_week: bool


PossibleDates = dict[str, Moment]
_Found = dict[str, Moment | None]


def possible_dates(cell: str, unit: Period | None = None) -> PossibleDates:
    """What a cell may mean, keyed by the convention that each needs: an order or a week system.

    `unit` is what the column's name says that it holds.
    """
    if len(cell) == 10 and cell[4] == cell[7] == "-":
        try:
            day = dt.date.fromisoformat(cell)
            return {CERTAIN: Moment(day, Period.DAY)} if day.year in YEARS else {}
        except ValueError:
            pass
    parts = _split(cell)
    if parts is None or not parts.numbers:
        return {}
    if parts.month is not None:
        found = _with_month_name(parts.numbers, parts.month)
    elif parts.says_week:
        found = _week(parts.numbers)
    elif re.fullmatch(r"[0-9]{5}([.,][0-9]+)?", parts.text) and unit in (None, Period.DAY):
        day = _EXCEL_EPOCH + dt.timedelta(days=int(parts.numbers[0]))
        found = {SERIAL: _day(day.year, day.month, day.day)}
    elif len(parts.numbers) == 1:
        found = _digits(parts.numbers[0], unit)
    elif len(parts.numbers) == 2:
        found = _week(parts.numbers) if unit is Period.WEEK else _month(parts.numbers)
    else:
        found = _three_numbers(parts.numbers, "-" in parts.text or "/" in parts.text)
    return {key: moment for key, moment in found.items() if moment is not None}


def yearless(cell: str) -> Period | None:
    """What a cell such as 'Fev', 'Semana 07' or 'Jan-31' names within an unstated year."""
    parts = _split(cell)
    if parts is None or len(parts.numbers) > 1 or any(len(n) > 2 for n in parts.numbers):
        return None
    if parts.month is not None:
        return Period.DAY if parts.numbers else Period.MONTH
    return Period.WEEK if parts.says_week and parts.numbers else None


def season_year(cell: str) -> int | None:
    """The first year of '2018-19' or '2018/2019'."""
    found = _SEASON.fullmatch(cell)
    return int(found[1]) if found and str(int(found[1]) + 1).endswith(found[2]) else None


def with_full_years(cells: list[str]) -> bool:
    """Whether cells like 'Jan-21' are months of a year, as Excel shows them, and not days."""
    parts = [p for cell in cells if yearless(cell) is Period.DAY and (p := _split(cell))]
    if len(parts) < 2 or not parts[0].text[0].isalpha():
        return False
    return all(a.month != b.month for a, b in pairwise(parts))


@lru_cache(maxsize=8192)
def _split(cell: str) -> _Parts | None:
    text = re.sub(TIME_OF_DAY, "", _DAYS_HELD.sub("", cell[:80]) if "(" in cell else cell[:80])
    text = unaccented(text.replace("┴", "").strip(" .*'=\"")).lower()
    text = re.sub(r"\b([0-9]+)\.0(?= |$)", r"\1", text)  # a whole number saved as a float
    if not _PLAIN.fullmatch(text) or text[0] == "-":
        return None
    numbers, months, says_week = [], [], False
    for token in _TOKENS.findall(text):
        if token.isdigit():
            numbers.append(token)
        elif token in _MONTHS:
            months.append(_MONTHS[token])
        elif _WEEK_WORD.fullmatch(token):
            says_week = True
        elif not _IDLE_WORD.fullmatch(token):
            return None
    if len(months) > 1 or any(len(number) > 14 for number in numbers):
        return None
    return _Parts(text, numbers, months[0] if months else None, says_week)


def _day(year: int, month: int, day: int) -> Moment | None:
    """Old death records give 00 for an unknown day; that is a month."""
    if year not in YEARS or not 1 <= month <= 12 or day > 31:
        return None
    return _attempt(Period.DAY if day else Period.MONTH, dt.date, year, month, day or 1)


def _year(digits: str) -> int:
    if len(digits) != 2:
        return int(digits)
    return int(digits) + (2000 if int(digits) <= _LATEST_SHORT_YEAR else 1900)


def _year_and_rest(numbers: list[str]) -> tuple[int, list[int]]:
    if len(numbers[0]) == 4:
        return int(numbers[0]), [int(number) for number in numbers[1:]]
    return _year(numbers[-1]), [int(number) for number in numbers[:-1]]


def _with_month_name(numbers: list[str], month: int) -> _Found:
    year, rest = _year_and_rest(numbers)
    return {CERTAIN: _day(year, month, sum(rest))} if len(rest) < 2 else {}


def _month(numbers: list[str]) -> _Found:
    year, (month,) = _year_and_rest(numbers)
    return {CERTAIN: _day(year, month, 0)} if 4 in map(len, numbers) else {}


def _week(numbers: list[str]) -> _Found:
    if len(numbers) == 1 and len(numbers[0]) == 6:
        numbers = [numbers[0][:4], numbers[0][4:]]
    year, rest = _year_and_rest(numbers)
    if year not in YEARS or 4 not in map(len, numbers):
        return {}
    if len(rest) == 2 and max(rest) < 54:  # an ISO week and its weekday: 2020-W05-3
        return {CERTAIN: _attempt(Period.DAY, dt.date.fromisocalendar, year, *rest)}
    if len(rest) != 1:
        return {}
    return {
        key: _attempt(system, system.week_start, year, rest[0]) or _piece(system, year, rest[0])
        for key, system in WEEK_SYSTEMS.items()
    }


def _piece(system: Period, year: int, week: int) -> Moment | None:
    """Week 0 is a year's days before its week 1; a week 53 that it lacks, those beside its own."""
    first, last = dt.date(year, 1, 1), dt.date(year, 12, 31)
    before, after = system.week_of(first), system.week_of(last)
    if before[0] < year and week in (0, before[1]):
        return Moment(system.start(system.number(first)), system, piece=True)
    if after[0] > year and week == 53:
        return Moment(system.start(system.number(last)), system, piece=True)
    return None


def _attempt(period: Period, start: Callable[..., dt.date], *numbers: int) -> Moment | None:
    try:
        return Moment(start(*numbers), period)
    except ValueError:
        return None


def _three_numbers(numbers: list[str], year_may_lead: bool) -> _Found:
    if len(numbers) != 3:
        return {}
    first, second, third = numbers
    if len(first) == 4:
        return {CERTAIN: _day(int(first), int(second), int(third))}
    found = {
        "dmy": _day(_year(third), int(second), int(first)),
        "mdy": _day(_year(third), int(first), int(second)),
    }
    if year_may_lead and len(first) == len(third) == 2:
        found["ymd"] = _day(_year(first), int(second), int(third))
    return found


def _digits(digits: str, unit: Period | None) -> _Found:
    size = len(digits)
    if size == 4 and int(digits) in YEARS:
        return {CERTAIN: Moment(dt.date(int(digits), 1, 1), Period.YEAR)}
    if size == 6 and unit is Period.WEEK:
        return _week([digits])
    if size == 6 and unit is Period.MONTH:
        return _month([digits[:4], digits[4:]])
    if size == 6:
        return _three_numbers([digits[:2], digits[2:4], digits[4:]], True)
    if size in (8, 12, 14) and (found := _day(int(digits[:4]), int(digits[4:6]), int(digits[6:8]))):
        return {CERTAIN: found}
    if size in (7, 8):  # a spreadsheet drops the leading zero
        return _three_numbers([digits[:-6], digits[-6:-4], digits[-4:]], False)
    if size in (10, 13):  # Unix time, in seconds or milliseconds
        day = _UNIX_EPOCH + dt.timedelta(days=int(digits[:10]) // 86_400)
        return {SERIAL: _day(day.year, day.month, day.day)}
    return {}
