"""What the daily run takes from heat, and the bulletin's chapter."""

import datetime as dt
import re

import numpy as np
import polars as pl
import pytest

import atalaia
from atalaia.analyses.common.chapter import Place
from atalaia.analyses.common.edition import Edition
from atalaia.analyses.common.files import LeftOut
from atalaia.analyses.common.inputs import load
from atalaia.analyses.excess.contribution import excess_briefing
from atalaia.analyses.heat.contribution import (
    CONTRIBUTION,
    DEMO_SETTINGS,
    HeatSection,
    write_demo_heat,
)
from atalaia.analyses.heat.temperatures import file
from atalaia.analyses.nowcast.contribution import nowcast_briefing
from atalaia.simulate.country import HEAT_START, TODAY, simulate_country

LISBON = HeatSection(model="icaro-lisbon")
WAVE = (dt.date(2021, 7, 20), dt.date(2021, 7, 25))
AS_OF = dt.date(2021, 8, 10)


def edition_of(folder, as_of, deaths=None, section=LISBON, per=None, **settings):
    edition = Edition(
        folder, as_of, sections=[section], files=section.files(folder, LeftOut()), **settings
    )
    if deaths is not None:
        edition.view, _ = load(deaths, {"as_of": as_of, "per": per})
    CONTRIBUTION.adjust(edition)
    return edition


def chapter_of(*arguments, **settings):
    return CONTRIBUTION.chapter(edition_of(*arguments, **settings))


@pytest.fixture
def lisbon(tmp_path):
    """Five years in which the adopted model is true, with one heat wave."""
    days = pl.date_range(dt.date(2016, 8, 1), AS_OF + dt.timedelta(days=2), eager=True)
    hot = days.is_between(WAVE[0], WAVE[1], closed="left")
    table = pl.DataFrame({"date": days, "tmax": 25 + 17 * hot.cast(int)})
    index = atalaia.heat_index(table, model="icaro-lisbon")["index"].to_numpy()
    (tmp_path / "temperatures").mkdir()
    table = table.with_columns(issued=pl.when(pl.col("date") >= AS_OF).then(AS_OF))
    table.write_csv(tmp_path / "temperatures/t.csv")
    return pl.DataFrame(
        {"date": days, "deaths": np.random.default_rng(0).poisson(41.691 * (1 + index))}
    )


def test_the_demos_heat_is_that_of_its_deaths(tmp_path):
    write_demo_heat(tmp_path)
    section = HeatSection(**DEMO_SETTINGS)
    assert all((tmp_path / name).is_file() for name in section.files(tmp_path, LeftOut()))
    edition = edition_of(tmp_path, TODAY, section=section)
    assert edition.unusual[-1][1] == TODAY
    deaths = dict(simulate_country().group_by("date").agg(pl.col("count").sum()).rows())
    wave = [HEAT_START + dt.timedelta(days=day) for day in range(9)]
    before = np.mean([deaths[HEAT_START - dt.timedelta(days=day)] for day in range(1, 15)])
    assert np.mean([deaths[day] / edition.effect[day] for day in wave]) == pytest.approx(
        before, rel=0.05
    )


def test_the_warning_gives_the_rise_of_each_warned_region(tmp_path):
    write_demo_heat(tmp_path)
    chapter = chapter_of(tmp_path, TODAY, section=HeatSection(**DEMO_SETTINGS))
    told = re.findall(r"(\w+) \+(\d+)%", chapter.topic.summary)
    assert {region for region, _ in told} == {"Interior", "South"}
    # The simulation's rise, over all ages, is about 73% in both.
    assert all(60 < int(rise) < 85 for _, rise in told)


def test_a_past_day_knows_nothing_of_later_heat(lisbon, tmp_path):
    edition = edition_of(tmp_path, dt.date(2021, 7, 21))
    assert edition.unusual == ((WAVE[0], dt.date(2021, 7, 21)),)
    yesterday, today, *later = edition.effect.values()
    assert [yesterday, today] == pytest.approx(
        [1 + 1.036 * 7 / 41.691, 1 + (1.036 * 14 + 1.639 * 7) / 41.691]
    )
    # The wave in fact grew, but with no forecast at hand its effect can only fade.
    assert (np.diff([today, *later]) < 0).all()


def test_forecast_heat_raises_the_bulletins_forecast(lisbon, tmp_path):
    hot = pl.when(pl.col("date") > pl.lit(AS_OF)).then(42).otherwise("tmax").alias("tmax")
    file = tmp_path / "temperatures/t.csv"
    pl.read_csv(file, try_parse_dates=True).with_columns(hot).write_csv(file)
    effect, day = edition_of(tmp_path, AS_OF).effect, AS_OF + dt.timedelta(days=2)
    assert effect[day] == pytest.approx(1 + (1.036 * 14 + 1.639 * 7) / 41.691)
    forecast = nowcast_briefing(edition_of(tmp_path, AS_OF, lisbon)).forecast
    assert forecast.has_heat
    median = forecast.table.filter(date=day)["q50"].item()
    assert median == pytest.approx(41.691 * effect[day], rel=0.1)


