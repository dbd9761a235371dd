"""From the rows of a table of counts to rows that do not overlap."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, permutations

import numpy as np
import polars as pl

from atalaia.core.arrays import Ints
from atalaia.core.events import UNKNOWN
from atalaia.read.events.overlap.books import Balancer, Books
from atalaia.read.events.overlap.columns import UNWANTED, Column, Overlap
from atalaia.read.events.overlap.evidence import Basis, Relation, Sample
from atalaia.read.events.overlap.hierarchy import Hierarchy, find_hierarchy
from atalaia.read.events.overlap.key import PLACE_AMONG_REPEATS, Key, find_key
from atalaia.read.file_notes import FileNotes
from atalaia.read.options import ReadOptions
from atalaia.read.vocabulary import meant

_MOST_ORDERS = 6
_Nested = dict[Column, list[Relation]]


@dataclass(frozen=True)
class Labels:
    """The columns of labels, by their names in the frame."""

    names: list[str]
    named: Collection[str]  # by --by
    are_stored: bool  # so that even those named will be added up
    has_deliveries: bool  # beside a column of report dates, each row is an increment
    spare: Callable[[pl.DataFrame], list[pl.Series]]  # the other columns, for these rows


def without_overlaps(
    frame: pl.DataFrame, labels: Labels, options: ReadOptions, notes: FileNotes
) -> pl.DataFrame:
    counts_gaps = True
    if UNWANTED in frame:
        # The rows that are left out show what their totals hold. They may also be the fault.
        with suppress(Overlap):
            held = FileNotes(notes.name, silent=True)
            kept = _Resolver(labels, options, held, True).resolved(frame).filter(~pl.col(UNWANTED))
            if kept["count"].abs().sum():
                notes.adopt(held)
                return kept
        frame, counts_gaps = frame.filter(~pl.col(UNWANTED)), False
    return _Resolver(labels, options, notes, counts_gaps).resolved(frame)


@dataclass(frozen=True)
class _Resolver:
    labels: Labels
    options: ReadOptions
    notes: FileNotes
    counts_gaps: bool

    def resolved(self, frame: pl.DataFrame, done: frozenset[str] = frozenset()) -> pl.DataFrame:
        """`done` are the columns that an earlier round has balanced."""
        labels, repeats = self.labels, "add" if done else self.options.repeats
        spare = partial(labels.spare, frame)
        key = find_key(
            frame, labels.names, labels.named, spare, repeats, labels.has_deliveries, self.notes
        )
        samples = {c: Sample(key.frame, c, _without(key.columns, c)) for c in key.columns}
        found = {c: self._hierarchy(key, c, sample) for c, sample in samples.items()}
        is_crossed = len(samples) < 2 or all(sample.is_full for sample in samples.values())
        if key.repeats and not all(_parts_namesakes(*each, is_crossed) for each in found.items()):
            raise key.repeats
        nested = {
            column: [r for r in each.relations if not done or r.basis is Basis.ARITHMETIC]
            for column, each in found.items()
        }
        nested = {column: relations for column, relations in nested.items() if relations}
        held = FileNotes(self.notes.name, silent=True)
        frame = self._in_some_order(key, nested, done, held) if nested else key.frame
        # Where the table does not cross all its labels, one round can uncover more for the next.
        if not is_crossed and frame.height < key.frame.height:
            frame = self.resolved(frame, done | {column.name for column in nested})
            found = {
                c: each
                for c, each in found.items()
                if c in nested or _is_still_listed(c, each, frame)
            }
        for column, hierarchy in found.items():
            self._refuse_ambiguity(column, hierarchy)
        self.notes.adopt(held)
        return frame

    def _in_some_order(
        self, key: Key, nested: _Nested, done: frozenset[str], notes: FileNotes
    ) -> pl.DataFrame:
        """The columns that come first keep their detail, where the table does not cross them."""
        columns = sorted(nested, key=lambda column: len(column.labels))
        first = [column for column in columns if self._is_named(column)]
        filtered = self.options.named_columns
        first += [c for c in columns if c not in first and self._is_in(filtered, c)]
        refusals = []
        for others in islice(permutations(c for c in columns if c not in first), _MOST_ORDERS):
            held = FileNotes(notes.name, silent=True)
            try:
                frame = self._balanced(key, {c: nested[c] for c in (*first, *others)}, done, held)
            except Overlap as refusal:
                refusals.append(refusal)
            else:
                notes.adopt(held)
                return frame
        raise refusals[0]

    def _is_named(self, column: Column) -> bool:
        return any(name in self.labels.named for name in column.spellings)

    def _stays_apart(self, column: Column) -> bool:
        return self._is_named(column) and not self.labels.are_stored

    def _is_in(self, names: Collection[str], column: Column) -> bool:
        titles = [name.lstrip("\x01") for name in (column.name, *column.dependents)]
        return any(meant(name, titles) for name in names)

    def _hierarchy(self, key: Key, column: Column, sample: Sample) -> Hierarchy:
        if self._is_in(self.options.add_up, column):
            return Hierarchy()
        is_named = self._is_named(column)
        found = find_hierarchy(column, sample, is_named)
        if len(key.columns) > 1 and not (found.relations or found.ambiguity or sample.is_full):
            # A table that gives each division apart has no cell with both a total and its parts.
            found = find_hierarchy(column, Sample(key.frame, column, []), is_named)
        # With no one level to choose, or with each label asked for, all remain as series.
        is_asked = self._is_in(self.options.conditions, column)
        if self._stays_apart(column) and (found.ambiguity or is_asked):
            return replace(found, relations=_named_totals(found.relations))
        return found

    def _refuse_ambiguity(self, column: Column, hierarchy: Hierarchy) -> None:
        if (ambiguity := hierarchy.ambiguity) is None:
            return
        title = column.title
        finding = f"in column {title!r}, {ambiguity.finding}, so a sum may count events twice"
        if self._stays_apart(column):
            self.notes.tell(f"{finding}. Each is a series of its own.")
            return
        remedy = f'Choose rows with --where "{title}={ambiguity.label or "VALUE"}" or with !=, '
        remedy += "" if self._is_named(column) else f'or keep them apart with --by "{title}", '
        remedy += f'or give --add-up "{title}" if they are all different events.'
        if column.name == PLACE_AMONG_REPEATS:
            remedy = "Add a column that tells them apart, or give --repeats first, last or add."
        raise Overlap(f"{self.notes.name}: {finding}. {remedy}")

    def _balanced(
        self, key: Key, nested: _Nested, done: frozenset[str], notes: FileNotes
    ) -> pl.DataFrame:
        """From the last column to the first, so that each compares sums that are already sound."""
        books = Books(key.frame, {column.name: column.codes for column in key.columns})
        finer: dict[Column, Ints] = {
            column: np.zeros(len(column.labels), dtype=np.int64)
            for column in key.columns
            if column.name in done and column not in nested
        }
        for column, relations in reversed(nested.items()):
            exact = [each.name for each in _without(key.columns, column) if each not in finer]
            cells = books.cells(exact, {each.name: tops for each, tops in finer.items()})
            is_shown = self._is_named(column) or self.labels.are_stored
            balancer = Balancer(column, [*finer], is_shown, self.counts_gaps, self.options, notes)
            try:
                books = balancer.balanced(books, cells, relations)
            except Overlap:
                if not self._stays_apart(column) or relations == _named_totals(relations):
                    raise
                notes.warn(f"some labels of {column.title!r} contain others. Do not add them up.")
                books = balancer.balanced(books, cells, _named_totals(relations))
            finer[column] = _outermost(column, relations)
        return books.frame


def _without(columns: list[Column], column: Column) -> list[Column]:
    return [other for other in columns if other is not column]


def _is_still_listed(column: Column, hierarchy: Hierarchy, frame: pl.DataFrame) -> bool:
    """Whether the ambiguous label outlived the later rounds, which also count rows as unknown."""
    label = hierarchy.ambiguity and hierarchy.ambiguity.label
    return label not in (None, UNKNOWN) and label in set(frame[column.name].unique())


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
