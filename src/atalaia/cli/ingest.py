from pathlib import Path
from typing import Annotated, Any

import typer

import atalaia
from atalaia.cli.options import READING, with_options
from atalaia.cli.output import Output, emit


@with_options(READING)
def ingest(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Table files.")],
    register: Annotated[
        Path, typer.Option(metavar="DIR", help="The register's folder; made if need be.")
    ],
    received: Annotated[
        str | None, typer.Option(metavar="DATE", help="The report date of files that have none.")
    ] = None,
    id: Annotated[
        str | None,
        typer.Option("--id", metavar="COL", help="The column that identifies each record."),
    ] = None,
    snapshot: Annotated[
        bool, typer.Option("--snapshot", help="Each file is the whole table, as of its day.")
    ] = False,
    all_new: Annotated[
        bool, typer.Option("--all-new", help="Count every event, even if it looks like one held.")
    ] = False,
    again: Annotated[
        bool, typer.Option("--again", help="Store afresh files that were ingested before.")
    ] = False,
    output: Output = None,
    **options: Any,
) -> None:
    """Add files to a register. Repeating it changes nothing."""
    options |= {"id": id, "snapshot": snapshot, "all_new": all_new, "again": again}
    emit(atalaia.ingest(files, register, received=received, **options), output)
