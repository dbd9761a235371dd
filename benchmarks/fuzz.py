"""Feeds damaged files to our parsers: python benchmarks/fuzz.py TARGET SECONDS [SEED]

TARGET is dbf, dbc, dates or delimited. An input fails if it raises anything but InputError, takes
over five seconds, or gets a control character into a message. The first input of each kind of
failure is saved with its options and traceback. A seed always gives the same inputs, in order.
"""

import datetime as dt
import logging
import re
import signal
import struct
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Callable
from functools import cache
from pathlib import Path
from random import Random
from typing import Any

import atalaia
from atalaia.core.periods import Period
from atalaia.read.bytes import implode
from atalaia.read.values import date_forms

DATA = Path(__file__).parents[2] / "shared" / "data"
SLOW, STUCK = 5, 30  # seconds
CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
Case = tuple[bytes, dict[str, Any]]  # a file, and the options to read it with

TOKENS = [
    *',;\t|"\n\r\0\x1a\x1b -./:*#<0\ufeff²٣é',
    *("", "Total", "all", "NA", "..", "<5", "Suppressed", "-1", "1e999"),
    *("nan", "inf", "1.234", "1,5", "00", "53", "99999", "1900", "2099"),
    *("date", "report_date", "count", "year", "week", "month"),
    *("age", "sex", "delay", "value_0w", "^.*$", "sep=;"),
    *("2020-W53", "2018-19", "Fev", "31/12/2099", "1900-01-01", "9" * 25, "Semana 53", "85+"),
]
DATE_FORMS = [
    *("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d%m%Y", "%Y%m%d", "%y%m%d", "%d-%b-%y"),
    *("%A, %B %d %Y", "%Y-%m-%dT%H:%M:%SZ", "%G-W%V", "%G-W%V-%u", "%G%V", "%V/%G", "SE %U %Y"),
    *("%G week %V (4 days)", "%Y-%m", "%b-%y", "%b-%d", "%YM%m", "%Y", "%Y/%y"),
]
DATE_PARTS = {
    "year,week": "%G,%V",
    "season,week": "{season},%V",
    "ano,mes,dia": "%Y,%m,%d",
    "year,month": "%Y,%b",
    "start,end": "%Y-%m-%d,{later}",
    "date,report_date": "%d/%m/%Y,{later}",
    "date": "{serial}",
}
TABLES = [
    'Título\nPeríodo:2020\n"UF";"Jan";"Fev";"Total"\nN;3;-;3\n..A;3;-;3\nTotal;3;-;3\nFonte: x\n',
    ",2019,,2020,\nplace,Male,Female,Male,Female\nA,1,2,3,4\nB,5,6,7,8\nTotal,6,8,10,12\n",
    "day,2019,2020,2021,2022\nJan-01,4,5,6,7\nJan-02,4,5,6,7\nFev-29,,5,,\n",
    "date,value_0w,value_1w,value_2w\n2023-01-02,50,30,15\n2023-01-09,50,30,\n2023-01-16,50,,\n",
    "date,delay,count\n2023-01-02,0,5\n2023-01-02,1,3\n2023-01-03,0,4\n2023-01-04,0,4\n",
    "date\tplace\tdeaths\n2021-01-04\tA\t25\n2021-01-04\tB\t<5\n2021-01-11\tA\t*\n",
    "year,sex,age,deaths\n"
    + "".join(
        f"{year},{sex},{age},{m * n}\n"
        for year in (2020, 2021)
        for sex, m in (("m", 2), ("f", 3), ("Total", 5))
        for age, n in (("0-64", 10), ("65+", 30), ("all", 40))
    ),
    "date,report_date,age,place,notes\n"
    + "".join(f'2024-01-{n},2024-02-{n},{3 * n},Évora,"a,\n""b"""\n' for n in range(10, 28)),
]
DBF_FIELDS = [
    {"DTOBITO": "%d%m%Y", "DTCADASTRO": "%d12%Y", "IDADE": "4%d", "SEXO": "1", "TIPOBITO": "2"},
    {"DT_NOTIFIC": "%Y%m%d", "DT_DIGITA": "%Y12%d", "NU_IDADE_N": "40%d", "CS_SEXO": "F"},
    {"DATE": "%Y%m%d", "PLACE": "Évora", "COUNT": "%d.0"},
]
OPTIONS = {
    "by": ["place", "sex", "age_group", "region"],
    "per": ["week", "epiweek", "month", "year"],
    "weeks": ["iso", "epi"],
    "date_order": ["dmy", "mdy", "ymd"],
    "year": [1900, 2020, 2099],
    "decimal": ["point", "comma"],
    "encoding": ["cp850", "utf-8", "utf-16"],
    "max_bad_share": [0, 1],
    "cumulative": [True, False],
}


def some_options(random: Random, **usual: Any) -> dict[str, Any]:
    chosen = {name: random.choice(each) for name, each in OPTIONS.items() if random.random() < 0.06}
    return (usual if random.random() < 0.7 else {}) | chosen


