"""Records with identifiers: one sent again counts once, and a corrected one moves."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import polars as pl

from atalaia.core.notes import Message, tell, warn
from atalaia.register.cells import COUNT, negated, reaching, stack, total
from atalaia.register.delivery import FEW_RECORDS, ID, Delivery
from atalaia.register.draft import Draft
from atalaia.register.manifest import Batch, FileFacts, Role

SINCE = "_since"  # the day from which a version of a record counts
_CHUNK_RECORDS = 1_000_000
_STATED = pl.col("report_date")
_IS_LAST = pl.col(ID).is_last_distinct()


def revise(draft: Draft, arrivals: Sequence[Delivery], gone: Sequence[Batch]) -> None:
    """Stores `arrivals`, and works out again the batches that come after them or after `gone`."""
    # Among the files of one day, the last to arrive has the last word.
    points = [(batch.end, batch.origin) for batch in gone]
    points += [(arrival.facts.end, draft.last_committed + 1) for arrival in arrivals]
    if not points:
        return
    held = sorted(draft.live, key=lambda batch: batch.end)
    settled = [batch for batch in held if (batch.end, batch.origin) < min(points)]
    later = [Delivery(batch, _sent(draft, batch)) for batch in held[len(settled) :]]
    queue = sorted([*later, *arrivals], key=lambda delivery: delivery.facts.end)
    if not queue:
        return
    ids = pl.concat(delivery.frame[ID] for delivery in queue)
    versions = _latest_versions(draft, settled, ids, queue[0].frame)
    recurring = ids.filter(ids.is_duplicated()).unique() if len(queue) > 1 else ids.clear()
    previous = settled[-1] if settled else None
    for delivery in queue:
        previous, news = _store(draft, delivery, versions, previous)
        news = news.join(recurring.to_frame(), ID, "semi", maintain_order="left")
        versions = stack([versions, news]).filter(_IS_LAST)


def _sent(draft: Draft, batch: Batch) -> pl.DataFrame:
    return draft.table(batch, "sent" if "sent" in batch.parts else "ids").drop(SINCE, strict=False)


def _latest_versions(
    draft: Draft, batches: Sequence[Batch], ids: pl.Series, like: pl.DataFrame
) -> pl.DataFrame:
    found = like.clear().with_columns(_STATED.alias(SINCE))
    for chunk in _chunks(batches, max(len(ids), _CHUNK_RECORDS)):
        held = pl.scan_parquet([draft.content(batch, "ids") for batch in chunk]).collect()
        sifted = held.join(ids.to_frame(), ID, "semi", maintain_order="left")
        found = stack([found, sifted]).filter(_IS_LAST)
    return found


def _chunks(batches: Sequence[Batch], records: int) -> Iterator[list[Batch]]:
    """Runs of batches to read at once: quicker than one by one, and never the whole register."""
    for _, alike in groupby(batches, key=lambda batch: batch.columns):
        chunk, size = [], 0
        for batch in alike:
            chunk.append(batch)
            if (size := size + batch.kept) > records:
                yield chunk
                chunk, size = [], 0
        if chunk:
            yield chunk


def _store(
    draft: Draft, delivery: Delivery, versions: pl.DataFrame, previous: Batch | None
) -> tuple[Batch, pl.DataFrame]:
    facts, sent = delivery.facts, delivery.frame
    known = versions.join(sent.select(ID), ID, "semi")
    line = stack([known, _dated(sent, known, facts)])
    is_new = pl.int_range(pl.len()) >= known.height
    cell = [name for name in line.columns if name not in (ID, SINCE, "report_date")]
    has_past = pl.col(ID).eq_missing(pl.col(ID).shift())
    differs = pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in cell)
    line = line.with_columns(is_new.alias("\0new")).sort(ID, maintain_order=True)
    line = line.filter(~has_past | differs).with_columns(has_past.alias("\0past"))

    news = line.filter("\0new")
    undone = line.with_columns(pl.col(SINCE).shift(-1)).filter(pl.col("\0past").shift(-1))
    moves = stack([news, negated(undone)]).select(*cell, report_date=pl.col(SINCE))
    rows = total(moves.filter(COUNT != 0))
    rows = reaching(rows, sent.drop(ID), facts.end)
    corrected = int(news["\0past"].sum())
    if corrected and not isinstance(facts, Batch):
        _note_corrections(facts, corrected, known.height)

    news = news.select(*sent.columns, SINCE)
    tables: dict[Role, pl.DataFrame] = {"ids": news}
    if news.height < sent.height:  # they must count should the earlier file be withdrawn
        tables["sent"] = sent
    resends = previous is not None and 2 * known.height > previous.kept
    follows = (previous.origin,) if previous and resends else ()
    return draft.add(delivery, rows, tables, changed=corrected, follows=follows), news


def _note_corrections(facts: FileFacts, corrected: int, known: int) -> None:
    finding = Message("register.records_corrected", name=facts.name, records=corrected)
    if corrected > max(FEW_RECORDS, known / 2):
        warn("register.renumbered", finding=finding, known=known)
    else:
        tell("register.corrections", finding=finding)


def _dated(sent: pl.DataFrame, known: pl.DataFrame, facts: FileFacts) -> pl.DataFrame:
    """The versions that may be news, each with the day from which it would count."""
    held = known.select(ID, SINCE, _STATED.alias("\0stated"))
    is_later = (pl.col(SINCE) < _STATED).fill_null(True)
    return (
        sent.join(held, ID, "left", maintain_order="left")
        .filter(is_later | (_IS_LAST & (pl.col("\0stated") <= _STATED)))
        # A correction often keeps its first report date. It was not known until this file came.
        .with_columns(pl.when(is_later).then(_STATED).otherwise(pl.lit(facts.end)).alias(SINCE))
        .drop("\0stated")
    )
