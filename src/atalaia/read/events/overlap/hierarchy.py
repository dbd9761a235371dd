"""Which labels of one column contain others, and which may."""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from atalaia.core.notes import Message, quoted
from atalaia.read.events.overlap import naming, search
from atalaia.read.events.overlap.columns import Column
from atalaia.read.events.overlap.evidence import Basis, Forest, Match, Relation, Sample
from atalaia.read.layout.own_total import LARGEST_GAP

# In bits, beyond the cost of the search. Chance passes `_SURE` in one table of 16,000.
_SURE, _LIKELY, _POSSIBLE = 14, 9, 7
_NAME = 8  # what a telling name or code adds
_HINT = 4  # or other containers in the same column
_CLOSE = 0.05  # the share by which a total that is never below the sum of the rest may exceed it
_FEW_LABELS = 12  # so many can each be tried
_TELLING = 20  # smaller counts are too often equal by chance


class Ambiguity(NamedTuple):
    """A sign of overlap that is too weak to act on, and too strong to pass over."""

    finding: Message
    label: str | None = None  # that may be the total


@dataclass(frozen=True)
class Hierarchy:
    relations: list[Relation] = field(default_factory=list)  # the inner ones first
    ambiguity: Ambiguity | None = None
    is_closed: bool = False  # all its labels add up to one of them


