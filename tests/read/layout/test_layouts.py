"""Tables that could be read calmly in a wrong way."""

import datetime as dt
import gzip
import random

import pytest

import atalaia
from atalaia import InputError
from atalaia.read import limits

DAYS = [dt.date(2024, 1, 10) + dt.timedelta(n) for n in range(15)]
YEARLY = {"2019-01-01": 4, "2020-01-01": 6}


def lines(header, row, values=DAYS):
    return "\n".join([header, *(row.format(value) for value in values)])


@pytest.mark.parametrize(
    "content",
    [
        "place,deaths_2019,deaths_2020\nA,1,2\nB,3,4",
        "place,X2019,X2020\nA,1,2\nB,3,4",
        ",2019,,2020,\nPlace,N,%,N,%\nA,1,25,2,33\nB,3,75,4,67",
        ",2019,,,2020,,\nPlace,HM,H,M,HM,H,M\nA,4,1,3,6,2,4",
        "place,2019,2020\nA,1,2\nB,3,4\nMean,2,3",
        "sex,geo\\TIME_PERIOD\t2019 \t2020 \nF,PT\t1 p\t2\nM,PT\t3\t4\nT,PT\t4\t6",
        'Mortes\n"Local";"2019";"2020";"Total"\n"A";4;6;10\n"Total";4;6;10\n&\n',
    ],
)
def test_years_as_columns(tally, read, content):
    assert tally(content) == YEARLY
    assert read(content).rejects.is_empty()


def test_years_over_sexes_give_a_stratum(tally):
    content = "Place,2019,,2020,\n,Male,Female,Male,Female\nA,1,3,2,4"
    assert tally(content, where="sex=F") == {"2019-01-01": 3, "2020-01-01": 4}


def test_years_over_several_measures_are_asked_about(tally):
    with pytest.raises(InputError, match="'cases', 'deaths'"):
        tally("place,cases_2019,deaths_2019,cases_2020,deaths_2020\nA,9,1,8,2")


def test_months_under_years_or_as_numbers(tally):
    expected = {"2019-01-01": 1, "2019-02-01": 2, "2020-01-01": 3, "2020-02-01": 4}
    assert tally(",2019,,2020,\nPlace,Jan,Feb,Jan,Feb\nA,1,2,3,4") == expected
    header = "year," + ",".join(map(str, range(1, 13)))
    assert tally(lines(header, "{}" + ",0" * 10, ["2019,1,2", "2020,3,4"])) == expected


@pytest.mark.parametrize("form", ["{:%m-%d}", "{:%d/%m}"])
def test_days_and_months_in_digits_take_the_year_of_their_column(tally, form):
    assert tally(lines("Day,2023,2024", form + ",0,2")) == dict.fromkeys(map(str, DAYS), 2)


@pytest.mark.parametrize("form", ["{:%d%b%Y}:00:00:00", '="{:%d%m%Y}"'])
def test_dates_as_sas_and_spreadsheets_guard_them(tally, form):
    assert tally(lines("when;sex", form + ";F"), date="when") == dict.fromkeys(map(str, DAYS), 1)


def test_se_in_a_heading_is_an_epidemiological_week(tally):
    assert tally("place,SE 1,SE 2\nA,3,4", year=2023) == {"2023-01-01": 3, "2023-01-08": 4}


def test_a_week_beside_many_report_days_is_not_a_slip(tally):
    assert tally(lines("epi_week,report_date", "202401,{}"), per="epiweek") == {"2023-12-31": 15}


def test_slips_do_not_hide_a_column_with_one_date(tally):
    assert tally("died,sex\n" + "2024-01-10,F\n" * 50 + "?,F\nx,M") == {"2024-01-10": 50}


@pytest.mark.parametrize("header", ["date,place,deaths_day", "date,id,total", "DTOBITO,x,total"])
def test_counts_are_not_taken_for_a_line_list(tally, header):
    rows = [f"{day},{100 + 3 * n},7" for n, day in enumerate(DAYS)]
    assert set(tally(lines(header, "{}", rows)).values()) == {7}


