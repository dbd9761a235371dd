"""Where a command's result goes: a file, a table on a terminal, or CSV in a pipe."""

import errno
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from atalaia.cli.waiting import uninterrupted
from atalaia.core.files import keeping_results
from atalaia.core.notes import tell

if TYPE_CHECKING:
    import polars as pl

_TERMINAL_ROWS = 200


def emit(table: "pl.DataFrame", path: Path | None = None) -> None:
    if path is not None:
        from atalaia.display.tables import write_table

        with keeping_results():
            write_table(table, path)
    elif sys.stdout.isatty():
        _show(table)
    else:
        _pipe(table.write_csv().encode())


@uninterrupted()
def _pipe(content: bytes) -> None:
    try:
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
    except OSError as error:
        if error.errno == errno.EINVAL:  # how Windows says that the reader has gone
            raise BrokenPipeError(errno.EPIPE, error.strerror) from None
        raise


@uninterrupted()
def _show(table: "pl.DataFrame") -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def cell(value: object) -> Text:
        if isinstance(value, float):
            return Text(f"{value:.1f}" if abs(value) >= 100 else f"{value:.3g}")
        text = str(value).lower() if isinstance(value, bool) else str(value)
        return Text("" if value is None else "".join(filter(str.isprintable, text)))

    shown = Table(box=None, pad_edge=False, collapse_padding=True)
    for name, kind in table.schema.items():
        shown.add_column(cell(name), justify="right" if kind.is_numeric() else "left")
    for row in table.tail(_TERMINAL_ROWS).iter_rows():
        shown.add_row(*map(cell, row))
    # A wide console, because a number cut to fit the window would read as another number.
    Console(width=1000).print(shown)
    if table.height > _TERMINAL_ROWS:
        tell("cli.last_rows", shown=_TERMINAL_ROWS, rows=table.height)
