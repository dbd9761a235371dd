"""The index from presets and saved models."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import atalaia
from atalaia import InputError
from atalaia.analyses.heat.models import PRESETS, load_model, model_text

SAMPLE = Path(__file__).parent / "samples" / "heat_model_v1.json"
EXAMPLE = [33, 35, 38, 29, 33, 34]
DISTRICTS = PRESETS["icaro-portugal"]().places


def days(values, first="2022-07-11"):
    dates = np.datetime64(first) + np.arange(len(values))
    return pl.DataFrame({"date": dates, "tmax": pl.Series(values, dtype=pl.Float64)})


def portugal(hot, without=(), first="2022-07-01"):
    """Ten mild days, then two at the given temperatures."""
    return pl.concat(
        days([25] * 10 + [hot.get(name, 25)] * 2, first).with_columns(district=pl.lit(name))
        for name in DISTRICTS
        if name not in without
    )


def test_the_1999_model_on_the_worked_example():
    found = atalaia.heat_index(days(EXAMPLE), model="icaro-1999")
    excess = 1.6 * np.array([0, 1, 6, 18, 0, 1])
    assert found.columns[:4] == ["date", "index", "alert_index", "level"]
    assert found["index"].to_list() == pytest.approx(excess / 44.3, abs=1e-6)
    assert found["alert_index"].to_list() == pytest.approx(excess / 1.96 / 44.3**0.5, abs=1e-6)
    assert found["season_excess"].to_list() == pytest.approx(excess.cumsum())
    assert found["level"][3] == found["warning"][1] == "probable"
    assert found["status"][0] == "starting"


@pytest.mark.parametrize(
    ("preset", "constant", "yesterday", "today"),
    [("icaro-lisbon", 41.691, 1.639, 1.036), ("icaro-lisbon-65", 26.68, 1.459, 0.842)],
)
def test_the_adopted_models_in_the_week_whose_threshold_is_32(preset, constant, yesterday, today):
    found = atalaia.heat_index(days(EXAMPLE, "2022-06-20"), model=preset)
    excess = np.convolve([1, 6, 18, 0, 3, 8], [today, yesterday])[:6]
    assert found["index"].to_list() == pytest.approx(excess / constant, abs=1e-6)


def test_there_are_eleven_presets():
    assert sum(len(make().regions) for make in PRESETS.values()) == 11


def test_the_regional_models_and_their_national_index():
    table = portugal({"Portalegre": 38, "Guarda": 34}, first="2022-08-01")
    table = table.with_columns(pl.col("district").str.to_uppercase().str.replace("Ç", "C"))
    found = atalaia.heat_index(table, model="icaro-portugal").filter(ages="all")
    last = dict(
        found.filter(pl.col("date") == pl.col("date").max()).select("region", "index").rows()
    )
    north, south = 0.41 * 4 / 28.229, 0.651 * 6 / (32.797 - 3.275)
    assert list(last.values()) == pytest.approx([north, 0, 0, south], abs=1e-6)
    total = atalaia.heat_index(table, model="icaro-portugal", total=True).filter(ages="all")
    assert total["index"][-1] == pytest.approx((882 * north + 1085 * south) / 10_047, abs=1e-6)


def test_a_negative_effect_is_floored_and_flagged_but_still_a_heat_period():
    table = portugal({"Setúbal": 40})
    found = atalaia.heat_index(table, model="icaro-portugal").filter(
        region="Litoral Centro", ages="all"
    )
    assert found.select("index", "status").row(-1) == (0, "floored")
    periods = atalaia.heat_index(table, model="icaro-portugal", total=True, periods=True)
    assert periods.select("days", "open").rows() == [(2, True)] * 2


def test_a_missing_district_is_unknown_in_its_region_and_the_nation(caplog):
    table = portugal({}, without=["Guarda", "Beja"])  # no model uses Beja
    found = atalaia.heat_index(table, model="icaro-portugal")
    assert set(found.filter(level="unknown")["region"]) == {"Interior Norte"}
    assert set(found.filter(region="Interior Norte")["level"]) == {"unknown"}
    assert "'Guarda'" in caplog.text
    total = atalaia.heat_index(table, model="icaro-portugal", total=True)
    assert total["index"].null_count() == total.height


def test_a_missing_day_leaves_the_heat_wave_unknown_but_still_warns():
    table = days([25] * 10 + [38, 39, None, 42, 42, 42] + [25] * 10).drop_nulls()
    found = atalaia.heat_index(table, model="icaro-lisbon")
    assert found["level"][12:17].to_list() == ["unknown"] * 5
    assert found["warning"][12:14].to_list() == ["possible-alert", "alert"]
    assert found["level"][17] == "none"
    assert found["season_excess"][-1] is None
    periods = atalaia.heat_index(table, model="icaro-lisbon", periods=True)
    assert periods.select("days", "open", "excess").rows() == [(7, False, None)]


def test_a_preset_says_when_its_threshold_is_never_reached(caplog):
    atalaia.heat_index(days([30, 34, 33]), model="icaro-lisbon")
    assert "never reach" in caplog.text
    assert "gridded" in caplog.text


def test_a_model_of_one_place_is_lent_to_others_only_when_asked():
    table = portugal({"Lisboa": 40})
    alone = atalaia.heat_index(table, model="icaro-lisbon")
    each = atalaia.heat_index(table, model="icaro-lisbon", by="district")
    assert each.filter(district="Lisboa").drop("district").equals(alone)
    with pytest.raises(InputError, match="for 'Lisboa', but the temperatures are of 'Porto'"):
        atalaia.heat_index(table.filter(district="Porto"), model="icaro-lisbon")


def test_the_real_index():
    table = days([25, 25]).with_columns(deaths=pl.Series([44, 88]))
    found = atalaia.heat_index(table, model="icaro-1999", count="deaths")
    assert found["real_index"].to_list() == pytest.approx([44 / 44.3 - 1, 88 / 44.3 - 1], abs=1e-6)


def test_a_model_of_version_1_is_read_and_written_as_ever():
    table = days([20] * 10 + [33, 36], "2023-01-01").with_columns(city=pl.lit("sao paulo"))
    last = atalaia.heat_index(table, model=SAMPLE).row(-1, named=True)
    # 0.5 x 6 above 30, 1 x yesterday's STAG of 2, and 0.25 x an STA of 2 x 4 in week 2.
    assert (last["city"], last["excess"], last["expected"]) == ("São Paulo", 7, 50)
    assert last["index_upper"] == pytest.approx(
        (7 + 1.96 * (0.01 * 36 + 0.04 * 4) ** 0.5) / 50, abs=1e-6
    )
    assert last["status"] == "extrapolated"
    assert model_text(load_model(SAMPLE)) == SAMPLE.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "Upgrade"),
        ({"format": "other"}, "not a heat model"),
        ({"regions": []}, "damaged at regions"),
        ({"by": []}, "labels"),
    ],
)
def test_a_bad_model_is_refused(tmp_path, change, cause):
    path = tmp_path / "model.json"
    path.write_text(json.dumps(json.loads(SAMPLE.read_bytes()) | change), "utf-8")
    with pytest.raises(InputError, match=cause):
        atalaia.heat_index(days(EXAMPLE), model=path)


def test_the_command_and_its_page(cli, tmp_path):
    table = days(EXAMPLE).with_columns(district=pl.lit("<b>Lisboa</b>"))
    table.write_csv(path := tmp_path / "t.csv")
    arguments = ["heat", "index", path, "--by", "district", "--model"]
    found = cli(*arguments, "icaro-1999", "--as-of", "2022-07-14", "--report", tmp_path / "p.html")
    assert found.table["level"].to_list() == ["none", *["not-significant"] * 2, "probable"]
    page = (tmp_path / "p.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;Lisboa" in page
    assert "<b>Lisboa" not in page
    refused = cli(*arguments, "icaro")
    assert refused.code == 2
    assert "icaro-lisbon-65" in refused.err
