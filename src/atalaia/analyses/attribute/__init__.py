"""How many deaths were due to heat, to cold and to each disease?

Start with `function.py`. `inputs.py` finds the causes in the files, `exposure.py` lays them on the
days, and `estimate.py` runs one of `methods/`. `episode.py` does the same for a bulletin.
"""

from typing import TYPE_CHECKING

from atalaia.core.modules import imported_on_use

if TYPE_CHECKING:
    from atalaia.analyses.attribute.function import attribute
else:
    __getattr__ = imported_on_use(__name__)
