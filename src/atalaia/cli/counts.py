from typing import Any

import atalaia
from atalaia.cli.options import COMMON, Inputs, with_options
from atalaia.cli.output import Output, emit


@with_options(COMMON)
def counts(inputs: Inputs, output: Output = None, **options: Any) -> None:
    """Count the events of each period, as known on a day."""
    emit(atalaia.counts(inputs, **options), output)
