"""Files of places, and the matching of labels to them."""

import io
import json
import zipfile

import numpy as np
import polars as pl
import pytest
import shapefile

from atalaia import InputError
from atalaia.read.places.file import read_places
from atalaia.read.places.matching import match_labels, read_corrections

TOWNS = {
    "3106200": "Belo Horizonte",
    "3162500": "São João del-Rei",
    "2201903": "Bom Jesus",
    "4302303": "Bom Jesus",
    "5210208": "Iporá",
    "4110607": "Iporã",
}


def square(x, y=-20.0, side=1.0):
    return [[x, y], [x, y + side], [x + side, y + side], [x + side, y], [x, y]]


def geojson(geometries=None):
    shapes = geometries or [{"type": "Polygon", "coordinates": [square(-50 + n)]} for n in range(6)]
    features = [
        {"type": "Feature", "properties": {"CD_MUN": code, "NM_MUN": name}, "geometry": shape}
        for (code, name), shape in zip(TOWNS.items(), shapes, strict=False)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)


def zipped(encoding="utf-8", prj='GEOGCS["SIRGAS 2000"]', without="", cut=0):
    parts = {end: io.BytesIO() for end in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts, encoding=encoding) as writer:
        writer.field("CD_MUN", "C"), writer.field("NM_MUN", "C")
        for n, row in enumerate(TOWNS.items()):
            writer.poly([square(-50 + n)]), writer.record(*row)
    files = {end: part.getvalue() for end, part in parts.items()} | {"prj": prj.encode()}
    files["shp"] = files["shp"][: -cut or None]
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as target:
        for end in files.keys() - {without}:
            target.writestr(f"BR/Municipios.{end.upper()}", files[end])
    return archive.getvalue()


TABLE = "CD_MUN;NM_MUN;Latitude;Longitude\n" + "".join(
    f"{code};{name};-19,500;{-49.5 + n:.3f}\n".replace(".", ",")
    for n, (code, name) in enumerate(TOWNS.items())
)


@pytest.mark.parametrize(
    "content",
    [
        geojson(),
        geojson().encode("utf-16"),
        geojson().encode("cp1252"),
        zipped(),
        zipped("latin-1"),
        TABLE.encode("cp1252"),
    ],
    ids=["geojson", "utf-16", "windows", "shapefile", "latin shapefile", "table"],
)
def test_every_format_gives_the_same_places(save, content):
    places = read_places(save(content, "places"))
    assert places.attributes == {"CD_MUN": list(TOWNS), "NM_MUN": list(TOWNS.values())}
    assert places.points == pytest.approx(np.array([(-49.5 + n, -19.5) for n in range(6)]))


def test_a_place_is_centred_on_its_largest_part(save):
    parts = [[square(-30, side=0.1)], [square(-50, side=2), square(-49.5, -19.5, 0.5)]]
    places = read_places(save(geojson([{"type": "MultiPolygon", "coordinates": parts}]), "p.json"))
    assert (places.points.tolist(), len(places.rings[0])) == ([[-49, -19]], 3)


def polygon(ring):
    return geojson([{"type": "Polygon", "coordinates": [ring]}])


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (polygon(square(612_000, 7_800_000, 900)), "projected"),
        (zipped(prj='PROJCS["UTM 23S"]'), "projected"),
        (polygon(square(-20, -44)), "swapped"),
        ("zip,latitude,longitude\n1,-73.99,40.75\n2,-73.9,40.7\n", "swapped"),
        ("name,lat,lon\nTokyo,139.7,35.7\n", "swapped"),
        ("name,lat,lon\nA,-19.9,-43.9\nB,-1981,-44\nC,-20,-44\n", "1 place has a latitude .*'B'"),
        ("name,lat,lon\nA,-19.9,-43.9\nB,119.8,-44\nC,-20,-44\n", "1 place has a latitude .*'B'"),
        (
            polygon(square(-50)[:-1]),
            r"shape 1 \(3106200, Belo Horizonte\) has a ring that does not close",
        ),
        (polygon([[-50, -20], [-49, -19], [-48, -18], [-50, -20]]), "encloses no area"),
        (polygon([[-50, "south"]] * 4), "not pairs of numbers"),
        (geojson([None]), "is empty"),
        (geojson([{"type": "LineString", "coordinates": square(-50)}]), "is a LineString"),
        (geojson()[:-40], "cut short"),
        ('{"type": "Topology", "arcs": []}', "TopoJSON"),
        (zipped(without="dbf"), "no .dbf"),
        (zipped(cut=150), "damaged"),
        ("town,north,east\nA,1,2\n", "needs one column `latitude`"),
        ("town,lat,lon\nA,-19.9,-43.9\nB,,-43\n", "row 3 has longitude '-43' and latitude ''"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "zip",
)
def test_a_bad_file_is_refused_with_its_cause(save, content, said):
    with pytest.raises(InputError, match=said):
        read_places(save(content, "places"))