def mutated(content: bytes, random: Random, keep_length: bool = False) -> bytes:
    data = bytearray(content)
    for _ in range(random.choice((1, 1, 2, 3, 8))):
        # Half of the edits go near the start, where the header is.
        at = random.randrange(min(len(data), random.choice((200, len(data)))) + 1)
        source = random.randrange(len(data) + 1)
        new = random.choice(
            (
                random.randbytes(random.randint(1, 4)),
                random.choice((b"\0", b"\1", b"\x7f", b"\xff")) * random.randint(1, 4),
                random.choice(TOKENS).encode(),
                data[source : source + random.randint(1, 40)],
            )
        )
        data[at : at + (len(new) if keep_length else random.choice((0, 1, len(new), 20)))] = new
    return bytes(data[: random.randrange(len(data) + 1)] if random.random() < 0.05 else data)


def rearranged(text: str, random: Random) -> str:
    """Edits of whole cells, rows and columns, which get further than edits of bytes."""
    mark = max(",;\t", key=text.count)
    rows = [line.split(mark) for line in text.splitlines()]
    for _ in range(random.randint(1, 4)):
        row, other = random.choice(rows[: random.choice((1, 4, 999))]), random.choice(rows)
        column, token = random.randrange(len(row)), random.choice(TOKENS)
        match random.randrange(7):
            case 0 | 1:
                row[column] = token
            case 2:
                row[column] = random.choice(other)
            case 3:
                rows.insert(random.randrange(len(rows)), list(row))
            case 4:
                rows = rows[: random.randint(1, len(rows))]
            case 5:
                for each in rows[1:]:
                    each[column : column + 1] = [token]
            case 6:
                for each in rows:
                    each += each[column : column + 1]
    return "".join(mark.join(row) + "\n" for row in rows)


@cache
def shared_files(pattern: str) -> list[bytes]:
    return [path.read_bytes() for path in sorted(DATA.glob(pattern)) if path.stat().st_size < 12e3]


def dbf_parts(random: Random) -> tuple[bytes, bytes]:
    """The header and the records of a simulated table."""
    fields = random.choice(DBF_FIELDS)
    days = [dt.date(2020, 3, 1) + dt.timedelta(n) for n in range(random.choice((1, 5, 40)))]
    rows = [[day.strftime(form).encode("cp1252") for form in fields.values()] for day in days]
    sizes = len(rows), 33 + 32 * len(fields), 1 + sum(map(len, rows[0]))
    header = struct.pack("<4BIHH17xB2x", 3, 124, 1, 1, *sizes, random.choice((0, 2)))
    for name, cell in zip(fields, rows[0], strict=True):
        header += struct.pack("<11sB4xB15x", name.encode(), random.choice(b"CCCNDFI"), len(cell))
    return header + b"\r", b"".join(b" " + b"".join(row) for row in rows) + b"\x1a"


