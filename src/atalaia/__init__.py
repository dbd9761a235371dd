"""Public-health surveillance: nowcasts, excess deaths, outbreaks, heat and the daily bulletin.

The names in `__all__` are the whole public interface, and the subpackages are private. `example`
gives simulated tables to try them on:

    >>> import atalaia
    >>> atalaia.counts(atalaia.example("deaths"), per="year")["date"].len()
    6
"""

from typing import TYPE_CHECKING

from atalaia.core.errors import InputError
from atalaia.core.modules import imported_on_use
from atalaia.core.version import __version__

if TYPE_CHECKING:
    from atalaia.analyses.attribute import attribute
    from atalaia.analyses.backtest import backtest
    from atalaia.analyses.clusters import clusters
    from atalaia.analyses.completeness import (
        completeness_estimate,
        completeness_interpolate,
        completeness_project,
    )
    from atalaia.analyses.counts import counts
    from atalaia.analyses.detect import detect
    from atalaia.analyses.excess import excess
    from atalaia.analyses.growth import growth
    from atalaia.analyses.heat import heat_fit, heat_index, heat_regions, heat_thresholds
    from atalaia.analyses.nowcast import delays, nowcast
    from atalaia.analyses.season import season
    from atalaia.project.ingest import ingest
    from atalaia.project.run import run
    from atalaia.simulate.examples import example
else:
    __getattr__ = imported_on_use(__name__)
__all__ = [
    "InputError",
    "__version__",
    "attribute",
    "backtest",
    "clusters",
    "completeness_estimate",
    "completeness_interpolate",
    "completeness_project",
    "counts",
    "delays",
    "detect",
    "example",
    "excess",
    "growth",
    "heat_fit",
    "heat_index",
    "heat_regions",
    "heat_thresholds",
    "ingest",
    "nowcast",
    "run",
    "season",
]


def __dir__() -> list[str]:
    return __all__
