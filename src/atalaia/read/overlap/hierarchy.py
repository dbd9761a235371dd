"""Which labels of one column contain others, and which may."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from atalaia.read.notes import listing
from atalaia.read.overlap import naming, search
from atalaia.read.overlap.columns import Column
from atalaia.read.overlap.evidence import Basis, Forest, Match, Relation, Sample

# In bits, beyond the cost of the search. Chance passes `_SURE` in one table of 16,000.
_SURE, _DOUBTFUL, _SUSPECT = 14, 9, 7
_NAME = 8  # what a telling name or code adds
_HINT = 4  # or other containers in the same column
_CLOSE = 0.05  # the share by which a total that is never below the sum of the rest may exceed it
_FEW_LABELS = 12


@dataclass(frozen=True)
class Doubt:
    finding: str
    label: str | None = None  # that may be the total


@dataclass(frozen=True)
class Hierarchy:
    relations: list[Relation] = field(default_factory=list)  # the inner ones first
    doubt: Doubt | None = None
    is_closed: bool = False  # all its labels add up to one of them


def find_hierarchy(column: Column, sample: Sample, is_named: bool) -> Hierarchy:
    return _Finder(column, Forest(sample), is_named).find()


class _Finder:
    def __init__(self, column: Column, forest: Forest, is_named: bool) -> None:
        self.column, self.forest, self.is_named = column, forest, is_named
        self.labels, self.sample = column.labels, forest.sample
        self.spellings = {name.lstrip("\x01"): each for name, each in column.spellings.items()}
        self.totals = self._named_totals()
        self.asides = self._asides()
        forest.tops = [top for top in forest.tops if top not in self.totals + self.asides]
        self.doubt: Doubt | None = None
        self.suspects: dict[int, list[int]] = {}

    def find(self) -> Hierarchy:
        if not self.forest.tops:
            return Hierarchy()
        self._add_codes()
        if not self._is_closed(self.forest):
            self._search()
        is_closed = self._is_closed(self.forest) or self._close_by_any_means()
        if not self.totals:
            is_closed = self._add_unnamed_total()
        doubt = self.doubt or self._doubt_of_labels(is_closed)
        for label in self.asides:
            self.forest.add([label], self.forest.tops, Basis.ASIDE)
        tops = self.forest.tops
        for label in self.totals:
            self.forest.add([label], tops, Basis.TOTAL)
            tops = [label]
        return Hierarchy(self.forest.relations, doubt, is_closed)

    def _named_totals(self) -> list[int]:
        """The smallest first. A total may be marked in a column that follows from this one."""
        found = {at for title, each in self.spellings.items() for at in naming.totals(title, each)}
        for name, cells in self.column.followers.items():
            values = list(dict.fromkeys(cells)) if name not in self.column.spellings else []
            marks = [values[at] for at in naming.totals(name.lstrip("\x01"), values)]
            found |= {cells.index(mark) for mark in marks if cells.count(mark) == 1}
        return sorted(found, key=self.sample.values.sum(axis=0).__getitem__)

    def _asides(self) -> list[int]:
        found = [at for at, label in enumerate(self.labels) if naming.is_aside(label)]
        # Several totals in one cell, of different sizes, are subtotals.
        present, values = self.sample.present, self.sample.values
        for label in self.totals[:-1]:
            both = present[:, label] & present[:, self.totals[-1]]
            if (values[both, label] != values[both, self.totals[-1]]).any():
                self.totals.remove(label)
                found.append(label)
        sizes = values.sum(axis=0)
        others = np.delete(sizes, [*found, *self.totals])
        # A grade called 'Média' is told from a spreadsheet's row of means by its counts.
        return [
            at
            for at in found
            if not naming.is_mean(self.labels[at])
            or (len(others) > 1 and math.isclose(sizes[at], others.mean(), rel_tol=0.01))
        ]

    def _add_codes(self) -> None:
        for title, labels in self.spellings.items():
            nests, is_sure = naming.nests(title, labels)
            forest, free = self.forest.fork() if nests else self.forest, set(self.forest.tops)
            for whole, parts in sorted(nests.items(), key=lambda nest: len(nest[1])):
                parts = [part for part in parts if part in free]
                if whole in free and parts and (is_sure or _bears_out(forest, whole, parts)):
                    forest.add([whole], parts, Basis.CODE)
            self.forest = forest

    def _is_closed(self, forest: Forest) -> bool:
        """Whether the labels that are within no other add up to a total."""
        if self.totals:
            match = forest.match(self.totals[-1:], forest.tops)
            return match.is_exact or not len(match.ratio)
        largest, rest = _largest(forest)
        if len(rest) < 2:
            return not rest and bool(forest.relations)
        match = forest.match([largest], rest)
        return match.is_exact and match.bits >= _SURE

    def _search(self) -> None:
        for _ in range(2):  # what is found makes the rest likelier
            known, self.suspects = len(self.forest.relations), {}
            self._try_searches(self.forest, self._accept)
            if len(self.forest.relations) == known:
                break
        for label, parts in self.suspects.items():
            if label in self.forest.tops and label not in self.forest.dropped:
                named = listing([self.labels[part] for part in parts], 4)
                finding = f"{self.labels[label]!r} seems to repeat the events of {named}"
                self.doubt = Doubt(finding, self.labels[label])

    def _accept(self, wholes: list[int], parts: list[int], cost: float) -> bool:
        forest = self.forest
        if len(wholes) == 1 and wholes[0] in forest.dropped:
            return False
        match = forest.match(wholes, parts)
        if match.gap > 0:
            match, parts = self._completed(wholes, parts, match)
        is_hinted = self._is_hinted(wholes[0])
        bits = match.bits - cost + _HINT * is_hinted
        # Two equal series, with nothing else to go by, may be two measures or a copy.
        if bits >= _SURE and (match.terms > 1 or is_hinted):
            forest.add(wholes, parts, Basis.SEARCH)
            return True
        if bits >= _SUSPECT and self.sample.noise:
            self.suspects[wholes[0]] = parts
        return False

    def _completed(
        self, wholes: list[int], parts: list[int], match: Match
    ) -> tuple[Match, list[int]]:
        """With the small labels, such as the unknown, that fill what the parts fall short by."""
        forest = self.forest
        if match.bits < 0 or not (
            others := sorted({*forest.tops} - {*forest.within(wholes + parts)})
        ):
            return match, parts
        gap = match.gap * forest.columns(wholes).sum()
        sizes = forest.columns(others).sum(axis=0)
        for at in np.argsort(np.abs(sizes - gap))[:_FEW_LABELS]:
            if (
                sizes[at] < 2 * gap
                and (fuller := forest.match(wholes, [*parts, others[at]])).bits > match.bits
            ):
                match, parts = fuller, [*parts, others[at]]
        return match, parts

    def _is_hinted(self, label: int) -> bool:
        return bool(self.forest.relations or self.totals) or naming.mentions_total(
            self.labels[label]
        )

    def _try_searches(self, forest: Forest, accept: search.Accept) -> None:
        for name, cells in self.column.followers.items():
            groups = defaultdict(list)
            for top in forest.tops if name not in self.column.spellings else ():
                groups[cells[top]].append(top)
            if 1 < len(groups) <= _FEW_LABELS:  # it may name the levels
                search.among_groups(forest, list(groups.values()), accept, math.log2(len(groups)))
        search.in_runs(forest, forest.tops[::-1], accept)
        search.in_runs(forest, forest.tops, accept)
        search.by_regression(forest, forest.tops, accept)
        if self.sample.noise and self.sample.rich.sum() <= len(forest.tops) + 1:
            search.by_combination(forest, forest.tops, accept)
        search.in_levels(forest, forest.tops, accept)

    def _close_by_any_means(self) -> bool:
        """Equalities that are each too likely by chance, but that together balance the books."""
        if not self.totals and (self.sample.noise or len(self.forest.tops) > 5 * _FEW_LABELS):
            return False
        if (
            self.totals
            and np.nansum(self.forest.match(self.totals[-1:], self.forest.tops).ratio - 1) <= 0
        ):
            return False
        for way in (-1, 1, 0):
            forest, gains = self.forest.fork(), list[float]()

            def accept(wholes: list[int], parts: list[int], cost: float) -> bool:
                match = forest.match(wholes, parts)  # noqa: B023
                if is_new := match.is_exact and not forest.dropped & {*wholes}:  # noqa: B023
                    forest.add(wholes, parts, Basis.SEARCH)  # noqa: B023
                    gains.append(match.bits - cost if len(parts) > 1 else 0)  # noqa: B023
                return is_new

            if way:
                search.in_runs(forest, forest.tops[::way], accept)
            elif self.totals or len(forest.tops) <= _FEW_LABELS:
                search.by_combination(forest, forest.tops, accept)
            is_shown = bool(self.totals) or (len(gains) > 1 and sum(gains) >= _SURE - _NAME)
            if gains and is_shown and self._is_closed(forest):
                self.forest, self.doubt = forest, None
                return True
            if not self.totals and max(gains, default=0) >= _SURE - _NAME and len(forest.tops) > 1:
                label = self.labels[forest.relations[int(np.argmax(gains)) - len(gains)].wholes[0]]
                self.doubt = Doubt(f"{label!r} is the sum of some of the others", label)
        return False

    def _add_unnamed_total(self) -> bool:
        forest = self.forest
        largest, rest = _largest(forest)
        if not rest or largest in forest.dropped:
            return not rest
        label, match = self.labels[largest], forest.match([largest], rest)
        cells, events = len(match.ratio), float(self.sample.values[:, largest].sum())
        is_above = cells > 0 and np.nanmean(match.ratio <= 1) >= 0.95
        is_wide = is_above and self._is_wide(largest, rest)
        bits = match.bits + max(_NAME * is_wide, _HINT * self._is_hinted(largest))
        # Counts that never vary show little, but where they are summed this is the safer reading.
        is_steady = match.is_exact and cells >= 5 and events >= 50 and not self.is_named
        if (match.terms > 1 or is_wide) and (
            bits >= _SURE or is_steady or (is_wide and match.is_exact)
        ):
            forest.add([largest], rest, Basis.ARITHMETIC)
            self.doubt = None
            return True
        is_close = is_above and cells >= 8 and np.nanmedian(match.ratio) >= 1 - _CLOSE
        times = round(float(np.nanmedian(match.ratio))) if cells else 0
        if is_wide or (match.terms > 1 and (bits >= _DOUBTFUL or (is_close and self.sample.noise))):
            self.doubt = Doubt(f"{label!r} may include the others", label)
        elif 1 < times < len(rest) / 2 and forest.match([largest], rest, times).bits >= _SURE + 2:
            self.doubt = Doubt(f"the others add up to {times} times {label!r}", label)
        return False

    def _is_wide(self, label: int, rest: list[int]) -> bool:
        """Whether it is named as a country, among labels that are not."""
        for title, labels in self.spellings.items():
            if len(labels[label]) > 1 and naming.is_wide_place(labels[label]):
                peers = sum(naming.is_country(labels[other]) for other in rest[:20])
                is_code = len(labels[label]) == 2 and len(labels[rest[0]]) == 2
                if not is_code and (
                    not naming.is_country(labels[label]) or 2 * peers < len(rest[:20])
                ):
                    return "countr" not in title.lower() or not naming.is_country(labels[label])
        return False

    def _doubt_of_labels(self, is_closed: bool) -> Doubt | None:
        labels, present = self.labels, self.sample.present
        leaves = [at for at in range(len(labels)) if at not in self.forest.dropped]
        leaves = [at for at in leaves if at not in self.totals + self.asides]
        bands = naming.age_bands(self.column.title, labels)
        for (one, a), (other, b) in combinations(sorted(bands.items(), key=lambda x: x[1]), 2):
            if a[0] < b[0] < a[1] < b[1] and (present[:, one] & present[:, other]).any():
                return Doubt(f"the ages {labels[one]!r} and {labels[other]!r} overlap")
        if is_closed or self.totals or len(leaves) < 2:
            return None
        for at in leaves:
            if any(naming.mentions_total(each[at]) for each in self.spellings.values()):
                return Doubt(f"{labels[at]!r} may include others", labels[at])
        if (
            naming.are_measures(self.column.title, labels)
            and present.sum(axis=1).max(initial=0) > 1
        ):
            return Doubt(f"{listing(labels, 4)} may be different measures", labels[0])
        return None


def _bears_out(forest: Forest, whole: int, parts: list[int]) -> bool:
    """Whether the counts agree that a code is above the longer ones, as 'R1' is not above 'R10'."""
    match = forest.match([whole], parts)
    if match.is_exact and match.bits > 2 and (len(parts) > 1 or forest.relations):
        return True
    return match.bits + _NAME >= _SURE and (len(parts) > 1 or forest.sample.noise > 0)


def _largest(forest: Forest) -> tuple[int, list[int]]:
    largest = forest.tops[int(forest.columns(forest.tops).sum(axis=0).argmax())]
    return largest, [top for top in forest.tops if top != largest]
