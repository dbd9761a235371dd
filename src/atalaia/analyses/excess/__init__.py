"""Are there more deaths than expected, and how many more?

Start with `function.py`, then `compare.py`, which fits one of `methods/` and gives an `Assessment`.
For the bulletin, `briefing.py` assesses every breakdown, and `verdict.py` words the result.
"""

from typing import TYPE_CHECKING

from atalaia.core.modules import imported_on_use

if TYPE_CHECKING:
    from atalaia.analyses.excess.briefing import Briefing
    from atalaia.analyses.excess.compare import BaselineSettings, assess
    from atalaia.analyses.excess.contribution import excess_briefing
    from atalaia.analyses.excess.findings import Block
    from atalaia.analyses.excess.function import excess
    from atalaia.analyses.excess.methods.episodes import find_episodes
    from atalaia.analyses.excess.methods.intervals import full_interval
else:
    __getattr__ = imported_on_use(__name__)
