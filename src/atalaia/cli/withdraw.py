from typing import Annotated

import typer

from atalaia.cli.batches import Register
from atalaia.cli.output import emit


def withdraw(
    register: Register,
    targets: Annotated[
        list[str], typer.Argument(metavar="FILE-OR-BATCH...", help="A file, or a batch's number.")
    ],
) -> None:
    """Take a wrong file out of a register's count."""
    from atalaia.register import revision
    from atalaia.register.view import batch_table

    emit(batch_table(revision.withdraw(register, targets)))
