"""How well would the nowcast have done on these data?

Start with `function.py`, which scores past nowcasts. `timeliness.py` tells how soon they would
have shown an excess.
"""

from typing import TYPE_CHECKING

from atalaia.core.modules import imported_on_use

if TYPE_CHECKING:
    from atalaia.analyses.backtest.function import backtest
else:
    __getattr__ = imported_on_use(__name__)