def imploded(data: bytes, low_bits: int) -> bytes:
    """Plain literals, and a copy wherever the next three to nine bytes were seen before."""

    def code(runs: bytes, symbol: int) -> tuple[int, int]:
        table = enumerate(implode._decoding_table(runs))
        return next((bits, size) for bits, (found, size) in table if found == symbol)

    fields, at = [(0, 8), (low_bits, 8)], 0
    while at < len(data):
        for length in range(min(9, len(data) - at), 2, -1):
            source = data.rfind(data[at : at + length], max(at - 1024, 0), at + length - 1)
            if source >= 0:
                high, low = divmod(at - source - 1, 2**low_bits)
                fields += [(1, 1), code(implode._LENGTH_RUNS, implode._LENGTH_BASES.index(length))]
                fields += [code(implode._DISTANCE_RUNS, high), (low, low_bits)]
                at += length
                break
        else:
            fields.append((data[at] << 1, 9))
            at += 1
    fields += [(1, 1), code(implode._LENGTH_RUNS, 15), (255, 8)]
    bits = "".join(f"{value:0{size}b}" for value, size in reversed(fields))
    return int(bits, 2).to_bytes(len(bits) // 8 + 1, "little")


def dbf(random: Random) -> Case:
    content = b"".join(dbf_parts(random))
    return mutated(content, random, random.random() < 0.8), some_options(random)


def dbc(random: Random) -> Case:
    if (real := shared_files("raw/*.[dD][bB][cC]")) and random.random() < 0.2:
        return mutated(random.choice(real), random, True), some_options(random)
    header, records = dbf_parts(random)
    stage = random.choice(("header", "records", "stream", "stream"))
    header = mutated(header, random, True) if stage == "header" else header
    records = mutated(records, random, True) if stage == "records" else records
    stream = imploded(records, random.randint(4, 6))
    if stage == "stream":
        stream = bytes([random.random() < 0.1, stream[1]]) + mutated(stream[2:], random)
    return header + bytes(4) + stream, some_options(random)


def dates(random: Random) -> Case:
    heading = random.choice(("date", "week", "month", "year", "period", "season", "SE"))
    heading, form = random.choice(
        ((heading, f'"{random.choice(DATE_FORMS)}"'), random.choice(list(DATE_PARTS.items())))
    )
    year = random.choice((1899, 1900, 1969, 2000, 2020, 2020, 2020, 2024, 2098, 2099))
    day, step = dt.date(year, 12, random.randint(1, 31)), random.choice((0, 1, 7, 7, -7, 31, 365))
    lines, odd_share = [f"{heading},count"], random.choice((0, 0.05, 0.3))
    for _ in range(random.choice((1, 2, 5, 15, 60))):
        first = day.year - (day.month < 7)
        line = day.strftime(form).format(
            season=f"{first}-{(first + 1) % 100:02}",
            later=day + dt.timedelta(6),
            serial=(day - dt.date(1899, 12, 30)).days,
        )
        if random.random() < odd_share:
            number = str(random.choice((0, 13, 53, 54, 10 ** random.randint(2, 15) - 1)))
            line = random.choice(
                (
                    mutated(line.encode(), random).decode(errors="ignore"),
                    day.strftime(random.choice(DATE_FORMS)),
                    re.sub(random.choice(re.findall("[0-9]+", line)), number, line),
                )
            )
        lines.append(f"{line},{random.randrange(30)}")
        day += dt.timedelta(step)
    return "\n".join(lines).encode(), some_options(random, weeks="epi", date_order="dmy")


def delimited(random: Random) -> Case:
    real = [file.decode("cp1252") for file in shared_files("raw/*.csv") + shared_files("field/*")]
    text = random.choice(random.choice((TABLES, real or TABLES)))
    text = rearranged(text, random) if (is_rearranged := random.random() < 0.7) else text
    content = text.encode(random.choice(("utf-8", "utf-8", "cp1252", "utf-16")), "replace")
    if not is_rearranged or random.random() < 0.2:
        content = mutated(content, random)
    return content, some_options(random, weeks="iso")


TARGETS: dict[str, Callable[[Random], Case]] = {f.__name__: f for f in (dbf, dbc, dates, delimited)}


class Screen(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        require_printable(record.getMessage())


def require_printable(message: str) -> None:
    if CONTROL.search(message):
        raise AssertionError(f"a control character is in {message!r}")


def is_read(target: str, path: Path, options: dict[str, Any]) -> bool:
    if target == "dates":
        for line in path.read_bytes().decode().splitlines():
            for unit in (None, *Period):
                date_forms.possible_dates(line.rpartition(",")[0], unit)
    try:
        atalaia.counts(path, **options)
    except atalaia.InputError as error:
        require_printable(str(error))
        return False
    return True


def stop(*_: object) -> None:
    raise TimeoutError(f"stopped after {STUCK} s")


def main(target: str, seconds: float, seed: int) -> int:
    folder = Path(tempfile.mkdtemp(prefix=f"atalaia-fuzz-{target}-"))
    path = folder / "input"  # left behind if the interpreter itself dies
    logging.getLogger("atalaia").addHandler(Screen())
    logging.getLogger("atalaia").setLevel(logging.INFO)
    warnings.simplefilter("error", RuntimeWarning)
    if alarm := getattr(signal, "alarm", None):  # Windows has none
        signal.signal(signal.SIGALRM, stop)
    failures: Counter[str] = Counter()
    tried, read, end = 0, 0, time.monotonic() + seconds
    while (started := time.monotonic()) < end:
        tried += 1
        content, options = TARGETS[target](Random(f"{seed} {tried}"))
        path.write_bytes(content)
        if alarm:
            alarm(STUCK)
        try:
            read += is_read(target, path, options)
            if (taken := time.monotonic() - started) > SLOW:
                raise TimeoutError(f"took {taken:.0f} s")
        except KeyboardInterrupt:
            break
        except BaseException as error:  # a panic in Polars is not an Exception
            frames = traceback.extract_tb(error.__traceback__)
            last = [frame for frame in frames if "atalaia" in Path(frame.filename).parts] or frames
            kind = f"{type(error).__name__} at {Path(last[-1].filename).name}:{last[-1].lineno}"
            failures[kind] += 1
            if failures[kind] == 1:
                saved = path.rename(folder / str(tried))
                saved.with_suffix(".txt").write_text(
                    f"{options}\n{traceback.format_exc()}", "utf-8"
                )
                print(f"{kind}: {saved} {options}", flush=True)
    if alarm:
        alarm(0)
    path.unlink(missing_ok=True)
    if not failures:
        folder.rmdir()
    print(f"{target}, seed {seed}: {tried:,} inputs, {read:,} read, {failures.total():,} failures")
    for kind, times in failures.most_common():
        print(f"{times:>7,}  {kind}")
    return bool(failures)


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4) or sys.argv[1] not in TARGETS:
        sys.exit(__doc__)
    sys.exit(main(sys.argv[1], float(sys.argv[2]), int(sys.argv[3]) if sys.argv[3:] else 0))
