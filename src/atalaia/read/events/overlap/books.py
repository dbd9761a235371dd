"""Each container is checked against its parts, and gives way to them."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.core.blanks import AMOUNTS, CELLS, LEAST, MOST
from atalaia.core.events import UNKNOWN
from atalaia.read.events.overlap.columns import (
    Column,
    Overlap,
    combined,
    day_codes,
    numbered,
    period_in,
)
from atalaia.read.events.overlap.evidence import Basis, Relation
from atalaia.read.file_notes import FileNotes, listing
from atalaia.read.grid.table import ROW
from atalaia.read.layout.own_total import LARGEST_GAP
from atalaia.read.options import ReadOptions

_FEW_EVENTS = 2  # by which one cell's parts may pass their total, as a slip
_MANY_EVENTS = 50  # a gap of so many in one cell, and as large as its parts, is no unknown category


@dataclass(frozen=True)
class Books:
    """The rows, and the codes of each column of the key."""

    frame: pl.DataFrame
    codes: dict[str, Ints]

    def cells(self, exact: list[str], coarse: dict[str, Ints]) -> Ints:
        """Rows of one cell share the `exact` labels, and the outermost labels of the `coarse`."""
        labels = [self.codes[name] for name in exact]
        labels += [tops[self.codes[name]] for name, tops in coarse.items()]
        return numbered(combined([*day_codes(self.frame), *labels], self.frame.height))


@dataclass(frozen=True)
class Balancer:
    """For one column. `finer` are the columns balanced before it, within each of its labels."""

    column: Column
    finer: list[Column]
    is_shown: bool  # its labels reach the result or the register
    counts_gaps: bool
    options: ReadOptions
    notes: FileNotes

    def balanced(self, books: Books, cells: Ints, relations: list[Relation]) -> Books:
        frame, codes = books.frame, books.codes[self.column.name]
        amounts = frame.select(pl.col("count").fill_null(0), *(c for c in AMOUNTS if c in frame))
        values, unit = amounts.to_numpy(writable=True), _rounding_unit(frame["count"])
        rows_of = np.split(
            np.argsort(codes, kind="stable"),
            np.cumsum(np.bincount(codes, minlength=len(self.column.labels))),
        )
        kept, is_rest = np.ones((2, frame.height), dtype=bool)
        is_rest[:] = False
        gap = 0.0
        for relation in relations:
            outer, inner = (
                np.concatenate([rows_of[label] for label in side])
                for side in (relation.wholes, relation.parts)
            )
            outer, inner = outer[kept[outer]], inner[kept[inner]]
            outer = outer[np.isin(cells[outer], cells[inner])]
            if not len(outer):
                continue
            shared, firsts, place = np.unique(cells[outer], return_index=True, return_inverse=True)
            inner = inner[np.isin(cells[inner], shared)]
            within = np.searchsorted(shared, cells[inner])
            whole, parts = _sums(values[outer], place), _sums(values[inner], within)
            terms = np.bincount(within) + np.bincount(place)
            comparison = _Comparison(frame[outer[firsts]], whole, parts, terms, unit)
            kept[outer] = False
            if relation.basis is not Basis.MEMO:
                rests, is_booked = self._rests(comparison, relation)
                # What a container has beyond its parts takes the place of its first row.
                rows = outer[firsts[is_booked]]
                values[rows], kept[rows], is_rest[rows] = rests[is_booked], True, True
                gap += float(rests[is_booked, 0].sum())
        self._tell(relations, codes[~kept | is_rest], gap)
        is_rest &= kept
        totals = [relation.wholes[0] for relation in relations if relation.basis is Basis.TOTAL]
        is_loose = kept & ~is_rest & np.isin(codes, totals)
        if values[is_loose, 0].any() and self.is_shown:
            self.notes.warn(
                f"totals over {self.column.title!r} that have no parts are counted as {UNKNOWN!r}."
            )
        if is_rest.any():
            frame = frame.with_columns(
                pl.when(pl.Series(is_rest))
                .then(pl.Series(values[:, at]))
                .otherwise(name)
                .alias(name)
                for at, name in enumerate(amounts.columns)
            )
        frame = self._relabelled(frame, is_rest, is_loose, codes, relations)
        return Books(frame.filter(kept), {name: each[kept] for name, each in books.codes.items()})

    def _rests(self, comparison: "_Comparison", relation: Relation) -> tuple[Floats, Flags]:
        """For each cell, the amounts of a row of unknown label, and whether there is to be one."""
        self._check(comparison, relation)
        rests = comparison.whole - comparison.parts
        is_booked = comparison.is_known & ((comparison.short > 0) | comparison.is_lacking)
        if "report_date" in comparison.rows and is_booked.any():
            is_booked = comparison.is_known  # a later report may name what was unknown
        else:
            rests[:, 0] = np.maximum(comparison.gap, 0)
        if not self.counts_gaps and comparison.short.any():
            self.notes.warn(
                f"{self._name(relation)} has {comparison.short.sum():,.12g} more than the rows "
                "that are kept. Those are not counted."
            )
        return rests, is_booked & self.counts_gaps

    def _check(self, comparison: "_Comparison", relation: Relation) -> None:
        stated, over, short = comparison.whole[:, 0], comparison.over, comparison.short
        if "report_date" in comparison.rows:  # one report may bring a total, and the next its parts
            days = day_codes(comparison.rows)[0]
            net = np.bincount(days, short - over) / np.bincount(days)
            stated = (np.bincount(days, stated) / np.bincount(days))[days]
            over, short = np.maximum(-net, 0)[days], np.maximum(net, 0)[days]
        is_far_over = over > np.maximum(self.options.max_bad_share * np.abs(stated), _FEW_EVENTS)
        is_far_short = (short >= _MANY_EVENTS) & (2 * short >= stated) & self.counts_gaps
        always_over = (over > 0).sum() > (stated > 0).sum() / 2
        too_short = short.sum() > max(LARGEST_GAP * stated.sum(), 1) and self.counts_gaps
        if always_over or too_short or is_far_over.any() or is_far_short.any():
            worst = int((over if always_over or is_far_over.any() else short).argmax())
            title, label = self.column.title, self.column.labels[relation.wholes[0]]
            raise Overlap(
                f"{self.notes.name}: the books do not balance. Row {comparison.rows[ROW][worst]} "
                f"gives {comparison.whole[worst, 0]:,.12g} for {self._name(relation)} on "
                f"{period_in(comparison.rows[worst])}, but its parts add up to "
                f"{comparison.parts[worst, 0]:,.12g}, so a sum would lose events or count them "
                f'twice. Give --where "{title}={label}" to use it alone, or --where '
                f'"{title}!={label}" to use the other rows, or --add-up "{title}" if they are all '
                "different events."
            )
        if over.any():
            self.notes.facts["Own total"] = f"{over.sum():,.12g} less than its parts"
            self.notes.warn(
                f"the parts of {self._name(relation)} add up to {over.sum():,.12g} more than it, "
                f"most in row {comparison.rows[ROW][int(over.argmax())]}. The parts were used."
            )

    def _name(self, relation: Relation) -> str:
        labels = [self.column.labels[label] for label in relation.wholes]
        return f"{listing(labels, 3)} in column {self.column.title!r}"

    def _tell(self, relations: list[Relation], gone: Ints, gap: float) -> None:
        if not len(gone):
            return
        title, left_out = self.column.title, set(np.unique(gone).tolist())
        wholes = [label for each in relations[::-1] for label in each.wholes if label in left_out]
        labels = list(dict.fromkeys(self.column.labels[label] for label in wholes))
        self.notes.facts[f"Left out of {title}"] = listing(labels)
        self.notes.facts.setdefault("Own total", "agrees with our sum")
        say = self.notes.tell if all(r.basis is Basis.TOTAL for r in relations) else self.notes.warn
        say(
            f"in column {title!r}, the rows of {listing(labels, 6)} repeat the events of others, "
            f"and were not added in. The finest level was used"
            + (f'; --where "{title}={labels[0]}" gives that one.' if self.is_shown else ".")
        )
        if gap > 0:
            self.notes.facts["Own total"] = f"{gap:,.12g} more than its parts"
            self.notes.warn(
                f"the file's own totals over {title!r} are {gap:,.12g} more than the sum of their "
                f"known parts. Those are counted as {UNKNOWN!r}."
            )

    def _relabelled(
        self,
        frame: pl.DataFrame,
        is_rest: Flags,
        is_loose: Flags,
        codes: Ints,
        relations: list[Relation],
    ) -> pl.DataFrame:
        if not is_rest.any() and not is_loose.any():
            return frame
        column, unknown = self.column, dict[str, Flags]()
        for name in (name for each in self.finer for name in (each.name, *each.dependents)):
            unknown[name] = is_rest
        for name, cells in {column.name: column.labels, **column.dependents}.items():
            # A region's rest is still of that region.
            loses = [
                each.wholes
                for each in relations
                if name in column.spellings
                or {cells[part] for part in each.parts} != {cells[each.wholes[0]]}
            ]
            unknown[name] = (is_rest | is_loose) & np.isin(
                codes, [w for each in loses for w in each]
            )
        changes = [
            pl.when(pl.Series(flags))
            .then(pl.lit(UNKNOWN))
            .otherwise(pl.col(name).cast(pl.String))
            .alias(name)
            for name, flags in unknown.items()
            if name in frame
        ]
        if "population" in frame:
            changes.append(
                pl.when(pl.Series(is_rest)).then(0.0).otherwise("population").alias("population")
            )
        return frame.with_columns(changes)


def _sums(values: Floats, places: Ints) -> Floats:
    return np.stack([np.bincount(places, each) for each in values.T], axis=1)


def _rounding_unit(counts: pl.Series) -> float:
    """Some offices round every count to a multiple of 3, 5 or 10."""
    some = counts.drop_nulls().head(10_000).unique().to_numpy()
    return next((unit for unit in (10, 5, 3) if len(some) >= 8 and not (some % unit).any()), 1)


class _Comparison:
    """A container and the sum of its parts. Arrays are [cell], or [cell, amount]."""

    def __init__(
        self, rows: pl.DataFrame, whole: Floats, parts: Floats, terms: Ints, unit: float
    ) -> None:
        self.rows, self.whole, self.parts = rows, whole, parts
        self.gap = np.round(whole[:, 0] - parts[:, 0], 9)
        none = np.zeros(len(whole))
        names = ("count", *AMOUNTS)
        theirs, ours = (dict(zip(names, each.T, strict=False)) for each in (whole, parts))
        self.is_known: Flags = theirs.get(CELLS, none) < 0.5
        self.is_lacking: Flags = ours.get(CELLS, none) > 0.5
        over = np.maximum(ours.get(LEAST, none) - self.gap, 0) * self.is_known
        short = np.maximum(self.gap - ours.get(MOST, none), 0) * self.is_known
        # Rounding errs both ways, by up to half a unit in each term.
        error = unit * (terms / 2 if unit > 1 else np.minimum(terms / 2, 1.5 * np.sqrt(terms)))
        is_estimate = (whole[:, 0] > 100_000 * terms) | (whole[:, 0] % 1 + parts[:, 0] % 1 > 0)
        is_centred = abs((over - short).sum()) <= np.sqrt((error**2).sum())
        is_rounded = is_estimate | (0 < (over > 0).mean() < 0.8 and (is_centred or unit > 1))
        self.over, self.short = (np.where(is_rounded & (x <= error), 0, x) for x in (over, short))
