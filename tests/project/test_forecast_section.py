"""When the bulletin shows its forecast, and when it does not. The counts are simulated."""

import numpy as np
import polars as pl
import pytest

import atalaia


def weekly(counts):
    dates = np.datetime64("2018-01-01") + 7 * np.arange(len(counts))
    return pl.DataFrame({"date": dates, "count": counts})


def test_the_history_folder_teaches_a_weekly_bulletin_its_season(project, tmp_path):
    means = 200 + 4000 * np.exp(6 * np.cos(2 * np.pi * np.arange(310) / 52.18) - 6)
    table = weekly(np.random.default_rng(0).poisson(means[:-4]))
    table.head(270).write_csv(tmp_path / "older.csv")
    folder = project("--history", tmp_path / "older.csv", table=table.tail(-270))
    page = atalaia.run(folder, language="pt")
    assert "Previsão: as próximas 4 semanas" in page.read_text(encoding="utf-8")
    forecast = pl.read_csv(page.parent / "forecast.csv")
    assert forecast["q50"].to_numpy() == pytest.approx(means[-4:], rel=0.1)


@pytest.mark.parametrize(
    ("counts", "reason"),
    [
        # Nothing beats "the same as last week" on a count that has stopped moving.
        ([*np.random.default_rng(0).poisson(500, 20), *[480] * 85], "done no better"),
        (np.random.default_rng(0).poisson(500, 14), "too few past counts"),
    ],
)
def test_a_forecast_that_has_not_earned_its_place_is_left_out(project, counts, reason):
    page = atalaia.run(project(table=weekly(counts)))
    text = page.read_text(encoding="utf-8")
    assert (reason in text, "Forecast: the next" in text) == (True, False)
    assert not (page.parent / "forecast.csv").exists()


def test_a_small_forecast_is_withheld(project):
    folder = project(table=weekly(np.random.default_rng(0).poisson(2, 120)))
    settings = folder / "atalaia.toml"
    text = settings.read_text("utf-8").replace("# suppress_below", "suppress_below")
    settings.write_text(text, "utf-8")
    page = atalaia.run(folder)
    forecast = pl.read_csv(page.parent / "forecast.csv")
    assert forecast["withheld"].to_list() == [True] * 4
    assert forecast.select("mean", "q2.5", "q50", "q97.5").null_count().row(0) == (4, 4, 4, 4)
    assert page.read_text(encoding="utf-8").count('<span class="figure">withheld') == 4
