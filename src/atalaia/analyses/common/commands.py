"""What a front end must know to offer an analysis. It loads no numerics until one runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any

from atalaia.analyses.common.options import Option, Options


@dataclass(frozen=True)
class Command:
    """`function`, `page`, `mapped` and `document` name functions, like `counts.function:counts`.

    The first makes a table, or a result whose `table` is the output. The others take that result.
    With no `function`, the command is the heading of a group, such as `heat`.
    """

    name: str
    about: str
    function: str = ""
    page: str = ""  # gives the HTML of --report
    mapped: str = ""  # gives the Mappable for --places
    document: str = ""  # gives the output as text, where that is no table
    inputs: str = "Table files, or a register folder."
    shared: type = Options  # the function's **options
    options: Mapping[str, Option] = field(default_factory=dict)  # its own keywords
    outputs: tuple[str, ...] = ()  # what `table=` calls the output
    tables: Mapping[str, str] = field(default_factory=dict)  # the result's other tables, and help
    adapt: Callable[[dict[str, Any]], None] | None = None  # from options to keywords, in place


def resolved(reference: str) -> Any:
    return resolve_name(f"atalaia.analyses.{reference}")
