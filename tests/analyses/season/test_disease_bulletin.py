"""The bulletin of a disease, and a disease's chapter in a bulletin of deaths."""

import datetime as dt
import json
import re

import numpy as np
import polars as pl
import pytest

import atalaia
from atalaia.bulletin.letter import letter_of
from atalaia.project.compose import compose
from atalaia.project.demo import run_demo
from atalaia.project.record import read_record
from atalaia.project.settings import load_settings

USUAL = [900, 1200, 700, 1000, 1400, 800, 1100]
AT_PEAK = "2019-07-01"


@pytest.fixture
def start(cli, seasonal, tmp_path):
    """A project of three places. The last season is very high in one, and tiny in another."""

    def make(*options, setting=None):
        places = {
            "North": seasonal([*USUAL, 500]),
            "<i>South": seasonal([each / 10 for each in (*USUAL, 3500)], background=3),
            "Isle": seasonal([each / 400 for each in (*USUAL, 1)], background=0.9),
        }
        tables = [
            each.with_columns(place=pl.lit(name), people=50_000) for name, each in places.items()
        ]
        pl.concat(tables).write_csv(source := tmp_path / "input.csv")
        options = "--by", "place", "--population", "people", "--events", "cases", *options
        assert cli("init", tmp_path / "flu", "--from", source, *options).code == 0
        if setting:
            path = tmp_path / "flu" / "atalaia.toml"
            path.write_text(path.read_text("utf-8").replace(*setting), "utf-8")
        return tmp_path / "flu"

    return make


def summary_of(page):
    return json.loads(page.with_name("summary.json").read_bytes())


def letter_for(page):
    folder = page.parents[2]
    return letter_of(*compose(folder, read_record(page.parent), load_settings(folder)))


def test_the_first_screen_has_level_direction_and_weeks_ahead(start, open_page):
    path = atalaia.run(start("--name", "Flu", "--generation", "3,1.5"), as_of="2019-06-10")
    page = open_page(path)
    assert page.locator("h1").inner_text() == "Flu: surveillance bulletin"
    assert (
        page.locator(".verdict h2")
        .inner_text()
        .endswith("Flu: low level, growing. High or very high in <i>South")
    )
    assert page.locator(".verdict dt").all_inner_texts() == [
        "Level",
        "Direction",
        "Ahead",
        "Where",
        "Season",
    ]
    assert re.search(
        r"Rt is 1\.\d+.*Week of 8 July 2019: a forecast",
        page.locator(".verdict").inner_text(),
        re.S,
    )
    rows = [
        row.split("\t") for row in page.locator("table").first.locator("tbody tr").all_inner_texts()
    ]
    assert [row[0] for row in rows] == ["<i>South", "North", "Isle"]
    assert int(rows[0][5]) == 2 * int(rows[0][4])
    assert "than expected" not in page.locator("main").inner_text()
    written = {each.stem for each in path.parent.iterdir()}
    assert {
        "excess",
        "episodes",
        "excess_by_place",
        "season",
        "growth",
        "ranking_by_place",
    } <= written


def test_an_off_season_is_calm_and_the_next_bulletin_says_what_changed(start):
    folder = start("--language", "pt")
    calm = summary_of(atalaia.run(folder, as_of="2019-02-04"))
    assert (calm["alert"], calm["latest"]["expected"]) == (False, None)
    assert calm["headline"].startswith("Casos: sem epidemia")
    text = atalaia.run(folder, as_of=AT_PEAK).read_text("utf-8")
    assert "passou de «basal» a «baixo»" in text
    assert "agora em nível elevado ou superior em &lt;i&gt;South" in text


def test_stale_counts_are_not_called_quiet(start):
    summary = summary_of(atalaia.run(start(), as_of="2020-06-01"))
    assert (summary["tone"], summary["diseases"][0]["level"]) == ("unknown", None)


def test_small_counts_are_withheld_everywhere(start):
    path = atalaia.run(
        start(setting=("# suppress_below = 5", "suppress_below = 10")), as_of=AT_PEAK
    )
    for name in ("season", "growth", "ranking"):
        table = pl.read_csv(path.with_name(f"{name}_by_place.csv"))
        small, shown = table.filter("withheld"), table.filter(~pl.col("withheld"))
        assert set(table.filter(place="Isle")["withheld"]) == {True}
        told = {column.name for column in small if column.count()}
        assert told <= {
            "place",
            "date",
            "season",
            "threshold",
            "medium",
            "high",
            "very_high",
            "post_threshold",
            "withheld",
        }
        assert (shown["observed"] % 10 == 0).all()
        assert "rate" not in shown or (shown["rate"] == 2 * shown["observed"]).all()
    weeks = pl.read_csv(path.with_name("season_by_place.csv")).drop_nulls("level")
    assert ((weeks["level"] != "baseline") == (weeks["observed"] > weeks["threshold"])).all()
    assert not summary_of(atalaia.run(path.parents[2], as_of="2019-02-04"))["alert"]
    seasons = pl.read_csv(path.with_name("seasons_by_place.csv"))
    assert seasons.filter(place="Isle")["peak"].count() == 0
    drawn = re.findall(r"(?:observed|back\d+|peak|forecast)&#34;:([\d.]+)", path.read_text("utf-8"))
    assert len(drawn) > 500
    assert {float(each) % 10 for each in drawn} == {0}
    assert min(map(float, drawn)) >= 10


