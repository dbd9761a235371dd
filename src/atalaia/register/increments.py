"""Files that add to what is held. The days that an export sends again are not added twice."""

import datetime as dt
import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from atalaia.core.errors import InputError
from atalaia.core.notes import Message, tell, warn
from atalaia.register.cells import COUNT, difference, stack
from atalaia.register.delivery import Delivery
from atalaia.register.draft import Draft
from atalaia.register.duplicate_files import STRONG, Similarity, judge, sends_again
from atalaia.register.manifest import Batch, FileFacts
from atalaia.register.running import refuse_sums

# For each batch, the rows that it stands for: those it sent, less the days a later one took over.
HeldRows = dict[int, tuple[Batch, pl.DataFrame]]


def revise(draft: Draft, arrivals: Sequence[Delivery], gone: Sequence[Batch]) -> None:
    """Works out again the batches that followed `gone`, then stores `arrivals`."""
    _mend(draft, gone)
    refuse_sums(draft, arrivals)
    timeline = _Timeline(draft.live, room=len(arrivals))
    for arrival in sorted(arrivals, key=_position):
        if arrival.all_new:
            _store(draft, arrival, {})
        else:
            held = timeline.near(arrival.facts)
            _refuse_resent_on_another_day(draft, arrival, held)
            _judge_and_store(draft, arrival, _held_rows(draft, arrival.facts, held))
        assert arrival.batch is not None
        timeline.add(arrival.batch)


class _Timeline:
    """The live batches, so that a file is compared only with those that share some of its days."""

    def __init__(self, batches: Sequence[Batch], room: int) -> None:
        self._batches: list[Batch] = []
        self._spans = np.zeros((2, len(batches) + room), np.int32)
        for batch in batches:
            self.add(batch)

    def add(self, batch: Batch) -> None:
        self._spans[:, len(self._batches)] = _span(batch)
        self._batches.append(batch)

    def near(self, facts: FileFacts) -> list[Batch]:
        """In order of arrival."""
        (first, last), (firsts, lasts) = _span(facts), self._spans[:, : len(self._batches)]
        return [self._batches[at] for at in np.flatnonzero((firsts <= last) & (first <= lasts))]


def _span(facts: FileFacts) -> tuple[int, int]:
    """Of its dates and report dates together."""
    first, last = min(facts.first_date, facts.start), max(facts.last_date, facts.end)
    return first.toordinal(), last.toordinal()


def _position(delivery: Delivery) -> tuple[dt.date, float, str]:
    return delivery.facts.end, float(delivery.frame["count"].sum()), delivery.facts.fingerprint


def _during(facts: FileFacts) -> pl.Expr:
    return pl.col(facts.axis).is_between(facts.start, facts.end)


def _held_rows(draft: Draft, new: FileFacts, held: Sequence[Batch]) -> HeldRows:
    start, end = new.start, new.end
    near = [b for b in held if b.start <= end and start <= b.end and not b.within]
    takers: dict[int, list[Batch]] = {}
    for batch in near:
        for origin in batch.follows:
            takers.setdefault(origin, []).append(batch)
    standing = {}
    for batch in near:
        later = takers.get(batch.origin, [])
        if not any(
            t.start <= max(batch.start, start) and min(batch.end, end) <= t.end for t in later
        ):
            rows = draft.sent(batch).filter(_during(new), *(~_during(taker) for taker in later))
            if rows.height:
                standing[batch.origin] = batch, rows
    return standing


def _judge_and_store(draft: Draft, delivery: Delivery, standing: HeldRows) -> None:
    facts, axis = delivery.facts, pl.col(delivery.facts.axis)
    relations, lost = {}, 0.0
    for origin, (batch, rows) in standing.items():
        new = delivery.frame.filter(_during(batch))
        similar = Similarity.of(new, rows)
        before = axis < min(facts.end, batch.end)
        earlier = Similarity.of(new.filter(before), rows.filter(before))
        relations[origin] = judge(delivery, batch, similar, earlier)
        lost += similar.lost * (relations[origin] != "other")
    if is_gathering := len(standing) > 1 and _gathers(delivery, standing):
        relations = dict.fromkeys(standing, "newer")
    for origin, relation in relations.items():
        if relation == "unclear":
            raise _unclear_overlap(facts, standing[origin][0])
    related = {origin: standing[origin] for origin in standing if relations[origin] != "other"}
    if others := [standing[origin][0] for origin in standing if origin not in related]:
        tell("register.both_count", name=facts.name, batch=others[-1])
    older = [standing[origin][0] for origin in related if relations[origin] == "older"]
    if any(batch.start <= facts.start and facts.end <= batch.end for batch in older):
        tell("register.adds_nothing", name=facts.name, batch=older[0])
        sent = delivery.frame
        draft.add(
            delivery, sent.clear(), {"sent": sent}, changed=0, follows=tuple(related), within=True
        )
        return
    # Reaching further back than a later export, it can be stored only if the two agree.
    for batch in older:
        if not Similarity.of(
            delivery.frame.filter(_during(batch)), standing[batch.origin][1]
        ).identical:
            raise _unclear_overlap(facts, batch)
    # The same rows cannot stand for two held files that happen to look alike.
    if len(related) > 1 and not is_gathering and _similarity(delivery, related).lost > lost + 0.5:
        raise _unclear_overlap(facts, standing[max(related)][0])
    _store(draft, delivery, related)


