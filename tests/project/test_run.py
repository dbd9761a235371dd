import datetime as dt
import json

import numpy as np
import polars as pl
import pytest

import atalaia

DAY = "2024-10-15"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def summary(page):
    return json.loads((page.parent / "summary.json").read_text(encoding="utf-8"))


def test_a_run_finds_the_surge_and_repeating_it_changes_nothing(cli, project):
    folder = project("--by", "region")
    first = cli("run", folder)
    page = folder / "bulletins" / DAY / "index.html"
    assert (first.code, first.out.strip()) == (0, str(page))
    states = {each["labels"].get("region"): each for each in summary(page)["series"]}
    assert (states["south"]["state"], states["south"]["since"]) == ("episode", "2024-10-07")
    assert states["south"]["excess_lower"] < 8 * 70 < states["south"]["excess_upper"]
    assert "north" not in states

    before = contents(page.parent), contents(folder / "register")
    assert "no new file" in cli("run", folder).err
    assert (contents(page.parent), contents(folder / "register")) == before


def test_its_nowcast_is_the_command_s_and_the_workbook_has_every_table(project):
    folder = project("--by", "region")
    target = atalaia.run(folder).parent
    direct = atalaia.nowcast(folder / "register", by="region", calendar="PT")
    assert pl.read_csv(target / "nowcast_by_region.csv", try_parse_dates=True).equals(direct)
    sheets = pl.read_excel(target / "bulletin.xlsx", sheet_id=0, raise_if_empty=False)
    assert set(sheets) == {path.stem for path in target.glob("*.csv")}
    assert sheets["nowcast_by_region"]["q50"].to_list() == direct["q50"].to_list()


def test_a_past_bulletin_is_the_same_without_the_later_reports(project, deaths):
    then = deaths.filter(pl.col("report_date") <= dt.date(2024, 10, 10))
    folders = project(), project(table=then, name="then")
    ours, theirs = (contents(atalaia.run(each, as_of="2024-10-10").parent) for each in folders)
    assert ours.pop("record.json") != theirs.pop("record.json")
    assert ours == theirs


def test_a_bulletin_is_made_again_after_its_file_is_withdrawn_and_settings_change(
    cli, project, deaths
):
    last = pl.col("report_date") == dt.date(2024, 10, 15)
    folder = project(table=deaths.filter(~last))
    deaths.filter(last).write_csv(folder / "inbox" / "tuesday.csv")
    target = atalaia.run(folder).parent
    original = contents(target)

    assert cli("withdraw", folder / "register", "tuesday.csv").code == 0
    settings = folder / "atalaia.toml"
    settings.write_text(
        settings.read_text("utf-8").replace('# by = ["region"]', 'by = ["region"]'), "utf-8"
    )
    atalaia.run(folder, as_of=DAY)
    assert contents(target)["nowcast.csv"] != original["nowcast.csv"]
    assert "No reports came on Tue 15 Oct" in summary(target / "index.html")["cautions"][0]

    (kept,) = target.glob("superseded-*.json")
    assert contents(atalaia.run(folder, remake=kept).parent) == original


def test_the_next_bulletin_says_what_changed_and_the_index_lists_both(project):
    folder = project("--by", "region")
    assert not summary(atalaia.run(folder, as_of="2024-10-04"))["alert"]
    page = atalaia.run(folder).read_text(encoding="utf-8")
    assert "Since the bulletin of 4 October 2024" in page
    assert "New excess: Total; region south." in page
    index = (folder / "bulletins" / "index.html").read_text(encoding="utf-8")
    assert 0 < index.index(f'href="{DAY}/index.html"') < index.index('href="2024-10-04/index.html"')


def test_a_short_history_is_said_and_older_counts_mend_it(project, deaths, tmp_path):
    recent = pl.col("date") >= dt.date(2024, 7, 1)
    short = summary(atalaia.run(project(table=deaths.filter(recent))))
    assert short["tone"] == "unknown"
    assert "at least a year of older counts" in " ".join(short["cautions"])
    assert short["latest"]["observed"] == pytest.approx(230, abs=45)

    atalaia.counts(deaths.filter(~recent)).filter(~recent).write_csv(tmp_path / "older.csv")
    folder = project(
        "--history", tmp_path / "older.csv", table=deaths.filter(recent), name="mended"
    )
    assert summary(atalaia.run(folder))["latest"]["expected"] == pytest.approx(160, abs=5)


