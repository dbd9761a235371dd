"""Runs the examples in the manual, on files that stand in for the reader's own."""

import glob
import json
import re
import shlex
import shutil
from email.message import EmailMessage
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import atalaia
from atalaia.analyses.heat.models import PRESETS
from atalaia.simulate.weather import simulate_city

ROOT = Path(__file__).parents[1]
PAGES = sorted([ROOT / "README.md", *(ROOT / "docs").glob("*.md")])
DISTRICTS = [place for region in PRESETS["icaro-portugal"]().regions for place in region.places]
DISTRICTS = list(dict.fromkeys(DISTRICTS))


def examples(page):
    """Commands as lists, and Python as text, in order. A `text` block is not for running."""
    text = page.read_text(encoding="utf-8").replace("\\\n", " ")
    pattern = r"(?ms)^```(\w+)\n(.*?)^```|^    (atalaia [^\n]*)"
    for kind, block, indented in re.findall(pattern, text):
        if kind == "python":
            yield block
        elif kind != "text":
            lines = re.findall(r"(?m)^(?:\$ )?atalaia (.*)", block or indented)
            yield from (shlex.split(line, comments=True) for line in lines)


def daily_deaths(feed, _):
    regions = [
        feed(20, 1700, "2022-08-31", seed).with_columns(region=pl.lit(name))
        for seed, name in enumerate("NS")
    ]
    table = pl.concat(regions)
    table.write_csv("deaths.csv")
    atalaia.ingest("deaths.csv", "register")
    atalaia.counts(feed(40, 800, "2017-12-31")).head(800).write_csv("older.csv")
    return {"table": table}


def weekly_cases(*_):
    place, week = np.indices((2, 300)).reshape(2, -1)
    cases = np.random.default_rng(0).poisson(12, len(week))
    days = np.datetime64("2019-07-01") + 7 * week
    pl.DataFrame(
        {"date": days, "municipality": place, "cases": cases, "population": 50_000}
    ).write_csv("cases.csv")
    return {}


def summers(*_):
    cities = [
        simulate_city(4, seed=seed).with_columns(
            pl.col("date").dt.offset_by("9y"), district=pl.lit(name)
        )
        for seed, name in enumerate(DISTRICTS)
    ]
    every = pl.concat(cities).drop("effect").unique(["date", "district"], maintain_order=True)
    history = every.filter(pl.col("district").is_in(DISTRICTS[:5]))
    deaths, temperatures = history.drop("tmax"), history.drop("deaths")
    tables = {"history": history, "deaths": deaths, "temperatures": temperatures}
    tables["observed"] = temperatures.filter(pl.col("date") < pl.date(2022, 7, 13))
    for name, table in (tables | {"stations": every.drop("deaths")}).items():
        table.write_csv(f"{name}.csv")
    ahead = temperatures.filter(
        pl.col("date").is_between(pl.date(2022, 7, 13), pl.date(2022, 7, 15))
    )
    Path("forecast_2022-07-13.json").write_text(json.dumps(ahead.to_dicts(), default=str))
    return {"deaths": deaths, "temperatures": temperatures}


def coverage(_, shared):
    shutil.copy(shared() / "published" / "coverage_semiarid.csv", ".")
    return {}


def deliveries(feed, _):
    Path("inbox").mkdir()
    reports = feed(20, 30, "2024-03-20").with_columns(region=pl.lit("N"))
    is_early = pl.col("report_date") < pl.date(2024, 3, 18)
    reports.filter(is_early).write_csv("inbox/first.csv")
    reports.filter(~is_early).write_csv("inbox/wrong_file.csv")
    return {}


def exports(_, shared):
    """Real files where the examples' columns are in them; else simulated ones of the same kind."""
    real = {
        "DENGBR23.dbf": "sinan_dengue_rio_linelist_export.csv",
        "sinannet_cnv_denguebbr.csv": "tabnet_dengue_state_by_year.csv",
        "resaved.csv": "tabnet_tb_2019_state_by_month.csv",
        "days_by_year.csv": "evm_daily_by_year_2022-07-05.csv",
        "days_by_age.csv": "evm_daily_by_age_2018.csv",
        "infodengue.csv": "infodengue_foz_do_iguacu.csv",
    }
    for name, source in real.items():
        shutil.copy(shared() / "raw" / source, name)
    days = [f"{day}032020" for day in range(13, 29)]
    sim = pl.DataFrame({"DTOBITO": days, "IDADE": "470", "SEXO": "1", "CAUSABAS": "I219"})
    sim.write_csv("DOSP2020.dbc")
    sim.write_excel("deaths.xlsx")
    Path("population.csv").write_text(
        "year,age,population\n" + "".join(f"2020,{age},900\n" for age in range(100))
    )
    Path("by_year_and_week.csv").write_text("year,week,cases\n2020,52,4\n2020,53,2\n2021,1,5\n")
    records = "".join(
        f"<o><NumeroAssento>{n}</NumeroAssento><DataObito>2024-03-1{n}</DataObito></o>"
        for n in range(3)
    )
    message = EmailMessage()
    message["Date"] = "Fri, 15 Mar 2024 08:00:00 +0000"
    message.add_attachment(f"<obitos>{records}</obitos>".encode(), "text", "xml", filename="o.xml")
    Path("message.eml").write_bytes(message.as_bytes())
    return {}


def field_files(*_):
    shutil.copytree(ROOT / "tests" / "read" / "field", ".", dirs_exist_ok=True)
    return {}


STAGES = {
    ("tables",): field_files,
    ("README",): daily_deaths,
    ("tutorial", "project", "commands"): daily_deaths,
    ("nowcast", "forecast"): daily_deaths,
    ("excess",): daily_deaths,
    ("detect",): weekly_cases,
    ("heat",): summers,
    ("completeness",): coverage,
    ("register",): deliveries,
    ("input",): exports,
}


@pytest.mark.parametrize("names", STAGES, ids="-".join)
def test_the_examples_run(names, cli, feed, request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    variables = STAGES[names](feed, lambda: request.getfixturevalue("shared")) | {
        "atalaia": atalaia
    }
    for name in names:
        found = list(examples(next(page for page in PAGES if page.stem == name)))
        assert found
        for example in found:
            if isinstance(example, str):
                exec(example, variables)
            else:
                words = [each for word in example for each in sorted(glob.glob(word)) or [word]]  # noqa: PTH207
                outcome = cli(*words)
                assert outcome.code == 0, f"atalaia {' '.join(example)}\n{outcome.err}"


def test_every_page_with_examples_is_run():
    assert {page.stem for page in PAGES if any(examples(page))} == {
        n for names in STAGES for n in names
    }


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = (page.parent / path if path else page).read_text(encoding="utf-8")
        headings = re.findall(r"(?m)^#+ (.*)", target)
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings
        ]
