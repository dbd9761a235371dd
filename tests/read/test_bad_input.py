import contextlib
import gzip
import io
import zipfile

import polars as pl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from atalaia import InputError
from atalaia.read import limits
from atalaia.read.events.source import read_source
from atalaia.read.options import ReadOptions

HEADER = "name,date,report_date\n"
GOOD = "".join(f"Person {n},2024-01-{n % 28 + 1:02},2024-02-01\n" for n in range(60))


@pytest.mark.parametrize(
    ("row", "column", "reason"),
    [
        ("Ana Reis,2024-02-30,2024-03-01", "date", "not a date"),
        ("Ana Reis,,2024-02-01", "date", "blank"),
        ("Ana Reis,0202-01-05,2024-02-01", "date", "not a date from 1900 to 2099"),
        ("Ana Reis,9999-12-31,2024-02-01", "date", "not a date from 1900 to 2099"),
        ("Ana Reis,1941-05-05,2024-02-01", "date", "ten years before the rest"),
        ("Ana Reis,2024-01-05,2094-02-01", "report_date", "in the future"),
        ("Ana Reis,2024-01-05,2024-01-04", "report_date", "before the event"),
        ("2024-01-05,Ana Reis,2024-02-01", "date", "not a date"),
        ("Reis, Ana,2024-01-05,2024-02-01", None, "this row has 4"),
    ],
)
def test_a_bad_row_is_set_aside_with_its_reason_and_no_cells(cli, save, row, column, reason):
    path, rejects = save(f"{HEADER}{GOOD}{row}\n{GOOD}"), save("", "rejects.csv")
    counted = cli("counts", path)
    assert (counted.table.height, counted.table["count"].sum()) == (32, 120)
    assert "set aside 1 of 121 rows" in counted.err
    inspected = cli("inspect", path, "--rejects", rejects)
    ((number, found_column, found_reason),) = pl.read_csv(rejects).rows()
    assert (number, found_column) == (62, column)
    assert reason in found_reason
    said = counted.err + inspected.out + inspected.err + rejects.read_text("utf-8")
    assert "Reis" not in said
    assert "1941" not in said


def test_too_many_bad_rows_refuse_the_file(cli, save):
    path, rejects = save(HEADER + "A,soon,2024-02-01\n" * 6 + GOOD), save("", "rejects.csv")
    refused = cli("counts", path)
    assert (refused.code, refused.out) == (2, "")
    for part in (path.name, "Row 2", "column 'date'", "'soon'", "--max-bad-share"):
        assert part in refused.err
    assert cli("inspect", path, "--rejects", rejects).code == 2
    assert pl.read_csv(rejects).height == 6
    assert cli("counts", path, "--max-bad-share", 0.1).table["count"].sum() == 60


def test_inspect_shows_what_was_understood(cli, save):
    text = "Óbitos\n\ndata;óbitos\n13/01/2024;3\n14/01/2024;x4\n15/01/2024;5\n"
    facts = dict(cli("inspect", save(text.encode("cp1252"))).table.rows())
    expected = {
        "Encoding": "Windows-1252",
        "Header": "row 3",
        "Layout": "finished counts",
        "Date": "data",
        "Count": "óbitos",
        "Date order": "day first",
        "Dates": "2024-01-13 to 2024-01-15, per day",
        "Events": "8",
        "Set aside": "1",
    }
    assert expected.items() <= facts.items()


def test_inspect_never_writes_over_its_input(cli, save):
    path = save(HEADER + GOOD)
    assert cli("inspect", path, "--rejects", path).code == 2
    assert path.read_text("utf-8") == HEADER + GOOD


def far_cell():
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "date")
        sheet.write("XFD1048576", 1)
    return buffer.getvalue()


def packed(content, times):
    return packed(gzip.compress(content), times - 1) if times else content


