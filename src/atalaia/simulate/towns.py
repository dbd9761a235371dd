"""The simulated country's towns: their boundaries, and a disease with a cluster among them."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from atalaia.core.arrays import Floats
from atalaia.simulate.outbreaks import simulate_disease

TOWNS = [
    "Larch",
    "Spruce",
    "Pine",
    "Fir",
    "Juniper",
    "Yew",
    "Rowan",
    "Aspen",
    "Birch",
    "Alder",
    "Poplar",
    "Linden",
    "Tamarisk",
    "Willow",
    "Hazel",
    "Beech",
    "Oak",
    "Chestnut",
    "Myrtle",
    "Laurel",
    "Elm",
    "Maple",
    "Walnut",
    "Hawthorn",
    "Palm",
    "Acacia",
    "Ash",
    "Cherry",
    "Quince",
    "Holly",
    "Cypress",
    "Magnolia",
    "Plum",
    "Pear",
    "Apple",
    "Medlar",
    "Fig",
    "Olive",
    "Almond",
    "Cedar",
    "Mulberry",
    "Carob",
    "Lemon",
    "Orange",
    "Peach",
    "Cork",
    "Sumac",
    "Arbutus",
]
CLUSTER = ("Ash", "Cherry", "Plum", "Pear", "Apple", "Almond", "Cedar")
_COLUMNS = 6
_CLUSTER_RISES = (1.8, 2.1, 2.2)  # of the last weeks
_CORNER = np.array([-22.0, 42.0])  # in the open Atlantic


def boundaries(places: int, columns: int, degrees: float = 0.3, steps: int = 8) -> Floats:
    """[place, vertex, 2]: hexagons in rows from the north-west, bent so that none is like another.

    Each side has so many `steps`, and the same vertices in both the places that it parts.
    """
    row, column = np.divmod(np.arange(places), columns)
    corners = np.array([(0, 2), (1, 1), (1, -1), (0, -2), (-1, -1), (-1, 1), (0, 2)]) * steps
    around = np.linspace(corners[:-1], corners[1:], steps, endpoint=False, axis=1).reshape(-1, 2)
    centres = np.column_stack([2 * column + row % 2, -3 * row]) * steps
    plane = (centres[:, None] + np.vstack([around, around[:1]]).round()) / steps / (2, 12**0.5)
    rng = np.random.default_rng(4)
    for length in (6, 6, 2.5, 2.5, 1, 1, 0.45, 0.45, 0.2):
        angle, phase = rng.uniform(0, 2 * np.pi, 2)
        along = np.array([np.cos(angle), np.sin(angle)])
        wave = np.sin(2 * np.pi * (plane * along).sum(axis=2) / length + phase)
        plane = plane + 0.05 * length * wave[..., None] * along[::-1] * (1, -1)
    return np.asarray((_CORNER + degrees * plane * (1.3, 1)).round(5))


def geojson(rings: Floats, properties: Sequence[Mapping[str, Any]]) -> str:
    features = [
        {
            "type": "Feature",
            "properties": own,
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }
        for ring, own in zip(rings[:, ::-1].tolist(), properties, strict=True)
    ]
    return (
        json.dumps({"type": "FeatureCollection", "features": features}, separators=(",", ":"))
        + "\n"
    )


def town_points() -> pl.DataFrame:
    row, column = np.divmod(np.arange(len(TOWNS)), _COLUMNS)
    regions = np.select([row < 2, row > 5, column < 3], ["North", "South", "Coast"], "Interior")
    longitude, latitude = boundaries(len(TOWNS), _COLUMNS).mean(axis=1).round(3).T
    return pl.DataFrame(
        {"town": TOWNS, "region": regions, "latitude": latitude, "longitude": longitude}
    )


def town_boundaries() -> str:
    return geojson(
        boundaries(len(TOWNS), _COLUMNS), town_points().select("town", "region").to_dicts()
    )


def simulate_town_cases() -> pl.DataFrame:
    """An outbreak in Birch, and in `CLUSTER` a rise that is slight in each of its towns."""
    levels = np.exp(np.random.default_rng(0).normal(1.6, 0.5, len(TOWNS)))
    return simulate_disease(
        dict(zip(TOWNS, levels, strict=True)) | {"Birch": 3.0},
        dict.fromkeys(CLUSTER, _CLUSTER_RISES),
    )
