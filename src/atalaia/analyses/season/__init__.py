"""Has an epidemic season begun, and how high is it beside earlier ones?

Start with `function.py`, then `levels.py`, which runs one of `methods/`. `briefing.py` joins level,
growth and forecast for a disease's chapter.
"""

from typing import TYPE_CHECKING

from atalaia.core.modules import imported_on_use

if TYPE_CHECKING:
    from atalaia.analyses.season.briefing import season_settings
    from atalaia.analyses.season.function import season
else:
    __getattr__ = imported_on_use(__name__)