def test_a_bulletin_from_before_levels_is_remade_as_it_was(start):
    path = atalaia.run(start(setting=('levels = "auto"', 'levels = "none"')), as_of=AT_PEAK)
    assert not path.with_name("season.csv").exists()
    record = json.loads(path.with_name("record.json").read_bytes())
    del record["settings"]["cases"]
    path.with_name("record.json").write_text(json.dumps(record), "utf-8")
    assert atalaia.run(path.parents[2], remake=path.parent).read_bytes() == path.read_bytes()


def test_a_high_place_reaches_the_headline_and_the_mail_though_detect_is_quiet(tmp_path, seasonal):
    (tmp_path / "diseases" / "dengue").mkdir(parents=True)
    places = {"North": seasonal([*USUAL, 900]), "South": seasonal([*USUAL, 2000], width=8)}
    tables = [each.with_columns(place=pl.lit(name)) for name, each in places.items()]
    pl.concat(tables).write_csv(tmp_path / "diseases" / "dengue" / "cases.csv")
    disease = 'name = "Dengue"\nalpha = 1e-6\ninput = { by = ["place"] }'
    (tmp_path / "atalaia.toml").write_text(f"version = 1\n[[disease]]\n{disease}", "utf-8")
    path = atalaia.run(tmp_path, as_of=AT_PEAK)
    summary = summary_of(path)
    assert summary["topics"]["diseases"]["tone"] == "normal"
    assert (summary["alert"], summary["diseases"][0]["high_places"]) == (True, ["South"])
    assert letter_for(path)["Subject"].endswith("Dengue is high or very high in South")


def test_the_demo_has_a_season_and_its_mail_has_the_disease_and_heat_charts(tmp_path):
    letter = letter_for(run_demo(tmp_path, None))
    assert "summer fever is high or very high in South" in letter["Subject"]
    pictures = re.findall(r'alt="([^"]*)"', letter.get_body(("html",)).get_content())
    assert all(
        any(word in each for each in pictures)
        for word in (
            "Heat",
            "summer fever",
            "Birch",
            "level, by place",
            "deaths, by place",
            "two days",
        )
    )
    assert "(2) 7 places within" in letter.get_body(("html",)).get_content()
    assert sum(part.get_content_type() == "image/png" for part in letter.walk()) == len(pictures)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--generation", "3"], "a mean and a standard"),
        (["--name", "X", "--events", "deaths"], "for a disease"),
    ],
)
def test_init_refuses_bad_options(cli, tmp_path, options, said):
    assert said in cli("init", tmp_path, *options).err
    assert not list(tmp_path.iterdir())


@pytest.fixture
def by_day(cli, seasonal, tmp_path):
    """Daily cases in two towns, up to the peak of a very high season. `change` edits the table."""

    def make(change):
        rng, towns = np.random.default_rng(0), []
        for town in "AB":
            weeks = seasonal([90, 120, 70, 100, 500], weeks=235, background=2)
            counts = rng.multinomial(weeks["count"].to_numpy(), [1 / 7] * 7).ravel()
            days = pl.date_range(weeks["date"][0], dt.date(2016, 7, 3), eager=True)
            towns.append(pl.DataFrame({"date": days, "town": town, "count": counts}))
        change(pl.concat(towns).filter(pl.col("count") > 0)).write_csv(
            source := tmp_path / "days.csv"
        )
        assert (
            cli("init", tmp_path / "p", "--from", source, "--by", "town", "--events", "cases").code
            == 0
        )
        return tmp_path / "p"

    return make


def test_a_town_that_goes_silent_is_named_and_is_no_fall(by_day):
    folder = by_day(
        lambda t: t.filter((pl.col("town") == "A") | (pl.col("date") < pl.date(2016, 6, 28)))
    )
    summary = summary_of(atalaia.run(folder))
    assert summary["cautions"][0].startswith("No reports from B")
    assert [summary["diseases"][0][key] for key in ("date", "level", "lacks_reports")] == [
        "2016-06-27",
        "very-high",
        True,
    ]


def test_a_late_file_is_named_and_is_no_collapse(by_day):
    path = atalaia.run(by_day(lambda table: table), as_of="2016-07-07")
    assert "The latest whole count ended 4 days ago." in summary_of(path)["cautions"]
    ahead = atalaia.nowcast(path.parents[2] / "register", as_of="2016-07-07", ahead=3)
    assert ahead["q50"][-1] > 80


def test_chain_ladder_gives_no_level_during_an_outage(by_day):
    def reported(table):
        late = table.with_columns(
            pl.col("count") // 2, report_date=pl.col("date") + pl.duration(days=2)
        )
        rows = pl.concat([late, late.with_columns(report_date=pl.col("date"))])
        return rows.filter(pl.col("report_date") < pl.date(2016, 6, 30))

    settings = by_day(reported) / "atalaia.toml"
    settings.write_text(
        settings.read_text("utf-8").replace('method = "auto"', 'method = "chain-ladder"', 1),
        "utf-8",
    )
    summary = summary_of(atalaia.run(settings.parent, as_of="2016-07-03"))
    assert "Some reports are missing" in summary["headline"]
    assert summary["diseases"][0]["level"] in (None, "very-high")
    assert summary["diseases"][0]["trend"] != "falling"
