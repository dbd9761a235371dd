"""Sorting the files of one ingest into those already seen and those to store."""

import datetime as dt
import hashlib
import logging
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import polars as pl

from atalaia.core.bad_files import FAILURES, blamed, without_culprits
from atalaia.core.errors import Clash, InputError
from atalaia.core.parallel import tracked
from atalaia.read.bytes.file_names import report_date_in_name
from atalaia.read.file_notes import counted
from atalaia.read.grid.sources import OnlyHeadings
from atalaia.read.vocabulary import name_key
from atalaia.register.delivery import Delivery, Terms, prepare, stored_options
from atalaia.register.draft import Draft, changing
from atalaia.register.manifest import Batch, Facts, Receipt, digest
from atalaia.register.revision import revise
from atalaia.register.stray_files import by_trust

log = logging.getLogger("atalaia")

Status = Literal["added", "known", "copy", "withdrawn"]
Holder = Delivery | int  # a file of this ingest, or the number of a batch


@dataclass(frozen=True)
class Outcome:
    name: str
    status: Status
    batch: Batch


def take_in(
    path: Path,
    sources: Sequence[Any],
    terms: Terms,
    refused: dict[int, BaseException] | None = None,
) -> list[Outcome]:
    """One outcome for each source. All of them are committed together, or none.

    With `refused`, a source that fails stops no other: its error is put there, by its place.
    """

    @contextmanager
    def judging(place: int) -> Iterator[None]:
        try:
            yield
        except FAILURES as error:
            if refused is None:
                raise
            refused[place] = blamed(error)

    receipts = {}
    for place, source in enumerate(sources):
        with judging(place):
            receipts[place] = _receipt(source, terms)
    # An order of our own, so that the order given changes nothing.
    order = sorted(receipts, key=lambda place: _position(receipts[place]))
    with changing(path) as draft:
        intake = _Intake(draft, terms, alone=len(sources) == 1)
        sorted_out = {}
        empty: list[str] = []
        for place in tracked(order, "Reading", len(order)):
            with judging(place):
                try:
                    sorted_out[place] = intake.sort(sources[place], receipts[place])
                except OnlyHeadings:
                    is_last_hope = refused is None and len(empty) + 1 == len(order)
                    if not terms.passes_empty or is_last_hope:
                        raise
                    empty.append(receipts[place].name)
        if refused is None:
            intake.store(intake.arrivals)
        else:
            for culprit, error in intake.store_what_fits():
                for place in [p for p, (_, holder) in sorted_out.items() if holder is culprit]:
                    refused[place] = Clash(error) if isinstance(error, InputError) else error
                    del sorted_out[place]
        outcomes = [
            Outcome(receipts[place].name, status, intake.batch_of(holder))
            for place, (status, holder) in sorted(sorted_out.items())
        ]
    if empty:
        log.warning(f"{empty[-1]} has headings and no rows{_and_so_for_others(len(empty))}.")
    _note_dates([arrival.facts for arrival in intake.arrivals])
    _note_copies([outcome for outcome in outcomes if outcome.status == "copy"])
    return outcomes


def _position(receipt: Receipt) -> tuple[dt.date, str, str, str]:
    return receipt.day or dt.date.max, receipt.name, receipt.folder, receipt.sha256


def _receipt(source: Any, terms: Terms) -> Receipt:
    options = dict(stored_options(terms))
    if not isinstance(source, str | os.PathLike):
        is_polars = isinstance(source, pl.DataFrame | pl.LazyFrame)
        text = source.lazy().collect().write_json() if is_polars else source.to_csv()
        return Receipt("the table", "", digest(text.encode()), options, terms.received)
    path = Path(source).absolute()
    try:
        with path.open("rb") as file:
            sha256 = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}. Name a table file.") from error
    in_name = report_date_in_name(path.name, terms.reading.date_order)
    day = terms.received or (None if terms.are_finished else in_name)
    name, folder = (
        part.encode(errors="replace").decode() for part in (path.name, path.parent.name)
    )
    return Receipt(name, folder or "/", sha256, options, day)


def _check_filters(draft: Draft, arrivals: Sequence[Delivery]) -> None:
    """A filter may leave nothing of some files. If it never left a row, it is mistyped."""
    complaints = [arrival.emptied for arrival in arrivals if arrival.emptied]
    if len(complaints) == len(arrivals) and not draft.live:
        raise complaints[0]
    if complaints:
        log.warning(f"{complaints[0]} It adds no events{_and_so_for_others(len(complaints))}.")


