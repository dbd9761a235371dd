"""Files that add to what is held. The days that an export sends again are not added twice."""

import datetime as dt
import logging
import re
from collections.abc import Sequence

import polars as pl

from atalaia.core.errors import InputError
from atalaia.register.cells import COUNT, difference, stack
from atalaia.register.delivery import Delivery
from atalaia.register.draft import Draft
from atalaia.register.duplicate_files import STRONG, Likeness, judge, sends_again
from atalaia.register.manifest import Batch, Facts
from atalaia.register.running import refuse_sums

log = logging.getLogger("atalaia")

# For each batch, the rows that it stands for: those it sent, less the days a later one took over.
Shares = dict[int, tuple[Batch, pl.DataFrame]]


def revise(draft: Draft, arrivals: Sequence[Delivery], gone: Sequence[Batch]) -> None:
    """Works out again the batches that followed `gone`, then stores `arrivals`."""
    _mend(draft, gone)
    refuse_sums(draft, arrivals)
    for arrival in sorted(arrivals, key=_position):
        if arrival.all_new:
            _store(draft, arrival, {})
            continue
        held = draft.live
        _refuse_resent_on_another_day(draft, arrival, held)
        _judge_and_store(draft, arrival, _shares(draft, arrival.facts, held))


def _position(delivery: Delivery) -> tuple[dt.date, float, str]:
    return delivery.facts.end, float(delivery.frame["count"].sum()), delivery.facts.fingerprint


def _during(facts: Facts) -> pl.Expr:
    return pl.col(facts.axis).is_between(facts.start, facts.end)


def _shares(draft: Draft, new: Facts, held: Sequence[Batch]) -> Shares:
    start, end = new.start, new.end
    near = [b for b in held if b.start <= end and start <= b.end and not b.within]
    takers: dict[int, list[Batch]] = {}
    for batch in near:
        for origin in batch.follows:
            takers.setdefault(origin, []).append(batch)
    shares = {}
    for batch in near:
        later = takers.get(batch.origin, [])
        if not any(
            t.start <= max(batch.start, start) and min(batch.end, end) <= t.end for t in later
        ):
            rows = draft.sent(batch).filter(_during(new), *(~_during(taker) for taker in later))
            if rows.height:
                shares[batch.origin] = batch, rows
    return shares


def _judge_and_store(draft: Draft, delivery: Delivery, shares: Shares) -> None:
    facts, axis = delivery.facts, pl.col(delivery.facts.axis)
    verdicts, lost = {}, 0.0
    for origin, (batch, rows) in shares.items():
        new = delivery.frame.filter(_during(batch))
        like = Likeness.of(new, rows)
        before = axis < min(facts.end, batch.end)
        earlier = Likeness.of(new.filter(before), rows.filter(before))
        verdicts[origin] = judge(delivery, batch, like, earlier)
        lost += like.lost * (verdicts[origin] != "other")
    if is_gathering := len(shares) > 1 and _gathers(delivery, shares):
        verdicts = dict.fromkeys(shares, "newer")
    for origin, verdict in verdicts.items():
        if verdict == "doubt":
            raise _doubt(facts, shares[origin][0])
    related = {origin: shares[origin] for origin in shares if verdicts[origin] != "other"}
    if others := [shares[origin][0] for origin in shares if origin not in related]:
        log.info(
            "%s shares days with %s, but has other events. Both count.", facts.name, others[-1]
        )
    older = [shares[origin][0] for origin in related if verdicts[origin] == "older"]
    if any(batch.start <= facts.start and facts.end <= batch.end for batch in older):
        log.info(
            "%s adds nothing to %s. If these are other events, add --again --all-new.",
            *(facts.name, older[0]),
        )
        sent = delivery.frame
        draft.add(
            delivery, sent.clear(), {"sent": sent}, changed=0, follows=tuple(related), within=True
        )
        return
    # Reaching further back than a later export, it can be stored only if the two agree.
    for batch in older:
        if not Likeness.of(
            delivery.frame.filter(_during(batch)), shares[batch.origin][1]
        ).identical:
            raise _doubt(facts, batch)
    # The same rows cannot stand for two held files that happen to look alike.
    if len(related) > 1 and not is_gathering and _likeness(delivery, related).lost > lost + 0.5:
        raise _doubt(facts, shares[max(related)][0])
    _store(draft, delivery, related)


def _gathers(delivery: Delivery, shares: Shares) -> bool:
    """Whether it is several held files put together, such as a month of daily ones."""
    like = _likeness(delivery, shares)
    return like.is_plain and not like.lost and like.share_equal > 0.9


def _likeness(delivery: Delivery, shares: Shares) -> Likeness:
    held = stack(rows for _, rows in shares.values())
    axis = delivery.facts.axis
    return Likeness.of(delivery.frame.join(held.select(axis), axis, "semi"), held)


def _store(draft: Draft, delivery: Delivery, related: Shares) -> None:
    facts, sent = delivery.facts, delivery.frame
    if not related:
        draft.add(delivery, sent, changed=0, follows=(), within=False)
        return
    held = stack(rows for _, rows in related.values())
    rows = difference(sent, held)
    corrections = rows.join(held.select(facts.axis), facts.axis, "semi").filter(COUNT != 0)
    latest = max((batch for batch, _ in related.values()), key=lambda batch: batch.origin)
    log.info("%s sends again days held from %s. Only what is new is stored.", facts.name, latest)
    if corrections.height:
        log.warning(
            "%s corrects %s counts on days already held, the first on %s; the total changes by %s.",
            *(facts.name, f"{corrections.height:,}", corrections[facts.axis].min()),
            f"{corrections['count'].sum():+,.10g}",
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
        shares = _shares(draft, batch, [b for b in draft.live if b.origin < batch.origin])
        if batch.within:
            _judge_and_store(draft, delivery, shares)
            for origin in lost:
                behind[origin].add(batch.origin)
        else:
            kin = set(batch.follows).union(*(behind[origin] for origin in lost))
            _store(draft, delivery, {origin: shares[origin] for origin in shares if origin in kin})


def _doubt(new: Facts, held: Batch) -> InputError:
    days = "dates" if new.kind == "finished" else "report days"
    return InputError(
        f"{new.name} overlaps {held} on the {days} {max(new.start, held.start)} to "
        f"{min(new.end, held.end)}, and it is not clear whether it repeats those events or adds to "
        f"them. If it replaces {held.name}, withdraw that first with `atalaia withdraw`, or leave "
        "it out. If both count, ingest it with --all-new."
    )


def _refuse_resent_on_another_day(draft: Draft, delivery: Delivery, held: list[Batch]) -> None:
    """A growing export with no report dates of its own would count everything anew each day."""
    facts = delivery.facts
    if facts.kind == "finished" or facts.start != facts.end:
        return
    for batch in _neighbours(facts, held):
        like = Likeness.of(*(t.drop("report_date") for t in (delivery.frame, draft.sent(batch))))
        finding = f"{facts.name} seems to repeat the events of {batch}, under another report date"
        if facts.dated_by != "column" and sends_again(delivery, batch, like):
            raise InputError(
                f"{finding}, and they would count twice. Use --snapshot if each file is the whole "
                "table, --id COL if its records have identifiers, or --all-new if both count."
            )
        if like.evidence >= STRONG and like.is_plain and not like.lost:
            log.warning("%s. Both count. If each is the whole table, use --snapshot.", finding)


def _neighbours(facts: Facts, held: list[Batch]) -> list[Batch]:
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
