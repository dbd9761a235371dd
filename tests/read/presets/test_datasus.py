"""Simulated records in the layouts of DATASUS."""

import pytest

from atalaia import InputError
from atalaia.read.presets.datasus import sim_age, sinan_age, srag_age

SIM = ("TIPOBITO", "DTOBITO", "DTCADASTRO", "IDADE", "SEXO", "CODMUNRES", "CAUSABAS")
DEATHS = [
    ("2", "01022020", "03022020", "470", "1", "355030", "I219"),
    ("2", "01022020", "05022020", "501", "F", "3304557", "J189"),
    ("2", "02022020", "05022020", "310", "2", "330455", "I64"),
    ("2", "02022020", "05022020", "999", "0", "", "R99"),
    ("1", "02022020", "05022020", "", "1", "355030", "P95"),
]


@pytest.fixture(params=["dbf", "spreadsheet"])
def sim(request, dbf):
    if request.param == "dbf":
        return dbf(SIM, DEATHS)
    rows = [SIM, *([cell.lstrip("0") for cell in row] for row in DEATHS)]
    return "\n".join(";".join(row).lower() for row in rows)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"by": "age_group"}, {"0-4": 1, "65-74": 1, "85+": 1, "unknown": 1}),
        ({"by": "age_group", "age_groups": [0, 65]}, {"0-64": 1, "65+": 2, "unknown": 1}),
        ({"by": "sex"}, {"male": 1, "female": 2, "unknown": 1}),
        ({"by": "state"}, {"SP": 1, "RJ": 2, "unknown": 1}),
        ({"by": "municipality"}, {"355030": 1, "330455": 2, "unknown": 1}),
        ({"by": "cause", "cause": "I00-I99"}, {"I219": 1, "I64": 1}),
        ({"by": "cause", "cause": ["I20-I21", "J"]}, {"I219": 1, "J189": 1}),
        ({"by": "cause", "where": "TIPOBITO=1"}, {"P95": 1}),
        ({"by": "sex", "where": {"state": "Rio de Janeiro"}}, {"female": 2}),
        ({"by": "sex", "as_of": "2020-02-04"}, {"male": 1}),
    ],
)
def test_sim(tally, sim, options, expected):
    found = tally(sim, per="year", **options)
    assert found == {f"{label} 2020-01-01": count for label, count in expected.items()}


def test_srag_reads_an_age_with_its_unit(tally):
    text = "DT_NOTIFIC;DT_SIN_PRI;NU_IDADE_N;TP_IDADE\n"
    text += "05/01/2021;02/01/2021;8;3\n05/01/2021;03/01/2021;8;2\n"
    assert tally(text, by="age_group") == {"5-14 2021-01-02": 1, "0-4 2021-01-03": 1}


@pytest.mark.parametrize(
    ("decode", "ages"),
    [
        (sim_age, {"023": 0, "311": 0, "400": 0, "401": 1, "503": 103, "000": None, "999": None}),
        (sinan_age, {"1005": 0, "2020": 0, "3018": 1, "4035": 35, "4102": 102, "": None}),
        (srag_age, {"20 1": 0, "18 2": 1, "35 3": 35, "35 ": None}),
    ],
)
def test_coded_ages(decode, ages):
    assert {cell: decode(cell) for cell in ages} == ages


def test_a_death_with_no_entry_date_still_counts(read, dbf, caplog):
    rows = [*DEATHS[:4], ("2", "01022020", "", "470", "1", "355030", "I219")]
    assert read(dbf(SIM, rows)).events.frame["count"].sum() == 5
    assert "blank or impossible in 1 of 5" in caplog.text


def test_deleted_records_do_not_count(tally, dbf):
    assert tally(dbf(SIM, DEATHS, deleted=[0]), per="year") == {"2020-01-01": 3}


@pytest.mark.parametrize(("stated", "cause"), [(6, "cut short"), (3, "more than the 3 records")])
def test_a_header_that_miscounts_is_refused(read, dbf, stated, cause):
    with pytest.raises(InputError, match=cause):
        read(dbf(SIM, DEATHS, stated=stated))


def test_a_packed_file_cut_short_is_refused(read, shared):
    with pytest.raises(InputError, match="cut short"):
        read((shared / "raw" / "DORRR79.DBC").read_bytes()[:-500])
