"""The tables behind a bulletin, as files."""

import base64
import datetime as dt
import re

import polars as pl

from atalaia.jobs.briefing import Briefing
from atalaia.jobs.nowcasting import SHOWN
from atalaia.report.tables import spreadsheet_safe_csv, workbook

WORKBOOK = "bulletin.xlsx"
_TABLED_PERIODS = 120  # years of days for every stratum, every morning, would fill the disk
_LARGEST_EMBEDDED = 300_000  # bytes; a larger table is linked to, not carried in the page
_WHOLE_SHEET, _LONGEST_SHEET = 1000, 10_000  # rows


def table_suffixes(briefing: Briefing) -> list[str]:
    """For each block, what follows a table's name. The total has none, and no two are alike."""
    suffixes = [""]
    for number, block in enumerate(briefing.blocks[1:], start=1):
        suffix = "_by_" + re.sub(r"\W+", "_", "_and_".join(block.view.strata.by)).lower()[:80]
        suffixes.append(f"{suffix}_{number}" if suffix in suffixes else suffix)
    return suffixes


def briefing_tables(briefing: Briefing) -> dict[str, pl.DataFrame]:
    """Each breakdown has its own, so that no table adds a total to its parts."""
    tables: dict[str, pl.DataFrame] = {}
    for block, suffix in zip(briefing.blocks, table_suffixes(briefing), strict=True):
        own = block.tables(briefing.last_shown, _TABLED_PERIODS)
        tables |= {name + suffix: table for name, table in own.items()}
    extras = {"deliveries": briefing.deliveries, "track_record": briefing.track_record}
    if forecast := briefing.forecast:
        extras |= {"forecast": forecast.table, "forecast_record": forecast.scores}
    return tables | {name: table for name, table in extras.items() if table is not None}


def table_files(tables: dict[str, pl.DataFrame], as_of: dt.date) -> dict[str, bytes]:
    files = {f"{name}.csv": spreadsheet_safe_csv(table) for name, table in tables.items()}
    sheets = {name: _sheet(name, table) for name, table in tables.items()}
    return {WORKBOOK: workbook(sheets, as_of)} | files


def _sheet(name: str, table: pl.DataFrame) -> pl.DataFrame:
    """Excel cells are slow to write, so a long table gives its newest rows, or its CSV's name."""
    day = next((column for column in ("date", "end") if column in table.columns), None)
    if table.height > _WHOLE_SHEET and day is not None:
        table = table.filter(pl.col(day).rank("dense", descending=True) <= SHOWN + 1)
    return table if table.height <= _LONGEST_SHEET else pl.DataFrame({"see": [f"{name}.csv"]})


def address_of(name: str, content: bytes) -> str:
    """A table carried in the page is still there when the page is mailed alone."""
    if len(content) > _LARGEST_EMBEDDED:
        return name
    kind = "text/csv" if name.endswith(".csv") else "application/octet-stream"
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
