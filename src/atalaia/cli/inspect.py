from pathlib import Path
from typing import Annotated, Any

import typer

from atalaia.cli.options import READING, with_options
from atalaia.cli.output import Output, check_table_path, emit


@with_options(READING)
def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table file.")],
    rejects: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            callback=check_table_path,
            help="Write the number of each row that was set aside, with its reason.",
        ),
    ] = None,
    output: Output = None,
    **options: Any,
) -> None:
    """Show what was understood of a file."""
    from atalaia.jobs import inspect as job
    from atalaia.read.options import ReadOptions

    for target in (rejects, output):
        if target is not None and target.resolve() == file.resolve():
            raise typer.BadParameter(f"{target} is the input. Give another name for the result.")
    inspection = job.inspect(file, ReadOptions.of(**options))
    if inspection.facts.height:
        emit(inspection.facts, output)
    if rejects is not None and (inspection.refusal is None or inspection.rejects.height):
        emit(inspection.rejects, rejects)
    if inspection.refusal is not None:
        raise inspection.refusal