def test_a_finished_period_is_measured_three_ways(lisbon, tmp_path):
    edition = edition_of(tmp_path, AS_OF)
    assert edition.unusual == (WAVE,)
    chapter = chapter_of(tmp_path, AS_OF, lisbon)
    (row,) = chapter.tables["heat_periods"].to_dicts()
    true = (1.036 + 1.639) * 7 * 15
    assert row["predicted"] == pytest.approx(true)
    for way in ("direct", "baseline"):
        assert row[f"{way}_lower"] < true < row[f"{way}_upper"]
    assert (chapter.topic.tone, chapter.tables["heat"].height) == ("normal", 22)
    assert "The excess that they predict is 281 deaths" in chapter.parts[Place.BODY]


@pytest.mark.parametrize(
    ("as_of", "tone", "words"),
    [
        (dt.date(2021, 7, 24), "episode", "Aviso de calor.*alerta.*Faltam temperaturas"),
        (dt.date(2021, 7, 10), "unknown", "não é inteiramente conhecido"),
        (dt.date(2021, 12, 1), "normal", "não está a ser vigiado"),
    ],
)
def test_days_without_a_forecast_are_never_called_cool(lisbon, tmp_path, as_of, tone, words):
    chapter = chapter_of(tmp_path, as_of, lisbon, language="pt")
    assert chapter.topic.tone == tone
    assert re.search(words, chapter.topic.summary)


def test_weekly_deaths_give_only_the_predicted_excess(lisbon, tmp_path):
    chapter = chapter_of(tmp_path, AS_OF, lisbon, per="week")
    row = chapter.tables["heat_periods"].row(0, named=True)
    assert (row["direct"], row["baseline"], round(row["predicted"])) == (None, None, 281)


def test_suppressed_counts_stay_out_of_the_chapter(lisbon, tmp_path):
    edition = edition_of(tmp_path, AS_OF, lisbon, suppress_below=70)
    heat = LISBON.read(tmp_path, edition.files, AS_OF, LeftOut())
    shown = heat.recent_days(excess_briefing(edition), 22)
    assert set(shown["deaths"]) == {None, 70, 140}
    assert shown["real_index"].null_count() == shown["deaths"].null_count()
    chapter = chapter_of(tmp_path, AS_OF, lisbon, suppress_below=1000)
    row = chapter.tables["heat_periods"].row(0, named=True)
    assert (row["direct"], row["baseline"]) == (None, None)


def test_a_bad_file_is_left_out_and_alone_makes_heat_unknown(lisbon, tmp_path):
    bad, left_out = tmp_path / "temperatures/new.csv", LeftOut()
    bad.write_text("date,<b>Lisboa\n2021-08-11,101\n", "utf-8")
    assert edition_of(tmp_path, AS_OF, left_out=left_out).unusual == (WAVE,)
    assert list(left_out.refused) == [bad]
    (tmp_path / "temperatures/t.csv").unlink()
    edition = edition_of(tmp_path, AS_OF)
    assert (edition.unusual, edition.effect) == ((), None)
    chapter = chapter_of(tmp_path, AS_OF, lisbon)
    assert chapter.topic.tone == "unknown"
    assert str(tmp_path) not in chapter.parts[Place.BODY]


def test_a_day_before_the_temperatures_is_no_file_s_fault(lisbon, tmp_path):
    left_out = LeftOut()
    edition = edition_of(tmp_path, dt.date(2010, 7, 1), left_out=left_out)
    assert (
        "they start on 2016-08-01" in CONTRIBUTION.chapter(edition).parts[Place.BODY],
        left_out.refused,
    ) == (True, {})


def test_a_project_with_no_model_has_no_heat(tmp_path):
    assert HeatSection().files(tmp_path, LeftOut()) == []
    assert chapter_of(tmp_path, AS_OF, section=HeatSection()) is None


def test_a_project_with_only_heat_reads_its_temperatures_once(lisbon, tmp_path, monkeypatch):
    (tmp_path / "atalaia.toml").write_text('version = 1\n[heat]\nmodel = "icaro-lisbon"\n', "utf-8")
    opened, find = [], file.find_layout
    monkeypatch.setattr(file, "find_layout", lambda *given: opened.append(1) or find(*given))
    assert atalaia.run(tmp_path).parent.name == str(AS_OF)
    assert len(opened) == 1
    (tmp_path / "temperatures/t.csv").write_text("date,tmax\n2021-08-12,30\n", "utf-8")
    assert atalaia.run(tmp_path).parent.name == "2021-08-12"
