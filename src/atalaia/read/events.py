"""From one file or table to events."""

from dataclasses import dataclass

import polars as pl

from atalaia.core.events import Events
from atalaia.core.periods import Period
from atalaia.read import limits
from atalaia.read.crosstab import unfold
from atalaia.read.cumulative import as_increments
from atalaia.read.formats.sources import open_table, source_name
from atalaia.read.names import days_in_name
from atalaia.read.notes import Notes, counted
from atalaia.read.options import ReadOptions
from atalaia.read.ordering import coded, summed
from atalaia.read.plan import Plan, make_plan
from atalaia.read.population import sum_population
from atalaia.read.rows import Rows, key_name, read_rows
from atalaia.read.totals import without_totals

_COUNT = pl.col("count")
_NEVER_ZERO_BY_CHANCE = 10


@dataclass(frozen=True)
class Reading:
    events: Events
    name: str
    rows: int  # of a cross-table, its cells
    rejects: pl.DataFrame  # row, column, reason
    understood: dict[str, str]
    dropped: tuple[str, ...] = ()  # the columns of which nothing is in `events`
    blanks: pl.DataFrame | None = None  # the date and strata of each blank or unreadable count


def read_source(
    source: object,
    options: ReadOptions,
    *,
    keep_strata: bool = False,
    id_column: str | None = None,
    notes: Notes | None = None,
    is_dated: bool = False,
) -> Reading:
    """Reads a file, or a Polars or pandas table.

    `keep_strata` also keeps the columns of labels that are not personal. With `id_column`, the rows
    stay apart and in order, with that column as `id`. `is_dated` says that its report day is known.
    """
    notes = notes or Notes(source_name(source))
    table = open_table(source, options, notes)
    notes.columns = table.columns
    table = unfold(table, options, notes)
    plan = make_plan(table, options, keep_strata, id_column, notes)
    rows = read_rows(table, plan, options, notes)
    days = [name for name in ("date", "report_date") if name in rows.frame]
    by = list(plan.strata)
    if plan.count is None:
        notes.facts.setdefault("Layout", "line list")
        frame, blanks = rows.frame, None
    else:
        notes.facts.setdefault("Layout", "increments" if len(days) > 1 else "finished counts")
        frame = _labelled(_without_sums(rows, plan, options, notes), plan)
        blanks = _blanks(frame, _labelled(rows.unread, plan), by, notes)
    population = None if plan.population is None else _population(frame, plan, notes)
    if plan.count is not None:
        is_dated = is_dated or bool(days_in_name(notes.name)) or "Sent" in notes.facts
        frame = _new_events(frame.drop_nulls("count"), rows, plan, options, notes, is_dated)
    if plan.id_column is not None:
        frame = frame.select(*days, *by, "count", "id")
    else:
        if plan.count is None:
            size = pl.len().cast(pl.Float64).alias("count")
            frame = frame.lazy().group_by(*days, *by).agg(size).collect(engine="streaming")
        frame = summed(frame, [*days, *by])
    if table.unfolded and not (options.where or options.cause):
        _warn_of_closing_zeros(frame, notes)
    if options.by:
        series = frame.n_unique(list(options.by))
        limits.require_at_most(notes.name, series, limits.SERIES, "series", "Give fewer --by.")
    events = Events(
        _as_text(frame, by),
        tuple(by),
        line_list=plan.count is None,
        stated_spacing=None if rows.period is Period.DAY else rows.period,
        population=population,
        set_aside=notes.rejects.height,
    )
    dropped = _dropped(table.columns, plan)
    return Reading(events, notes.name, rows.read, notes.rejects, notes.facts, dropped, blanks)


def _without_sums(rows: Rows, plan: Plan, options: ReadOptions, notes: Notes) -> pl.DataFrame:
    frame = rows.frame.with_columns(pl.col(pl.Enum).cast(pl.String))
    named = {key_name(plan.strata[name].field) for name in options.by}
    return without_totals(frame, list(map(key_name, plan.keys)), named, options, notes)


