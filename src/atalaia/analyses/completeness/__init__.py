"""What share of deaths is registered, and when will all be?

Start with `estimate.py`, which runs one of `methods/` on the censuses that `tables/` reads.
`interpolate.py` fills in the years between them, and `project.py` those to come.
`contribution.py` corrects a bulletin by them.
"""

from typing import TYPE_CHECKING

from atalaia.core.modules import imported_on_use

if TYPE_CHECKING:
    from atalaia.analyses.completeness.estimate import completeness_estimate
    from atalaia.analyses.completeness.interpolate import completeness_interpolate
    from atalaia.analyses.completeness.project import completeness_project
else:
    __getattr__ = imported_on_use(__name__)
