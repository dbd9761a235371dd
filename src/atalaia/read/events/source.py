"""From one file or table to events."""

from dataclasses import dataclass
from functools import partial

import polars as pl

from atalaia.core.events import UNKNOWN, Events
from atalaia.core.notes import Phrase
from atalaia.core.periods import Period
from atalaia.read import limits
from atalaia.read.bytes.file_names import days_in_name
from atalaia.read.events.cumulative import as_increments
from atalaia.read.events.ordering import coded, summed
from atalaia.read.events.overlap.key import Labels
from atalaia.read.events.overlap.resolve import without_overlaps
from atalaia.read.events.population import sum_population
from atalaia.read.events.rows import BLANK, PLACE, RowReader, key_name
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.distinct_cells import Field, load
from atalaia.read.grid.sources import open_table, source_name
from atalaia.read.grid.table import Table
from atalaia.read.layout.crosstab import unfold
from atalaia.read.layout.plan import Plan, make_plan
from atalaia.read.options import ReadOptions
from atalaia.read.values.blanks import IS_WITHHELD, blanks_in, with_amounts
from atalaia.read.values.labels import plain
from atalaia.read.vocabulary import is_label

_COUNT = pl.col("count")
_NEVER_ZERO_BY_CHANCE = 10  # a count of this mean is zero once in 22,000 times


@dataclass(frozen=True)
class Reading:
    events: Events
    name: str
    rows: int  # of a cross-table, its cells
    rejects: pl.DataFrame  # row, column, reason
    understood: dict[str, str]
    dropped: tuple[str, ...]  # the columns of which nothing is in `events`
    labels: dict[str, list[str]]  # of each column of `--by`
    table: Table | None = None  # as it was opened, if it is small and is to be stored


def read_source(
    source: object,
    options: ReadOptions,
    *,
    keep_strata: bool = False,
    id_column: str | None = None,
    notes: FileNotes | None = None,
    is_dated: bool = False,
    sums_strata: bool = True,
) -> Reading:
    """Reads a file, or a Polars or pandas table.

    `keep_strata` also keeps the columns of labels that are not personal. With `id_column`, the rows
    stay apart and in order, with that column as `id`. `is_dated` says that its report day is known.
    Unless `sums_strata`, the series of `by` that are kept will never be added up.
    """
    notes = notes or FileNotes(source_name(source))
    table = opened = open_table(source, options, notes)
    notes.columns = table.columns
    table = unfold(table, options, notes)
    plan = make_plan(table, options, keep_strata, id_column, notes)
    rows = RowReader(table, plan, options, notes).read()
    days = [name for name in ("date", "report_date") if name in rows.frame]
    by = list(plan.strata)
    if plan.count is None:
        notes.facts.setdefault("Layout", Phrase("read.line_list"))
        frame, blanks = rows.frame, None
    else:
        layout = Phrase("read.increments" if len(days) > 1 else "read.finished_counts")
        notes.facts.setdefault("Layout", layout)
        keys = list(map(key_name, plan.keys))
        frame = with_amounts(rows.frame, keys)
        if plan.is_table:
            named = {key_name(plan.strata[name].field) for name in options.by}
            are_stored, others = keep_strata and sums_strata, partial(_other_columns, table, plan)
            labels = Labels(keys, named, are_stored, bool(plan.timing.report), others)
            frame = without_overlaps(frame, labels, options, notes)
        frame = _labelled(frame, plan)
        blanks = blanks_in(frame, _labelled(rows.unread, plan), [*days, *by], notes)
    population = None if plan.population is None else _population(frame, plan, notes)
    if plan.is_table:
        is_dated = is_dated or bool(days_in_name(notes.name)) or "Sent" in notes.facts
        frame = _new_events(frame, plan, rows.period, is_dated, options, notes)
    elif plan.id_column is None:
        size = pl.len().cast(pl.Float64).alias("count")
        frame = frame.lazy().group_by(*days, *by).agg(size).collect(engine="streaming")
    if plan.id_column is None:
        frame = summed(frame, [*days, *by])
    else:
        frame = frame.select(*days, *by, "count", "id").drop_nulls("count")
    if table.unfolded and not (options.where or options.cause):
        _warn_of_closing_zeros(frame, notes)
    if options.by:
        series = frame.n_unique(list(options.by))
        limits.require_at_most(notes.name, series, limits.SERIES, "read.too_many_series")
    events = Events(
        _as_text(frame, by),
        tuple(by),
        line_list=plan.count is None,
        stated_spacing=None if rows.period is Period.DAY else rows.period,
        population=population,
        set_aside=notes.rejects.height,
        blanks=None if blanks is None else _as_text(blanks, by),
    )
    seen = {name: frame[name].unique().to_list() for name in options.by}
    strata = [stratum.field for stratum in plan.strata.values() if not stratum.field.is_date]
    used = _columns(plan.timing.date, plan.timing.report, plan.count, plan.population, *strata)
    dropped = tuple(column for column in table.columns if column not in {*used, plan.id_column})
    held = opened if keep_strata and opened.is_held else None
    return Reading(events, notes.name, rows.read, notes.rejects, notes.facts, dropped, seen, held)