REFUSED = {
    "the file is empty": b"",
    "no rows of data": HEADER,
    "no header": GOOD,
    "no column of dates": "place,count\nNorth,3\n",
    "not a table in a known format": b"%PDF-1.4\n1 0 obj\n",
    "damaged, cut short": gzip.compress((HEADER + GOOD).encode())[:-20],
    "not valid XML": "<a><b><date>2024-01-01</date></b>",
    "not valid JSON": '// export\n[{"name": "Ana Reis", "date": "2024-01-01"}]',
    "never expanded": '<!DOCTYPE a [<!ENTITY d "2024-01-01">]><a><b><date>&d;</date></b></a>',
    "32 levels": "<a>" * 100 + "</a>" * 100,
    "nested beyond": "[" * 100_000,
    "4 nested archives": packed(HEADER.encode(), 5),
    "1,048,576 bytes": "x" * 3 * limits.MIB,
    "5,000 columns": ",".join(f"c{n}x" for n in range(6_000)),
    "30,000,000 cells": far_cell(),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_name_the_file_and_the_cause(cli, save, cause):
    outcome = cli("counts", save(REFUSED[cause]))
    assert outcome.code == 2
    assert "table.csv" in outcome.err
    assert cause in outcome.err


@pytest.mark.parametrize("wrapper", ["gzip", "zip"])
def test_what_unpacks_too_far_is_refused(read, monkeypatch, wrapper):
    monkeypatch.setattr(limits, "FREELY_PACKED_BYTES", limits.MIB)
    content = b"date\n" + b"2024-01-01\n" * 10 + b"\n" * 4 * limits.MIB
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.csv", content)
    with pytest.raises(InputError, match="unpacks to more than 500 times"):
        read(gzip.compress(content) if wrapper == "gzip" else buffer.getvalue())


@pytest.mark.parametrize(
    "limit", ["FILE_BYTES", "ROWS", "DISTINCT_VALUES", "DISTINCT_DATES", "SERIES"]
)
def test_limits_on_size(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 20)
    with pytest.raises(InputError, match="over the limit of 20"):
        read(HEADER + GOOD, by="name")


def test_a_register_is_offered_no_personal_column(save):
    text = "nome,nif,data_nascimento,data_obito,sexo,notas\n"
    text += "".join(f"P {n},{1000 + n},1940-01-{n + 1:02},2024-01-05,F,x{n}\n" for n in range(20))
    assert read_source(save(text), ReadOptions(), keep_strata=True).events.by == (
        "sexo",
        "age_group",
    )
    with pytest.raises(InputError, match="never keeps"):
        read_source(save(text), ReadOptions(by=("nome",)), keep_strata=True)


CELL = st.text(st.sampled_from('ab1é ,;"\t\n='), max_size=6)


@given(
    st.lists(st.tuples(CELL, st.integers(0, 999)), min_size=1, max_size=8), st.sampled_from(",;\t")
)
def test_no_well_quoted_text_loses_a_row(read, rows, separator):
    frame = pl.DataFrame(rows, ["notes", "count"], orient="row")
    frame = frame.select(pl.lit("2024-01-05").alias("date"), pl.all())
    reading = read(frame.write_csv(separator=separator))
    assert (reading.rows, reading.events.frame["count"].item()) == (len(rows), frame["count"].sum())


@pytest.fixture(scope="module")
def samples(dbf):
    rows = [(f"2024-01-{day:02}", "Évora", str(day % 7)) for day in range(10, 22)]
    frame = pl.DataFrame(rows, ["date", "place", "count"], orient="row")
    frame.write_excel(excel := io.BytesIO())
    frame.write_parquet(parquet := io.BytesIO())
    records = "".join(f'<r count="{n}"><date>{day}</date></r>\n' for day, _, n in rows)
    mail = "From: a@example.org\nMIME-Version: 1.0\nContent-Type: text/csv; name=a.csv\n\n"
    texts = {
        "csv": frame.write_csv(quote_style="always"),
        "cross-table": "Título\nPeríodo:2020\nUF;Jan;Fev;Total\nN;3;-;3\n..A;3;-;3\nTotal;3;-;3\n",
        "json lines": frame.write_ndjson(),
        "json": frame.write_json(),
        "xml": f'<?xml version="1.0" encoding="utf-8"?><all>{records}</all>',
        "e-mail": mail + frame.write_csv(),
    }
    return {kind: text.encode() for kind, text in texts.items()} | {
        "utf-16": frame.write_csv().encode("utf-16"),
        "dbf": dbf(frame.columns, rows),
        "excel": excel.getvalue(),
        "parquet": parquet.getvalue(),
    }


EDITS = st.tuples(
    st.floats(0, 1),
    st.integers(0, 12),
    st.binary(max_size=3) | st.text(',;"\n<>{}[]:-./0', max_size=3).map(str.encode),
)


@pytest.mark.parametrize(
    "kind",
    [
        "csv",
        "cross-table",
        "json lines",
        "json",
        "xml",
        "e-mail",
        "utf-16",
        "dbf",
        "excel",
        "parquet",
    ],
)
@settings(max_examples=30)
@given(edits=st.lists(EDITS, min_size=1, max_size=3))
def test_a_damaged_file_gives_clean_events_or_our_own_error(read, samples, kind, edits):
    content = bytearray(samples[kind])
    for share, length, new in edits:
        start = int(share * len(content))
        content[start : start + (length or len(new))] = new
    with contextlib.suppress(InputError):
        frame = read(bytes(content)).events.frame
        assert frame.height
        assert frame.null_count().sum_horizontal().item() == 0


def test_bad_age_groups_are_refused_even_where_no_age_is_read(read):
    with pytest.raises(InputError, match="rising order"):
        read(HEADER + GOOD, age_groups="65,5")
