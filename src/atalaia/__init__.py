"""Public-health surveillance: nowcasts, excess mortality and the daily bulletin.

The names in `__all__` are the whole public interface. The subpackages are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from atalaia.core.errors import InputError
from atalaia.core.version import __version__

if TYPE_CHECKING:
    from atalaia.jobs.backtest import backtest
    from atalaia.jobs.completeness_estimate import completeness_estimate
    from atalaia.jobs.completeness_interpolate import completeness_interpolate
    from atalaia.jobs.completeness_project import completeness_project
    from atalaia.jobs.counts import counts
    from atalaia.jobs.delays import delays
    from atalaia.jobs.detect import detect
    from atalaia.jobs.excess import excess
    from atalaia.jobs.heat_fit import heat_fit
    from atalaia.jobs.heat_index import heat_index
    from atalaia.jobs.heat_regions import heat_regions
    from atalaia.jobs.heat_thresholds import heat_thresholds
    from atalaia.jobs.ingest import ingest
    from atalaia.jobs.nowcast import nowcast
    from atalaia.project.run import run

__all__ = [
    "InputError",
    "__version__",
    "backtest",
    "completeness_estimate",
    "completeness_interpolate",
    "completeness_project",
    "counts",
    "delays",
    "detect",
    "excess",
    "heat_fit",
    "heat_index",
    "heat_regions",
    "heat_thresholds",
    "ingest",
    "nowcast",
    "run",
]


def __getattr__(name: str) -> object:
    # Imported on first use, so that `atalaia --help` loads no numerics.
    if name not in __all__:
        raise AttributeError(f"module 'atalaia' has no attribute {name!r}")
    layer = "project" if name == "run" else "jobs"
    return getattr(import_module(f"atalaia.{layer}.{name}"), name)


def __dir__() -> list[str]:
    return __all__
