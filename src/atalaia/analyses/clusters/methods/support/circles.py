"""The circles around each place, as lists of its neighbours from the nearest."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from atalaia.core.arrays import Flags, Floats, Ints
from atalaia.core.errors import InputError
from atalaia.core.places import chord_of, km_of

_MOST_CIRCLES = 20_000_000
_SAME = 1e-9  # of the earth's radius: places as far as each other enter together


@dataclass(frozen=True)
class Circles:
    """Arrays are [size - 1, centre]. The centres with the most circles come first."""

    added: Ints  # the place that each adds to the one before
    km: Floats  # its radius, and infinity past the largest
    is_whole: Flags  # no place outside it is as near

    @classmethod
    def around(cls, points: Floats, radius: float | None, most: int | None) -> "Circles":
        """`points` is [place, 3], on the unit sphere."""
        from scipy.spatial import KDTree  # slow to import, and most runs have no places

        tree, reach = KDTree(points), np.inf if radius is None else chord_of(radius) + _SAME
        if radius is not None:
            within = int(np.max(tree.query_ball_point(points, reach, return_length=True)))
            most = min(most or within, within)
        together = int(np.max(tree.query_ball_point(points, _SAME, return_length=True)))
        most = min(max(most or len(points), together), len(points))
        if most * len(points) > _MOST_CIRCLES:
            raise InputError("clusters.too_many_circles", places=len(points), size=most)
        chords, added = map(
            np.asarray, tree.query(points, list(range(1, most + 2)), distance_upper_bound=reach)
        )
        is_whole = (chords[:, 1:] > chords[:, :-1] + _SAME).T
        km = np.where(np.isfinite(chords), km_of(chords), np.inf)[:, :-1].T
        order = np.argsort(-np.isfinite(km).sum(axis=0), kind="stable")
        return cls(added[order, :-1].T.copy(), km[:, order], is_whole[:, order])

    def sums(self, values: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """For each size less one, [centre, ...] sums of [place, ...]. The array is used again."""
        total = np.zeros((self.added.shape[1], *values.shape[1:]), values.dtype)
        for size, count in enumerate(np.isfinite(self.km).sum(axis=1)):
            total[:count] += values.take(self.added[size, :count], axis=0)
            yield size, total[:count]
