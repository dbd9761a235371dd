"""Temperatures in the forms that people have them."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xlsxwriter

from atalaia import InputError
from atalaia.analyses.heat.temperatures.places import read_regions
from atalaia.analyses.heat.temperatures.record import read_temperatures
from atalaia.analyses.heat.temperatures.request import Request
from atalaia.read.options import ReadOptions

ABOUT = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
LISBON = "38.7,-9.1,48.0,3600,Europe/Lisbon,WEST\n"
HOURS = [dt.datetime(2022, 7, 13) + dt.timedelta(hours=hour) for hour in range(48)]
HOURLY = [30.0 + time.day - 13 - abs(time.hour - 15) / 2 for time in HOURS]


@pytest.fixture
def read(tmp_path):
    """Gives each place's values, with None for an unknown day."""

    def run(files, as_of=None, **request):
        sources = []
        for name, content in (files if isinstance(files, dict) else {"t.csv": files}).items():
            if isinstance(content, str):
                (tmp_path / name).write_text(content, encoding="utf-8")
            sources.append(tmp_path / name if isinstance(content, str) else content)
        known = read_temperatures(sources, Request(**request)).known(as_of)
        values = np.where(np.isnan(known.degrees), None, known.degrees).tolist()
        return dict(zip(known.places, values, strict=True))

    return run


@pytest.mark.parametrize(
    "text",
    [
        "date,district,tmin,tmax\n2022-07-13,Évora,20,41.5\n2022-07-13,Faro,20,33\n"
        "2022-07-14,EVORA ,20,42\n2022-07-14,faro,20,34\n",
        "Data;Évora;Faro\n13/07/2022;41,5;33\n14/07/2022;42;34\n",
        "date,tmax_Évora,tmin_Évora,tmax_Faro,tmin_Faro\n2022-07-13,41.5,1,33,1\n2022-07-14,42,1,34,1\n",
        "ano,mes,dia,Évora (°C),Faro (°C)\n2022,7,13,41.5,33\n2022,7,14,42,34\n",
        "date,Évora (°F),Faro (°F)\n2022-07-13,106.7,91.4\n2022-07-14,107.6,93.2\n",
        "date,Évora,Faro\n2022-07-13,41.5 °C,33 °C\n2022-07-14,42 °C,34 °C\n",
    ],
)
def test_long_and_wide_tables_read_alike(read, text):
    assert list(read(text).values()) == [[41.5, 42], [33, 34]]


@pytest.mark.parametrize(
    "cell", ["-99", "-999.9", "999", "99.9", "99", "0", "-9.9", "9.99", "3.7", "", "NA", "-", "?"]
)
def test_a_code_is_an_unknown_day(read, cell):
    text = f"date,tmax\n2022-07-13,36\n2022-07-14,{cell}\n2022-07-15,37\n"
    assert read(text) == {"": [36, None, 37]}


def test_a_run_of_zeros_in_summer_is_unknown_but_frost_in_winter_is_not(read):
    def table(values):
        return pl.DataFrame(
            {"date": np.datetime64("2022-01-01") + np.arange(len(values)), "tmax": values}
        )

    assert read(table([33] + [0] * 20))[""] == [33] + [None] * 20
    assert read(table([4, 0, -9, -1, 3]))[""] == [4, 0, -9, -1, 3]
    assert read(table([34, 6, 5, 30, 14, 31]))[""] == [34, 6, 5, 30, 14, 31]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,tmax\n2022-07-13,95\n2022-07-14,97\n", "row 2.*'95'.*Fahrenheit"),
        ("date,tmax\n2022-01-13,50\n2022-01-14,52\n", "Fahrenheit"),
        ("date,A,B\n2022-07-13,35,95\n2022-07-14,36,97\n", "column 'B'.*Fahrenheit"),
        ("date,tmax\n2022-07-13,352\n2022-07-14,361\n", "tenths"),
        ("date,tmax\n2022-07-13,35\n2022-07-13,25\n", "rows 2 and 3"),
        ("date,tmax\n2022-07-13,\n2022-07-14,-99\n", "every temperature"),
        ("date,deaths\n2022-07-13,35\n2022-07-14,25\n", "no column has temperatures"),
        ("date,tmin\n2022-07-13,15\n2022-07-14,25\n", "daily max"),
        ("month,tmax\n2022-06,35\n2022-07,25\n", "no column has days"),
        ("date,tmax\n01/07/2022,35\n02/07/2022,25\n", "--date-order"),
        ("date,tmax\n2022-07-13,35\n2022-07-33,25\n2022-07-34,25\n2022-07-14,25\n", "Row 3"),
        ('{"reason": "No data", "error": true}', "error message"),
    ],
)
def test_refusals_name_their_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, measure="max")