def test_beside_h_an_m_is_for_women(tally):
    content = lines("date,sex,deaths", "2024-01-10,{}", ["H,1", "M,2", "HM,3"])
    sums = [tally(content, where=f"sex={sex}")["2024-01-10"] for sex in ("male", "female", "M")]
    assert sums == [1, 2, 2]
    assert tally(content) == {"2024-01-10": 3}


def test_sim_with_decoded_values_and_the_headers_of_libreoffice(tally):
    content = '"DTOBITO,C,8","TIPOBITO,C,9"\n15012024,Fetal\n15012024,Não Fetal'
    assert tally(content) == {"2024-01-15": 1}


def test_an_unknown_municipality_keeps_its_state(tally):
    content = "Município;2019;2020\n355030 SAO PAULO;1;2\nMUNICIPIO IGNORADO - SP;3;4"
    assert tally(content, where="state=SP") == YEARLY


def test_weeks_given_twice_never_refuse_a_file(read):
    mondays = [dt.date(2024, 1, 1) + dt.timedelta(weeks=n) for n in range(20)]
    sundays = [day - dt.timedelta(1) for day in mondays[:12]]
    reading = read(lines("date,deaths", "{},5", mondays + sundays))
    assert (reading.events.frame["count"].sum(), reading.rejects.height) == (100, 12)


def test_one_days_reports_are_not_a_running_total(tally):
    counts = [1, 1, 1, 2, 2, 3, 3, 4, 6, 9, 14, 22, 40, 80, 190]
    rows = [f"{day},{count}" for day, count in zip(DAYS, counts, strict=True)]
    assert list(tally(lines("date,count", "{}", rows), "d_2024-01-25.csv").values()) == counts
    assert list(tally(lines("date,count,report_date", "{},2024-01-25", rows)).values()) == counts
    with pytest.raises(InputError, match="--cumulative"):
        tally(lines("date,count", "{}", rows))


WARNED = {
    "cut short": "Mortes por Local e Ano\nLocal;2019;2020;Total\nA;1;2;3\nB;3;4;7",
    "is zero": "Ano;Jan;Fev;Mar;Abr\n2023;50;40;-;-",
    "fill it down": "place,year,deaths\nA,2019,1\n,2020,2\nB,2019,3\n,2020,4",
    "comes again in row 3": "date,deaths\n2024-01-10,1\ndate,deaths\n2024-01-10,2",
    "'visits' has counts": "id,date,visits\n11,2024-01-10,9\n25,2024-01-11,4",
}


@pytest.mark.parametrize("warning", WARNED)
def test_doubts_are_told(read, caplog, warning):
    read(WARNED[warning])
    assert warning in caplog.text


def test_a_refusal_points_to_a_name_among_dates_without_quoting_it(read):
    with pytest.raises(InputError, match="Row 2, column 'Data do Óbito': not a date"):
        read("Data do Óbito,Sexo\nAna de Sousa,F\nRui Lopes,M")


def test_a_large_file_may_pack_less_tightly(read, monkeypatch):
    monkeypatch.setattr(limits, "FREELY_PACKED_BYTES", limits.MIB // 4)
    monkeypatch.setattr(limits, "LARGE_UNPACKED_BYTES", limits.MIB)
    draw = random.Random(0)
    content = "".join(draw.randbytes(4).hex() + "\n" * 2000 for _ in range(1000))
    with pytest.raises(InputError, match="unpacks to more than 100 times"):
        read(gzip.compress(content.encode()))


def test_running_totals_are_not_summed_over_files(save):
    totals = [3, 5, 9, 10, 14, 19, 21, 26, 30, 37]
    rows = [f"{day},{total}" for day, total in zip(DAYS, totals, strict=False)]
    files = [save(f"date,deaths\n{row}", f"{n}.csv") for n, row in enumerate(rows)]
    with pytest.raises(InputError, match="as in a running total"):
        atalaia.counts(files)
    with pytest.raises(InputError, match="may include the events of"):
        atalaia.counts(files, cumulative=True)


def test_running_totals_that_start_again_are_added(save):
    years = [f"date,cum_deaths\n{year}-01-01,2\n{year}-01-02,9" for year in (2023, 2024)]
    files = [save(content, f"{n}.csv") for n, content in enumerate(years)]
    assert atalaia.counts(files)["count"].sum() == 18
