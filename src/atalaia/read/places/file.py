"""A file of places, whatever its format, checked so that no map or distance is quietly wrong."""

import os
import re
from pathlib import Path

import numpy as np

from atalaia.core.arrays import Floats
from atalaia.core.notes import Message
from atalaia.core.places import Places, km_of, on_sphere
from atalaia.read import limits
from atalaia.read.bytes.blobs import open_blob, unwrap
from atalaia.read.bytes.signatures import marked_encoding
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.sources import open_table, source_name
from atalaia.read.grid.table import FAULT, ROW
from atalaia.read.options import ReadOptions
from atalaia.read.places.features import (
    FEATURE_ID,
    Feature,
    holds_shapefile,
    read_geojson,
    read_shapefile,
)
from atalaia.read.vocabulary import words

_AXES = (
    re.compile(r"\b(lon|long|lng|longitude|longitud)\b|^x$"),
    re.compile(r"\b(lat|latitude|latitud)\b|^y$"),
)
_LONG_CODE = re.compile(r"[0-9]{4,}")  # a shorter one may be a state's
_FAR_KM, _FAR_TIMES = 500, 8  # the second, of the median distance from the middle; by judgement
_SHAPEFILE_START = b"\x00\x00\x27\x0a"
_GEOJSON = re.compile(r'"(features|geometry|FeatureCollection|Topology)"')


def read_places(source: object) -> Places:
    notes = FileNotes(source_name(source))
    features = _features(source, notes)
    if not features:
        raise notes.error("places.none")
    limits.require_at_most(notes.name, len(features), limits.PLACES, "places.too_many")
    size = sum(len(line) for each in features for line in each.lines or ())
    limits.require_at_most(notes.name, size, limits.PLACE_POINTS, "places.too_many_points")

    # Features that say the same of themselves are parts of one place, as islands are.
    lines: dict[tuple[tuple[str, str], ...], list[Floats]] = {}
    kind, rows = features[0].kind, dict[tuple[tuple[str, str], ...], dict[str, str]]()
    for number, feature in enumerate(features, start=1):
        if fault := _fault(feature, kind):
            name = ", ".join(list(feature.attributes.values())[:2])[:60]
            raise notes.error("places.broken", number=number, name=name, fault=fault)
        told = {name: value for name, value in feature.attributes.items() if name != FEATURE_ID}
        is_coded = kind == "Polygon" and any(_LONG_CODE.fullmatch(value) for value in told.values())
        key = tuple(told.items()) if is_coded else (("", str(number)),)
        lines.setdefault(key, []).extend(feature.lines or ())
        rows.setdefault(key, feature.attributes)
    columns = dict.fromkeys(name for row in rows.values() for name in row)
    if not columns:
        raise notes.error("places.no_names")
    attributes = {name: [row.get(name, "").strip() for row in rows.values()] for name in columns}
    names = next(iter(attributes.values()))
    _require_degrees(list(lines.values()), names, notes)
    points = np.array(list(map(_centre, lines.values())))
    _warn_of_strays(points, names, notes)
    return Places(notes.name, attributes, points, [] if kind == "Point" else list(lines.values()))


def _warn_of_strays(points: Floats, names: list[str], notes: FileNotes) -> None:
    """Such as a row at 0, 0, or one whose axes are swapped."""
    spots = on_sphere(points)
    away = km_of(np.linalg.norm(spots - np.median(spots, axis=0), axis=1))
    if len(far := np.flatnonzero(away > max(_FAR_KM, _FAR_TIMES * float(np.median(away))))):
        notes.warn("places.far_away", places=len(far), names=[names[each] for each in far])


def _features(source: object, notes: FileNotes) -> list[Feature]:
    if isinstance(source, str | os.PathLike):
        blob = open_blob(Path(source))
        if blob.start.startswith(_SHAPEFILE_START):
            raise notes.error("places.loose_shapefile")
        if holds_shapefile(blob):
            return read_shapefile(blob, notes)
        blob = unwrap(blob, None, notes)
        start = blob.start.decode(marked_encoding(blob.start) or "utf-8", "ignore").lstrip(
            "\ufeff \t\r\n"
        )
        if start.startswith("{") and _GEOJSON.search(start):
            return read_geojson(blob, notes)
    return _points(source, notes)


def _points(source: object, notes: FileNotes) -> list[Feature]:
    table = open_table(source, ReadOptions(), notes)
    axes = [[name for name in table.columns if axis.search(words(name))] for axis in _AXES]
    if [len(names) for names in axes] != [1, 1] or axes[0] == axes[1]:
        raise notes.error("places.no_coordinates", columns=table.columns)
    features = []
    for row in table.whole(notes.name).fill_null("").iter_rows(named=True):
        number, fault, cells = row.pop(ROW), row.pop(FAULT), [row.pop(names[0]) for names in axes]
        try:
            # A coordinate has no thousands, so a comma is its decimal mark.
            point = [
                float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-").strip(" '°"))
                for cell in cells
            ]
        except ValueError:
            point = [np.nan]
        if fault or not np.isfinite(point).all():
            raise notes.error(
                "places.not_a_point", row=number, longitude=cells[0][:30], latitude=cells[1][:30]
            )
        features.append(Feature(row, "Point", [np.array([point])]))
    return features


def _fault(feature: Feature, kind: str) -> Message | None:
    lines = feature.lines
    if lines is None or not all(line.ndim == 2 and np.isfinite(line).all() for line in lines):
        return Message("places.not_numbers")
    if not lines and feature.kind in ("Point", "Polygon", "NULL"):
        return Message("places.no_shape")
    if feature.kind != kind or kind not in ("Point", "Polygon"):
        return Message("places.other_kind", kind=feature.kind)
    if kind == "Point":
        return None
    if any(len(line) < 4 or (line[0] != line[-1]).any() for line in lines):
        return Message("places.not_closed")
    return None if any(_moments(line)[0] for line in lines) else Message("places.no_area")


def _require_degrees(shapes: list[list[Floats]], names: list[str], notes: FileNotes) -> None:
    reach = np.array([np.abs(np.concatenate(lines)).max(axis=0) for lines in shapes])
    is_off = (reach > (360, 90)).any(axis=1)
    if (is_off & (reach > (90, 180)).any(axis=1)).mean() > 0.5:
        raise notes.error("places.projected")
    # Swapped, Brazil falls in the South Atlantic, and New York in Antarctica.
    longitude, latitude = np.median([lines[0][0] for lines in shapes], axis=0)
    if not -56 < latitude <= 90 or (latitude < -28 and -45 < longitude < 12):
        raise notes.error("places.swapped", latitude=latitude, longitude=longitude)
    if len(off := np.flatnonzero(is_off)):
        raise notes.error("places.off_the_globe", places=len(off), names=[names[n] for n in off])


def _moments(line: Floats) -> tuple[float, Floats]:
    """A ring's area, and its centroid."""
    near = line - line[0]
    crossed = near[:-1, 0] * near[1:, 1] - near[1:, 0] * near[:-1, 1]
    if not (area := float(crossed.sum()) / 2):
        return 0.0, line[0]
    return abs(area), line[0] + crossed @ (near[:-1] + near[1:]) / (6 * area)


def _centre(lines: list[Floats]) -> Floats:
    """That of the largest ring, so that a distant island does not pull it out to sea."""
    return max(map(_moments, lines), key=lambda each: each[0])[1]
