import datetime as dt
import random
from pathlib import Path

import polars as pl
import pytest

import atalaia
from atalaia.read.options import ReadOptions
from atalaia.register.view import read_register


class Desk:
    """An inbox and a register. A number in a column of dates is a day of January 2024."""

    def __init__(self, folder: Path):
        self.inbox, self.register = folder / "inbox", folder / "register"

    @staticmethod
    def day(number):
        return dt.date(2023, 12, 31) + dt.timedelta(days=number)

    def file(self, name, header, rows):
        is_day = [column.endswith("date") for column in header.split(",")]
        lines = [
            ",".join(str(self.day(c) if day else c) for c, day in zip(row, is_day, strict=True))
            for row in rows
        ]
        path = self.inbox / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes("\n".join([header, *lines, ""]).encode())
        return path

    @staticmethod
    def deaths(first, last, office=0, daily=30):
        """Simulated (id, date, report_date, sex) rows; a day's rows are always the same."""
        rows = []
        for day in range(first, last + 1):
            draw = random.Random(1000 * office + day)
            rows += [
                (
                    f"R{office}-{day}-{n}",
                    day - draw.randrange(25),
                    day,
                    draw.choice(["male", "female"]),
                )
                for n in range(daily)
            ]
        return rows

    def line_list(self, name, rows):
        return self.file(name, "id,date,report_date,sex", rows)

    def ingest(self, *files, **options):
        return atalaia.ingest(list(files), self.register, **options)

    def events(self, batches=None, **options):
        return read_register(self.register, ReadOptions.of(**options), batches)

    def known(self, as_of=None, by=(), **options):
        """The counts that are not zero, by day number and stratum."""
        events = self.events(by=by, **options)
        frame = events.frame if as_of is None else events.as_of(self.day(as_of)).frame
        sums = frame.group_by("date", *events.by).agg(pl.col("count").sum())
        return {
            ((date - self.day(0)).days, *labels) if labels else (date - self.day(0)).days: count
            for date, *labels, count in sums.rows()
            if count
        }

    def total(self, **options):
        return sum(self.known(**options).values())

    def contents(self):
        files = (path for path in self.register.rglob("*") if path.is_file())
        return {path.relative_to(self.register): path.read_bytes() for path in files}


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


@pytest.fixture(scope="session")
def new_desk(tmp_path_factory):
    return lambda: Desk(tmp_path_factory.mktemp("desk"))
