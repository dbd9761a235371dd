"""Are there more deaths than expected, and how many more?

Start with `function.py` and `study.py`, then `compare.py`, which fits one of `methods/` and gives
an `Assessment`. `ages.py` and `rates.py` bring in the population.
For the bulletin, `briefing.py` assesses every breakdown, `verdict.py` words the first screen, and
`chapter.py` lays out the rest.
"""

from typing import TYPE_CHECKING

from atalaia.core.modules import imported_on_use

if TYPE_CHECKING:
    from atalaia.analyses.excess.assessment import Assessment
    from atalaia.analyses.excess.briefing import AssessedBreakdown, Briefing
    from atalaia.analyses.excess.compare import BaselineSettings, assess
    from atalaia.analyses.excess.contribution import excess_briefing
    from atalaia.analyses.excess.function import excess
    from atalaia.analyses.excess.methods.support.episodes import find_episodes
    from atalaia.analyses.excess.methods.support.totals import full_interval
else:
    __getattr__ = imported_on_use(__name__)
