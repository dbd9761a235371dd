"""GeoJSON and zipped shapefiles, each as a list of features."""

import io
import json
import re
import struct
import warnings
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any
from zipfile import ZipFile

import numpy as np

from atalaia.core.arrays import Floats
from atalaia.read import limits
from atalaia.read.bytes.blobs import Blob
from atalaia.read.bytes.text import texts
from atalaia.read.file_notes import FileNotes
from atalaia.read.grid.dbf import read_dbf
from atalaia.read.grid.table import FAULT, ROW

FEATURE_ID = "feature id"
_DEPTHS = {"Point": 0, "Polygon": 1, "MultiPolygon": 2}  # of the lists around a line of vertices
_SHAPEFILE_KINDS = {1: "Point", 5: "Polygon"}  # with heights or measures, 10 or 20 more


@dataclass(frozen=True)
class Feature:
    attributes: dict[str, str]
    kind: str  # "Point", "Polygon", or what else the file calls it
    lines: list[Floats] | None  # [vertex, 2] each. None if they are not numbers


def read_geojson(blob: Blob, notes: FileNotes) -> list[Feature]:
    text = "".join(texts(blob, None, notes, limits.PLACES_BYTES)).lstrip("\ufeff")
    try:
        document = json.loads(text, object_hook=_packed)
    except json.JSONDecodeError as error:
        raise notes.error("places.bad_json", line=error.lineno, column=error.colno) from None
    except (RecursionError, ValueError):
        raise notes.error("places.not_geojson") from None
    found = document.get("features", [document]) if isinstance(document, dict) else None
    if not isinstance(found, list) or not all(
        isinstance(f, dict) and "geometry" in f for f in found
    ):
        raise notes.error("places.not_geojson")
    return list(map(_feature, found))


def _packed(item: dict[str, Any]) -> Any:
    """Each geometry becomes arrays as it is parsed, since lists take ten times the memory."""
    kind = item.get("type")
    if kind == "GeometryCollection" and isinstance(parts := item.get("geometries"), list):
        areas = [part for part in parts if isinstance(part, Feature) and part.kind == "Polygon"]
        return Feature({}, "Polygon", [line for part in areas for line in part.lines or ()])
    if "coordinates" not in item or not isinstance(kind, str):
        return item
    if kind not in _DEPTHS:
        return Feature({}, kind[:30], [])
    try:
        lines = [[item["coordinates"]]] if kind == "Point" else [item["coordinates"]]
        for _ in range(_DEPTHS[kind]):
            lines = [inner for outer in lines for inner in outer]
        arrays: list[Floats] | None = [np.array(line, dtype=float)[:, [0, 1]] for line in lines]
    except (TypeError, ValueError, IndexError, OverflowError):
        arrays = None
    return Feature({}, kind.removeprefix("Multi"), arrays)


def _feature(item: dict[str, Any]) -> Feature:
    given = item.get("properties")
    given = (given if isinstance(given, dict) else {}) | (
        {FEATURE_ID: item["id"]} if "id" in item else {}
    )
    attributes = {
        name: str(value) for name, value in given.items() if isinstance(value, str | int | float)
    }
    shape = (
        item["geometry"] if isinstance(item["geometry"], Feature) else Feature({}, "Polygon", [])
    )
    return Feature(attributes, shape.kind, shape.lines)


def holds_shapefile(blob: Blob) -> bool:
    if not blob.start.startswith(b"PK"):
        return False
    with blob.opened() as stream:
        return bool(_shapes_in(ZipFile(stream)))


def _shapes_in(archive: ZipFile) -> list[str]:
    names = (name for name in archive.namelist() if name.lower().endswith(".shp"))
    return [name for name in names if not PurePosixPath(name).name.startswith(".")]


def read_shapefile(blob: Blob, notes: FileNotes) -> list[Feature]:
    import shapefile

    parts = _unzipped(blob, notes)
    if re.search(rb"PROJC(R?S)\[", parts.get(".prj", b"")):
        raise notes.error("places.projected")
    if ".dbf" not in parts:
        raise notes.error("places.no_dbf")
    # UTF-8 and Latin-1 are so often declared for each other that only a DOS code page is believed.
    declared = re.search(rb"437|850|860", parts.get(".cpg", b""))
    encoding = f"cp{declared[0].decode()}" if declared else None
    table = read_dbf(
        Blob(blob.name, "", lambda: io.BytesIO(parts[".dbf"]), len(parts[".dbf"])), encoding, notes
    )
    rows = (
        table.whole(blob.name).drop(FAULT).fill_null("").rows_by_key(ROW, named=True, unique=True)
    )
    features = []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # it only warns of a file that is cut short
            for number, shape in enumerate(
                shapefile.Reader(shp=io.BytesIO(parts[".shp"])).iterShapes(), 1
            ):
                if number in rows:  # the others are marked as deleted
                    vertices = np.array(shape.points, dtype=float).reshape(-1, 2)
                    lines = (
                        np.split(vertices, list(getattr(shape, "parts", ()))[1:])
                        if len(vertices)
                        else []
                    )
                    kind = _SHAPEFILE_KINDS.get(shape.shapeType % 10, shape.shapeTypeName)
                    features.append(Feature(rows[number], kind, lines))
    except (shapefile.ShapefileException, struct.error, ValueError, KeyError, Warning, MemoryError):
        raise notes.error("places.damaged_shapefile") from None
    if len(features) != len(rows):
        raise notes.error("places.damaged_shapefile")
    return features


def _unzipped(blob: Blob, notes: FileNotes) -> dict[str, bytes]:
    """The shapefile's parts, by their endings."""
    with blob.opened() as stream:
        archive = ZipFile(stream)
        if len(names := _shapes_in(archive)) > 1:
            raise notes.error("places.several_shapefiles", names=names)
        endings = {names[0][:-4].lower() + end: end for end in (".shp", ".dbf", ".prj", ".cpg")}
        members = [each for each in archive.infolist() if each.filename.lower() in endings]
        blob.require_size(sum(each.file_size for each in members), limits.PLACES_BYTES)
        return {endings[each.filename.lower()]: archive.read(each) for each in members}
