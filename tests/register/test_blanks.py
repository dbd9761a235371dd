"""What a register keeps of withheld counts, as files follow one another."""

import shutil
from pathlib import Path

import atalaia

HEADER = "date,place,count"
SAMPLE = Path(__file__).parent / "samples" / "v2"


def bounds(desk, **options):
    table = atalaia.counts(desk.register, **options)
    return table.select("^count.*$").row(0)


def test_a_later_snapshot_takes_over_without_hindsight(desk):
    for day, cell in ((2, "<5"), (3, "<5"), (4, 6)):
        rows = [(1, "a", 20), (1, "b", cell)]
        desk.ingest(desk.file(f"t_2024-01-0{day}.csv", HEADER, rows), snapshot=True)
    seen = [bounds(desk, as_of=desk.day(day)) for day in (2, 3, 4)]
    assert seen == [(20, 20, 24), (20, 20, 24), (26,)]


def test_a_table_sent_again_does_not_double_its_bounds(desk):
    rows = [(day, "a", 100 + 7 * day % 11) for day in range(1, 30)]
    desk.ingest(desk.file("table.csv", HEADER, [*rows[:20], (1, "b", "<5")]))
    desk.ingest(desk.file("table.csv", HEADER, [*rows, (1, "b", "<5")]))
    assert bounds(desk) == (107, 107, 111)
    assert bounds(desk, where="place!=b") == (107,)


def test_format_2_is_written_only_when_needed(desk):
    versions = []
    for name, rows in (("a.csv", [(1, "a", 9)]), ("b.csv", [(2, "a", "<5")])):
        desk.ingest(desk.file(name, HEADER, rows))
        versions.append('"version":2' in (desk.register / "_manifest.json").read_text("utf-8"))
    assert versions == [False, True]


def test_the_simulated_sample_of_format_2_opens(desk):
    shutil.copytree(SAMPLE, desk.register)
    table = atalaia.counts(desk.register)
    assert (table.height, table["count"].sum(), table["count_upper"].sum()) == (10, 263, 267)
    assert str(table["date"][5]) == "2023-01-01"
