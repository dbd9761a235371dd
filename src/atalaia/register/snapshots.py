"""Whole tables published again, each stored as its differences from the one before."""

import datetime as dt
from collections.abc import Iterator, Sequence
from itertools import pairwise

import polars as pl

from atalaia.core.errors import InputError
from atalaia.core.notes import Message, tell, warn
from atalaia.register.cells import COUNT, difference, keys, ordered, reaching, stack, total
from atalaia.register.delivery import Delivery
from atalaia.register.draft import Draft
from atalaia.register.manifest import Batch, FileFacts, Role
from atalaia.register.running import less_carried

# A correction empties a cell here and there. More than this is a table cut short, or another's.
_MOST_VANISHED_SHARE = 0.2
_FEW_EVENTS = 10  # as many may vanish from any table; both are by judgement
_CHUNK = 500  # batches in memory at once
_NOTHING = pl.DataFrame(schema={"date": pl.Date, "count": pl.Float64})


def revise(
    draft: Draft, arrivals: Sequence[Delivery], gone: Sequence[Batch], before: Sequence[Batch]
) -> None:
    """Stores `arrivals`, and works out again the snapshots that come after them or after `gone`.

    `before` are the batches that were live before this change.
    """
    _replace_saved_over(draft, arrivals)
    _require_one_per_day([*draft.live, *(arrival.facts for arrival in arrivals)])
    starts = [facts.start for facts in [*gone, *(arrival.facts for arrival in arrivals)]]
    if not starts:
        return
    later = [b for b in draft.live if b.kind == "snapshots" and b.end >= min(starts)]
    redone = {batch.number for batch in later}
    held = _sum(draft, [batch for batch in draft.live if batch.number not in redone])
    restored = _restored(draft, sorted(before, key=_position), redone)
    waiting = {id(arrival.facts): arrival for arrival in arrivals}
    for facts in sorted([*later, *(arrival.facts for arrival in arrivals)], key=_position):
        held = _store(draft, waiting.get(id(facts)) or next(restored), held)


def _position(facts: FileFacts) -> tuple[bool, dt.date]:
    return facts.kind == "snapshots", facts.start


def _sum(draft: Draft, batches: Sequence[Batch]) -> pl.DataFrame:
    held = _NOTHING
    for start in range(0, len(batches), _CHUNK):
        chunk = (
            draft.table(batch).drop("report_date") for batch in batches[start : start + _CHUNK]
        )
        held = total(stack([held, *chunk]))
    return held


def _on(table: pl.DataFrame, day: dt.date) -> pl.DataFrame:
    return table.filter(pl.col("report_date") == day).drop("report_date")


def _rows_of(table: pl.DataFrame, other: pl.DataFrame) -> pl.DataFrame:
    """The rows of `table` for the cells that `other` lists."""
    shape = stack([table.clear(), other.clear()])
    return stack([shape, table]).join(stack([shape, other]), keys(shape), "semi", nulls_equal=True)


def _restored(draft: Draft, batches: list[Batch], wanted: set[int]) -> Iterator[Delivery]:
    """The tables as they were published, from the differences that were stored."""
    first = next(place for place, batch in enumerate(batches) if batch.number in wanted)
    held = _sum(draft, batches[:first])
    for batch in batches[first:]:
        rows, tables = draft.table(batch), []
        for day, first_date in batch.windows:
            change = _on(rows, day)
            # A cell that was emptied may never have been listed again.
            emptied = _rows_of(held, change.filter(COUNT != 0)).with_columns(count=pl.lit(0.0))
            held = total(stack([held, change]))
            held = held.join(emptied, emptied.columns, "anti", nulls_equal=True)
            table = held.filter(pl.col("date") >= first_date).drop_nulls(batch.columns)
            table = total(table, ["date", *batch.columns])
            tables.append(table.with_columns(report_date=pl.lit(day)))
        if batch.number in wanted:
            yield Delivery(batch, draft.sent(batch) if batch.running else stack(tables))


def _store(draft: Draft, delivery: Delivery, held: pl.DataFrame) -> pl.DataFrame:
    changes, corrected = [], 0
    for day, first_date in delivery.facts.windows:
        table = _on(delivery.frame, day)
        # Dates before the table's first have left a rolling window; they did not fall to zero.
        covered = held.filter(pl.col("date") >= first_date)
        if delivery.facts.running:
            table = less_carried(delivery.facts, table, held.filter(pl.col("date") < first_date))
        if delivery.blanks is not None:  # a blank is not a count of zero
            cell = [name for name in delivery.blanks.columns if name in covered]
            blanks = _on(delivery.blanks, day).join(table, cell, "anti")
            table = stack([table, covered.join(blanks, cell, "semi")])
        if not isinstance(delivery.facts, Batch):
            _check_coverage(delivery.facts, table, covered, held)
        change = difference(table, covered)
        corrected += _rows_of(change, covered).height
        held = total(stack([held, change]))
        changes.append(reaching(change.with_columns(report_date=pl.lit(day)), table, day))
    sent: dict[Role, pl.DataFrame] = {"sent": delivery.frame} if delivery.facts.running else {}
    draft.add(delivery, stack(changes), sent, changed=corrected)
    return held


def _check_coverage(
    facts: FileFacts, table: pl.DataFrame, covered: pl.DataFrame, held: pl.DataFrame
) -> None:
    older = round(float(held["count"].sum()) - float(covered["count"].sum()))
    if older and not facts.running:
        # A line list also starts later when its earliest record is corrected or deleted.
        say = warn if facts.line_list else tell
        say("register.starts_later", name=facts.name, first=table["date"].min(), older=older)
    cell = [name for name in keys(table) if name in covered and not covered[name].has_nulls()]
    vanished = covered.join(table, cell, "anti").filter(COUNT != 0)
    if vanished.is_empty():
        return
    lost, had = vanished["count"].sum(), covered["count"].sum()
    example = ", ".join(map(str, ordered(total(vanished, cell)).row(0)[:-1]))
    finding = Message("register.vanished", name=facts.name, lost=lost, had=had, example=example)
    if lost > _FEW_EVENTS and lost > _MOST_VANISHED_SHARE * float(had):
        raise InputError("register.cut_short", finding=finding)
    if not facts.line_list or any(set(vanished[name]) - set(table[name]) for name in cell[1:]):
        warn("register.corrected_to_zero", finding=finding)


def _replace_saved_over(draft: Draft, arrivals: Sequence[Delivery]) -> None:
    held = {(b.start, b.end): b for b in draft.live if b.kind == "snapshots"}
    for facts in (arrival.facts for arrival in arrivals):
        rival = held.get((facts.start, facts.end))
        if rival and facts.same_place(rival):
            warn("register.saved_over", name=facts.name, rival=rival)
            draft.update(rival, withdrawn=True, replaced=True)


def _require_one_per_day(everything: list[FileFacts]) -> None:
    everything = sorted(everything, key=_position)
    increments = [facts for facts in everything if facts.kind != "snapshots"]
    line = sorted(increments, key=lambda facts: facts.end)[-1:] + everything[len(increments) :]
    for earlier, later in pairwise(line):
        if later.start <= earlier.end:
            raise InputError(
                "register.one_a_day",
                name=later.name,
                start=later.start,
                other=earlier.name,
                end=earlier.end,
            )
