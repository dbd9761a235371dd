"""What a user may say about a file, because the file does not say it."""

import codecs
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from atalaia.core.errors import InputError, choose, require_between
from atalaia.core.periods import Period
from atalaia.read.limits import YEARS

WEEK_SYSTEMS = {"iso": Period.WEEK, "epi": Period.EPIWEEK}
_RESULT_COLUMNS = ("date", "report_date", "count", "population")


@dataclass(frozen=True)
class ReadOptions:
    """Each field is a command-line option, a Python keyword and a key of `[input]`."""

    date: str | None = None
    report_date: str | None = None  # "none" reads the counts as finished
    count: str | None = None  # "none" makes each row one event
    by: tuple[str, ...] = ()
    where: tuple[str, ...] = ()  # COL=VALUE; a column named twice keeps either value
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

    def __post_init__(self) -> None:
        _check_by(self.by)
        for condition in self.where:
            if not condition.partition("=")[0].strip() or "=" not in condition:
                raise InputError(f"--where is {condition!r}. Write COL=VALUE, like region=Norte.")
        if self.date_order is not None:
            choose("--date-order", self.date_order, dict.fromkeys(("dmy", "mdy", "ymd")))
        if self.weeks is not None:
            choose("--weeks", self.weeks, WEEK_SYSTEMS)
        if self.decimal is not None:
            choose("--decimal", self.decimal, dict.fromkeys(("point", "comma")))
        if self.year is not None:
            require_between("--year", self.year, YEARS[0], YEARS[-1])
        if not 0 <= self.max_bad_share <= 1:
            raise InputError(f"--max-bad-share is {self.max_bad_share}. Give a share from 0 to 1.")
        if self.population is not None and self.population_table is not None:
            raise InputError(
                "--population and --population-table both give denominators. Give one."
            )
        if self.encoding is not None:
            _check_encoding(self.encoding)

    @classmethod
    def of(cls, **given: Any) -> "ReadOptions":
        """Options from the looser forms in which Python and the command line give them."""
        for name in given.keys() - {field.name for field in fields(cls)}:
            raise TypeError(f"unexpected keyword argument {name!r}")
        values = {name: value for name, value in given.items() if value is not None}
        if isinstance(where := values.get("where"), Mapping):
            values["where"] = [f"{k}={v}" for k, either in where.items() for v in _texts(either)]
        for name in values.keys() & {"by", "where", "cause"}:
            values[name] = _texts(values[name])
        for name in values.keys() & {"age_groups", "population_table", "sheet"}:
            values[name] = ",".join(_texts(values[name]))
        if "decimal" in values:
            mark = values["decimal"]
            values["decimal"] = {".": "point", ",": "comma"}.get(mark, mark)
        return cls(**values)

    @property
    def conditions(self) -> dict[str, list[str]]:
        """For each column named in `where`, the values that are kept."""
        kept: dict[str, list[str]] = {}
        for condition in self.where:
            column, _, value = condition.partition("=")
            kept.setdefault(column.strip(), []).append(value.strip())
        return kept


def is_none(value: str, columns: Iterable[str]) -> bool:
    """Whether an option says that there is no such column."""
    return value.casefold() == "none" and value not in columns


def _texts(value: object) -> tuple[str, ...]:
    if isinstance(value, str | os.PathLike) or not isinstance(value, Iterable):
        return (str(value),)
    return tuple(map(str, value))


def _check_by(names: tuple[str, ...]) -> None:
    lowered = [name.casefold() for name in names]
    for name in lowered:
        if name in _RESULT_COLUMNS:
            raise InputError(
                f"--by cannot be {name!r}: the result has a column of that name. "
                "Name a column of labels, or rename this one."
            )
        if lowered.count(name) > 1:
            raise InputError(f"--by names {name!r} twice. Name it once.")


def _check_encoding(name: str) -> None:
    try:
        codecs.lookup(name)
        "a".encode(name)
    except (LookupError, ValueError):
        raise InputError(
            f"--encoding {name!r} is not known. Usual ones: utf-8, utf-16, cp1252, cp850."
        ) from None