class HierarchyFinder:
    def __init__(self, column: Column, sample: Sample, is_named: bool) -> None:
        self.column, self.sample, self.is_named = column, sample, is_named
        self.labels, self.forest = column.labels, Forest(sample)
        self.spellings = {name.lstrip("\x01"): each for name, each in column.spellings.items()}
        self.totals = self._named_totals()
        self.memos = self._memos()
        self.placed = naming.placed(column.title, self.labels)
        self.forest.tops = [at for at in self.forest.tops if at not in self.totals + self.memos]
        self.ambiguity: Ambiguity | None = None
        # With no noise to go by, small counts can show nothing.
        self.is_telling = sample.noise > 0 or sample.values.max(initial=0) >= 2**_NAME

    def find(self) -> Hierarchy:
        if not self.forest.tops:
            return Hierarchy()
        self._add_codes()
        if self.is_telling and not self._is_closed(self.forest):
            self._search()
            self._add_only_children()
        is_closed = self._is_closed(self.forest) or self._close_jointly()
        if not self.totals:
            is_closed = self._add_unnamed_total()
        ambiguity = self.ambiguity or self._crossing_ages()
        if not (ambiguity or is_closed or self.totals):
            ambiguity = self._ambiguous_labels() or self._ambiguous_rest()
        tops = self.forest.tops
        for label in self.memos:
            self.forest.add([label], tops, Basis.MEMO)
        for label in self.totals:
            self.forest.add([label], tops, Basis.TOTAL)
            tops = [label]
        return Hierarchy(self.forest.relations, ambiguity, is_closed)

    def _about(self, at: int, code: str, **fields: object) -> Ambiguity:
        return Ambiguity(Message(code, label=self.labels[at], **fields), self.labels[at])

    def _named_totals(self) -> list[int]:
        """The smallest first. A total may be marked in a column that follows from this one."""
        found = {at for title, each in self.spellings.items() for at in naming.totals(title, each)}
        for name, cells in self.column.dependents.items():
            values = list(dict.fromkeys(cells)) if name not in self.column.spellings else []
            marks = [values[at] for at in naming.totals(name.lstrip("\x01"), values)]
            found |= {cells.index(mark) for mark in marks if cells.count(mark) == 1}
        return sorted(found, key=self.sample.values.sum(axis=0).__getitem__)

    def _memos(self) -> list[int]:
        found = [at for at, label in enumerate(self.labels) if naming.is_memo(label)]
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
        """Codes of no known scheme count only if the counts bear out most of what they suggest."""
        for title, labels in self.spellings.items():
            nests, is_sure = naming.nests(title, labels)
            before, free, failures = self.forest, set(self.forest.tops), 0
            self.forest = before.fork() if nests else before
            for whole, inside in sorted(nests.items(), key=lambda nest: len(nest[1])):
                if whole in free and (parts := [part for part in inside if part in free]):
                    match, parts = self._completed([whole], parts)
                    if is_sure or self._bears_out(match):
                        self.forest.add([whole], parts, Basis.CODE)
                    elif (failures := failures + 1) > min(len(nests) / 2, _FEW_LABELS):
                        self.forest = before
                        break

    def _bears_out(self, match: Match) -> bool:
        """Whether the counts show a code to be above the longer ones, as R1 is not above R10."""
        if match.is_exact and match.bits > 2 and (match.terms > 1 or self.forest.relations):
            return True
        is_telling = match.terms > 1 or self.sample.noise > 0
        return is_telling and match.is_above and match.bits + _NAME >= _SURE

    def _is_closed(self, forest: Forest) -> bool:
        """Whether the labels that are within no other add up to a total."""
        if self.totals:
            match = forest.match(self.totals[-1:], forest.tops)
            return match.is_exact or not match.cells or (match.fits and abs(match.ratio - 1) < 0.01)
        largest, rest = _largest(forest)
        if len(rest) < 2:
            return not rest and bool(forest.relations)
        match = forest.match([largest], rest)
        return match.is_exact and match.bits >= _SURE

    def _search(self) -> None:
        """Sums that fit come before those with a gap, and each that is found hints at more."""
        forest, suspects, allows_gaps = self.forest, dict[int, list[int]](), False
        gapped: list[int] = []

        def accept(wholes: list[int], parts: list[int], cost: float) -> bool:
            is_known = len(wholes) == 1 and wholes[0] in forest.containers
            if is_known or self._are_apart(wholes, parts):
                return False
            match, parts = self._completed(wholes, parts)
            is_hinted = self._is_hinted(wholes[0])
            bits = match.bits - cost + _HINT * is_hinted
            # Two equal series, with nothing else to go by, may be two measures or a copy.
            is_shown = bits >= _SURE + _HINT * (not match.is_exact) and match.is_above
            if is_shown and (match.terms > 1 or (is_hinted and match.fits)):
                if match.fits or allows_gaps:
                    forest.add(wholes, parts, Basis.ARITHMETIC)
                    return True
                gapped.append(wholes[0])
            elif (self.sample.noise and bits >= _POSSIBLE) or (
                cost < _POSSIBLE and self._may_hold(match, parts)
            ):
                suspects[wholes[0]] = parts
            return False

        while True:
            known = len(forest.relations)
            self._try_searches(forest, accept)
            if len(forest.relations) == known:
                if allows_gaps or not gapped:
                    break
                allows_gaps = True
        # Under a named total, the books will tell.
        for label, parts in () if self.totals else suspects.items():
            if label in forest.tops and label not in forest.containers:
                named = quoted([self.labels[part] for part in parts], 4)
                self.ambiguity = self._about(label, "events.seems_to_repeat", parts=named)

    def _add_only_children(self) -> None:
        """Beside a hierarchy, a label that always equals one within it is a level with one part."""
        forest, values = self.forest, self.sample.values
        if not forest.relations or self._is_closed(forest):
            return
        inside = {*forest.within(forest.tops)} - {*forest.tops}
        inner = {values[:, at].tobytes(): at for at in inside}
        for top in [top for top in forest.tops if top not in forest.containers]:
            twin = inner.get(values[:, top].tobytes())
            if twin is not None and values[:, top].min() >= _TELLING and np.ptp(values[:, top]):
                forest.add([top], [twin], Basis.ARITHMETIC)
                forest.tops.remove(top)

    def _are_apart(self, wholes: list[int], parts: list[int]) -> bool:
        """Whether their names have already said all that there is to say."""
        return {*wholes} <= self.placed and bool({*parts} & self.placed)

    def _may_hold(self, match: Match, parts: list[int]) -> bool:
        """Too few or too blurred counts to be sure, but the whole keeps just above the parts."""
        if match.cells < 3 or match.terms < 2 or not match.is_above or not self.sample.noise:
            return False
        sizes = self.forest.columns(self.forest.within(parts)).sum(axis=0)
        # Town and country, beside a few unknown, may well be that close.
        return match.fits or (0 <= 1 - match.ratio <= _CLOSE and sizes.max() < 0.9 * sizes.sum())

    def _completed(self, wholes: list[int], parts: list[int]) -> tuple[Match, list[int]]:
        """With the small labels, such as the unknown, that fill what the parts fall short by."""
        forest, match = self.forest, self.forest.match(wholes, parts)
        is_short = match.is_above and 1 - LARGEST_GAP < match.ratio < 1
        if match.is_exact or match.cells < 2 or not is_short:
            return match, parts
        others = sorted({*forest.tops} - {*forest.within(wholes + parts)})
        gap = (1 - match.ratio) * forest.columns(wholes).sum()
        sizes = forest.columns(others).sum(axis=0)
        if 0 < sizes.sum() < 2 * gap and (fullest := forest.match(wholes, parts + others)).is_above:
            return fullest, parts + others
        given, cost = len(parts), math.log2(len(others) + 1)
        for at in np.argsort(np.abs(sizes - gap))[:_FEW_LABELS]:
            if 0 < sizes[at] < 2 * gap:
                fuller = forest.match(wholes, [*parts, others[at]])
                fuller = replace(fuller, bits=fuller.bits - (len(parts) + 1 - given) * cost)
                if fuller.is_above and fuller.bits > match.bits:
                    match, parts = fuller, [*parts, others[at]]
        return match, parts

    def _is_hinted(self, at: int) -> bool:
        return bool(self.forest.relations or self.totals) or naming.mentions_total(self.labels[at])

    def _try_searches(self, forest: Forest, accept: search.Accept) -> None:
        for name, cells in self.column.dependents.items():
            groups = defaultdict(list)
            for top in forest.tops if name not in self.column.spellings else ():
                groups[cells[top]].append(top)
            if 1 < len(groups) <= _FEW_LABELS:  # it may name the levels
                search.among_groups(forest, list(groups.values()), accept, math.log2(len(groups)))
        search.by_regression(forest, accept)
        search.in_runs(forest, forest.tops[::-1], accept)
        search.in_runs(forest, forest.tops, accept)
        if self.sample.noise:
            search.by_combination(forest, accept)
        search.in_levels(forest, forest.tops, accept)

    def _close_jointly(self) -> bool:
        """Equalities that are each too likely by chance, but that together balance the books."""
        tops = self.forest.tops
        if self.totals:
            if self.forest.match(self.totals[-1:], tops).ratio <= 1:
                return False
        elif not self.is_telling or len(tops) > 5 * _FEW_LABELS:
            return False
        elif self.sample.noise and len(self.sample.values) > 2 * _FEW_LABELS:
            return False  # with so many cells, each equality could stand alone

        def accept(wholes: list[int], parts: list[int], cost: float) -> bool:
            match = forest.match(wholes, parts)
            if is_new := match.fits and not forest.containers & {*wholes}:
                forest.add(wholes, parts, Basis.ARITHMETIC)
                gains.extend([(match.bits, cost)] * (len(parts) > 1))
            return is_new

        for order in (tops[::-1], tops, None):
            forest, gains = self.forest.fork(), list[tuple[float, float]]()
            if order is not None:
                search.in_runs(forest, order, accept)
            elif self.totals or (len(tops) <= _FEW_LABELS and not self.sample.noise):
                search.by_combination(forest, accept)
            # Of a list that is all in runs, only the choice of their heads was free.
            is_covered = order is not None and {*forest.tops} <= forest.containers
            net = sum(bits for bits, _ in gains) - len(tops) if is_covered else -math.inf
            net = max(net, sum(bits - cost for bits, cost in gains), *(b - c for b, c in gains))
            is_shown = bool(self.totals) or (len(gains) > 1 and net >= _SURE - _NAME)
            if is_shown and self._is_closed(forest) and len(forest.tops) < len(tops):
                self.forest, self.ambiguity = forest, None
                return True
            is_blurred_list = is_covered and gains and self.sample.blur and len(forest.tops) > 1
            is_likely = net >= _SURE - _NAME or (is_blurred_list and net + len(tops) > 0)
            if not self.totals and is_likely and len(forest.tops) > 1:
                self.ambiguity = self._about(forest.relations[-1].wholes[0], "events.sum_of_some")
        return False

    def _add_unnamed_total(self) -> bool:
        """Whether the largest label holds the rest, as its counts, or they and its name, show."""
        forest = self.forest
        largest, rest = _largest(forest)
        if not rest or self._are_apart([largest], rest):
            return not rest
        match = forest.match([largest], rest)
        # A nation may be listed beside its territories, and so fall short of the rest.
        is_nation = (match.is_above or match.ratio < 1 + LARGEST_GAP) and any(
            naming.is_above_places(title, labels[largest], [labels[at] for at in rest[:20]])
            for title, labels in self.spellings.items()
        )
        bits = match.bits + max(_NAME * is_nation, _HINT * self._is_hinted(largest))
        is_shown = bits >= _SURE and match.is_above and (match.terms > 1 or is_nation)
        # Among many withheld cells, one region can seem to keep just above another.
        is_shown &= match.fits or largest not in forest.containers or not self.sample.slack.any()
        signs = self._signs_of_sum(largest, match)
        if is_shown or (match.is_exact and is_nation) or all(signs):
            # The side with more labels stays.
            wholes, parts = sorted(([largest], rest), key=lambda side: len(forest.within(side)))
            forest.add(wholes, parts, Basis.ARITHMETIC)
            self.ambiguity = None
            return True
        is_likely, times = match.terms > 1 and bits >= _LIKELY, round(match.ratio)
        if is_nation or is_likely or any(signs) or self._may_hold(match, rest):
            self.ambiguity = self._about(largest, "events.may_include_all")
        elif 1 < times <= min(len(rest) / 2, search.MOST_LEVELS):
            several = forest.match([largest], rest, times)
            if several.bits >= _SURE or self._may_hold(several, rest):
                self.ambiguity = self._about(largest, "events.multiple", times=times)
        return False

    def _signs_of_sum(self, label: int, match: Match) -> tuple[bool, bool]:
        """Counts with no noise give few bits. Is their exact sum long, and does it vary?"""
        whole = self.sample.values[:, label]
        is_sum = match.is_exact and match.terms > 1 and whole.sum() >= 50 and not self.is_named
        return is_sum and match.cells >= 5, is_sum and match.cells >= 3 and bool(np.ptp(whole))

    def _ambiguous_rest(self) -> Ambiguity | None:
        """A gap, rounding or withheld cells can hide that the largest label holds the rest too."""
        forest = self.forest
        largest, rest = _largest(forest)
        blur = self.sample.blur + forest.gap(largest) if largest in forest.containers else 0
        if blur <= 0:
            return None
        leaves = {*forest.within(rest)} - {*forest.within([largest])} - forest.containers
        rest = sorted(leaves) or rest
        whole, *sizes = forest.columns([largest, *rest]).mean(axis=0)
        is_small = sum(sizes) < LARGEST_GAP * whole and 0 < min(sizes) <= blur * (1 + _CLOSE)
        inner = sorted(forest.inside.get(largest, set()) - forest.containers)[: 5 * _FEW_LABELS]
        if is_small or any(forest.match([label], rest).fits for label in inner):
            left = quoted([self.labels[at] for at in rest], 3)
            return self._about(largest, "events.includes_some", left=left)
        return None

    def _crossing_ages(self) -> Ambiguity | None:
        labels, present = self.labels, self.sample.present
        bands = naming.age_bands(self.column.title, labels)
        for (i, a), (j, b) in combinations(sorted(bands.items(), key=lambda x: x[1]), 2):
            if a[0] < b[0] < a[1] < b[1] and (present[:, i] & present[:, j]).any():
                return Ambiguity(Message("events.ages_overlap", one=labels[i], other=labels[j]))
        return None

    def _ambiguous_labels(self) -> Ambiguity | None:
        title, labels = self.column.title, self.labels
        leaves = sorted({*range(len(labels))} - self.forest.containers - {*self.memos})
        if len(leaves) < 2:
            return None
        open_ended = naming.open_within_ranges(labels) - naming.age_bands(title, labels).keys()
        for at in leaves:
            names = [each[at] for each in self.spellings.values()]
            if at in open_ended or any(map(naming.may_be_total, names)):
                return self._about(at, "events.may_include")
        if naming.are_measures(title, labels) and (self.sample.present.sum(axis=1) > 1).any():
            return Ambiguity(Message("events.measures", labels=quoted(labels, 4)), labels[0])
        return None


def _largest(forest: Forest) -> tuple[int, list[int]]:
    largest = forest.tops[int(forest.columns(forest.tops).sum(axis=0).argmax())]
    return largest, [top for top in forest.tops if top != largest]
