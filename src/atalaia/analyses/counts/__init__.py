"""How many events were there in each period, as known on a day?

Start with `function.py`. The other analyses build on `observations.py`, which tells a zero from a
gap; on `history.py`, which adds older counts; and on `population.py`.
"""

from typing import TYPE_CHECKING

from atalaia.core.modules import imported_on_use

if TYPE_CHECKING:
    from atalaia.analyses.counts.function import counts
    from atalaia.analyses.counts.gaps import find_gaps, on_rest_days
    from atalaia.analyses.counts.history import (
        EPIDEMIC_MISMATCH,
        Past,
        aligned,
        lengthen,
        load_history,
    )
    from atalaia.analyses.counts.observations import (
        Observations,
        evened,
        finished_counts,
        is_open,
        lacks_parts,
        settled_counts,
    )
    from atalaia.analyses.counts.population import population_of, relative_population
    from atalaia.analyses.counts.rates import column_values, events_or_hint, load_rates, read_column
    from atalaia.analyses.counts.seasons import mortality_seasons
else:
    __getattr__ = imported_on_use(__name__)
