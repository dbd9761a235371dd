"""Temperatures in other units than Celsius. All are simulated."""

import numpy as np
import polars as pl
import pytest

import atalaia
from atalaia import InputError
from atalaia.analyses.heat.temperatures.record import read_temperatures
from atalaia.analyses.heat.temperatures.request import Request
from atalaia.simulate.weather import simulate_city

HOT_DAYS = {"celsius": (35, 40), "fahrenheit": (95, 104), "kelvin": (308.15, 313.15)}
HOT_DAYS["tenths"] = (350, 400)


def degrees(cells, unit=None, heading="tmax"):
    days = np.datetime64("2022-07-01") + np.arange(len(cells))
    table = pl.DataFrame({"date": days, heading: list(map(str, cells))})
    (found,) = read_temperatures([table], Request(unit=unit)).known().degrees
    return np.where(np.isnan(found), None, found).tolist()


@pytest.mark.parametrize("unit", HOT_DAYS)
@pytest.mark.parametrize("code", [9999, -9999, 999.9, 9999.9, -999, -99, 0])
def test_each_unit_is_converted_and_its_codes_stay_unknown(unit, code):
    first, last = HOT_DAYS[unit]
    assert degrees([first, code, last], unit) == [35, None, 40]


def test_real_values_that_look_like_codes_are_kept():
    assert degrees([95, 99.9, 99], "fahrenheit") == [35, 37.72, 37.22]
    assert degrees([59, 99.9, 68], "fahrenheit") == [15, None, 20]
    assert degrees([150, 99, 0, -99, 999], "tenths") == [15, 9.9, 0, -9.9, None]


@pytest.mark.parametrize("heading", ["TX (0.1 °C)", "tmax (tenths of degrees C)", "tmax_décimas"])
def test_a_heading_may_say_tenths(heading):
    assert degrees([350, 400], heading=heading) == [35, 40]


@pytest.mark.parametrize(
    ("heading", "cells"), [("tmax (°C)", [35, 40]), ("tmax", ["35 °C", "40C"])]
)
def test_a_stated_unit_comes_before_the_option(caplog, heading, cells):
    assert degrees(cells, "tenths", heading) == [35, 40]
    assert "is in Celsius, so it was read as that and not as --unit tenths" in caplog.text


@pytest.mark.parametrize(("unit", "warmest"), [("tenths", "4.0"), ("fahrenheit", "4.4")])
def test_celsius_under_another_unit_is_warned_of_and_a_year_of_it_refused(caplog, unit, warmest):
    degrees(HOT_DAYS[unit], unit)
    assert "--unit" not in caplog.text
    degrees([35, 40, 9999], unit)
    assert f"only {warmest} °C" in caplog.text
    with pytest.raises(InputError, match=rf"'40'.*only {warmest} °C.*leave out --unit"):
        degrees([35, 40] * 150, unit)


@pytest.mark.parametrize(
    ("cells", "unit", "heading", "cause"),
    [
        ([95, 97], None, "tmax", "too hot for Celsius.*Give --unit fahrenheit"),
        ([350, 400], "fahrenheit", "tmax", "too hot for Fahrenheit.*--unit tenths"),
        ([350, 400], "tenths", "tmax (°C)", "remove it and give --unit"),
        ([35, 40], "kelvin", "tmax", r"only -233\.. °C"),
        ([35, 40], "F", "tmax", "--unit cannot be 'F'.*fahrenheit"),
    ],
)
def test_refusals_name_the_option(cells, unit, heading, cause):
    with pytest.raises(InputError, match=cause):
        degrees(cells, unit, heading)


def test_a_station_file_in_tenths(cli, save):
    rows = "".join(f'XX000000001,2022-07-{n + 1:02},{300 + 5 * n},",,E"\n' for n in range(20))
    path = save("STATION,DATE,TMAX,TMAX_ATTRIBUTES\n" + rows)
    found = cli("heat", "index", path, "--model", "icaro-lisbon", "--unit", "tenths")
    assert found.table["temperature"].to_list()[:2] == [30.0, 30.5]
    assert "station XX000000001 was taken to be in Lisboa" in found.err
    save(path.read_text("utf-8").replace("XX000000001", "Porto"))
    assert cli("heat", "index", path, "--model", "icaro-lisbon", "--unit", "tenths").code == 2


def test_every_heat_function_takes_the_unit():
    towns = [simulate_city(3, seed=n).with_columns(district=pl.lit(f"Town {n}")) for n in range(2)]
    celsius = pl.concat(towns).drop("effect").with_columns(pl.col("tmax").round(1))
    tenths = celsius.with_columns((pl.col("tmax") * 10).round().cast(pl.Int64))

    def results(table, **options):
        fit = atalaia.heat_fit(table, by="district", **options)
        return (
            atalaia.heat_index(table, model=fit, count="deaths", **options),
            atalaia.heat_thresholds(table, **options),
            atalaia.heat_regions(table, number=2, **options),
        )

    assert all(map(pl.DataFrame.equals, results(celsius), results(tenths, unit="tenths")))
