"""What a bulletin says of an episode's causes."""

import datetime as dt
import json

import numpy as np
import polars as pl
import pytest

import atalaia
from atalaia.simulate.causes import City, simulate_causes

DATE = pl.col("date")
DISEASE = '[[disease]]\nname = "Influenza <b>"\ninbox = "flu"\nlevels = "none"\n'


def bulletin(folder, city, settings="", temperatures=True):
    files = {"inbox": city.select("date", "deaths")}
    if temperatures:
        files["temperatures"] = city.select("date", "tmean")
    if settings == DISEASE:
        weeks = city.group_by(DATE.dt.truncate("1w")).agg(count=pl.sum("influenza"), n=pl.len())
        files["flu"] = weeks.filter(n=7).drop("n")
    for name, table in files.items():
        (folder / name).mkdir()
        table.write_csv(folder / name / "table.csv")
    (folder / "atalaia.toml").write_text(f"version = 1\n{settings}", "utf-8")
    page = atalaia.run(folder, as_of=city["date"][-1])
    path = page.with_name("episode_causes.csv")
    causes = pl.read_csv(path, try_parse_dates=True) if path.exists() else None
    topics = json.loads(page.with_name("summary.json").read_bytes())["topics"]
    return page, causes, topics.get("explained", {}).get("text")


@pytest.fixture(scope="module")
def heat_wave():
    """It ends in the hottest spell of its last summer, which is made hotter."""
    city = simulate_causes(City(years=6, deaths=300, influenza=0, noise=0.01), seed=2)
    city = city.filter(dt.date(2015, 7, 31) >= DATE)
    spell = dt.date(2015, 7, 25) <= DATE
    return city.with_columns(
        tmean=pl.when(spell).then(31.0).otherwise("tmean"),
        deaths=pl.when(spell).then(440).otherwise("deaths"),
    )


def test_heat_explains_a_heat_wave_with_no_heat_model(tmp_path, heat_wave):
    page, causes, line = bulletin(tmp_path, heat_wave)
    excess = pl.read_csv(page.with_name("episodes.csv"))["excess"][-1]
    assert causes["deaths"][0] == pytest.approx(excess, rel=0.3)
    assert abs(causes["deaths"][1]) < 0.1 * excess
    assert line.endswith("an estimate, not a finding of cause.")
    assert "heat would explain about" in line
    assert "cold" not in line


def test_a_rise_in_mild_weather_is_not_explained(tmp_path, heat_wave):
    mild = heat_wave.with_columns(pl.col("tmean").replace(31.0, 21.0))
    assert "none of these clearly explains" in bulletin(tmp_path, mild)[2]


def test_a_disease_explains_its_winter(tmp_path):
    city = simulate_causes(City(years=7, deaths=300, heat=0, cold=0, influenza=0), seed=4)
    cases = city["influenza"].to_numpy().astype(float)
    peak = len(cases) - 500 + int(cases[-500:-200].argmax())
    cases[peak - 90 :] *= 2.5 * cases.max() / cases[peak]
    due = np.roll(cases, 5) * 150 / cases.max()
    city = city.with_columns(deaths=pl.col("deaths") + due.round(), influenza=cases.round())
    city = city.head(peak + 10).filter(DATE.dt.truncate("1w").max() > DATE)
    page, causes, line = bulletin(tmp_path, city, DISEASE, temperatures=False)
    excess = pl.read_csv(page.with_name("episodes.csv"))["excess"][-1]
    assert causes["deaths_lower"][0] < excess < causes["deaths_upper"][0]
    assert "Influenza <b> would explain about" in line
    assert "Influenza <b>" not in page.read_text(encoding="utf-8")


def test_a_short_record_gives_no_number(tmp_path, heat_wave):
    recent = pl.when(dt.date(2015, 1, 1) < DATE).then("tmean")
    _, causes, line = bulletin(tmp_path, heat_wave.with_columns(tmean=recent))
    assert causes.select("deaths", "status").rows() == [(None, "too-little-history")] * 2
    assert line is None


def test_it_can_be_turned_off(tmp_path, heat_wave):
    assert bulletin(tmp_path, heat_wave, "[attribute]\nexplain = false")[1] is None
