import polars as pl

from atalaia.read.file_notes import FileNotes


def test_a_silent_attempt_speaks_once_and_only_when_adopted(caplog):
    notes, attempt = FileNotes("a.csv"), FileNotes("a.csv", silent=True)
    attempt.warn("values.short_weeks")
    attempt.reject(pl.Series([3]), "a reason")
    assert not caplog.records
    notes.adopt(attempt)
    notes.warn("values.short_weeks")
    assert [record.levelname for record in caplog.records] == ["WARNING"]
    assert notes.rejects["row"].to_list() == [3]
