"""The bulletin in a browser. `open_page` fails a test on any console message or request."""

import polars as pl
import pytest

import atalaia
from atalaia.project.demo import run_demo


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return run_demo(tmp_path_factory.mktemp("demo"), None)


def test_the_first_screen_answers_the_four_questions(open_page, demo):
    page = open_page(demo)
    verdict = page.locator(".verdict")
    box = verdict.bounding_box()
    assert box["y"] + box["height"] < 800
    text = verdict.inner_text()
    assert "more deaths than expected" in text.lower()
    assert all(word in text for word in ("Where", "Since when", "How sure", "Interior", "South"))
    assert "North" not in verdict.locator("dl").inner_text()
    assert "Simulated" in page.locator(".banner").inner_text()
    assert page.locator("table").first.locator("tbody tr").count() == 14


def test_the_forecast_is_marked_and_has_its_record(open_page, demo):
    section = open_page(demo).locator("#forecast")
    text = section.inner_text()
    assert all(part in text for part in ("Forecast: the next 7 days", "heat", "Track record"))
    table = pl.read_csv(demo.parent / "forecast.csv")
    assert table["status"].to_list() == ["projected"] + ["forecast"] * 7
    assert section.locator(".figure").all_inner_texts() == [f"{q:.0f}" for q in table["q50"]]


def test_a_table_downloads_from_the_page_itself(open_page, demo):
    page = open_page(demo)
    with page.expect_download() as download:
        page.get_by_role("link", name="nowcast.csv", exact=True).click()
    assert download.value.path().read_bytes() == (demo.parent / "nowcast.csv").read_bytes()


def test_charts_show_without_scripts_and_on_paper(open_page, demo):
    assert open_page(demo, scripts=False).locator(".chart svg").first.is_visible()
    page = open_page(demo)
    page.emulate_media(media="print")
    assert page.locator(".chart svg:visible").count() == page.locator(".chart").count()


def test_portuguese_fits_a_phone(open_page, project):
    page = open_page(atalaia.run(project("--by", "region"), language="pt"), width=360, height=740)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate(
        "[...document.querySelectorAll('.scroll')].every(e => e.scrollWidth <= e.clientWidth)"
    )
    text = page.locator("body").inner_text()
    assert all(
        part in text for part in ("Mais óbitos", "Desde 7 de outubro de 2024", "região south")
    )
    assert not {"the", "and", "of", "Oct", "days", "expected"} & set(text.split())


def test_names_stay_text_and_many_series_are_ranked_and_searchable(
    open_page, project, deaths, feed
):
    names = ["<script>console.log(1)</script>", "=1+1", "'\"><img src=x>", "Évora", *"abcdefghijk"]
    towns = [
        feed(1, 1200, seed=n).with_columns(region=pl.lit(name)) for n, name in enumerate(names)
    ]
    path = atalaia.run(
        project("--by", "region", table=pl.concat([deaths, *towns])), as_of="2024-10-15"
    )
    page = open_page(path)
    listed = page.locator("[data-search] tbody th:visible")
    assert listed.first.inner_text() == "south"
    assert set(names) <= set(listed.all_inner_texts())
    page.get_by_role("searchbox").fill("evora")
    assert listed.all_inner_texts() == ["Évora"]
    assert "\n'=1+1," in (path.parent / "nowcast_by_region.csv").read_text(encoding="utf-8")
    assert (
        "=1+1"
        in pl.read_excel(path.parent / "bulletin.xlsx", sheet_name="nowcast_by_region")["region"]
    )


def test_the_demo_keeps_out_of_a_real_project(cli, project):
    outcome = cli("demo", project())
    assert (outcome.code, "real data" in outcome.err) == (2, True)
