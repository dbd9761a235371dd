"""The tables behind a bulletin, as files."""

import base64
import datetime as dt

import polars as pl

from atalaia.display.tables import spreadsheet_safe_csv, workbook

WORKBOOK = "bulletin.xlsx"
_LARGEST_EMBEDDED = 300_000  # bytes; a larger table is linked to, not carried in the page
_NEWEST_PERIODS = 15  # of a long sheet: a nowcast's
_WHOLE_SHEET, _LONGEST_SHEET = 1000, 10_000  # rows


def table_files(tables: dict[str, pl.DataFrame], as_of: dt.date) -> dict[str, bytes]:
    files = {f"{name}.csv": spreadsheet_safe_csv(table) for name, table in tables.items()}
    sheets = {name: _sheet(name, table) for name, table in tables.items()}
    return {WORKBOOK: workbook(sheets, as_of)} | files


def _sheet(name: str, table: pl.DataFrame) -> pl.DataFrame:
    """Excel cells are slow to write, so a long table gives its newest rows, or its CSV's name."""
    day = next((column for column in ("date", "end") if column in table.columns), None)
    if table.height > _WHOLE_SHEET and day is not None:
        table = table.filter(pl.col(day).rank("dense", descending=True) <= _NEWEST_PERIODS)
    return table if table.height <= _LONGEST_SHEET else pl.DataFrame({"see": [f"{name}.csv"]})


def address_of(name: str, content: bytes) -> str:
    """A table carried in the page is still there when the page is mailed alone."""
    if len(content) > _LARGEST_EMBEDDED:
        return name
    kind = "text/csv" if name.endswith(".csv") else "application/octet-stream"
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
