"""The options that analyses share. Each is declared once, for Python, `--help` and `help()`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, TypedDict

from atalaia.core.checks import DayLike

FilePath = str | os.PathLike[str]
Names = str | Sequence[str]


@dataclass(frozen=True)
class Option:
    value: str  # what to call it in the help; nothing for a flag
    about: str
    kind: type = str  # `list` is text that repeats
    flag: str = ""  # where it is not the keyword with dashes
    is_required: bool = False


def flag(about: str) -> Option:
    return Option("", about, bool)


def column(holds: str) -> Option:
    return Option("COL", f"The column with {holds}.")


AsOf = Annotated[DayLike | None, Option("DATE", "Use nothing reported after this day.")]
Population = Annotated[str | None, column("the population")]
Decimal = Annotated[str | None, Option("MARK", "point or comma, if the numbers do not show it.")]
BadShare = Annotated[
    float | None, Option("SHARE", "Refuse a file with more bad rows (0.05).", float)
]
Language = Annotated[
    str | None, Option("CODE", "en, pt or pt-BR: the language of notes, errors and pages.")
]


class FileOptions(TypedDict, total=False):
    """For any table."""

    date: Annotated[str | None, column("the date, or the year")]
    by: Annotated[Names | None, Option("COL", "One series for each value of this column.", list)]
    where: Annotated[
        Names | Mapping[str, object] | None,
        Option("COL=VALUE", "Keep the rows with COL=VALUE, or those with COL!=VALUE.", list),
    ]
    date_order: Annotated[
        str | None, Option("ORDER", "dmy, mdy or ymd, if the dates do not show it.")
    ]
    encoding: Annotated[str | None, Option("NAME", "If not UTF-8, UTF-16 or Windows-1252.")]
    sheet: Annotated[str | None, Option("NAME", "The sheet, or the file in an archive or e-mail.")]
    language: Language  # taken out by `documented`, or by the front end


class CountOptions(TypedDict, total=False):
    """For what is counted."""

    count: Annotated[str | None, column("counts. With none, a row is one event")]
    cause: Annotated[
        Names | None, Option("CODES", "Keep these ICD-10 codes, such as I00-I99.", list)
    ]
    age_groups: Annotated[
        str | Sequence[int] | None, Option("AGES", "The first age of each group, such as 0,65,85.")
    ]
    population: Population
    population_table: Annotated[FilePath | None, Option("FILE", "Populations by year and stratum.")]
    decimal: Decimal


class ReadingOptions(FileOptions, CountOptions, total=False):
    """The fields of ReadOptions, and the language."""

    report_date: Annotated[str | None, column("the day of the report")]
    delay: Annotated[str | None, column("the periods from the event to its report")]
    cumulative: Annotated[
        bool | None,
        Option("", "Whether the counts are running totals.", bool, "--cumulative/--no-cumulative"),
    ]
    year: Annotated[int | None, Option("YEAR", "The year of a table that does not state it.", int)]
    weeks: Annotated[str | None, Option("KIND", "Numbered weeks are iso (Monday) or epi (Sunday).")]
    season_start: Annotated[
        int | None, Option("WEEK", "The week in which a season, such as 2018-19, starts.", int)
    ]
    repeats: Annotated[
        str | None, Option("HOW", "Rows with one date and labels: add, first or last.")
    ]
    add_up: Annotated[Names | None, Option("COL", "A column whose labels do not overlap.", list)]
    join: Annotated[Names | None, Option("COL|A=B", "Join labels that are spelt alike.", list)]
    max_bad_share: BadShare


class Options(ReadingOptions, total=False):
    """For every analysis of counts."""

    per: Annotated[str | None, Option("PERIOD", "day, week, epiweek, month or year.")]
    as_of: AsOf
    calendar: Annotated[str | None, Option("CODE", "Public holidays, such as PT or BR-SP.")]
    closed: Annotated[
        FilePath | Sequence[DayLike] | None,
        Option("FILE", "A list of other days on which offices were closed.", Path),
    ]


def options_in(keywords: type) -> dict[str, Option]:
    return {name: hint.__metadata__[0] for name, hint in keywords.__annotations__.items()}


LANGUAGE = {"language": options_in(FileOptions)["language"]}
SEED = {"seed": Option("N", "For the random draws.", int)}
MAX_DELAY = {
    "max_delay": Option("N", "Count what is reported within N periods. Default: 99% of it.", int)
}
SCHEDULER = {"scheduler": Option("ADDRESS", "Work on a Dask cluster, not on this machine.")}

START = {"start": Option("DATE", "The first period to judge.", flag="--from")}
GENERATION = {"generation": Option("MEAN,SD", "The generation time in days, for Rt.")}

PLACES = {
    "places": Option("FILE", "GeoJSON, a zipped shapefile, or latitudes and longitudes.", Path),
    "corrections": Option("FILE", "A table of labels, and the places that they stand for.", Path),
}
