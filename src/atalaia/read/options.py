"""What a user may say about a file, because the file does not say it."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from atalaia.core.checks import require_between, require_one_of
from atalaia.core.errors import InputError
from atalaia.core.notes import Message
from atalaia.core.periods import Period
from atalaia.read.limits import YEARS

WEEK_SYSTEMS = {"iso": Period.WEEK, "epi": Period.EPIWEEK}
_CONDITION = re.compile(r"(?s)\s*([^=]*?[^=!<>~^*$:|\s])\s*(!?=)\s*(?![=!~])(.*?)\s*")
_RESULT_COLUMNS = ("date", "report_date", "count", "population")


class Filter(NamedTuple):
    """The terms of `--where` that keep, or leave out, some values of one column."""

    column: str
    values: list[str]
    keeps: bool

    @property
    def terms(self) -> list[str]:
        return [f"{self.column}{'=' if self.keeps else '!='}{value}" for value in self.values]

    @property
    def message(self) -> Message:
        return Message("read.where_any" if self.keeps else "read.where_all", terms=self.terms)

    def __str__(self) -> str:
        return str(self.message)


@dataclass(frozen=True)
class ReadOptions:
    """Each field is a command-line option, a Python keyword and a key of `[input]`."""

    date: str | None = None
    report_date: str | None = None  # "none" reads the counts as finished
    count: str | None = None  # "none" makes each row one event
    by: tuple[str, ...] = ()
    where: tuple[str, ...] = ()  # COL=VALUE or COL!=VALUE; a column named twice keeps either value
    cause: tuple[str, ...] = ()  # ICD-10 codes or ranges, such as I00-I99
    age_groups: str | None = None  # the first age of each group, such as 0,65,75,85
    population: str | None = None
    population_table: str | None = None
    cumulative: bool | None = None
    date_order: str | None = None
    year: int | None = None
    weeks: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None  # or the member of an archive, or the attachment of an e-mail
    max_bad_share: float = 0.05
    delay: str | None = None  # "none" says that no column has delays
    repeats: str | None = None  # of the rows that share a date and labels: add, first or last
    add_up: tuple[str, ...] = ()  # columns whose labels do not overlap, whatever they look like
    join: tuple[str, ...] = ()  # a column whose spellings are to be joined, or LABEL=LABEL
    season_start: int | None = None  # the number of a season's first week, or month

    def __post_init__(self) -> None:
        lowered = [name.casefold() for name in self.by]
        for name in lowered:
            if name in _RESULT_COLUMNS:
                raise InputError("read.name_taken", name=name)
            if lowered.count(name) > 1:
                raise InputError("read.by_twice", name=name)
        for condition in self.where:
            if not _CONDITION.fullmatch(condition):
                raise InputError("read.bad_condition", condition=condition)
        require_one_of("--repeats", self.repeats, ("add", "first", "last"), is_optional=True)
        require_between("--season-start", self.season_start, 1, 53, is_optional=True)
        if all(name and name.casefold() != "none" for name in (self.delay, self.report_date)):
            raise InputError("read.delay_and_report_date")
        require_one_of("--date-order", self.date_order, ("dmy", "mdy", "ymd"), is_optional=True)
        require_one_of("--weeks", self.weeks, WEEK_SYSTEMS, is_optional=True)
        require_one_of("--decimal", self.decimal, ("point", "comma"), is_optional=True)
        require_between("--year", self.year, YEARS[0], YEARS[-1], is_optional=True)
        require_between("--max-bad-share", self.max_bad_share, 0, 1, is_optional=True)
        if self.population is not None and self.population_table is not None:
            raise InputError("read.two_populations")
        try:
            "a".encode("utf-8" if self.encoding is None else self.encoding)
        except (LookupError, ValueError):
            raise InputError("read.unknown_encoding", name=self.encoding) from None

    @classmethod
    def of(cls, **given: Any) -> "ReadOptions":
        """Options from the looser forms in which Python and the command line give them."""
        for name in given.keys() - {field.name for field in fields(cls)}:
            raise TypeError(f"unexpected keyword argument {name!r}")
        values = {name: value for name, value in given.items() if value is not None}
        if isinstance(where := values.get("where"), Mapping):
            values["where"] = [f"{k}={v}" for k, either in where.items() for v in _texts(either)]
        for name in values.keys() & {"by", "where", "cause", "add_up", "join"}:
            values[name] = _texts(values[name])
        for name in values.keys() & {"age_groups", "population_table", "sheet"}:
            values[name] = ",".join(_texts(values[name]))
        if (mark := values.get("decimal")) is not None:
            values["decimal"] = {".": "point", ",": "comma"}.get(mark, mark)
        return cls(**values)

    @property
    def conditions(self) -> dict[str, list[str]]:
        """For each column named in `where`, the values that are kept."""
        return {each.column: each.values for each in self.filters if each.keeps}

    @property
    def filters(self) -> list[Filter]:
        """Those that keep rows come first."""
        values: dict[tuple[str, bool], list[str]] = {}
        terms = [found.groups() for found in map(_CONDITION.fullmatch, self.where) if found]
        for column, operator, value in sorted(terms, key=lambda term: term[1] != "="):
            values.setdefault((column, operator == "="), []).append(value)
        return [Filter(column, each, keeps) for (column, keeps), each in values.items()]

    @property
    def named_columns(self) -> list[str]:
        """Those that `by` and `where` show to be labels."""
        return list(dict.fromkeys([*self.by, *(each.column for each in self.filters)]))


def is_none(value: str, columns: Iterable[str]) -> bool:
    """Whether an option says that there is no such column."""
    return value.casefold() == "none" and value not in columns


def _texts(value: object) -> tuple[str, ...]:
    if isinstance(value, str | os.PathLike) or not isinstance(value, Iterable):
        return (str(value),)
    return tuple(map(str, value))
