"""Result tables as files."""

import datetime as dt
import io
from collections.abc import Callable
from pathlib import Path

import polars as pl

from atalaia.core.checks import choose
from atalaia.core.errors import InputError
from atalaia.core.files import replacing
from atalaia.core.notes import Message

_EXCEL_ROWS = 1_048_575
_SHEET_NAME = 31
_FORMULA = r"^[=@\t\r]|^[+-].*[^0-9.]"


def spreadsheet_safe_csv(table: pl.DataFrame) -> bytes:
    """CSV in which text that a spreadsheet would run as a formula is led by an apostrophe."""

    def as_text(text: pl.Expr) -> pl.Expr:
        return pl.when(text.str.contains(_FORMULA)).then("'" + text).otherwise(text)

    texts = [name for name, kind in table.schema.items() if kind == pl.String]
    safe = table.with_columns(as_text(pl.col(name)).alias(name) for name in texts)
    safe.columns = (
        pl.select(as_text(pl.lit(pl.Series(table.columns, dtype=pl.String)))).to_series().to_list()
    )
    return safe.write_csv().encode()


def _parquet(table: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    table.write_parquet(buffer)
    return buffer.getvalue()


def workbook(tables: dict[str, pl.DataFrame], made_on: dt.date = dt.date(2000, 1, 1)) -> bytes:
    """A sheet for each table. It has a fixed date, so that equal tables give equal files."""
    from xlsxwriter import Workbook

    buffer = io.BytesIO()
    with Workbook(buffer, {"default_date_format": "yyyy-mm-dd", "in_memory": True}) as book:
        book.set_properties({"created": dt.datetime.combine(made_on, dt.time())})
        bold = book.add_format({"bold": True})
        for place, (name, table) in enumerate(tables.items(), start=1):
            if table.height > _EXCEL_ROWS:
                raise InputError("display.too_long_for_excel", rows=table.height)
            sheet = book.add_worksheet(
                name if len(name) <= _SHEET_NAME else f"{name[: _SHEET_NAME - 4]}~{place}"
            )
            # Left alone, the writer turns text into formulas and links.
            sheet.add_write_handler(str, lambda target, *cell: target.write_string(*cell))
            sheet.write_row(0, 0, table.columns, bold)
            for at, column in enumerate(table.iter_columns()):
                # The writer is slow to find out each cell's type for itself.
                write = sheet.write_number if column.dtype.is_numeric() else sheet.write
                values = column.fill_nan(None) if column.dtype.is_float() else column
                for number, value in enumerate(values.to_list(), start=1):
                    if value is not None:
                        write(number, at, value)
            sheet.freeze_panes(1, 0)
            sheet.set_column(0, table.width - 1, 13)
    return buffer.getvalue()


_ENCODERS: dict[str, Callable[[pl.DataFrame], bytes]] = {
    ".csv": spreadsheet_safe_csv,
    ".parquet": _parquet,
    ".xlsx": lambda table: workbook({"result": table}),
    ".json": lambda table: table.write_json().encode(),
}


def encoder_for(path: Path) -> Callable[[pl.DataFrame], bytes]:
    return choose(Message("display.ending", path=path), path.suffix.lower(), _ENCODERS)


def write_table(table: pl.DataFrame, path: Path) -> None:
    content = encoder_for(path)(table)
    with replacing(path) as draft:
        draft.write_bytes(content)
