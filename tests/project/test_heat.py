"""What the daily run takes from heat, and the bulletin's chapter."""

import datetime as dt
import re

import numpy as np
import polars as pl
import pytest

import atalaia
from atalaia.jobs.assessment import BaselineSettings
from atalaia.jobs.briefing import brief
from atalaia.jobs.inputs import load
from atalaia.jobs.nowcasting import NowcastSettings
from atalaia.project.heat import DEMO_SETTINGS, HeatSection, heat_files, watch_heat, write_demo_heat
from atalaia.project.unread import LeftOut
from atalaia.report.words import catalogue
from atalaia.simulate.country import HEAT_START, TODAY, simulate_country

LISBON = HeatSection(model="icaro-lisbon")
WAVE = (dt.date(2021, 7, 20), dt.date(2021, 7, 25))
AS_OF = dt.date(2021, 8, 10)


def briefing_of(deaths, watch, as_of, suppress_below=None, **options):
    view, calendar = load(deaths, {"as_of": as_of, **options})
    baseline = BaselineSettings(exclude=watch.periods)
    return brief(view, calendar, NowcastSettings(), baseline, {}, suppress_below)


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
    assert all((tmp_path / name).is_file() for name in heat_files(tmp_path, section))
    watch = watch_heat(tmp_path, section, TODAY)
    assert watch.periods[-1][1] == TODAY
    deaths = dict(simulate_country().group_by("date").agg(pl.col("count").sum()).rows())
    wave = [HEAT_START + dt.timedelta(days=day) for day in range(9)]
    before = np.mean([deaths[HEAT_START - dt.timedelta(days=day)] for day in range(1, 15)])
    assert np.mean([deaths[day] / watch.effect[day] for day in wave]) == pytest.approx(
        before, rel=0.05
    )


def test_a_past_day_knows_nothing_of_later_heat(lisbon, tmp_path):
    watch = watch_heat(tmp_path, LISBON, dt.date(2021, 7, 21))
    assert watch.periods == ((WAVE[0], dt.date(2021, 7, 21)),)
    yesterday, today, *later = watch.effect.values()
    assert [yesterday, today] == pytest.approx(
        [1 + 1.036 * 7 / 41.691, 1 + (1.036 * 14 + 1.639 * 7) / 41.691]
    )
    # The wave in fact grew, but with no forecast at hand its effect can only fade.
    assert (np.diff([today, *later]) < 0).all()


def test_forecast_heat_raises_the_bulletins_forecast(lisbon, tmp_path):
    hot = pl.when(pl.col("date") > pl.lit(AS_OF)).then(42).otherwise("tmax").alias("tmax")
    file = tmp_path / "temperatures/t.csv"
    pl.read_csv(file, try_parse_dates=True).with_columns(hot).write_csv(file)
    effect, day = watch_heat(tmp_path, LISBON, AS_OF).effect, AS_OF + dt.timedelta(days=2)
    assert effect[day] == pytest.approx(1 + (1.036 * 14 + 1.639 * 7) / 41.691)
    view, calendar = load(lisbon, {"as_of": AS_OF})
    forecast = brief(
        view, calendar, NowcastSettings(effect=effect), BaselineSettings(), {}
    ).forecast
    assert forecast.has_heat
    median = forecast.table.filter(date=day)["q50"].item()
    assert median == pytest.approx(41.691 * effect[day], rel=0.1)


def test_a_finished_period_is_measured_three_ways(lisbon, tmp_path):
    watch = watch_heat(tmp_path, LISBON, AS_OF)
    assert watch.periods == (WAVE,)
    chapter = watch.chapter(briefing_of(lisbon, watch, AS_OF), "en")
    (row,) = chapter.tables["heat_periods"].to_dicts()
    true = (1.036 + 1.639) * 7 * 15
    assert row["predicted"] == pytest.approx(true)
    for way in ("direct", "baseline"):
        assert row[f"{way}_lower"] < true < row[f"{way}_upper"]
    assert (chapter.tone, chapter.tables["heat"].height) == ("normal", 22)
    assert "The excess that they predict is 281 deaths" in chapter.html


@pytest.mark.parametrize(
    ("as_of", "tone", "words"),
    [
        (dt.date(2021, 7, 24), "episode", "Aviso de calor.*alerta.*Faltam temperaturas"),
        (dt.date(2021, 7, 10), "unknown", "não é inteiramente conhecido"),
        (dt.date(2021, 12, 1), "normal", "não está a ser vigiado"),
    ],
)
def test_days_without_a_forecast_are_never_called_cool(lisbon, tmp_path, as_of, tone, words):
    watch = watch_heat(tmp_path, LISBON, as_of)
    chapter = watch.chapter(briefing_of(lisbon, watch, as_of), "pt")
    assert chapter.tone == tone
    assert re.search(words, chapter.summary)


def test_weekly_deaths_give_only_the_predicted_excess(lisbon, tmp_path):
    watch = watch_heat(tmp_path, LISBON, AS_OF)
    chapter = watch.chapter(briefing_of(lisbon, watch, AS_OF, per="week"), "en")
    row = chapter.tables["heat_periods"].row(0, named=True)
    assert (row["direct"], row["baseline"], round(row["predicted"])) == (None, None, 281)


def test_suppressed_counts_stay_out_of_the_chapter(lisbon, tmp_path):
    watch = watch_heat(tmp_path, LISBON, AS_OF)
    briefing = briefing_of(lisbon, watch, AS_OF, suppress_below=70)
    shown = watch.heat.recent_days(briefing, 22)
    assert set(shown["deaths"]) == {None, 70, 140}
    assert shown["real_index"].null_count() == shown["deaths"].null_count()
    briefing = briefing_of(lisbon, watch, AS_OF, suppress_below=1000)
    row = watch.chapter(briefing, "en").tables["heat_periods"].row(0, named=True)
    assert (row["direct"], row["baseline"]) == (None, None)


def test_a_bad_file_is_left_out_and_alone_makes_heat_unknown(lisbon, tmp_path):
    bad, left_out = tmp_path / "temperatures/new.csv", LeftOut()
    bad.write_text("date,<b>Lisboa\n2021-08-11,101\n")
    assert watch_heat(tmp_path, LISBON, AS_OF, left_out=left_out).periods == (WAVE,)
    assert list(left_out.refused) == [bad]
    (tmp_path / "temperatures/t.csv").unlink()
    watch = watch_heat(tmp_path, LISBON, AS_OF)
    assert (watch.periods, watch.effect) == ((), {})
    chapter = watch.chapter(briefing_of(lisbon, watch, AS_OF), "en")
    assert chapter.tone == "unknown"
    assert str(tmp_path) not in chapter.html


def test_a_day_before_the_temperatures_is_no_file_s_fault(lisbon, tmp_path):
    left_out = LeftOut()
    watch = watch_heat(tmp_path, LISBON, dt.date(2010, 7, 1), left_out=left_out)
    assert ("they start on 2016-08-01" in watch.problem, left_out.refused) == (True, {})


def test_a_project_with_no_model_has_no_heat(tmp_path):
    assert heat_files(tmp_path, HeatSection()) == []
    assert watch_heat(tmp_path, HeatSection(), AS_OF) is None


def test_both_languages_have_the_same_messages():
    def fields(language):
        return {
            (section, key): set(re.findall(r"{(\w+)}", text))
            for section, messages in catalogue(language).items()
            for key, text in messages.items()
            if section.startswith("heat")
        }

    assert fields("en") == fields("pt") != {}
