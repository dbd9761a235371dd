"""A folder for each question that Atalaia answers.

Its `commands.py` gives `COMMANDS`, and its `contribution.py`, if it has a part in the bulletin,
`CONTRIBUTION`. Nothing else needs to know of it.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from atalaia.analyses.common.commands import Command
    from atalaia.analyses.common.edition import Contribution

# Each may use those before it, through their __init__.py. Chapters come in this order too.
ANALYSES = (
    "counts",
    "nowcast",
    "excess",
    "backtest",
    "heat",
    "attribute",
    "completeness",
    "growth",
    "season",
    "detect",
    "clusters",
)


def commands() -> "list[Command]":
    modules = (import_module(f"{__name__}.{name}.commands") for name in ANALYSES)
    return [command for module in modules for command in module.COMMANDS]


def contributions() -> "list[Contribution]":
    names = (f"{__name__}.{name}.contribution" for name in ANALYSES)
    return [import_module(name).CONTRIBUTION for name in names if find_spec(name)]
