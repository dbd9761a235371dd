"""From the rows of a table of counts to rows that do not overlap."""

from collections.abc import Collection, Set
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, permutations

import numpy as np
import polars as pl

from atalaia.core.arrays import Ints
from atalaia.core.errors import InputError
from atalaia.core.events import UNKNOWN
from atalaia.core.notes import Message
from atalaia.read.events.ordering import combined, numbered
from atalaia.read.events.overlap.books import Books
from atalaia.read.events.overlap.columns import UNWANTED, Column, day_codes
from atalaia.read.events.overlap.evidence import Basis, Relation, Sample
from atalaia.read.events.overlap.hierarchy import Ambiguity, Hierarchy, HierarchyFinder
from atalaia.read.events.overlap.key import PLACE_AMONG_REPEATS, Key, Labels, find_key
from atalaia.read.file_notes import FileNotes
from atalaia.read.options import ReadOptions
from atalaia.read.vocabulary import meant

_MOST_ORDERS = 6  # all those of three columns
_Nested = dict[Column, list[Relation]]


def without_overlaps(
    frame: pl.DataFrame, labels: Labels, options: ReadOptions, notes: FileNotes
) -> pl.DataFrame:
    if UNWANTED not in frame:
        return _Resolver(labels, options, notes).resolved(frame)
    # The rows that are left out show what their totals hold. They may also be the fault.
    with suppress(InputError):
        attempt = FileNotes(notes.name, silent=True)
        kept = _Resolver(labels, options, attempt).resolved(frame).filter(~pl.col(UNWANTED))
        if kept["count"].abs().sum():
            notes.adopt(attempt)
            return kept
    return _Resolver(labels, options, notes, False).resolved(frame.filter(~pl.col(UNWANTED)))


