"""How surely the counts of some labels are the sum of those of others.

Different events vary independently, so two sums of them differ by at least Poisson's noise. Two
sums of the same events differ only by rounding, or by a small share that is not listed. Evidence
is in bits: 10 means that chance gives so close a match once in 1,024 times.
"""

import math
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.core.blanks import LIKELY
from atalaia.read.events.ordering import combined, distinct, distinct_values, numbered
from atalaia.read.events.overlap.columns import Column, day_codes
from atalaia.read.layout.own_total import LARGEST_GAP
from atalaia.read.values.blanks import IS_WITHHELD

_MOST_ENTRIES, _FEWEST_CELLS, _MOST_CELLS = 500_000, 40, 1_500  # of the sample that is judged
_MOST_NOISE = 0.6  # of what different events would show
_LEAST_NOISE = 0.1  # counts with less were made by a formula, and are near one another by design
_NEVER_ZERO = 12  # a side that is absent beside so many events was not given
_MOST_MISSED = 0.05  # of the events. A table that gives each division apart misses half


class Basis(Enum):
    TOTAL = auto()  # it is named as one
    CODE = auto()
    ARITHMETIC = auto()
    MEMO = auto()  # it is named as a mean, a subtotal or an "of which", and is not checked


class Relation(NamedTuple):
    """The rows of `wholes` hold the events of the rows of `parts`, at whatever depth."""

    wholes: list[int]
    parts: list[int]
    basis: Basis


@dataclass(frozen=True)
class Match:
    """How some parts compare with a whole. Blur is what rounding and withheld cells can explain."""

    bits: float = -math.inf
    cells: int = 0
    terms: int = 0  # the most parts that one cell has
    ratio: float = 0.0  # of the parts to the whole
    is_exact: bool = False  # but for withheld cells
    fits: bool = False  # but for blur
    is_above: bool = False  # the whole is hardly ever below its parts, but for blur


