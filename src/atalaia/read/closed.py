"""The list of days on which offices were closed."""

import datetime as dt
from pathlib import Path

from atalaia.core.spans import parse_day


def read_closed_days(path: str | Path) -> frozenset[dt.date]:
    lines = [line for line in Path(path).read_text("utf-8-sig").split() if line[0].isdigit()]
    return frozenset(parse_day(str(path), line) for line in lines)