def test_a_bad_row_is_counted_and_its_day_is_unknown(read, caplog):
    assert read("date,tmax\n2022-07-13,35\n2022-07-41,40\n2022-07-15,25\n") == {"": [35, None, 25]}
    assert "set aside 1 of 3 rows, whose days are unknown. Row 3: '2022-07-41'" in caplog.text


def test_hourly_readings_in_every_container(read, tmp_path):
    frame = pl.DataFrame({"time": HOURS, "temperature": HOURLY})
    frame.write_parquet(tmp_path / "t.parquet")
    frame.write_excel(tmp_path / "t.xlsx")
    apart = frame.select(
        "temperature", date=pl.col("time").dt.date(), hour=pl.col("time").dt.hour()
    )
    forms = [frame, frame.write_csv(), apart, pd.DataFrame(frame.to_dict(as_series=False))]
    for form in (*forms, tmp_path / "t.parquet", tmp_path / "t.xlsx"):
        assert read(form) == {"": [30, 31]}
    assert read(frame, column="tmean")[""] == pytest.approx(
        np.reshape(HOURLY, (2, 24)).mean(1), abs=0.01
    )


def test_a_day_without_its_afternoon_is_unknown(read):
    frame = pl.DataFrame({"time": HOURS, "temperature": HOURLY}).with_row_index()
    gaps = frame.filter(pl.col("index") != 3, ~pl.col("index").is_between(37, 41)).drop("index")
    assert read(gaps) == {"": [30, None]}


def test_open_meteo_csv_with_hourly_and_daily_tables(read):
    hours = "".join(f"{time:%Y-%m-%dT%H:%M},{v}\n" for time, v in zip(HOURS, HOURLY, strict=True))
    hourly = f"{ABOUT}{LISBON}\ntime,temperature_2m (°C)\n{hours}"
    daily = "\ntime,apparent_temperature_max (°F),temperature_2m_max (°F)\n"
    assert read(hourly) == {"": [30, 31]}
    assert read(hourly + daily + "2022-07-13,99,95\n2022-07-14,99,NaN\n") == {"": [35, None]}