class Sample:
    """[cell, label]: counts of one column, in cells that share a date and all other labels."""

    def __init__(self, frame: pl.DataFrame, column: Column, others: list[Column]) -> None:
        labels, codes = len(column.labels), column.codes
        strata = numbered(combined((other.codes for other in others), frame.height))
        cells = numbered(combined([day_codes(frame)[0], strata], frame.height))
        size = (int(cells.max()) + 1) * labels
        may_be_full = not frame["count"].has_nulls() and len(codes) >= size
        self.is_full = may_be_full and distinct(cells * labels + codes) == size
        self.is_crossed = self.is_full or _lacks_only_zeros(frame, strata, codes, labels)
        stratum_of = np.zeros(cells.max() + 1, dtype=np.int64)
        stratum_of[cells] = strata
        pairs = distinct_values(strata * labels + codes) if others else np.arange(labels)
        detail = np.bincount(pairs // labels)[stratum_of]
        chosen = np.flatnonzero(detail > 1)
        most = min(max(_MOST_ENTRIES // labels, _FEWEST_CELLS), _MOST_CELLS)
        if len(chosen) > most:
            chosen = np.sort(np.random.default_rng(0).choice(chosen, most, replace=False))
        place = np.full(len(stratum_of), -1)
        place[chosen] = np.arange(len(chosen))
        rows = np.flatnonzero(place[cells] >= 0)
        at, shape = place[cells[rows]] * labels + codes[rows], (len(chosen), labels)

        def spread(values: np.ndarray) -> Floats:
            return np.bincount(at, values[rows], math.prod(shape)).reshape(shape).astype(float)

        counts = spread(frame["count"].fill_null(0).to_numpy())
        is_given = np.ones(frame.height)
        self.slack: Floats = np.zeros(shape)  # what a withheld cell is likely to hide, at most
        if LIKELY in frame:  # a blank may be a cell that the table does not have
            is_given = (frame["count"].is_not_null() | frame[IS_WITHHELD]).to_numpy()
            self.slack = spread(frame[LIKELY].to_numpy() * is_given)
        self.listed = np.minimum(spread(is_given), 1)
        self.present: Flags = self.listed > 0
        self.values: Floats = counts + self.slack / 2
        self.strata: Ints = stratum_of[chosen]
        self.has_fractions = bool((counts % 1).any())
        divisor = int(np.gcd.reduce(counts.astype(int), None))
        self.unit = 1 if self.has_fractions else max(divisor, 1)  # to which counts are rounded
        # Where only some strata are divided finely, sizes are compared in those.
        is_detailed = detail[chosen] >= 0.9 * detail.max()
        self.detailed: Flags = is_detailed | ~self.present[is_detailed].any(axis=0).all()

    @cached_property
    def blur(self) -> float:
        """By how much rounding and withheld cells can move the sum of one cell's labels."""
        rounding = (self.unit - 1) * math.sqrt(self.values.shape[1]) * bool(self.noise)
        return rounding + float(self.slack.sum()) / max(len(self.slack), 1)

    @cached_property
    def noise(self) -> float:
        """The labels' own variance, as a share of Poisson's. Counts by a formula have none."""
        values = self.values[self.detailed][:300]
        values = _distinct_columns(values[:, np.argsort(-values.sum(axis=0))[:30]])
        values = values[:, values.mean(axis=0) > 0] if len(values) else values
        if len(values) < 3 or not values.shape[1]:
            return 0.0
        scaled = (values - values.mean(axis=0)) / np.sqrt(values.mean(axis=0))
        if values.shape[1] == 1:
            is_varied = len(np.unique(values)) >= 10
            return min(float(np.median(np.diff(scaled, 2, axis=0) ** 2)) / 2.7, 1.0) * is_varied
        second = np.linalg.svd(scaled, compute_uv=False)[1]
        least = 0.01 * (self.unit > 1 and second > 1e-6)  # a few rounded counts can hide theirs
        return min(max(round(float(second / np.sqrt(scaled.shape).sum()) ** 2, 2), least), 1.0)


class Forest:
    """The relations found so far. Each container keeps only what it has beyond its parts."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.relations: list[Relation] = []
        self.tops = list(range(sample.values.shape[1]))  # the labels within no other, in file order
        self.inside: dict[int, set[int]] = {}
        self.containers: set[int] = set()
        self._values, self._slack = sample.values.copy(), sample.slack.copy()
        self._matches: dict[object, Match] = {}

    def fork(self) -> "Forest":
        other = copy(self)
        for name in ("relations", "tops", "containers", "_values", "_slack", "_matches"):
            setattr(other, name, copy(getattr(self, name)))
        other.inside = {label: set(held) for label, held in self.inside.items()}
        return other

    def within(self, labels: Iterable[int]) -> list[int]:
        """These labels, and those inside them."""
        found = set(labels)
        return sorted(found.union(*(self.inside[label] for label in found & self.inside.keys())))

    def finest(self, most: int) -> list[int]:
        """The labels not known to hold others, wherever they are; if too many, the outermost."""
        leaves = [label for label in self.within(self.tops) if label not in self.containers]
        return leaves if len(leaves) <= most else self.tops

    def columns(self, labels: list[int]) -> Floats:
        """[detailed cell, label], each with what is inside it."""
        values = self._values[self.sample.detailed]
        found = values[:, labels]
        for at, label in enumerate(labels):
            if label in self.inside:
                found[:, at] = values[:, self.within([label])].sum(axis=1)
        return found

    def gap(self, container: int) -> float:
        """What it has beyond its parts, in a cell."""
        return float(self._values[self.sample.detailed, container].mean())

    def add(self, wholes: list[int], parts: list[int], basis: Basis) -> None:
        """With several `wholes`, they are another division of the same events."""
        outer, inner = self._sides(wholes, parts)
        present = self.sample.present
        both = np.asarray(present[:, outer].any(axis=1) & present[:, inner].any(axis=1))
        for amounts in (self._values, self._slack):
            rest = amounts[:, outer].sum(axis=1) - amounts[:, inner].sum(axis=1)
            amounts[:, outer] *= ~both[:, None]
            amounts[both, wholes[0]] = rest[both] * (basis is not Basis.MEMO)
        self.relations.append(Relation([wholes[0], *sorted({*outer} - {wholes[0]})], inner, basis))
        self.inside[wholes[0]] = {*outer, *inner} - {wholes[0]}
        self.containers |= set(outer)
        for held in self.inside.values():
            if wholes[0] in held:
                held |= self.inside[wholes[0]]
        self.tops = [label for label in self.tops if label not in self.inside[wholes[0]]]

    def _sides(self, wholes: list[int], parts: list[int]) -> tuple[list[int], list[int]]:
        inner = set(self.within(parts))
        # A container of some of the parts has its own rest among them.
        inner |= {
            label
            for label, held in self.inside.items()
            if label not in wholes and held - self.containers <= inner
        }
        return sorted(set(self.within(wholes)) - inner), sorted(inner)

    def _outermost(self, labels: list[int]) -> int:
        found = set(labels)
        return len(found.difference(*(self.inside[label] for label in found & self.inside.keys())))

    def match(self, wholes: list[int], parts: list[int], times: int = 1) -> Match:
        """Whether the parts add up to so many `times` the wholes."""
        # Each relation changes the values, so their number tells whether an answer still holds.
        question = tuple(wholes), tuple(parts), times, len(self.relations)
        if question not in self._matches:
            self._matches[question] = self._match(wholes, parts, times)
        return self._matches[question]

    def _match(self, wholes: list[int], parts: list[int], times: int) -> Match:
        sample, sides = self.sample, self._sides(wholes, parts)
        masks = np.zeros((self._values.shape[1], 3))
        masks[sides[0], 0] = masks[sides[1], 1:] = 1
        masks[list(self.containers), 2] = 0
        whole, summed, _ = (self._values @ masks).T
        has_whole, has_parts, leaves = (sample.listed @ masks).T
        both = has_whole * has_parts > 0
        size = np.abs(whole) * times**2 + np.abs(summed)
        # Where one side is absent it is zero, unless the table does not give that side there.
        has_both = np.bincount(sample.strata, both) > 0
        is_zero = has_both[sample.strata] & (size < _NEVER_ZERO)
        used = (both | is_zero) & (size > 0)
        if wholes[0] in sides[1] or min(whole[both].sum(), whole[used].sum()) < 1e-6:
            return Match()
        noise = sample.noise * bool(np.ptp(whole[both]))
        whole, summed, size = whole[used] * times, summed[used], size[used]
        terms, slacks = int(leaves[both].max(initial=1)), np.abs(self._slack @ masks[:, :2])[used].T
        slack, rounded = slacks.sum(axis=0), sum(map(self._outermost, sides))
        rounding = (sample.unit**2 - 1) * rounded / 12 * bool(noise)
        gap, blur = whole - summed, slack / 2 + 4 * math.sqrt(rounding) + 1e-6
        drift = slack.sum() / 2 + 3 * math.sqrt(rounding * len(gap)) + 1e-6
        found = Match(
            cells=len(gap),
            terms=terms,
            ratio=float(summed.sum() / whole.sum()),
            is_exact=bool((np.abs(gap) <= slack / 2 + 1e-6).all()),
            fits=bool((np.abs(gap) <= blur).all() and abs(gap.sum()) <= drift),
            is_above=bool((gap >= -blur - (terms + 1) / 2 * sample.has_fractions).mean() >= 0.95),
        )
        errors = gap - whole * np.clip(1 - found.ratio, 0, LARGEST_GAP * (not found.is_exact))
        # The noise that was measured has some of the rounding in it.
        variance, beyond = noise * size + rounding / 2, np.maximum(np.abs(errors) - slack / 2, 0)
        if not found.is_exact and (
            noise < _LEAST_NOISE or _spread(beyond, variance) >= _MOST_NOISE
        ):
            return found
        bits = math.log2(max(whole.mean() / times / (2 * abs(gap.mean()) + sample.unit), 1))
        variance += slack**2 / (12 * terms)
        for group in (slack == 0, (slack > 0) & (slacks[0] == 0)) if noise else ():
            if group.sum() > 1 and not errors[group].any():
                # The chance of no difference at all. A few cells understate the noise.
                chances = sample.unit / np.sqrt(2 * np.pi * min(3 * noise, 1) * size[group])
                bits -= np.log2(np.minimum(chances, 1)).mean() * (group.sum() - 1)
            else:
                bits += _bits(errors[group], variance[group], sample.unit)
        return replace(found, bits=bits)


def _lacks_only_zeros(frame: pl.DataFrame, strata: Ints, codes: Ints, labels: int) -> bool:
    """Whether each label comes with each stratum, unless it is too small to have events there."""
    size = (int(strata.max()) + 1) * labels
    if size > _MOST_ENTRIES:
        return False
    counts = frame["count"].fill_null(0).abs().to_numpy()
    events = np.bincount(strata * labels + codes, counts, size).reshape(-1, labels)
    total = events.sum()
    missed = np.outer(events.sum(axis=1), events.sum(axis=0))[events == 0] / max(total, 1)
    return bool(missed.max(initial=0) < _NEVER_ZERO and missed.sum() < _MOST_MISSED * total)


def _distinct_columns(values: Floats) -> Floats:
    """As np.unique along axis 1, which makes a field of each row and takes milliseconds."""
    places = {tuple(column): at for at, column in enumerate(values.T.tolist())}
    return values[:, [places[column] for column in sorted(places)]]


def _spread(errors: Floats, variance: Floats) -> float:
    """The mean squared error, in variances. One wild cell counts little."""
    return float(np.minimum(errors**2 / variance, 4).mean())


def _bits(errors: Floats, variance: Floats, unit: int) -> float:
    """Chernoff's bound on errors so small. One cell's worth is in the match of the levels."""
    if len(errors) < 2 or not variance.all() or (spread := _spread(errors, variance)) > _MOST_NOISE:
        return 0.0
    shares = np.clip(unit**2 / (2 * np.pi * variance), spread, 1)
    return float((shares - 1 - np.log(shares)).mean() * (len(errors) - 1) / math.log(4))
