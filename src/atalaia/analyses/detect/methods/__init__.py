"""A file for each method that a user can name, with its `METHODS`. `support/` has the rest."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from atalaia.analyses.detect.methods.support.task import Columns, MethodOptions, Result, Task
from atalaia.core.arrays import Floats
from atalaia.core.modules import methods_in
from atalaia.core.notes import Message
from atalaia.core.periods import Period


@dataclass(frozen=True)
class Method:
    run: Callable[[Task, float], Result]  # at an alpha
    about: str  # for the page
    alpha: float = 0.01  # its default; 0 if its limits are then in sigmas
    least_alpha: float = 1e-8
    keeps_alpha: bool = False  # quiet periods really alarm at that rate
    takes_counts: bool = True  # if not, they become shares of the population
    takes_rates: bool = False
    uses_population: bool = False
    periods: Collection[Period] = tuple(Period)
    options: tuple[str, ...] = ()  # those of MethodOptions, the most its own first
    strength: Callable[[Floats], Floats] = np.asarray  # from its statistic to about a normal score
    evaluated: int = 0  # its row in --evaluate, if it has one
    explain: Callable[[dict[str, Any], MethodOptions], list[Message]] | None = None  # diagnostics
    # For a model that is fitted only once: its usual periods of training, and a fit to them all.
    training: Mapping[Period, int] | None = None
    coefficients: Callable[[Task], Columns] | None = None


def all_methods() -> dict[str, Method]:
    return methods_in(__name__)
