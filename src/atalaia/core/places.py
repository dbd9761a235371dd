"""Places on the earth: a point for each, and perhaps its boundary."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from atalaia.core.arrays import Floats, Ints

EARTH_KM = 6371.0088  # the mean radius


@dataclass(frozen=True)
class Places:
    """Coordinates are degrees of longitude, then latitude."""

    source: str  # the file, as messages give it
    attributes: dict[str, list[str]]  # by column, a text for each place
    points: Floats  # [place, 2]
    rings: Sequence[Sequence[Floats]] = ()  # for each place, closed [vertex, 2] lines; or none

    def __len__(self) -> int:
        return len(self.points)


@dataclass(frozen=True)
class Problem:
    label: str
    is_ambiguous: bool
    nearest: str  # the closest name, or the namesakes


@dataclass(frozen=True)
class Matching:
    """Some labels, set on places. A unit is a place, or all those of a state or region."""

    places: Places
    keys: list[str]  # [unit]: its label in the data, or else in the file
    names: list[str]  # [unit], for people to read
    unit_of_place: Ints
    unit_of_label: dict[str, int]
    problems: list[Problem]

    @property
    def points(self) -> Floats:
        """[unit, 3], on the unit sphere."""
        sums = np.zeros((len(self.keys), 3))
        np.add.at(sums, self.unit_of_place, on_sphere(self.places.points))
        return np.asarray(sums / np.linalg.norm(sums, axis=1, keepdims=True))


def on_sphere(degrees: Floats) -> Floats:
    longitude, latitude = np.radians(degrees).T
    level = np.cos(latitude)
    return np.column_stack([level * np.cos(longitude), level * np.sin(longitude), np.sin(latitude)])


def chord_of(km: float) -> float:
    return 2 * float(np.sin(min(km / EARTH_KM, np.pi) / 2))


def km_of(chords: Floats) -> Floats:
    return np.asarray(2 * EARTH_KM * np.arcsin(np.minimum(chords / 2, 1)))