def test_open_meteo_saved_by_a_spreadsheet(read, tmp_path):
    rows = [line.strip().split(",") for line in (ABOUT, LISBON, "", "time,temperature_2m_max (°C)")]
    with xlsxwriter.Workbook(tmp_path / "t.xlsx", {"default_date_format": "dd/mm/yy"}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([*rows, [dt.date(2022, 7, 13), 35.5]]):
            sheet.write_row(number, 0, row)
    assert read(tmp_path / "t.xlsx") == {"": [35.5]}
    text = "".join(";".join([*row, *[""] * (6 - len(row))]) + "\r\n" for row in rows)
    assert read(text + "13/07/2022;35,5;;;;\r\n") == {"": [35.5]}


def test_a_place_named_like_a_unit_or_a_measure(read):
    found = read("date,A,F,High Wycombe\n2022-07-13,35,36,37\n")
    assert found == {"A": [35], "F": [36], "High Wycombe": [37]}


def test_open_meteo_locations_need_names(read):
    text = f"location_id,{ABOUT}0,{LISBON}1,{LISBON}\nlocation_id,time,temperature_2m_max (°C)\n"
    text += "0,2022-07-13,35\n1,2022-07-13,30\n"
    assert read(text, locations=("Porto", "Faro")) == {"Faro": [30], "Porto": [35]}
    with pytest.raises(InputError, match="--place"):
        read(text)


def open_meteo_json(times, values):
    units = {"time": "iso8601", "temperature_2m_max": "°C"}
    daily = {"time": times, "temperature_2m_max": values}
    return json.dumps(
        {"longitude": -9.1, "utc_offset_seconds": 3600, "daily_units": units, "daily": daily}
    )


def test_open_meteo_json_takes_its_place_from_its_name_and_unix_time_as_local(read, tmp_path):
    files = {
        "open-meteo_vila-real.json": open_meteo_json(["2022-07-13", "2022-07-14"], [35.125, None]),
        "evora.json": open_meteo_json([1657666800, 1657753200], [40, 41]),
    }
    found = read(files, known_places=("Vila Real", "Évora", "Real"))
    assert found == {"Évora": [40, 41], "Vila Real": [pytest.approx(35.125, abs=0.01), None]}


def test_a_past_day_sees_only_its_own_forecast(read):
    text = (
        "date,tmax,issued\n2022-07-12,30,\n2022-07-13,31,\n2022-07-14,32,\n"
        "2022-07-13,36,2022-07-13\n2022-07-14,37,2022-07-13\n2022-07-15,38,2022-07-13\n"
        "2022-07-14,41,2022-07-14\n2022-07-15,42,2022-07-14\n"
    )
    assert read(text, dt.date(2022, 7, 12)) == {"": [30]}
    assert read(text, dt.date(2022, 7, 13)) == {"": [30, 36, 37, 38]}
    assert read(text, dt.date(2022, 7, 14)) == {"": [30, 31, 41, 42]}
    assert read(text) == {"": [30, 31, 32, 42]}


def test_a_spreadsheets_serial_numbers_keep_the_issue_date_and_the_hour(read):
    text = "date,tmax,issued\n44755,31,\n44756,37,44755\n44756,41,44756\n"
    assert read(text, dt.date(2022, 7, 13)) == {"": [31, 37]}
    hourly = "".join(f"{44755 + hour / 24:.6f},{value}\n" for hour, value in enumerate(HOURLY))
    assert read("time,temperature\n" + hourly) == {"": [30, 31]}


def test_a_files_name_gives_its_issue_date(read):
    files = {
        "2022-07-13.json": open_meteo_json(
            ["2022-07-12", "2022-07-13", "2022-07-14"], [30, 36, 37]
        ),
        "2022-07-14.json": open_meteo_json(
            ["2022-07-12", "2022-07-14", "2022-07-15"], [29, 41, 42]
        ),
    }
    assert read(files, dt.date(2022, 7, 13)) == {"": [30, 36, 37]}
    assert read(files, dt.date(2022, 7, 14)) == {"": [29, 36, 41, 42]}


def test_files_that_disagree_are_refused(read):
    files = {"a.csv": "date,tmax\n2022-07-13,35\n", "b.csv": "date,tmax\n2022-07-13,25\n"}
    with pytest.raises(InputError, match=r"b\.csv gives 25.*a\.csv gives 35"):
        read(files)


def test_where_picks_a_place_in_either_layout(read):
    reading = ReadOptions.of(where="district=evora")
    assert read("date,Évora,Faro\n2022-07-13,41,33\n", reading=reading) == {"Évora": [41]}
    long = "date,district,tmax\n2022-07-13,Évora,41\n2022-07-13,Faro,33\n"
    assert read(long, reading=reading) == {"Évora": [41]}


def test_a_table_of_regions(tmp_path):
    frame = pl.DataFrame({"Região": ["Sul", "Norte"], "Distrito": ["Évora", "Porto"]})
    (tmp_path / "r.csv").write_bytes(frame.write_csv(separator=";").encode("cp1252"))
    frame.write_excel(tmp_path / "r.xlsx")
    for source in (frame, tmp_path / "r.csv", tmp_path / "r.xlsx"):
        assert read_regions(source) == {"Évora": "Sul", "Porto": "Norte"}
    with pytest.raises(InputError, match="second region"):
        read_regions(frame.with_columns(Distrito=pl.lit("Porto")))


@pytest.mark.parametrize(("last", "fault"), [(31, "seem to be swapped"), (12, "past the 12th")])
def test_swapped_dates_are_refused_in_columns_of_year_month_and_day(read, last, fault):
    days = [dt.date(2022, 5, 1) + dt.timedelta(n) for n in range(150)]
    rows = (f"{d:%Y,%d,%m}" if d.day <= 12 else f"{d:%Y,%m,%d}" for d in days if d.day <= last)
    with pytest.raises(InputError, match=fault):
        read("year,month,day,tmax\n" + "".join(f"{row},30\n" for row in rows))
