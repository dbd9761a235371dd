"""Simplified boundaries still tile the map."""

import numpy as np
import pytest

from atalaia.core.places import Places
from atalaia.display.outlines import Outlines
from atalaia.simulate.towns import boundaries


def outlines_of(rings):
    return Outlines.of(
        Places("", {}, np.array([each.mean(axis=0) for each in rings]), [[each] for each in rings])
    )


def area(ring):
    return (
        abs((ring[:, 0] * np.roll(ring[:, 1], 1) - ring[:, 1] * np.roll(ring[:, 0], 1)).sum()) / 2
    )


def test_neighbours_keep_the_same_border():
    rings, columns = boundaries(400, 20, steps=200), 20
    outlines = outlines_of(rings)
    assert len(outlines.vertices) < rings[..., 0].size / 10
    sides = {}
    for number, place in enumerate(outlines.place):
        own = outlines.vertices[outlines.ring == number].tolist()
        for ends in zip(own, own[1:] + own[:1], strict=True):
            sides.setdefault(tuple(sorted(map(tuple, ends))), []).append(place)
    unshared = {places[0] for places in sides.values() if len(places) == 1}
    assert unshared == {p for p in range(400) if {*divmod(p, columns)} & {0, columns - 1}}
    areas = np.array([area(outlines.vertices[outlines.ring == n]) for n in range(400)])
    true = np.array([area(each) for each in rings])
    assert areas / areas.sum() == pytest.approx(true / true.sum(), rel=0.03)


def test_a_group_is_outlined_without_its_inner_borders():
    outlines = outlines_of(boundaries(4, 2))
    apart = sum(outlines.border(np.array([each])).count("M") for each in (0, 1))
    assert 0.7 * apart < outlines.border(np.array([0, 1])).count("M") < 0.92 * apart


def test_a_tiny_place_is_kept_and_the_date_line_is_no_border():
    square = np.array([[0, 0], [0, 1], [1, 1], [1, 0], [0, 0]], dtype=float)
    outlines = outlines_of(
        [
            square + np.array([178.5, 0]),
            square - np.array([180, 0]),
            square * 1e-5 + np.array([179.7, 0]),
        ]
    )
    assert all(outlines.paths())
    assert area(outlines.vertices[outlines.ring == 0]) == pytest.approx(960**2, rel=0.01)