def _other_columns(table: Table, plan: Plan, rows: pl.DataFrame) -> list[pl.Series]:
    """Columns that did not look like labels, such as bare codes, may yet tell rows apart."""
    used = _columns(*plan.timing.fields, *plan.keys, plan.count, plan.population)
    head = table.head
    repeating = [c for c in table.columns if 2 * head[c].n_unique() <= head.height or is_label(c)]
    fields = [Field((column,)) for column in repeating if column not in used]
    if not fields:
        return []
    cells = load(table, fields, None, Phrase("read.the_table")).cells
    return [cells[f].labels(cells[f].texts).gather(rows[PLACE]).alias(key_name(f)) for f in fields]


def _labelled(frame: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    for name, stratum in plan.strata.items():
        if stratum.field in plan.keys:
            key = frame[key_name(stratum.field)]
            labels = {text: stratum.label(text) for text in key.unique()}
            if BLANK in labels:
                labels[BLANK] = next((x for x in labels if x.casefold() == UNKNOWN), UNKNOWN)
            if any(text != label for text, label in labels.items()):
                key = key.cast(pl.String).replace_strict(labels, return_dtype=pl.String)
            frame = frame.with_columns(key.alias(name))
    return frame


def _new_events(
    frame: pl.DataFrame,
    plan: Plan,
    period: Period,
    is_dated: bool,
    options: ReadOptions,
    notes: FileNotes,
) -> pl.DataFrame:
    days = [name for name in ("date", "report_date") if name in frame]
    named = [stratum.field for stratum in plan.strata.values() if stratum.label is plain]
    labels = [*plan.strata, *(key_name(key) for key in plan.keys if key not in named)]
    frame = coded(frame, labels)
    cells = summed(frame.drop_nulls("count"), [*labels, *days])
    if "report_date" not in days and (negative := int((frame["count"] < 0).sum())):
        notes.warn("events.negative", counts=negative)
    if cells.height and plan.count:
        name, yearly = plan.count.name, period is Period.YEAR
        cells = as_increments(cells, labels, name, options.cumulative, yearly, notes, is_dated)
    if IS_WITHHELD not in frame:
        return cells
    # As zeros, withheld cells keep their dates and series in the result.
    zeros = frame.filter(IS_WITHHELD, _COUNT.is_null()).with_columns(count=0.0)
    return pl.concat([cells, zeros.select(cells.columns)])


def _warn_of_closing_zeros(frame: pl.DataFrame, notes: FileNotes) -> None:
    """TABNET fills the months yet to come with the dash that also means zero."""
    sums = summed(frame, ["date"])
    some = sums.filter(_COUNT != 0)
    if some.height and some["date"][-1] < sums["date"][-1]:
        before = sums.filter(pl.col("date") <= some["date"][-1])["count"].tail(3)
        if (before >= _NEVER_ZERO_BY_CHANCE).sum() >= 2:
            notes.warn("events.closing_zeros", date=some["date"][-1])


def _population(frame: pl.DataFrame, plan: Plan, notes: FileNotes) -> pl.DataFrame:
    by = list(plan.strata)
    if "report_date" in frame:
        frame = frame.sort("report_date", maintain_order=True)
    people = _as_text(frame.select("date", *by, *map(key_name, plan.keys), "population"), by)
    if plan.count is None and people.drop_nulls().n_unique() > people.n_unique(["date", *by]):
        raise notes.error("events.unlike_populations")
    return sum_population(people, by, notes)


def _as_text(frame: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    return frame.with_columns(frame[name].cast(pl.String) for name in by)


def _columns(*fields: Field | None) -> set[str]:
    return {column for field in fields if field for column in field.columns}
