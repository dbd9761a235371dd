"""What is no table is named and refused; text with a few odd bytes is read."""

import bz2
import gzip
import io
import random
import sqlite3
import zipfile

import pandas as pd
import pytest
from odf.opendocument import OpenDocumentText

from atalaia import InputError
from atalaia.read import limits
from atalaia.read.events.closed_days import read_closed_days

NOISE = random.Random(0).randbytes(20_000)
TEXT = "date,place,notes\n" + "2024-01-05,Évora,x\n" * 5


def zipped(name, content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return buffer.getvalue()


def written(write, **options):
    write(buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def database():
    connection = sqlite3.connect(":memory:")
    connection.execute("create table deaths (date text)")
    return connection.serialize()


STATA = pd.DataFrame({"count": [1, 2]}).to_stata
JUNK = {
    "random": (NOISE, "binary data"),
    "short": (NOISE[:100], "binary data"),
    "as if XML": (b"<a" + NOISE, "binary data"),
    "as if JSON": (b'{"' + NOISE, "binary data"),
    "as if UTF-16": (b"\xff\xfe" + NOISE, "binary data"),
    "zeros": (bytes(20_000), "nothing but zero bytes"),
    "png": (b"\x89PNG\r\n\x1a\n" + NOISE, "an image"),
    "exe": (b"MZ\x90\0" + NOISE, "a program"),
    "pdf": (b"%PDF-1.7\n" + TEXT.encode(), "a PDF document. Ask for the table"),
    "docx": (zipped("word/document.xml", "<w/>"), "a Word document"),
    "doc": (b"\xd0\xcf\x11\xe0" + NOISE + "WordDocument".encode("utf-16-le"), "a Word document"),
    "odt": (written(OpenDocumentText().write), "a Word document"),
    "sqlite": (database(), "an SQLite database. Export"),
    "rds": (gzip.compress(b"X\n\0\0\0\3\0\4\2\2\0\3\5\0" + NOISE), "an R data file"),
    "old stata": (written(STATA, version=114), "a Stata file"),
    "stata": (written(STATA, version=118), "a Stata file"),
    "spss": (b"$FL2@(#) IBM SPSS STATISTICS" + b" " * 999, "an SPSS file"),
    "in a zip": (zipped("deaths.csv", NOISE), "binary data"),
}


@pytest.mark.parametrize("command", [["counts"], ["heat", "thresholds"]], ids=["counts", "heat"])
@pytest.mark.parametrize("kind", JUNK)
def test_junk_is_named_and_not_shown(cli, save, kind, command):
    content, seems = JUNK[kind]
    outcome = cli(*command, path := save(content))
    assert (outcome.code, outcome.out) == (2, "")
    opening = f"Error: {path}: this is not a table in a known format: it seems to be {seems}"
    assert outcome.err.startswith(opening)
    assert len(outcome.err) < len(opening) + 70


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lambda b: zipped("a", b)])
def test_a_large_file_is_judged_before_it_is_measured(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "FREELY_PACKED_BYTES", limits.MIB)
    with pytest.raises(InputError, match="nothing but zero bytes"):
        read(pack(bytes(4 * limits.MIB)))


def test_a_list_of_closed_days_is_judged_too(save):
    with pytest.raises(InputError, match="binary data"):
        read_closed_days(save(NOISE))
    with pytest.raises(InputError, match="save it as"):
        read_closed_days(save(zipped("days.txt", "2024-01-01")))


def test_a_hole_in_the_text_refuses_it(read):
    with pytest.raises(InputError, match="zero bytes stand in"):
        read(TEXT + "\0" * 150 + TEXT * 100)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp850"]
)
@pytest.mark.parametrize(
    "text",
    [TEXT.replace("x", "\0"), TEXT + "\x1a", TEXT.replace("x", "\x1b[1m"), f"MZ 2024\n\n{TEXT}"],
    ids=["zero bytes", "ctrl-z", "escapes", "starts like a program"],
)
def test_text_with_odd_bytes_is_read(tally, text, encoding):
    named = encoding if encoding == "cp850" else None
    assert tally(text.encode(encoding), by="place", encoding=named) == {"Évora 2024-01-05": 5}


def test_padding_and_other_scripts_are_not_junk(tally):
    assert tally(TEXT + "\0" * 4_000) == {"2024-01-05": 5}
    assert tally(TEXT.replace("x", "死亡" * 40).encode("utf-16")) == {"2024-01-05": 5}


def test_escapes_in_a_file_do_not_reach_the_terminal(cli, save):
    inspected = cli("inspect", save(zipped("\x1b[2Jdeaths.csv", TEXT)))
    refused = cli(
        "heat", "thresholds", save("date,tmax\n" + "2024-07-13,30\n" * 9 + "\x1b[2J,31\n")
    )
    for said in (inspected.out, refused.err):
        assert "[2J" in said
        assert "\x1b" not in said


def test_a_label_cannot_drive_the_terminal_through_a_remedy(tally, caplog):
    rows = "date,place,cases\n2024-01-05,Evora\x1b,4\n2024-01-05,Évora\x1b,3\n"
    tally(rows, by="place")
    with pytest.raises(InputError, match="--where") as refusal:
        tally(rows + "2024-01-05,total of\x1b[2J,90\n")
    assert "--join" in caplog.text
    assert "\x1b" not in "".join([*caplog.messages, str(refusal.value)])
