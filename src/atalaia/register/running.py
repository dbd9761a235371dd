"""Running totals that carry on from one file to the next, and so must never be added up."""

from collections.abc import Sequence

import polars as pl

from atalaia.core.errors import InputError, JointFault
from atalaia.core.periods import Period
from atalaia.read.events.cumulative import LEAST_SHARE_CARRIED, as_increments
from atalaia.read.file_notes import FileNotes
from atalaia.register.cells import stack, total
from atalaia.register.delivery import Delivery
from atalaia.register.draft import Draft
from atalaia.register.manifest import Batch, FileFacts

_FILES_JUDGED = 60  # the latest: two months of daily files are plenty, and quick to read


def refuse_sums(draft: Draft, arrivals: Sequence[Delivery]) -> None:
    """For files that are about to be added to what is held."""
    judged = [arrival for arrival in arrivals if not arrival.all_new]
    if not judged:
        return
    unread = pl.DataFrame()
    held = [Delivery(batch, unread) for batch in draft.live]
    files = [*held, *arrivals]
    running = [file for file in files if file.facts.running]
    for new in judged:
        for other in files if new.facts.running else running:
            _refuse_carried_on(draft, *sorted((new, other), key=_opening))
    _ask_if_rising(draft, files, judged)


def _opening(file: Delivery) -> tuple[object, ...]:
    return file.facts.start, file.facts.first_date


def _frame(draft: Draft, file: Delivery) -> pl.DataFrame:
    return draft.sent(file.facts) if isinstance(file.facts, Batch) else file.frame


def _refuse_carried_on(draft: Draft, earlier: Delivery, later: Delivery) -> None:
    if not later.facts.running or _opening(earlier) == _opening(later):
        return
    labels = [name for name in later.facts.columns if name in earlier.facts.columns]
    if labels and _frame(draft, later).join(_frame(draft, earlier), labels, "semi").is_empty():
        return
    raise InputError("register.may_include", name=later.facts.name, other=earlier.facts.name)


def _ask_if_rising(draft: Draft, files: list[Delivery], judged: list[Delivery]) -> None:
    """A file of one date cannot show that it holds running totals. A row of such files can."""
    suspects = [file for file in judged if _may_be_running(file.facts)]
    if not suspects:
        return
    new = suspects[-1].facts
    alike = [f for f in files if _may_be_running(f.facts) and f.facts.columns == new.columns]
    latest = sorted(alike, key=lambda file: file.facts.last_date)[-_FILES_JUDGED:]
    counts = total(stack(_frame(draft, file) for file in latest), ["date", *new.columns])
    yearly = new.spacing is Period.YEAR
    try:
        as_increments(
            counts.drop_nulls(),
            list(new.columns),
            "count",
            None,
            yearly,
            FileNotes("", silent=True),
        )
    except InputError:
        raise JointFault(
            "register.hardly_fall", first=latest[0].facts.name, last=latest[-1].facts.name
        ) from None


def _may_be_running(facts: FileFacts) -> bool:
    is_settled = facts.running or any("cumulative" in seen.options for seen in facts.receipts)
    return facts.first_date == facts.last_date and not (facts.line_list or is_settled)


def less_carried(facts: FileFacts, table: pl.DataFrame, earlier: pl.DataFrame) -> pl.DataFrame:
    """A snapshot of running totals, less the `earlier` events that its first counts include."""
    labels = list(facts.columns)
    if earlier.is_empty():
        return table
    if any(name not in earlier or earlier[name].has_nulls() for name in labels):
        raise InputError("register.divided_otherwise", name=facts.name, labels=labels)
    series = pl.lit(0).alias("\0series")  # something to join on, even with no labels
    carried = total(earlier.with_columns(series), ["\0series", *labels])
    first = table.with_columns(series).sort("date").unique(["\0series", *labels], keep="first")
    both = first.join(carried, ["\0series", *labels], suffix="\0carried")
    level, held = both["count"].sum(), both["count\0carried"].sum()
    if level < LEAST_SHARE_CARRIED * float(held):
        raise InputError("register.starts_low", name=facts.name, level=level, held=held)
    return total(stack([table, both.select("date", *labels, count=-pl.col("count\0carried"))]))
