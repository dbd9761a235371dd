"""Do neighbouring places share a rise that is too small in each to alarm?

Start with `function.py`, then `search.py`. `tasks.py` gives one of `methods/` its counts, and
`methods/support/scan.py` scans them.
"""

from typing import TYPE_CHECKING

from atalaia.core.modules import imported_on_use

if TYPE_CHECKING:
    from atalaia.analyses.clusters.function import clusters
else:
    __getattr__ = imported_on_use(__name__)
