"""Times a register of daily files of simulated deaths: python benchmarks/register.py [DAYS]"""

import datetime as dt
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

FIRST_DAY = dt.date(2014, 1, 1)
DEATHS_A_DAY = 300
REGIONS = ("North", "Centre", "Capital", "South", "Islands")
AGE_GROUPS = ("0-64", "65-74", "75-84", "85+")
# The paths of a whole inbox do not fit on a command line in Windows.
INGEST = """
import pathlib, sys, atalaia
atalaia.ingest(sorted(pathlib.Path(sys.argv[1]).iterdir()), sys.argv[2], id=sys.argv[3] or None)
"""


def write_day(inbox: Path, number: int) -> Path:
    random = np.random.default_rng(number)
    day = FIRST_DAY + dt.timedelta(days=number)
    path = inbox / f"deaths_{day}.csv"
    columns = {
        "id": number * DEATHS_A_DAY + np.arange(DEATHS_A_DAY),
        "date": np.datetime64(day) - random.negative_binomial(1, 0.3, DEATHS_A_DAY),
        "report_date": day,
        "sex": random.choice(("female", "male"), DEATHS_A_DAY),
        "age_group": random.choice(AGE_GROUPS, DEATHS_A_DAY),
        "region": random.choice(REGIONS, DEATHS_A_DAY),
    }
    pl.DataFrame(columns).write_csv(path)
    return path


def timed(step: str, *arguments: object) -> None:
    start, before = time.perf_counter(), os.times()
    command = [sys.executable, *map(str, arguments)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    elapsed, after = time.perf_counter() - start, os.times()
    busy = sum(after[2:4]) - sum(before[2:4])  # of child processes; Windows gives 0
    print(f"  {step:<44}{elapsed:7.1f} s{busy:7.1f} s of processor", flush=True)


def measure(folder: Path, days: int, id_column: str) -> None:
    inbox, register, result = folder / "inbox", folder / "register", folder / "counts.csv"
    inbox.mkdir()
    for number in range(days):
        write_day(inbox, number)
    ingest, atalaia = ("-c", INGEST, inbox, register, id_column), ("-m", "atalaia")
    timed("first ingest of every file", *ingest)
    timed("the same again", *ingest)
    latest = write_day(inbox, days)
    timed("the whole inbox, with one new file", *ingest)
    timed("counts --by region", *atalaia, "counts", register, "--by", "region", "-o", result)
    if pl.read_csv(result)["count"].sum() != (days + 1) * DEATHS_A_DAY:
        sys.exit("The register's total is wrong.")
    timed("batches, which checks every file", *atalaia, "batches", register)
    timed("withdraw the latest file", *atalaia, "withdraw", register, latest)
    size = sum(path.stat().st_size for path in register.rglob("*") if path.is_file())
    print(f"  {'size':<44}{size / 1e6:7.1f} MB")


if __name__ == "__main__":
    days = int(sys.argv[1]) if len(sys.argv) > 1 else 3_650
    for id_column in ("", "id"):
        print(f"{days:,} files of {DEATHS_A_DAY} deaths{', with --id' if id_column else ''}")
        with tempfile.TemporaryDirectory() as folder:
            measure(Path(folder), days, id_column)
