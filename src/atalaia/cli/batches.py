from pathlib import Path
from typing import Annotated

import typer

from atalaia.cli.output import Output, emit

Register = Annotated[Path, typer.Argument(metavar="DIR", help="The register's folder.")]


def batches(register: Register, output: Output = None) -> None:
    """List a register's batches, and check that none is damaged."""
    from atalaia.register.view import batch_table, list_batches

    emit(batch_table(list_batches(register, verify=True)), output)
