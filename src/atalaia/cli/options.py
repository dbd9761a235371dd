"""The options that several commands share, declared once."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

Inputs = Annotated[
    list[Path], typer.Argument(metavar="INPUT...", help="Table files, or a register folder.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Work on a Dask cluster, not on this machine.")
]


def about(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


def option(kind: object, metavar: str, text: str) -> object:
    return Annotated[kind, about(metavar, text)]


# The keys are the fields of ReadOptions.
READING = {
    "date": option(str | None, "COL", "The column with the day of the event."),
    "report_date": option(str | None, "COL", "The column with the day of the report."),
    "count": option(str | None, "COL", "The column with counts. With none, a row is one event."),
    "delay": option(str | None, "COL", "The column with the periods from the event to its report."),
    "by": option(list[str] | None, "COL", "One series per value. Repeats."),
    "where": option(
        list[str] | None, "COL=VALUE", "Keep these rows; with !=, leave them out. Repeats."
    ),
    "cause": option(list[str] | None, "CODES", "Keep only these ICD-10 codes, such as I00-I99."),
    "age_groups": option(str | None, "AGES", "The first age of each group, such as 0,65,75,85."),
    "population": option(str | None, "COL", "The column with the population."),
    "population_table": option(str | None, "FILE", "A table of populations by year and stratum."),
    "cumulative": option(bool | None, "", "Whether the counts are running totals."),
    "date_order": option(str | None, "ORDER", "dmy, mdy or ymd, if the dates do not show it."),
    "year": option(int | None, "YEAR", "The year of a table that does not state it."),
    "weeks": option(str | None, "KIND", "Numbered weeks are iso (Monday) or epi (Sunday)."),
    "season_start": option(int | None, "WEEK", "The first week of a season such as 2018-19."),
    "repeats": option(str | None, "HOW", "Rows with one date and labels: add, first or last."),
    "add_up": option(list[str] | None, "COL", "Its labels do not overlap: add them all. Repeats."),
    "join": option(list[str] | None, "COL|A=B", "Join labels that are spelt alike. Repeats."),
    "decimal": option(str | None, "MARK", "point or comma, if the numbers do not show it."),
    "encoding": option(str | None, "NAME", "If not UTF-8, UTF-16 or Windows-1252."),
    "sheet": option(str | None, "NAME", "The sheet, or the file in an archive or e-mail."),
    "max_bad_share": option(float | None, "SHARE", "Refuse a file with more bad rows (0.05)."),
}
PER = {"per": option(str | None, "PERIOD", "day, week, epiweek, month or year.")}
AS_OF = {"as_of": option(str | None, "DATE", "Use nothing reported after this day.")}
CALENDAR = {
    "calendar": option(str | None, "CODE", "Public holidays, such as PT or BR-SP."),
    "closed": option(Path | None, "FILE", "A list of other days on which offices were closed."),
}
COMMON = READING | PER | AS_OF | CALENDAR
_COMMON_TO_ALL = ("report_date", "count", "per", "as_of", "calendar", "closed")
_IDLE = Annotated[str | None, typer.Option(hidden=True)]


def with_options(shared: dict[str, object]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Adds shared options to a command, which gets those that were given as `**options`.

    The common ones that it has no use for are taken too, so that a script can give them to all.
    """

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        signature = inspect.signature(command)
        taken = {*shared, *signature.parameters}
        idle = {name: _IDLE for name in _COMMON_TO_ALL if name not in taken}

        @functools.wraps(command)
        def wrapper(**values: Any) -> None:
            for name in idle:
                if values.pop(name) is not None:
                    typer.echo(
                        f"--{name.replace('_', '-')} has no effect on this command.", err=True
                    )
            command(**{k: v for k, v in values.items() if k not in shared or v is not None})

        parameters = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        parameters += [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in (shared | idle).items()
        ]
        wrapper.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
        return wrapper

    return decorate