def _gathers(delivery: Delivery, standing: HeldRows) -> bool:
    """Whether it is several held files put together, such as a month of daily ones."""
    similar = _similarity(delivery, standing)
    return similar.is_plain and not similar.lost and similar.share_equal > 0.9


def _similarity(delivery: Delivery, standing: HeldRows) -> Similarity:
    held = stack(rows for _, rows in standing.values())
    axis = delivery.facts.axis
    return Similarity.of(delivery.frame.join(held.select(axis), axis, "semi"), held)


def _store(draft: Draft, delivery: Delivery, related: HeldRows) -> None:
    facts, sent = delivery.facts, delivery.frame
    if not related:
        draft.add(delivery, sent, changed=0, follows=(), within=False)
        return
    held = stack(rows for _, rows in related.values())
    rows = difference(sent, held)
    corrections = rows.join(held.select(facts.axis), facts.axis, "semi").filter(COUNT != 0)
    latest = max((batch for batch, _ in related.values()), key=lambda batch: batch.origin)
    tell("register.days_resent", name=facts.name, batch=latest)
    if corrections.height:
        warn(
            "register.counts_corrected",
            name=facts.name,
            counts=corrections.height,
            first=corrections[facts.axis].min(),
            count=corrections["count"].sum(),
        )
    links = {"changed": corrections.height, "follows": tuple(related), "within": False}
    draft.add(delivery, rows, {"sent": sent}, **links)


def _mend(draft: Draft, gone: Sequence[Batch]) -> None:
    # What stood behind each batch that is gone, and so stands behind its followers now.
    behind: dict[int, set[int]] = {}
    for batch in sorted(gone, key=lambda batch: batch.origin):
        behind[batch.origin] = {o for origin in batch.follows for o in behind.get(origin, {origin})}
    for batch in draft.live:
        lost = behind.keys() & batch.follows
        if not lost:
            continue
        delivery = Delivery(batch, draft.sent(batch))
        standing = _held_rows(draft, batch, [b for b in draft.live if b.origin < batch.origin])
        if batch.within:
            _judge_and_store(draft, delivery, standing)
            for origin in lost:
                behind[origin].add(batch.origin)
        else:
            kin = set(batch.follows).union(*(behind[origin] for origin in lost))
            _store(
                draft, delivery, {origin: standing[origin] for origin in standing if origin in kin}
            )


def _unclear_overlap(new: FileFacts, held: Batch) -> InputError:
    days = Message(f"register.axis_{new.axis}")
    return InputError(
        "register.unclear_overlap",
        name=new.name,
        held=held,
        days=days,
        start=max(new.start, held.start),
        end=min(new.end, held.end),
        other=held.name,
    )


def _refuse_resent_on_another_day(draft: Draft, delivery: Delivery, held: list[Batch]) -> None:
    """A growing export with no report dates of its own would count everything anew each day."""
    facts = delivery.facts
    if facts.kind == "finished" or facts.start != facts.end:
        return
    for batch in _neighbours(facts, held):
        similar = Similarity.of(
            *(t.drop("report_date") for t in (delivery.frame, draft.sent(batch)))
        )
        finding = Message("register.repeats_events", name=facts.name, batch=batch)
        if facts.dated_by != "column" and sends_again(delivery, batch, similar):
            raise InputError("register.would_count_twice", finding=finding)
        if similar.evidence >= STRONG and similar.is_plain and not similar.lost:
            warn("register.counted_twice", finding=finding)


def _neighbours(facts: FileFacts, held: list[Batch]) -> list[Batch]:
    """On either side: the files of the nearest day, and the nearest one with a similar name."""
    day, first, last = facts.end, facts.first_date, facts.last_date
    near = [b for b in held if b.first_date <= last and first <= b.last_date and not b.within]
    stem = re.sub(r"[0-9]", "", facts.name)
    found: dict[int, Batch] = {}
    for side in ([b for b in near if b.end < day], [b for b in near if b.start > day]):
        side.sort(key=lambda batch: abs(batch.end - day))
        namesake = next((b for b in side if re.sub(r"[0-9]", "", b.name) == stem), None)
        found |= {b.number: b for b in side if b.end == side[0].end or b is namesake}
    return list(found.values())