def test_finished_counts_make_a_bulletin_with_no_nowcast(project, deaths):
    page = atalaia.run(project(table=atalaia.counts(deaths, per="week").head(-4)))
    assert summary(page)["tone"] == "normal"
    assert "no report dates" in summary(page)["cautions"][0]
    assert not (page.parent / "nowcast.csv").exists()


def test_among_many_strata_a_real_surge_raises_the_headline_and_chance_does_not(project, feed):
    surge = np.append(np.full(1194, 10), np.full(6, 30))
    places = [
        feed(surge if n == 0 else 10, 1200, seed=n).with_columns(region=pl.lit(f"r{n}"))
        for n in range(80)
    ]
    folder = project("--by", "region", table=pl.concat(places))
    quiet, raised = (summary(atalaia.run(folder, as_of=day)) for day in ("2024-10-04", DAY))
    assert any(each["state"] in ("episode", "provisional") for each in quiet["series"])
    assert (quiet["alert"], raised["alert"]) == (False, True)
    assert "by chance" in quiet["cautions"][0]


def test_a_silent_region_is_never_all_clear(project, deaths):
    silent = (pl.col("region") == "north") & (pl.col("report_date") > dt.date(2024, 9, 16))
    page = atalaia.run(project("--by", "region", table=deaths.filter(~silent)), as_of="2024-09-20")
    assert summary(page)["alert"]
    assert any("No reports from region north" in text for text in summary(page)["cautions"])


@pytest.mark.parametrize("setting", ['method = "chain-ladder"', "suppress_below = 5"])
def test_a_dead_feed_is_an_alert_whatever_the_settings(project, deaths, setting):
    folder = project(table=deaths.filter(pl.col("report_date") < dt.date(2024, 9, 1)))
    text = (folder / "atalaia.toml").read_text("utf-8").replace('method = "auto"', "")
    section = "[nowcast]" if "method" in setting else "[bulletin]"
    (folder / "atalaia.toml").write_text(text.replace(section, f"{section}\n{setting}"), "utf-8")
    assert summary(atalaia.run(folder, as_of="2024-09-20"))["alert"]


@pytest.mark.parametrize(
    ("is_early", "caution"), [(True, "No reports from"), (False, "began within")]
)
def test_a_region_that_left_or_joined_months_ago_is_named(project, deaths, is_early, caution):
    kept = (pl.col("region") == "south") | ((pl.col("date") < dt.date(2024, 5, 1)) == is_early)
    found = summary(
        atalaia.run(project("--by", "region", table=deaths.filter(kept)), as_of="2024-10-01")
    )
    assert any(caution in text and "north" in text for text in found["cautions"])


def test_a_day_with_no_events_does_not_stop_the_run(cli, project, deaths):
    folder = project()
    deaths.clear().write_csv(folder / "inbox" / "sunday.csv")
    outcome = cli("run", folder)
    assert (outcome.code, "sunday.csv has headings and no rows" in outcome.err) == (0, True)


def test_a_column_of_cases_is_not_called_deaths(project, deaths):
    settings = project(table=deaths.rename({"count": "cases"})) / "atalaia.toml"
    assert 'events = "cases"' in settings.read_text(encoding="utf-8")


def test_a_bad_file_in_the_inbox_leaves_the_register_as_it_was(cli, project):
    folder = project()
    atalaia.run(folder)
    before = contents(folder / "register")
    (folder / "inbox" / "~$open_in_excel.xlsx").write_bytes(b"lock")
    (folder / "inbox" / "wrong.csv").write_text("name,colour\nx,y\n", "utf-8")
    outcome = cli("run", folder)
    assert outcome.code == 1
    assert "wrong.csv" in outcome.err
    assert "open_in_excel" not in outcome.err
    assert contents(folder / "register") == before


def test_the_heat_of_july_2022_shows_as_it_could_be_seen_that_morning(cli, shared, tmp_path):
    reports = shared / "nowcast" / "portugal_allcause_deaths_daily_by_age.csv"
    for name, history in (
        ("alone", []),
        ("long", ["--history", shared / "mortality" / "portugal_daily.csv"]),
    ):
        cli(
            "init",
            tmp_path / name,
            "--from",
            reports,
            "--by",
            "age_group",
            "--calendar",
            "PT",
            *history,
        )
        found = summary(atalaia.run(tmp_path / name, as_of="2022-07-15"))
        states = {each["labels"].get("age_group"): each for each in found["series"]}
        assert states[None]["state"] == states["85+"]["state"] == "episode"
        assert "2022-07-01" <= states[None]["since"] <= "2022-07-10"
        assert ("three years" in " ".join(found["cautions"])) == (name == "alone")
