"""Maps and clusters in the bulletin and the reports."""

import datetime as dt
import json
import re

import polars as pl
import pytest

import atalaia
from atalaia.simulate.towns import town_boundaries

ODD = "<i>Larch & 'co'"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("towns")
    cases = atalaia.example("town_cases").filter(pl.col("date") > dt.date(2024, 1, 1))
    cases.with_columns(pl.col("town").replace({"Larch": ODD, "Cork": "Korck"})).write_csv(
        folder / "cases.csv"
    )
    (folder / "towns.geojson").write_text(town_boundaries().replace("Larch", ODD), "utf-8")
    return folder


@pytest.fixture
def start(cli, files, tmp_path):
    def make(*options, setting=("", "")):
        source = "--from", files / "cases.csv", "--by=town", "--places", files / "towns.geojson"
        outcome = cli("init", tmp_path / "p", *source, *options)
        assert re.search("'Korck', (with a count of|com uma contagem de)", outcome.err)
        path = tmp_path / "p" / "atalaia.toml"
        path.write_text(path.read_text("utf-8").replace(*setting), "utf-8")
        return path.parent

    return make


def shape(page, name):
    number = page.locator(".atlas path[data-n]").evaluate_all(
        "(all, name) => all.findIndex(p => p.dataset.n === name)", name
    )
    return page.locator(f'.map use[href="#m{number}"]').first


def test_the_bulletin_maps_its_places_and_follows_a_cluster(start, open_page):
    folder = start()
    atalaia.run(folder, as_of="2026-07-14")
    path = atalaia.run(folder)
    page = open_page(path)
    clusters = page.locator(".clusters li").all_inner_texts()
    assert re.match(
        r"Birch\. Continues, first reported on 14 July 2026\. Since .* against .* Chance would",
        clusters[0],
    )
    assert "places within" in clusters[1]
    assert page.locator(".map .cluster").count() == len(clusters)
    assert page.locator(".atlas path[id]").count() == 48
    assert "No data (1)" in page.locator(".map .key").inner_text()
    assert pl.read_csv(path.with_name("unmatched.csv")).select("label", "nearest").rows() == [
        ("Korck", "Cork")
    ]

    shape(page, "Birch").hover()
    assert re.match(r"Birch\s+Excess · \d+ more than expected", page.locator(".tip").inner_text())
    shape(page, "Birch").click()
    assert page.locator(":target h3").inner_text().startswith("Birch")
    assert page.locator("main i").count() == 0
    assert atalaia.run(folder, remake=path.parent).read_bytes() == path.read_bytes()


def test_a_withheld_count_is_on_no_map_and_in_no_cluster(start):
    setting = "# suppress_below = 5", "suppress_below = 5"
    path = atalaia.run(start("--events", "cases", "--language", "pt", setting=setting))
    text = path.read_text("utf-8")
    assert 'url(#map-withheld)" data-class="Omitido, ou sem dados"' in text
    assert 'url(#map-absent)" data-class' not in text
    for name in set(re.findall(r'data-counts="([^"]+)"', text)):
        stored = re.search(rf'<data id="{name}" value="([^"]*)"', text)[1]
        assert {float(each) % 5 for each in re.findall(r"[\d.]+", stored)} == {0}
        assert "0" not in re.split("[|,]", stored)
    assert {int(each) % 5 for each in re.findall(r'data-t="(\d+)', text)} == {0}
    table = pl.read_csv(path.with_name("clusters.csv"))
    assert (table["observed"] % 5 == 0).all()
    assert (table["ratio"] * table["expected"]).to_list() == pytest.approx(
        table["observed"].to_list()
    )
    assert table["p_value"].count() == table["statistic"].count() == table["reported"].count() == 0


def test_a_broken_file_of_places_is_named_and_the_bulletin_is_still_made(start, cli):
    folder = start()
    (folder / "towns.geojson").write_text('{"features": [', "utf-8")
    outcome = cli("run", folder)
    summary = json.loads(next(folder.glob("bulletins/*/summary.json")).read_bytes())
    assert (outcome.code, [each["file"] for each in summary["unread"]]) == (1, ["towns.geojson"])
    (folder / "towns.geojson").write_text(
        town_boundaries().replace('"town":"', '"town":"Upper '), "utf-8"
    )
    summary = json.loads(atalaia.run(folder).with_name("summary.json").read_bytes())
    assert summary["topics"]["clusters"] == {
        "tone": "unknown",
        "text": "No search for clusters could be made in Deaths.",
    }


@pytest.mark.parametrize("command", ["clusters", "detect", "season", "excess"])
def test_choosing_a_place_in_a_report_leads_to_its_chart(cli, files, open_page, tmp_path, command):
    options = "--by=town", "--places", files / "towns.geojson", "--report", tmp_path / "r.html"
    chosen = [
        f"--where=town!={name}"
        for name in atalaia.example("towns")["town"][3:]
        if command != "clusters"
    ]
    assert cli(command, files / "cases.csv", *options, *chosen).code == 0
    page = open_page(tmp_path / "r.html")
    shape(page, ODD).click()
    if command == "clusters":
        page.wait_for_selector(".chosen .live svg")
        assert page.locator(".chosen h4").inner_text() == ODD
    else:
        assert -1 <= page.get_by_role("heading", name=ODD).first.bounding_box()["y"] < 300


def test_points_are_circles_and_a_map_needs_a_report(cli, tmp_path):
    shares = pl.DataFrame(
        {"town": ["Larch", "Pine", "Fir"], "registered": [65, 85, 99], "expected": 100}
    )
    shares.write_csv(tmp_path / "shares.csv")
    atalaia.example("towns").write_csv(tmp_path / "towns.csv")
    command = (
        "completeness",
        "estimate",
        tmp_path / "shares.csv",
        "--by=town",
        "--places",
        tmp_path / "towns.csv",
    )
    assert "Add --report" in cli(*command).err
    assert cli(*command, "--report", tmp_path / "r.html").code == 0
    text = (tmp_path / "r.html").read_text("utf-8")
    assert 'data-class="Under 70%"><g data-n="Larch" data-unit="0" data-t="65.0%"' in text
    assert re.search(r'<path id="m0" d="M\d+ \d+a', text)
