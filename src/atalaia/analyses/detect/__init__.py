"""Is a disease breaking out, and where?

Start with `function.py`. `inputs.py` makes the series, and `alarms.py` runs one of `methods/` on
them. `signals.py` ranks the alarms for the page and the bulletin.
"""

from typing import TYPE_CHECKING

from atalaia.core.modules import imported_on_use

if TYPE_CHECKING:
    from atalaia.analyses.detect.contribution import disease_settings
    from atalaia.analyses.detect.function import detect
    from atalaia.analyses.detect.inputs import inputs_of
    from atalaia.analyses.detect.usual import usual_counts
else:
    __getattr__ = imported_on_use(__name__)
