"""A file for each baseline that a user can name, with its `METHODS`. `support/` has the rest."""

from collections.abc import Callable
from dataclasses import dataclass

from atalaia.analyses.excess.methods.support.baseline import Baseline, Training
from atalaia.analyses.excess.methods.support.totals import Interval, Totals, full_interval
from atalaia.core.checks import choose
from atalaia.core.modules import methods_in


@dataclass(frozen=True)
class Method:
    fit: Callable[[Training], Baseline]
    interval: Callable[[Totals], Interval] = full_interval  # unless the user names another
    reveals_counts: bool = False  # so it cannot serve where small ones are withheld
    fit_ordinary: Callable[[Training], Baseline] | None = None  # for --baseline ordinary


def method_named(name: str) -> Method:
    method: Method = choose("--method", name, methods_in(__name__))
    return method
