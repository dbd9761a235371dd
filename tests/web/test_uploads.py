"""Uploads keep to the reader's limits, and the reader's questions become choices."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

import atalaia
from atalaia import InputError
from atalaia.core.periods import Period
from atalaia.display.words import Words
from atalaia.read import limits
from atalaia.web import uploads
from atalaia.web.scratch import Scratch
from atalaia.web.work.questions import choices_for

FIELD = Path(__file__).parents[1] / "read" / "field"


@pytest.fixture
def held(tmp_path):
    with closing(Scratch(tmp_path)) as scratch:
        yield uploads.Uploads(scratch)


def receive(held, *chunks):
    async def stream():
        for chunk in chunks:
            yield chunk

    with ThreadPoolExecutor(1) as apart:  # a browser test may have left a loop in this thread
        return apart.submit(asyncio.run, held.receive("a.csv", 0, stream())).result()


def test_a_file_over_the_limit_is_refused_whatever_size_it_claims(held, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 5)
    with pytest.raises(InputError, match="over the limit"):
        receive(held, b"1234", b"5678")
    assert not list(tmp_path.rglob("a.csv"))


def test_an_abandoned_upload_is_deleted_unless_work_needs_it(held, monkeypatch):
    idle, busy = receive(held, b"1"), receive(held, b"2")
    held.sweep(())
    assert idle.path.exists()
    monkeypatch.setattr(uploads, "ABANDONED_SECONDS", -1)
    held.sweep({busy.id})
    assert (idle.path.exists(), busy.path.exists(), held.get(idle.id)) == (False, True, None)


@pytest.mark.parametrize(
    ("table", "answer"),
    [
        ("date,count\n01/02/2020,4\n02/03/2020,5\n", ("date_order", "dmy")),
        ("year,week,cases\n2021,1,4\n2021,2,5\n", ("weeks", "epi")),
        ("month,cases\nJan,4\nFeb,5\n", ("year", None)),
        ("date,a,b\n2020-01-01,4,7\n2020-01-02,5,3\n", ("count", "b")),
        ("date,count\n2020-01-01,1.234\n2020-01-02,2.345\n", ("decimal", "comma")),
        ("admitted,left\n2020-01-01,2020-01-05\n2020-01-02,2020-01-09\n", ("date", "left")),
        (FIELD / "swapped_dates.csv", ("date_order", "dmy")),
    ],
    ids=lambda each: each[0] if isinstance(each, tuple) else "",
)
def test_a_refusal_offers_a_choice_that_settles_it(save, table, answer):
    path = save(table) if isinstance(table, str) else table
    with pytest.raises(InputError) as refusal:
        atalaia.counts(path)
    choices = choices_for(refusal.value.message, [])
    assert answer in [(each.option, each.value) for each in choices]
    assert all(Words(Period.DAY, "pt").has(f"choice.{each.label}") for each in choices)
    assert atalaia.counts(path, **{answer[0]: answer[1] or 2020}).height
