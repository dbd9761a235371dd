from collections import Counter

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from atalaia import InputError
from atalaia.register.revision import withdraw


def test_a_record_counts_once_and_a_correction_moves_it_from_its_new_report_day(desk):
    first = desk.line_list("a.csv", [("A", 1, 3, "male"), ("B", 1, 3, "male")])
    second = desk.line_list("b.csv", [("A", 1, 5, "male"), ("B", 2, 5, "male")])
    assert desk.ingest(second, first, id="id")["changed"].to_list() == [1, 0]
    assert desk.known(as_of=4) == {1: 2}
    assert desk.known() == {1: 1, 2: 1}
    assert pl.read_parquet(desk.register / "000002.parquet")["count"].to_list() == [-1, 1]


def test_a_correction_that_keeps_its_first_report_date_does_not_change_the_past(desk):
    desk.ingest(desk.line_list("a.csv", [("A", 1, 3, "male")]), id="id")
    desk.ingest(desk.line_list("a.csv", [("A", 2, 3, "male"), ("B", 6, 7, "male")]), id="id")
    assert desk.known(as_of=6) == {1: 1}
    assert desk.known(as_of=7) == {2: 1, 6: 1}


def test_a_log_of_versions_sent_again_does_not_undo_its_corrections(desk):
    log = [("A", 2, 5, "male"), ("A", 1, 3, "male")]
    desk.ingest(desk.line_list("a.csv", log), id="id")
    assert (
        desk.ingest(desk.line_list("b.csv", [*log, ("B", 6, 7, "male")]), id="id")["changed"][0]
        == 0
    )
    assert (desk.known(as_of=4), desk.known()) == ({1: 1}, {2: 1, 6: 1})


def test_a_record_corrected_out_of_the_filter_stops_counting(desk):
    first = desk.line_list("a.csv", [("A", 1, 3, "male"), ("B", 1, 3, "male")])
    second = desk.line_list("b.csv", [("A", 1, 4, "female"), ("C", 2, 4, "male")])
    desk.ingest(first, second, id="id", where="sex=male")
    assert desk.known(where="sex=male") == {1: 1, 2: 1}


def test_an_identifier_is_the_same_without_its_leading_zeros(desk):
    for name, record in {"a.csv": "00123", "b.csv": "123"}.items():
        desk.ingest(desk.line_list(name, [(record, 1, 3, "male"), (name, 1, 3, "male")]), id="id")
    assert desk.total() == 3


def test_blank_identifiers_are_set_aside_and_too_many_refuse_the_file(desk):
    blanks = [("", 1, 3, "male"), (" ", 1, 3, "male")]
    with pytest.raises(InputError, match="identifier is blank"):
        desk.ingest(desk.line_list("a.csv", [*blanks, ("A", 1, 3, "male")]), id="id")
    summary = desk.ingest(desk.line_list("a.csv", [*blanks, *desk.deaths(2, 3)]), id="id")
    assert summary.select("kept", "set_aside").row(0) == (60, 2)
    assert "identifier is blank" in (desk.register / "_rejects" / "000001.csv").read_text("utf-8")


def test_a_column_that_does_not_tell_records_apart_is_refused(desk):
    rows = [("A", *row[1:]) for row in desk.deaths(1, 1)]
    with pytest.raises(InputError, match="give --id another column"):
        desk.ingest(desk.line_list("a.csv", rows), id="id")


def test_rows_numbered_afresh_in_each_file_bring_a_warning(desk, caplog):
    for day in (1, 2):
        rows = [(number, *row[1:]) for number, row in enumerate(desk.deaths(day, day))]
        desk.ingest(desk.line_list(f"{day}.csv", rows), id="id")
    assert "numbers its rows afresh" in caplog.text


def test_a_register_of_identified_records_refuses_a_file_without_the_option(desk):
    desk.ingest(desk.line_list("a.csv", desk.deaths(1, 1)), id="id")
    with pytest.raises(InputError, match="is taken with --id"):
        desk.ingest(desk.line_list("b.csv", desk.deaths(1, 2)))


def test_no_name_birth_date_or_identifier_is_stored_and_hashes_differ_by_register(new_desk):
    hashes = []
    for desk in (new_desk(), new_desk()):
        rows = [(f"SECRET{n}", f"SECRET name {n}", -20_000, 1, 2) for n in range(40)]
        rows.append(("SECRET40", "SECRET name", -20_000, 3, 2))
        desk.ingest(
            desk.file("a.csv", "number,name,birth_date,date,report_date", rows), id="number"
        )
        for path, content in desk.contents().items():
            is_table = path.suffix == ".parquet"
            text = str(pl.read_parquet(content).rows()) if is_table else content.decode()
            assert "SECRET" not in text
            assert "1969-" not in text
            assert "date(1969" not in text
        hashes.append(set(pl.read_parquet(desk.register / "_ids" / "000001.parquet")["_id"]))
    assert len(hashes[0] | hashes[1]) == 80


VERSIONS = st.tuples(st.integers(1, 2), st.sampled_from(["male", "female"]))
FILES = st.dictionaries(st.sampled_from("ABCD"), VERSIONS, min_size=1)


@settings(max_examples=10)
@given(st.dictionaries(st.integers(4, 9), FILES, min_size=3, max_size=4), st.booleans())
def test_each_day_shows_the_latest_versions_whatever_came_late_or_was_withdrawn(
    new_desk, days, together
):
    def check():
        latest = {}
        for day in sorted(days):
            latest |= days[day]
            assert desk.known(as_of=day, by="sex") == Counter(latest.values())

    desk = new_desk()
    files = [
        desk.file(f"{desk.day(day)}.csv", "id,date,sex", [(id, *cell) for id, cell in sent.items()])
        for day, sent in days.items()
    ]
    for call in [files] if together else [[file] for file in files]:
        desk.ingest(*call, id="id")
    check()
    withdraw(desk.register, [str(files[0])])
    del days[next(iter(days))]
    check()


def test_a_record_is_known_again_after_the_files_gain_a_column(desk):
    desk.ingest(desk.file("a.csv", "id,date,report_date", [("A", 1, 2), ("B", 1, 2)]), id="id")
    for day, record in ((3, "A"), (4, "B")):
        desk.ingest(desk.line_list(f"{day}.csv", [(record, 2, day, "male")]), id="id")
    assert desk.known() == {2: 2}


def test_a_death_corrected_to_a_fetal_one_stops_counting(desk):
    for day, kind in ((20, 2), (22, 1)):
        rows = [(1, 15012024, kind), (2, 15012024, 2)]
        file = desk.file(f"{day}.csv", "NUMERODO,DTOBITO,TIPOBITO", rows)
        desk.ingest(file, id="NUMERODO", received=desk.day(day))
    assert (desk.total(as_of=21), desk.total()) == (2, 1)
