"""Sorting the files of one ingest into those already seen and those to store."""

import datetime as dt
import hashlib
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

import polars as pl

from atalaia.core.bad_files import FAILURES, blamed, without_bad_files
from atalaia.core.checks import flag_of
from atalaia.core.errors import Clash, InputError
from atalaia.core.files import when_free
from atalaia.core.notes import Message, tell, warn
from atalaia.core.parallel import tracked
from atalaia.read.bytes.file_names import report_date_in_name
from atalaia.read.grid.sources import OnlyHeadings
from atalaia.read.vocabulary import name_key
from atalaia.register.delivery import Delivery, IngestOptions, prepare, stored_options
from atalaia.register.draft import Draft, changing
from atalaia.register.manifest import Batch, FileFacts, Receipt, digest
from atalaia.register.read_ahead import ReadAhead, reading_ahead
from atalaia.register.revision import revise
from atalaia.register.stray_files import feed_first

_PIECE = 2**16
FileStatus = Literal["added", "known", "copy", "withdrawn"]
Holder = Delivery | int  # a file of this ingest, or the number of a batch


@dataclass(frozen=True)
class FileOutcome:
    name: str
    status: FileStatus
    batch: Batch


def take_in(
    path: Path,
    sources: Sequence[Any],
    terms: IngestOptions,
    refused: dict[int, BaseException] | None = None,
) -> list[FileOutcome]:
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

    receipts, options = {}, dict(stored_options(terms))
    for place, source in enumerate(sources):
        with judging(place):
            receipts[place] = _receipt(source, terms, options)
    # An order of our own, so that the order given changes nothing.
    order = sorted(receipts, key=lambda place: _position(receipts[place]))
    with changing(path) as draft:
        intake = _Intake(draft, terms, alone=len(sources) == 1)
        sorted_out = {}
        empty: list[str] = []
        files = {place: (sources[place], receipts[place]) for place in order}
        with intake.reading_ahead(files) as ahead:
            for place in tracked(order, "Reading", len(order)):
                with judging(place):
                    try:
                        sorted_out[place] = intake.sort(*files[place], partial(ahead.take, place))
                    except OnlyHeadings:
                        is_last_hope = refused is None and len(empty) + 1 == len(order)
                        if not terms.passes_empty or is_last_hope:
                            raise
                        empty.append(receipts[place].name)
        if refused is None:
            intake.store(intake.arrivals)
        else:
            for bad_file, error in intake.store_what_fits():
                for place in [p for p, (_, holder) in sorted_out.items() if holder is bad_file]:
                    refused[place] = (
                        Clash(error.message) if isinstance(error, InputError) else error
                    )
                    del sorted_out[place]
        outcomes = [
            FileOutcome(receipts[place].name, status, intake.batch_of(holder))
            for place, (status, holder) in sorted(sorted_out.items())
        ]
    if empty:
        warn("register.only_headings", name=empty[-1], others=_and_so_for_others(len(empty)))
    _note_dates([arrival.facts for arrival in intake.arrivals])
    _note_copies([outcome for outcome in outcomes if outcome.status == "copy"])
    return outcomes


def _position(receipt: Receipt) -> tuple[dt.date, str, str, str]:
    return receipt.day or dt.date.max, receipt.name, receipt.folder, receipt.sha256


def _receipt(source: Any, terms: IngestOptions, options: dict[str, Any]) -> Receipt:
    if not isinstance(source, str | os.PathLike):
        is_polars = isinstance(source, pl.DataFrame | pl.LazyFrame)
        text = source.lazy().collect().write_json() if is_polars else source.to_csv()
        return Receipt("the table", "", digest(text.encode()), options, terms.received)
    path = Path(source).absolute()
    try:
        with when_free(lambda: path.open("rb")) as file:
            sha256 = hashlib.sha256()
            while piece := file.read(_PIECE):  # file_digest clears a large buffer for each file
                sha256.update(piece)
    except OSError as error:
        # Windows also denies a folder. Path.is_dir would itself raise where access is denied.
        if isinstance(error, PermissionError) and not os.path.isdir(path):  # noqa: PTH112
            raise InputError("core.read_denied", path=source) from error
        raise InputError("register.cannot_open", source=source, cause=error.strerror) from error
    in_name = report_date_in_name(path.name, terms.reading.date_order)
    day = terms.received or (None if terms.are_finished else in_name)
    name, folder = (
        part.encode(errors="replace").decode() for part in (path.name, path.parent.name)
    )
    return Receipt(name, folder or "/", sha256.hexdigest(), options, day)


def _check_filters(draft: Draft, arrivals: Sequence[Delivery]) -> None:
    """A filter may leave nothing of some files. If it never left a row, it is mistyped."""
    complaints = [arrival.emptied for arrival in arrivals if arrival.emptied]
    if len(complaints) == len(arrivals) and not draft.live:
        raise complaints[0]
    if complaints:
        warn("register.emptied", error=complaints[0], others=_and_so_for_others(len(complaints)))


def _note_dates(arrivals: Sequence[FileFacts]) -> None:
    for dated_by in ("name", "sent"):
        origin = Message(f"register.taken_from_{dated_by}")
        if dated := [facts for facts in arrivals if facts.dated_by == dated_by]:
            first, rest = dated[0], _and_so_for_others(len(dated))
            tell("register.dated_by", name=first.name, origin=origin, end=first.end, rest=rest)


