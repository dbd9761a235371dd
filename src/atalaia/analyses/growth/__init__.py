"""Are cases growing, and how fast?

Start with `function.py`, then `estimate.py`, which runs one of `methods/` on blocks of series.
"""

from typing import TYPE_CHECKING

from atalaia.core.modules import imported_on_use

if TYPE_CHECKING:
    from atalaia.analyses.growth.estimate import (
        TRENDS,
        GrowthRun,
        GrowthSettings,
        growth_of,
        parse_generation,
    )
    from atalaia.analyses.growth.function import growth
    from atalaia.analyses.growth.sentences import direction, weekly_change
else:
    __getattr__ = imported_on_use(__name__)
