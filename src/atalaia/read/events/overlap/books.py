"""Each container is checked against its parts, and gives way to them."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.core.blanks import AMOUNTS, CELLS, LEAST, MOST
from atalaia.core.events import UNKNOWN
from atalaia.core.notes import Message, Phrase, quoted
from atalaia.read.events.overlap.columns import Column, day_codes, period_in
from atalaia.read.events.overlap.evidence import Basis, Relation
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.table import ROW
from atalaia.read.layout.own_total import ESTIMATED_FROM, LARGEST_GAP
from atalaia.read.options import ReadOptions

_FEW_EVENTS = 2  # by which one cell's parts may pass their total, as a slip
_MANY_EVENTS = 50  # a gap of so many in one cell, and as large as its parts, is no unknown category


class _Sums:
    """A container, and the sum of its parts. Arrays are [cell], or [cell, amount]."""

    def __init__(
        self, rows: pl.DataFrame, whole: Floats, parts: Floats, terms: Ints, unit: float
    ) -> None:
        self.rows, self.whole, self.parts = rows, whole, parts
        stated, summed, none = whole[:, 0], parts[:, 0], np.zeros(len(whole))
        self.gap = np.round(stated - summed, 9)
        names = ("count", *AMOUNTS)
        theirs, ours = (dict(zip(names, each.T, strict=False)) for each in (whole, parts))
        self.is_known: Flags = theirs.get(CELLS, none) < 0.5
        self.is_lacking: Flags = ours.get(CELLS, none) > 0.5
        over = np.maximum(ours.get(LEAST, none) - self.gap, 0) * self.is_known
        short = np.maximum(self.gap - ours.get(MOST, none), 0) * self.is_known
        # Rounding errs both ways, by up to half a unit in each term.
        error = unit * (terms / 2 if unit > 1 else np.minimum(terms / 2, 1.5 * np.sqrt(terms)))
        is_estimate = (stated > ESTIMATED_FROM * terms) | (stated % 1 + summed % 1 > 0)
        is_centred = abs((over - short).sum()) <= np.sqrt((error**2).sum())
        is_rounded = is_estimate | (0 < (over > 0).mean() < 0.8 and (is_centred or unit > 1))
        self.over, self.short = (np.where(is_rounded & (x <= error), 0, x) for x in (over, short))


@dataclass(frozen=True)
class Books:
    """For one column. `finer` are the columns balanced before it, within each of its labels."""

    column: Column
    finer: list[Column]
    is_shown: bool  # its labels reach the result or the register
    counts_gaps: bool
    options: ReadOptions
    notes: FileNotes

    def balanced(
        self, frame: pl.DataFrame, codes: Ints, cells: Ints, relations: list[Relation]
    ) -> tuple[pl.DataFrame, Flags]:
        """The rows that remain, and which they are. Only rows of one cell are compared."""
        amounts = frame.select(pl.col("count").fill_null(0), *(c for c in AMOUNTS if c in frame))
        values, unit = amounts.to_numpy(writable=True), _rounding_unit(frame["count"])
        ends = np.cumsum(np.bincount(codes, minlength=len(self.column.labels)))
        rows_of = np.split(np.argsort(codes, kind="stable"), ends)
        kept, is_rest, gap = np.ones(frame.height, bool), np.zeros(frame.height, bool), 0.0
        for relation in relations:
            outer = np.concatenate([rows_of[label] for label in relation.wholes])
            inner = np.concatenate([rows_of[label] for label in relation.parts])
            outer, inner = outer[kept[outer]], inner[kept[inner]]
            outer = outer[np.isin(cells[outer], cells[inner])]
            if not len(outer):
                continue
            shared, firsts, place = np.unique(cells[outer], return_index=True, return_inverse=True)
            inner = inner[np.isin(cells[inner], shared)]
            within = np.searchsorted(shared, cells[inner])
            whole, parts = _by_cell(values[outer], place), _by_cell(values[inner], within)
            terms = np.bincount(within) + np.bincount(place)
            sums = _Sums(frame[outer[firsts]], whole, parts, terms, unit)
            kept[outer] = False
            if relation.basis is not Basis.MEMO:
                rests, has_rest = self._rests(sums, relation)
                # What a container has beyond its parts takes the place of its first row.
                rows = outer[firsts[has_rest]]
                values[rows], kept[rows], is_rest[rows] = rests[has_rest], True, True
                gap += float(rests[has_rest, 0].sum())
        self._tell(relations, codes[~kept | is_rest], gap)
        is_rest &= kept
        totals = [relation.wholes[0] for relation in relations if relation.basis is Basis.TOTAL]
        is_alone = kept & ~is_rest & np.isin(codes, totals)  # a total with no parts
        if values[is_alone, 0].any() and self.is_shown:
            self.notes.warn("events.no_parts", title=self.column.title, unknown=UNKNOWN)
        changes = []
        if is_rest.any():
            new = dict(zip(amounts.columns, values.T, strict=True)) | {"population": 0.0}
            changes = [_put(is_rest, new[name], pl.col(name)) for name in new if name in frame]
        if is_rest.any() or is_alone.any():
            for name, flags in self._unknown(is_rest, is_alone, codes, relations).items():
                if name in frame:
                    changes.append(_put(flags, UNKNOWN, pl.col(name).cast(pl.String)))
        return frame.with_columns(changes).filter(kept), kept

    def _rests(self, sums: _Sums, relation: Relation) -> tuple[Floats, Flags]:
        """For each cell, the amounts of a row of unknown label, and whether there is to be one."""
        self._check(sums, relation)
        rests = sums.whole - sums.parts
        has_rest = sums.is_known & ((sums.short > 0) | sums.is_lacking)
        if "report_date" in sums.rows and has_rest.any():
            has_rest = sums.is_known  # a later report may name what was unknown
        else:
            rests[:, 0] = np.maximum(sums.gap, 0)
        if not self.counts_gaps and sums.short.any():
            short = sums.short.sum()
            self.notes.warn("events.gap_left_out", total=self._name(relation), short=short)
        return rests, has_rest & self.counts_gaps

    def _check(self, sums: _Sums, relation: Relation) -> None:
        stated, over, short = sums.whole[:, 0], sums.over, sums.short
        if "report_date" in sums.rows:  # one report may bring a total, and the next its parts
            days = day_codes(sums.rows)[0]
            net = np.bincount(days, short - over) / np.bincount(days)
            stated = (np.bincount(days, stated) / np.bincount(days))[days]
            over, short = np.maximum(-net, 0)[days], np.maximum(net, 0)[days]
        is_far_over = over > np.maximum(self.options.max_bad_share * np.abs(stated), _FEW_EVENTS)
        is_far_short = (short >= _MANY_EVENTS) & (2 * short >= stated) & self.counts_gaps
        always_over = (over > 0).sum() > (stated > 0).sum() / 2
        too_short = short.sum() > max(LARGEST_GAP * stated.sum(), 1) and self.counts_gaps
        if always_over or too_short or is_far_over.any() or is_far_short.any():
            worst = int((over if always_over or is_far_over.any() else short).argmax())
            raise self.notes.error(
                "events.unbalanced",
                row=sums.rows[ROW][worst],
                whole=sums.whole[worst, 0],
                total=self._name(relation),
                period=period_in(sums.rows[worst]),
                parts=sums.parts[worst, 0],
                title=self.column.title,
                label=self.column.labels[relation.wholes[0]],
            )
        if over.any():
            self.notes.facts["Own total"] = Phrase("read.total_less", gap=over.sum())
            total, row = self._name(relation), sums.rows[ROW][int(over.argmax())]
            self.notes.warn("events.parts_exceed", total=total, over=over.sum(), row=row)

    def _name(self, relation: Relation) -> Message:
        labels = [self.column.labels[label] for label in relation.wholes]
        return Message("events.labels_in", labels=quoted(labels, 3), title=self.column.title)

    def _tell(self, relations: list[Relation], gone: Ints, gap: float) -> None:
        if not len(gone):
            return
        title, left_out = self.column.title, set(np.unique(gone).tolist())
        wholes = [label for each in relations[::-1] for label in each.wholes if label in left_out]
        labels = list(dict.fromkeys(self.column.labels[label] for label in wholes))
        self.notes.facts[Phrase("read.left_out_of", title=title)] = Phrase(quoted(labels))
        self.notes.facts.setdefault("Own total", Phrase("read.total_agrees"))
        say = self.notes.tell if all(r.basis is Basis.TOTAL for r in relations) else self.notes.warn
        hint = Message("events.to_choose", title=title, label=labels[0]) if self.is_shown else ""
        say("events.containers", title=title, labels=quoted(labels, 6), hint=hint)
        if gap > 0:
            self.notes.facts["Own total"] = Phrase("read.total_more", gap=gap)
            self.notes.warn("events.gap_unknown", title=title, gap=gap, unknown=UNKNOWN)

    def _unknown(
        self, is_rest: Flags, is_alone: Flags, codes: Ints, relations: list[Relation]
    ) -> dict[str, Flags]:
        """For each column, the rows that lose their label."""
        column = self.column
        unknown = {name: is_rest for each in self.finer for name in (each.name, *each.dependents)}
        for name, cells in {column.name: column.labels, **column.dependents}.items():
            # A region's rest is still of that region.
            losers = [
                whole
                for wholes, parts, _ in relations
                if name in column.spellings or {cells[part] for part in parts} != {cells[wholes[0]]}
                for whole in wholes
            ]
            unknown[name] = (is_rest | is_alone) & np.isin(codes, losers)
        return unknown


def _put(flags: Flags, new: object, column: pl.Expr) -> pl.Expr:
    return pl.when(pl.Series(~flags)).then(column).otherwise(pl.lit(new))


def _by_cell(values: Floats, places: Ints) -> Floats:
    return np.stack([np.bincount(places, each) for each in values.T], axis=1)


def _rounding_unit(counts: pl.Series) -> float:
    """Some offices round every count to a multiple of 3, 5 or 10."""
    some = counts.drop_nulls().head(10_000).unique().to_numpy()
    return next((unit for unit in (10, 5, 3) if len(some) >= 8 and not (some % unit).any()), 1)