@dataclass(frozen=True)
class _Resolver:
    labels: Labels
    options: ReadOptions
    notes: FileNotes
    counts_gaps: bool = True  # as unknown: what a container has beyond its parts

    def resolved(self, frame: pl.DataFrame, done: Set[str] = frozenset()) -> pl.DataFrame:
        """`done` are the columns that an earlier round has balanced."""
        key = find_key(frame, self.labels, "add" if done else self.options.repeats, self.notes)
        samples = {c: Sample(key.frame, c, _without(key.columns, c)) for c in key.columns}
        found = {c: self._hierarchy(key, c, sample) for c, sample in samples.items()}
        is_crossed = len(samples) < 2 or all(sample.is_full for sample in samples.values())
        if key.refusal and not all(_parts_namesakes(*each, is_crossed) for each in found.items()):
            raise key.refusal
        nested = {
            column: [r for r in each.relations if not done or r.basis is Basis.ARITHMETIC]
            for column, each in found.items()
        }
        nested = {column: relations for column, relations in nested.items() if relations}
        frame, balancing = self._in_some_order(key, nested, done)
        # Where the table does not cross all its labels, one round can uncover more for the next.
        is_last = is_crossed or frame.height >= key.frame.height
        if not is_last:
            frame = self.resolved(frame, done | {column.name for column in nested})
        for column, hierarchy in found.items():
            ambiguity = hierarchy.ambiguity
            if ambiguity and (is_last or column in nested or _remains(ambiguity, column, frame)):
                self._refuse(column, ambiguity)
        self.notes.adopt(balancing)
        return frame

    def _in_some_order(
        self, key: Key, nested: _Nested, done: Set[str]
    ) -> tuple[pl.DataFrame, FileNotes]:
        """The columns that come first keep their detail, where the table does not cross them."""
        columns = sorted(nested, key=lambda column: len(column.labels))
        first = list(filter(self._is_named, columns))
        first += [c for c in columns if c not in first and _is_in(self.options.named_columns, c)]
        refusals = []
        for others in islice(permutations(c for c in columns if c not in first), _MOST_ORDERS):
            notes = FileNotes(self.notes.name, silent=True)
            order = {column: nested[column] for column in (*first, *others)}
            try:
                return self._balanced(key, order, done, notes), notes
            except InputError as refusal:
                refusals.append(refusal)
        raise refusals[0]

    def _is_named(self, column: Column) -> bool:
        return any(name in self.labels.named for name in column.spellings)

    def _stays_apart(self, column: Column) -> bool:
        return self._is_named(column) and not self.labels.are_stored

    def _hierarchy(self, key: Key, column: Column, sample: Sample) -> Hierarchy:
        if _is_in(self.options.add_up, column):
            return Hierarchy()
        is_named = self._is_named(column)
        found = HierarchyFinder(column, sample, is_named).find()
        if len(key.columns) > 1 and not (found.relations or found.ambiguity or sample.is_crossed):
            # A table that gives each division apart has no cell with both a total and its parts.
            found = HierarchyFinder(column, Sample(key.frame, column, []), is_named).find()
        # With no one level to choose, or with each label asked for, all remain as series.
        is_asked = _is_in(self.options.conditions, column)
        if self._stays_apart(column) and (found.ambiguity or is_asked):
            return replace(found, relations=_named_totals(found.relations))
        return found

    def _refuse(self, column: Column, ambiguity: Ambiguity) -> None:
        """Unless its labels are never added up."""
        title, label = column.title, ambiguity.label or "VALUE"
        finding = partial(Message, "events.ambiguous", title=title, finding=ambiguity.finding)
        if self._stays_apart(column):
            return self.notes.tell(finding(remedy=Message("events.own_series")))
        if column.name == PLACE_AMONG_REPEATS:
            raise self.notes.error(finding(remedy=Message("events.tell_apart")))
        apart = "" if self._is_named(column) else Message("events.keep_apart", title=title)
        remedy = Message("events.choose_rows", title=title, label=label, apart=apart)
        raise self.notes.error(finding(remedy=remedy))

    def _balanced(
        self, key: Key, nested: _Nested, done: Set[str], notes: FileNotes
    ) -> pl.DataFrame:
        """From the last column to the first, so that each compares sums that are already sound."""
        frame, codes = key.frame, {column: column.codes for column in key.columns}
        finer: dict[Column, Ints] = {
            column: np.zeros(len(column.labels), dtype=np.int64)
            for column in key.columns
            if column.name in done and column not in nested
        }
        for column, relations in reversed(nested.items()):
            # In a column that is balanced already, rows need share only their outermost label.
            labels = [codes[each] for each in _without(key.columns, column) if each not in finer]
            labels += [tops[codes[each]] for each, tops in finer.items()]
            cells = numbered(combined([*day_codes(frame), *labels], frame.height))
            is_shown = self._is_named(column) or self.labels.are_stored
            books = Books(column, [*finer], is_shown, self.counts_gaps, self.options, notes)
            try:
                frame, kept = books.balanced(frame, codes[column], cells, relations)
            except InputError:
                if not self._stays_apart(column) or relations == _named_totals(relations):
                    raise
                notes.warn("events.nested_series", title=column.title)
                frame, kept = books.balanced(frame, codes[column], cells, _named_totals(relations))
            codes = {each: own[kept] for each, own in codes.items()}
            finer[column] = _outermost(column, relations)
        return frame


def _is_in(names: Collection[str], column: Column) -> bool:
    titles = [name.lstrip("\x01") for name in (column.name, *column.dependents)]
    return any(meant(name, titles) for name in names)


def _without(columns: list[Column], column: Column) -> list[Column]:
    return [other for other in columns if other is not column]


def _remains(ambiguity: Ambiguity, column: Column, frame: pl.DataFrame) -> bool:
    """Whether its label outlived the later rounds, which also count rows as unknown."""
    return ambiguity.label in {*frame[column.name].unique()} - {None, UNKNOWN}


def _named_totals(relations: list[Relation]) -> list[Relation]:
    return [each for each in relations if each.basis in (Basis.TOTAL, Basis.MEMO)]


def _outermost(column: Column, relations: list[Relation]) -> Ints:
    tops = np.arange(len(column.labels))
    for relation in relations:
        tops[np.isin(tops, tops[[*relation.wholes, *relation.parts]])] = relation.wholes[0]
    return tops


def _parts_namesakes(column: Column, hierarchy: Hierarchy, is_crossed: bool) -> bool:
    """Either one contains the other, or the total needs both."""
    wholes = {label for relation in hierarchy.relations for label in relation.wholes}
    leaves = [label for at, label in enumerate(column.labels) if at not in wholes]
    return (hierarchy.is_closed and is_crossed) or len(set(leaves)) == len(leaves)