def _labelled(frame: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    for name, stratum in plan.strata.items():
        if stratum.field in plan.keys:
            key = frame[key_name(stratum.field)].cast(pl.String)
            labels = {text: stratum.label(text) for text in key.unique()}
            frame = frame.with_columns(
                key.replace_strict(labels, return_dtype=pl.String).alias(name)
            )
    return frame


def _blanks(
    frame: pl.DataFrame, unread: pl.DataFrame, by: list[str], notes: Notes
) -> pl.DataFrame | None:
    blanks = frame.filter(_COUNT.is_null())
    if blanks.height == frame.height:
        raise notes.error("every count is blank. Name the column of counts with --count.")
    if blanks.height:
        notes.facts["Blank counts"] = f"{blanks.height:,}"
        notes.tell(f"{counted(blanks.height, 'blank count')} left out, as missing and not as zero.")
    missing = pl.concat(_as_text(part.select("date", *by), by) for part in (blanks, unread))
    return missing.unique() if missing.height else None


def _new_events(
    frame: pl.DataFrame, rows: Rows, plan: Plan, options: ReadOptions, notes: Notes, is_dated: bool
) -> pl.DataFrame:
    if plan.count is None or plan.id_column is not None:
        return frame
    days = [name for name in ("date", "report_date") if name in frame]
    labels = [name for name in frame.columns if name not in (*days, "count", "population")]
    cells = summed(coded(frame, labels), [*labels, *days])
    repeats = frame.height > cells.height and frame.height - frame.n_unique(
        [*days, *labels, "count"]
    )
    # In a list of a few events per row, equal rows are usual; in a table, they are a slip.
    if repeats and cells.height >= 0.5 * frame.height and (frame["count"] > 1).mean() > 0.5:  # type: ignore[operator]
        notes.warn(
            f"{counted(repeats, 'row')} with the same date, labels and count as another went into "
            "the sums. If they are copies, remove them."
        )
    if "report_date" not in days and (negative := int((frame["count"] < 0).sum())):
        notes.warn(
            f"{counted(negative, 'negative count')} went into the sums, as corrections. If one is "
            "a code for a missing value, such as -99, make it blank."
        )
    yearly = rows.period is Period.YEAR
    return as_increments(
        cells, labels, plan.count.name, options.cumulative, yearly, notes, is_dated
    )


def _warn_of_closing_zeros(frame: pl.DataFrame, notes: Notes) -> None:
    """TABNET fills the months yet to come with the dash that also means zero."""
    sums = frame.group_by("date").agg(_COUNT.sum()).sort("date")
    some = sums.filter(_COUNT != 0)
    if some.height and some["date"][-1] < sums["date"][-1]:
        before = sums.filter(pl.col("date") <= some["date"][-1])["count"].tail(3)
        if (before >= _NEVER_ZERO_BY_CHANCE).sum() >= 2:
            notes.warn(
                f"every count after that of {some['date'][-1]} is zero. If they were not "
                "yet known, leave them out with --as-of."
            )


def _population(frame: pl.DataFrame, plan: Plan, notes: Notes) -> pl.DataFrame:
    by = list(plan.strata)
    if "report_date" in frame:
        frame = frame.sort("report_date", maintain_order=True)
    people = _as_text(frame.select("date", *by, *map(key_name, plan.keys), "population"), by)
    if plan.count is None and people.drop_nulls().n_unique() > people.n_unique(["date", *by]):
        raise notes.error(
            "the rows of one date have different populations, and a line list does not show "
            "their sum. Give --by for the places, or --population-table."
        )
    return sum_population(people, by, notes)


def _as_text(frame: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    return frame.with_columns(frame[name].cast(pl.String) for name in by)


def _dropped(columns: tuple[str, ...], plan: Plan) -> tuple[str, ...]:
    strata = [stratum.field for stratum in plan.strata.values() if not stratum.field.is_date]
    fields = [plan.timing.date, plan.timing.report, plan.count, plan.population, *strata]
    used = {column for field in fields if field for column in field.columns}
    return tuple(column for column in columns if column not in {*used, plan.id_column})