def _note_dates(arrivals: Sequence[Facts]) -> None:
    for dated_by, origin in (("name", "its name"), ("sent", "its Date header")):
        if dated := [facts for facts in arrivals if facts.dated_by == dated_by]:
            first, rest = dated[0], _and_so_for_others(len(dated))
            log.info(f"The report date of {first.name} is taken from {origin}: {first.end}{rest}.")


def _note_copies(copies: Sequence[Outcome]) -> None:
    if copies:
        first, others = copies[0], _and_so_for_others(len(copies))
        remedy = " If these are other events, add --all-new." if first.batch.adds_up else ""
        log.info(f"{first.name} has the data of {first.batch}, and adds nothing{others}.{remedy}")


def _and_so_for_others(files: int) -> str:
    return f", and so for {counted(files - 1, 'more file')}" if files > 1 else ""


class _Intake:
    def __init__(self, draft: Draft, terms: Terms, *, alone: bool) -> None:
        self.draft, self.terms, self.alone = draft, terms, alone
        self.arrivals: list[Delivery] = []
        self.gone: list[Batch] = []
        self._spellings = {name_key(name): name for batch in draft.live for name in batch.columns}
        self._by = {name_key(name) for name in terms.reading.by}
        # By the checksums of their files and of their data; the batches that count come last.
        self._holders: dict[str, list[Holder]] = defaultdict(list)
        for batch in sorted(
            draft.batches.values(), key=lambda b: (not b.withdrawn, not b.replaced)
        ):
            self._index(batch.number, batch)

    def sort(self, source: Any, receipt: Receipt) -> tuple[Status, Holder]:
        holder = self._holder_of(receipt.sha256, receipt)
        if holder is not None and self._take_back(holder):
            holder = None
        if holder is not None and (status := self._recognise(holder, receipt)):
            return status, holder
        delivery = prepare(source, receipt, self.terms, self.draft.key, self._spellings)
        receipt = delivery.facts.receipts[0]  # its content may have shown its day
        if holder is not None:
            return self._reread(holder, delivery.facts), holder
        holder = self._holder_of(delivery.facts.fingerprint, receipt, delivery.facts)
        if holder is not None and not self._take_back(holder):
            self._check_day(holder, receipt)
            self._add_receipt(holder, receipt)
            return "withdrawn" if self._is_withdrawn(holder) else "copy", holder
        self.arrivals.append(delivery)
        self._index(delivery, delivery.facts)
        return "added", delivery

    def store(self, arrivals: list[Delivery]) -> None:
        self.arrivals = sorted(arrivals, key=lambda arrival: _position(arrival.facts.receipts[0]))
        if arrivals:
            _check_filters(self.draft, self.arrivals)
            revise(self.draft, self.arrivals, self.gone)

    def store_what_fits(self) -> list[tuple[Delivery, BaseException]]:
        """Returns the arrivals that were left out. None is parsed again."""
        arrivals, batches, held = self.arrivals, dict(self.draft.batches), self.draft.live

        def attempt(some: list[Delivery]) -> None:
            # What an earlier attempt wrote is on the shelf, and is cleared away as uncommitted.
            self.draft.batches = dict(batches)
            self.store(some)

        culprits = without_culprits(arrivals, attempt, lambda: by_trust(arrivals, held))
        if len(culprits) == len(arrivals):
            attempt([])
        return culprits

    def batch_of(self, holder: Holder) -> Batch:
        batch = self.draft.batches[holder] if isinstance(holder, int) else holder.batch
        assert batch is not None
        if batch.replaced:  # perhaps worked out again during this very ingest
            batch = [b for b in self.draft.batches.values() if b.origin == batch.origin][-1]
        return batch

    def _facts(self, holder: Holder) -> Facts:
        return self.draft.batches[holder] if isinstance(holder, int) else holder.facts

    def _name(self, holder: Holder) -> str:
        return str(self.draft.batches[holder]) if isinstance(holder, int) else holder.facts.name

    def _is_withdrawn(self, holder: Holder) -> bool:
        return isinstance(holder, int) and self.draft.batches[holder].withdrawn

    def _is_made_from(self, holder: Holder, receipt: Receipt) -> bool:
        if isinstance(holder, int) and self.draft.batches[holder].replaced:
            return False
        first = self._facts(holder).receipts[0]
        return first.place == receipt.place and receipt.day in (None, first.day)

    def _index(self, holder: Holder, facts: Facts) -> None:
        for checksum in {facts.fingerprint, *(receipt.sha256 for receipt in facts.receipts)}:
            self._holders[checksum].append(holder)

    def _holder_of(
        self, checksum: str, receipt: Receipt, new: Facts | None = None
    ) -> Holder | None:
        holders = self._holders[checksum]
        own = [holder for holder in holders if self._is_made_from(holder, receipt)]
        for holder in reversed(own if own or self.terms.all_new else holders):
            facts = self._facts(holder)
            # A whole table that is the same on another day is news: nothing has changed.
            by_day = not facts.adds_up and facts.dated_by != "column"
            if by_day and receipt.day not in (None, facts.end):
                continue
            if new is None or (new.kind == facts.kind and _same_rows(new, facts)):
                return holder
        return None

    def _take_back(self, holder: Holder) -> bool:
        """Makes way for a file that is to be read afresh."""
        if not self.terms.again or not isinstance(holder, int):
            return False
        batch = self.draft.batches[holder]
        if batch.withdrawn and not self.alone:  # or a whole inbox would bring back its wrong files
            return any(gone.number == holder for gone in self.gone)
        self.draft.update(batch, withdrawn=True, replaced=True)
        if not batch.withdrawn:
            self.gone.append(self.draft.batches[holder])
        return True

    def _recognise(self, holder: Holder, receipt: Receipt) -> Status | None:
        """What a file seen before comes to, if that can be told without parsing it."""
        facts = self._facts(holder)
        if self._is_withdrawn(holder):
            if self.alone:
                log.warning("%s was withdrawn. To take it back, add --again.", receipt.name)
            return "withdrawn"
        seen = [seen for seen in facts.receipts if seen.sha256 == receipt.sha256]
        if all(receipt.options != one.options for one in seen):
            return None
        if not self._by <= {name_key(name) for name in facts.columns}:
            return None
        self._check_day(holder, receipt)
        return "known" if any(receipt.place == one.place for one in seen) else "copy"

    def _reread(self, holder: Holder, new: Facts) -> Status:
        """Takes the same bytes under other options only if they come to the same data."""
        facts, receipt = self._facts(holder), new.receipts[0]
        if (new.fingerprint, new.kind) != (facts.fingerprint, facts.kind):
            then, now = facts.receipts[0].options, receipt.options
            names = [name for name in sorted(then | now) if then.get(name) != now.get(name)]
            options = ", ".join(f"--{name.replace('_', '-')}" for name in names or ["by"])
            raise Clash(
                f"{receipt.name} is held as {self._name(holder)}, but was read with other options "
                f"({options}), and these would change what is stored. Use the same options, or "
                "ingest it with --again to store it afresh."
            )
        self._check_day(holder, receipt)
        self._add_receipt(holder, receipt)
        return "known"

    def _check_day(self, holder: Holder, receipt: Receipt) -> None:
        facts = self._facts(holder)
        if facts.dated_by == "column" or receipt.day in (None, facts.last_report):
            return
        if not self.terms.received and (receipt.name == facts.name or self._is_withdrawn(holder)):
            return
        then = f"reported on {facts.last_report}" if facts.last_report else "with no report date"
        finding = (
            f"{receipt.name}, of {receipt.day}, has the same data as {self._name(holder)}, {then}"
        )
        remedy = "If that day is wrong, add --again. If these are other events, add --all-new."
        if self.terms.received:
            raise InputError(f"{finding}. {remedy}")
        log.warning("%s, and does not count again. %s", finding, remedy)

    def _add_receipt(self, holder: Holder, receipt: Receipt) -> None:
        receipts = (*self._facts(holder).receipts, receipt)
        if isinstance(holder, int):
            self.draft.update(self.draft.batches[holder], receipts=receipts)
        else:
            holder.facts = replace(holder.facts, receipts=receipts)
        self._holders[receipt.sha256].append(holder)


def _same_rows(new: Facts, held: Facts) -> bool:
    """Equal counts may be of different people, in the columns that are not stored."""
    return new.marks == held.marks or not (new.marks and held.marks)
