"""The commands on files and registers: ingest, batches, withdraw, inspect and examples."""

from pathlib import Path
from typing import Annotated, Any

import typer

import atalaia
from atalaia.analyses.common.options import Option, ReadingOptions, flag, options_in
from atalaia.cli.options import OUTPUT, Run, TableFile, with_options
from atalaia.cli.output import emit
from atalaia.cli.waiting import show
from atalaia.core.errors import InputError

_Register = Annotated[Path, typer.Argument(metavar="DIR", help="The register's folder.")]
DELIVERY = {
    "id": Option("COL", "The column that identifies each record."),
    "snapshot": flag("Each file is the whole table, as of its day."),
}


@with_options(
    {
        "register": Option(
            "DIR", "The register's folder; made if need be.", Path, is_required=True
        ),
        "received": Option("DATE", "The report date of files that have none."),
        **DELIVERY,
        "all_new": flag("Count every event, even if it looks like one held."),
        "again": flag("Store afresh files that were ingested before."),
        **OUTPUT,
        **options_in(ReadingOptions),
    }
)
def ingest(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Table files.")],
    *,
    output: Path | None = None,
    **given: Any,
) -> None:
    """Add files to a register. Repeating it changes nothing."""
    emit(atalaia.ingest(files, **given), output)


@with_options(OUTPUT)
def batches(register: _Register, *, output: Path | None = None) -> None:
    """List a register's batches, and check that none is damaged."""
    from atalaia.register.view import batch_table, list_batches

    emit(batch_table(list_batches(register, verify=True)), output)


@with_options({})
def withdraw(
    register: _Register,
    targets: Annotated[
        list[str], typer.Argument(metavar="FILE-OR-BATCH...", help="A file, or a batch's number.")
    ],
) -> None:
    """Take a wrong file out of a register's count."""
    from atalaia.register import revision
    from atalaia.register.view import batch_table

    emit(batch_table(revision.withdraw(register, targets)))


@with_options(
    {
        "rejects": Option("FILE", "Write the number of each row set aside, and why.", TableFile),
        **OUTPUT,
        **options_in(ReadingOptions),
    }
)
def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table file.")],
    *,
    rejects: Path | None = None,
    output: Path | None = None,
    **given: Any,
) -> None:
    """Show what was understood of a file."""
    from atalaia.read import inspection as reading
    from atalaia.read.options import ReadOptions

    for target in (rejects, output):
        if target is not None and target.resolve() == file.resolve():
            raise InputError("cli.output_is_input", target=target)
    found = reading.inspect(file, ReadOptions.of(**given))
    if found.facts.height:
        emit(found.facts, output)
    if rejects is not None and (found.refusal is None or found.rejects.height):
        emit(found.rejects, rejects)
    if found.refusal is not None:
        raise found.refusal


@with_options({})
def examples(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write.")] = Path(),
) -> None:
    """Write the manual's simulated tables, as CSV files."""
    from atalaia.simulate.examples import write_examples

    for path in write_examples(folder):
        show(path)


COMMANDS: tuple[Run, ...] = ingest, batches, withdraw, inspect, examples