def _note_copies(copies: Sequence[FileOutcome]) -> None:
    if copies:
        first, others = copies[0], _and_so_for_others(len(copies))
        remedy = Message("register.add_all_new") if first.batch.adds_up else ""
        tell("register.copy", name=first.name, batch=first.batch, others=others, remedy=remedy)


def _and_so_for_others(files: int) -> Message | str:
    return Message("register.and_others", files=files - 1) if files > 1 else ""


class _Intake:
    def __init__(self, draft: Draft, terms: IngestOptions, *, alone: bool) -> None:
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

    def reading_ahead(
        self, files: dict[int, tuple[Any, Receipt]]
    ) -> AbstractContextManager[ReadAhead]:
        """Of the files that are sure to be parsed, or nearly."""
        new = {
            place: (source, receipt)
            for place, (source, receipt) in files.items()
            if self.terms.again or receipt.sha256 not in self._holders
        }
        return reading_ahead(new, self.terms, lambda: self.draft.key, self._spellings)

    def sort(
        self, source: Any, receipt: Receipt, parsed: Callable[[dict[str, str]], Delivery | None]
    ) -> tuple[FileStatus, Holder]:
        holder = self._holder_of(receipt.sha256, receipt)
        if holder is not None and self._take_back(holder):
            holder = None
        if holder is not None and (status := self._recognise(holder, receipt)):
            return status, holder
        delivery = parsed(self._spellings) or prepare(
            source, receipt, self.terms, self.draft.key, self._spellings
        )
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

        bad = without_bad_files(arrivals, attempt, lambda: feed_first(arrivals, held))
        if len(bad) == len(arrivals):
            attempt([])
        return bad

    def batch_of(self, holder: Holder) -> Batch:
        batch = self.draft.batches[holder] if isinstance(holder, int) else holder.batch
        assert batch is not None
        if batch.replaced:  # perhaps worked out again during this very ingest
            batch = [b for b in self.draft.batches.values() if b.origin == batch.origin][-1]
        return batch

    def _facts(self, holder: Holder) -> FileFacts:
        return self.draft.batches[holder] if isinstance(holder, int) else holder.facts

    def _name(self, holder: Holder) -> Message | str:
        return self.draft.batches[holder].message if isinstance(holder, int) else holder.facts.name

    def _is_withdrawn(self, holder: Holder) -> bool:
        return isinstance(holder, int) and self.draft.batches[holder].withdrawn

    def _is_made_from(self, holder: Holder, receipt: Receipt) -> bool:
        if isinstance(holder, int) and self.draft.batches[holder].replaced:
            return False
        first = self._facts(holder).receipts[0]
        return first.place == receipt.place and receipt.day in (None, first.day)

    def _index(self, holder: Holder, facts: FileFacts) -> None:
        for checksum in {facts.fingerprint, *(receipt.sha256 for receipt in facts.receipts)}:
            self._holders[checksum].append(holder)

    def _holder_of(
        self, checksum: str, receipt: Receipt, new: FileFacts | None = None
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

    def _recognise(self, holder: Holder, receipt: Receipt) -> FileStatus | None:
        """What a file seen before comes to, if that can be told without parsing it."""
        facts = self._facts(holder)
        if self._is_withdrawn(holder):
            if self.alone:
                warn("register.was_withdrawn", name=receipt.name)
            return "withdrawn"
        seen = [seen for seen in facts.receipts if seen.sha256 == receipt.sha256]
        if all(receipt.options != one.options for one in seen):
            return None
        if not self._by <= {name_key(name) for name in facts.columns}:
            return None
        self._check_day(holder, receipt)
        return "known" if any(receipt.place == one.place for one in seen) else "copy"

    def _reread(self, holder: Holder, new: FileFacts) -> FileStatus:
        """Takes the same bytes under other options only if they come to the same data."""
        facts, receipt = self._facts(holder), new.receipts[0]
        if (new.fingerprint, new.kind) != (facts.fingerprint, facts.kind):
            then, now = facts.receipts[0].options, receipt.options
            names = [name for name in sorted(then | now) if then.get(name) != now.get(name)]
            options = ", ".join(flag_of(name) for name in names or ["by"])
            raise Clash(
                "register.other_options",
                name=receipt.name,
                held=self._name(holder),
                options=options,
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
        then = (
            Message("register.reported_on", day=facts.last_report)
            if facts.last_report
            else Message("register.undated")
        )
        finding = Message(
            "register.same_data",
            name=receipt.name,
            day=receipt.day,
            held=self._name(holder),
            then=then,
        )
        remedy = Message("register.again_or_all_new")
        if self.terms.received:
            raise InputError("register.same_data_refused", finding=finding, remedy=remedy)
        warn("register.same_data_ignored", finding=finding, remedy=remedy)

    def _add_receipt(self, holder: Holder, receipt: Receipt) -> None:
        receipts = (*self._facts(holder).receipts, receipt)
        if isinstance(holder, int):
            self.draft.update(self.draft.batches[holder], receipts=receipts)
        else:
            holder.facts = replace(holder.facts, receipts=receipts)
        self._holders[receipt.sha256].append(holder)


def _same_rows(new: FileFacts, held: FileFacts) -> bool:
    """Equal counts may be of different people, in the columns that are not stored."""
    return new.marks == held.marks or not (new.marks and held.marks)
