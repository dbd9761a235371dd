"""Boundaries on a grid of whole numbers, simplified without gaps between neighbours."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.core.places import Places

SIDE, MARGIN = 2400, 60  # of the grid: about three units to a pixel
_LEAST_AREA = 4.0  # of the triangle that a vertex makes with its neighbours, for it to be seen
_MOST_VERTICES = 140_000  # about 0.7 MB of paths
_SPECK = np.array([[0, 0], [3, 0], [0, 3]])  # stands for a place smaller than a unit
_SCRAMBLE = 0x9E3779B1


@dataclass(frozen=True)
class Outlines:
    centres: Ints  # [place, 2]
    vertices: Ints  # [vertex, 2], ring after ring, without the closing one
    ring: Ints  # [vertex]
    place: Ints  # [ring]

    @classmethod
    def of(cls, places: Places) -> "Outlines":
        lines = [line for own in places.rings for line in own]
        to_grid = _projection(
            np.vstack(
                [end(line, axis=0) for line in lines or [places.points] for end in (np.min, np.max)]
            )
        )
        centres, none = to_grid(places.points), np.zeros(0, dtype=int)
        if not lines:
            return cls(centres, centres[:0], none, none)
        parts = [_without_repeats(to_grid(line)) for line in lines]
        place = np.repeat(np.arange(len(places)), [len(own) for own in places.rings])
        is_seen = np.array([len(part) > 2 for part in parts])
        lost = np.setdiff1d(np.arange(len(places)), place[is_seen])
        parts = [part for part in parts if len(part) > 2] + [
            centres[each] + _SPECK for each in lost
        ]
        ring = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        return cls(centres, *_simplified(np.vstack(parts), ring), np.append(place[is_seen], lost))

    @cached_property
    def size(self) -> tuple[int, int]:
        width, height = np.vstack([self.centres, self.vertices]).max(axis=0) + MARGIN
        return int(width), int(height)

    def paths(self) -> list[str]:
        """For each place, in SVG's relative steps."""
        paths = [""] * len(self.centres)
        edges = np.flatnonzero(np.diff(self.ring, prepend=-1, append=len(self.place))).tolist()
        for place, (first, end) in zip(self.place, pairwise(edges), strict=True):
            own = self.vertices[first:end]
            paths[place] += f"M{_spaced(own[0])}l{_spaced(np.diff(own, axis=0))}z"
        return paths

    def border(self, places: Ints) -> str:
        """The path around some places: the sides that none of them shares with another."""
        own = np.isin(self.place, places)[self.ring]
        starts, ring = self.vertices[own], self.ring[own]
        ends = starts[_neighbours(ring)[1]]
        sides = np.sort(np.column_stack([_codes(starts), _codes(ends)]), axis=1) @ np.array(
            [1 << 32, 1]
        )
        _, which, times = np.unique(sides, return_inverse=True, return_counts=True)
        outer = times[which] == 1
        return "".join(
            f"M{_spaced(a)}l{_spaced(b - a)}"
            for a, b in zip(starts[outer], ends[outer], strict=True)
        )


def _projection(corners: Floats) -> Callable[[Floats], Ints]:
    """Equirectangular, and true to scale in the middle of these degrees."""
    # Places on both sides of the date line are neighbours.
    west = 0 if np.ptp(corners[:, 0] % 360) < np.ptp(corners[:, 0]) - 1 else corners[:, 0].min()
    stretch = np.array([np.cos(np.radians((corners[:, 1].min() + corners[:, 1].max()) / 2)), -1])

    def flat(degrees: Floats) -> Floats:
        return np.asarray((degrees + (360, 0) * (degrees[:, :1] < west)) * stretch)

    origin, scale = flat(corners).min(axis=0), SIDE / max(np.ptp(flat(corners), axis=0).max(), 1e-9)
    return lambda degrees: np.round((flat(degrees) - origin) * scale + MARGIN).astype(np.int64)


def _without_repeats(line: Ints) -> Ints:
    return np.asarray(line[:-1][(line[1:] != line[:-1]).any(axis=1)])


def _codes(vertices: Ints) -> Ints:
    return vertices[:, 0] << 12 | vertices[:, 1]


def _neighbours(ring: Ints) -> tuple[Ints, Ints]:
    """The positions of the vertices before and after each, around its ring."""
    first, last = (
        np.flatnonzero(np.diff(ring, prepend=-1)),
        np.flatnonzero(np.diff(ring, append=-1)),
    )
    before, after = np.arange(len(ring)) - 1, np.arange(len(ring)) + 1
    before[first], after[last] = last, first
    return before, after


def _pinned(vertices: Ints, ring: Ints) -> Flags:
    """Where borders meet or part; and three of any ring with fewer of those, such as an island."""
    codes, (before, after) = _codes(vertices), _neighbours(ring)
    beside = np.minimum(codes[before], codes[after]) << 24 | np.maximum(codes[before], codes[after])
    one_of_them = np.zeros(1 << 24, dtype=np.int64)
    one_of_them[codes] = beside
    is_pinned = np.zeros(1 << 24, dtype=bool)
    is_pinned[codes[one_of_them[codes] != beside]] = True
    sizes, is_loose = np.bincount(ring), np.bincount(ring, is_pinned[codes]) < 3
    thirds = (np.cumsum(sizes) - sizes)[:, None] + sizes[:, None] * np.arange(3) // 3
    is_pinned[codes[thirds[is_loose]]] = True
    return is_pinned[codes]


def _simplified(vertices: Ints, ring: Ints) -> tuple[Ints, Ints]:
    """Visvalingam's method, many vertices at a time.

    Whether one goes depends only on those beside it, so both sides of a border agree.
    """
    is_pinned, least = _pinned(vertices, ring), _LEAST_AREA
    while True:
        before, after = _neighbours(ring)
        one, other = vertices[before] - vertices, vertices[after] - vertices
        area = np.abs(one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]) / 2
        order = np.where(is_pinned, np.inf, area + _codes(vertices) * _SCRAMBLE % 2**24 / 2**26)
        goes = (order < least) & (order < order[before]) & (order < order[after])
        if goes.any():
            vertices, ring, is_pinned = vertices[~goes], ring[~goes], is_pinned[~goes]
        elif len(ring) > _MOST_VERTICES and least < SIDE:
            least *= 1.5
        else:
            return vertices, ring


def _spaced(numbers: Ints) -> str:
    return " ".join(map(str, numbers.ravel().tolist())).replace(" -", "-")
