"""Times the reading of large simulated line lists: python benchmarks/reading.py [CSV_ROWS]

Needs Linux or macOS, for the peak memory of each step.
"""

import os
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
from fuzz import imploded

from atalaia.read.bytes.implode import explode

FIRST_DAY = np.datetime64("2014-01-01")
PIECE = 250_000
DBF_RECORDS = 1_000_000
OTHER_FIELDS = 55  # of 7 bytes each: a record is as wide as SIM's
REGIONS = ("North", "Centre", "Capital", "South", "Islands")


def simulated_deaths(first: int, rows: int) -> pl.DataFrame:
    random = np.random.default_rng(first)
    days = FIRST_DAY + random.integers(0, 3_650, rows)
    return pl.DataFrame(
        {
            "id": first + np.arange(rows),
            "date": days,
            "report_date": days + random.negative_binomial(1, 0.3, rows),
            "sex": pl.Series(["female", "male"]).gather(random.integers(0, 2, rows)),
            "age": np.clip(random.normal(76, 16, rows), 0, 99).astype(int),
            "region": pl.Series(REGIONS).gather(random.integers(0, len(REGIONS), rows)),
        }
    )


def write_csv(path: Path, rows: int) -> None:
    with path.open("wb") as file:
        for first in range(0, rows, PIECE):
            piece = simulated_deaths(first, min(PIECE, rows - first))
            piece.write_csv(file, include_header=not first)


def write_dbf(path: Path, rows: int) -> None:
    fields = {
        "TIPOBITO": (1, pl.lit("2")),
        "DTOBITO": (8, pl.col("date").dt.strftime("%d%m%Y")),
        "DTCADASTRO": (8, pl.col("report_date").dt.strftime("%d%m%Y")),
        "IDADE": (3, pl.col("age") + 400),
        "SEXO": (1, (pl.col("sex") == "female").cast(pl.Int8) + 1),
        "CODMUNRES": (6, 350_000 + pl.col("id") % 645),
        "CAUSABAS": (4, pl.format("I{}", 100 + pl.col("id") % 899)),
    } | {f"OTHER{n}": (7, pl.lit("1234567")) for n in range(OTHER_FIELDS)}
    record_size = 1 + sum(width for width, _ in fields.values())
    with path.open("wb") as file:
        file.write(struct.pack("<4BIHH20x", 3, 124, 1, 1, rows, 33 + 32 * len(fields), record_size))
        for name, (width, _) in fields.items():
            file.write(struct.pack("<11sc4xB15x", name.encode(), b"C", width))
        file.write(b"\r")
        record = pl.concat_str(pl.lit(" "), *(cell for _, cell in fields.values()))
        for first in range(0, rows, PIECE // 10):
            piece = simulated_deaths(first, min(PIECE // 10, rows - first))
            file.write(piece.select(record.str.join("")).item().encode())


def timed(step: str, *arguments: object) -> None:
    start = time.perf_counter()
    command = [sys.executable, "-m", "atalaia", *map(str, arguments)]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit(f"{step} failed.")
    seconds, cpu = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"  {step:<24}{seconds:6.1f} s ({cpu:.1f} s of CPU){peak / 1e9:7.2f} GB", flush=True)


def measure(path: Path, rows: int) -> None:
    print(f"{path.name}: {rows:,} rows, {path.stat().st_size / 1e6:.0f} MB")
    register, result = path.with_suffix(""), path.with_name("counts.parquet")
    timed("counts --by age_group", "counts", path, "--by", "age_group", "-o", result)
    timed("ingest", "ingest", path, "--register", register)
    for counted in (result, register / "*.parquet"):
        if pl.read_parquet(counted, columns=["count"])["count"].sum() != rows:
            sys.exit(f"The total in {counted} is wrong.")


def unpacking(megabytes: int = 10) -> None:
    """Of a `.dbc`'s stream: that of a few records, over and over."""
    records = simulated_deaths(0, 1_000).write_csv().encode()
    once = f"{int.from_bytes(imploded(records, 6), 'little'):b}"
    end, items, head = once[:16], once[16:-16], once[-16:]
    times = 8_000_000 * megabytes // len(items)
    bits = end + items * times + head
    stream = int(bits, 2).to_bytes(len(bits) // 8 + 1, "little")
    start = time.process_time()
    if sum(map(len, explode([stream]))) != times * len(records):
        sys.exit("The unpacked size is wrong.")
    print(f"Unpacking .dbc: {(time.process_time() - start) / megabytes:.3f} s of CPU a packed MB")


if __name__ == "__main__":
    unpacking()
    csv_rows = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000_000
    files = ("deaths.csv", write_csv, csv_rows), ("sim.dbf", write_dbf, DBF_RECORDS)
    for name, write, rows in files:
        with tempfile.TemporaryDirectory() as folder:
            write(Path(folder, name), rows)
            measure(Path(folder, name), rows)