@pytest.fixture(scope="module")
def places(save):
    return read_places(save(geojson(), "towns.geojson"))


@pytest.mark.parametrize(
    ("label", "unit"),
    [
        ("3162500", 1),
        ("316250", 1),
        ("316250.0", 1),
        ("220190 BOM JESUS", 2),
        ("SAO JOAO DEL REI", 1),
        ("iporã", 5),
    ],
)
def test_a_label_matches_by_code_or_by_name(places, label, unit):
    assert match_labels(places, [label], "town", {}).unit_of_label == {label: unit}


def test_namesakes_and_misspellings_are_listed_and_not_guessed(places):
    labels = ["BOM JESUS", "IPORA", "Belo Orizonte", "3106201", "São João del-Rei"]
    matching = match_labels(places, labels, "town", {})
    assert list(matching.unit_of_label) == labels[-1:]
    assert [(each.is_ambiguous, each.nearest) for each in matching.problems[:3]] == [
        (True, "Bom Jesus (2201903); Bom Jesus (4302303)"),
        (True, "Iporá (5210208); Iporã (4110607)"),
        (False, "Belo Horizonte"),
    ]


def test_corrections_settle_them(places, save):
    table = save(
        "label,count,place\nBom Jesus,4,430230\nBelo Orizonte,2,belo horizonte\nIPORA,1,\n"
    )
    matching = match_labels(
        places, ["BOM JESUS", "Belo Orizonte", "IPORA"], "town", read_corrections(table)
    )
    assert matching.unit_of_label == {"BOM JESUS": 3, "Belo Orizonte": 0}
    with pytest.raises(InputError, match="two places"):
        read_corrections(save("from,to\nA,B\nA,C\n"))


def test_a_state_is_all_its_municipalities():
    towns = pl.DataFrame(
        {
            "town": list("abcdefg"),
            "uf": [*["MG"] * 4, *["SP"] * 3],
            "lat": -20.0,
            "lon": -np.arange(44.0, 51),
        }
    )
    matching = match_labels(read_places(towns), ["sp", "MG"], "state", {})
    assert (matching.keys, matching.unit_of_place.tolist()) == (["MG", "sp"], [0] * 4 + [1] * 3)


def test_a_code_that_is_not_on_the_map_does_not_go_to_its_namesake(places):
    labels = ["330285 BELO HORIZONTE", "Bom Jesus (4302303)"]
    assert match_labels(places, labels, "town", {}).unit_of_label == {labels[1]: 3}


def test_a_loose_correction_moves_no_label_that_has_its_own_place(places, save):
    corrections = read_corrections(save("label,place\nIPORA,5210208\n"))
    assert match_labels(places, ["Ipora", "Iporã"], "town", corrections).unit_of_label == {
        "Ipora": 4,
        "Iporã": 5,
    }


def test_the_number_of_a_row_is_no_code_and_two_codes_that_disagree_are_refused():
    table = pl.DataFrame({"fid": range(4), "ward": range(1, 5), "lat": -20.0, "lon": -44.0})
    assert match_labels(read_places(table), ["1", "2"], "district", {}).unit_of_label == {
        "1": 0,
        "2": 1,
    }
    rival = read_places(table.rename({"fid": "zone"}))
    assert match_labels(rival, ["1", "2"], "zone", {}).unit_of_label == {"1": 1, "2": 2}
    with pytest.raises(InputError, match="put them in different places"):
        match_labels(rival, ["1", "2"], "district", {})


def test_a_stray_point_gets_a_warning(caplog):
    read_places(
        pl.DataFrame(
            {"name": list("abcd"), "lat": [-20.0, -20.1, -20.2, 0], "lon": [-44.0, -44, -44, 0]}
        )
    )
    assert "1 place is far from all the rest: 'd'" in caplog.text
