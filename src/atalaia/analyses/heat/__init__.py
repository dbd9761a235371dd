"""How much will the heat of the next days raise mortality?

Start with `fit.py`, which fits one of `methods/`, then `index.py`, which sets a model against
`temperatures/` through `outlook.py`. `contribution.py` is its part in a project.
"""

from typing import TYPE_CHECKING

from atalaia.core.modules import imported_on_use

if TYPE_CHECKING:
    from atalaia.analyses.heat.beside import holds_temperatures, observed_beside
    from atalaia.analyses.heat.briefing import HeatBriefing
    from atalaia.analyses.heat.chapter import TEMPERATURES
    from atalaia.analyses.heat.climate import heat_regions, heat_thresholds
    from atalaia.analyses.heat.contribution import (
        DEMO_SETTINGS,
        HeatSection,
        heat_briefing,
        write_demo_heat,
    )
    from atalaia.analyses.heat.fit import heat_fit
    from atalaia.analyses.heat.index import heat_index
    from atalaia.analyses.heat.models import load_model
else:
    __getattr__ = imported_on_use(__name__)
