"""Lima's (2008) procedure: look at each series, and choose its chart."""

import numpy as np

from atalaia.analyses.detect.methods import Columns, MethodOptions
from atalaia.analyses.detect.methods.individuals import INDIVIDUALS
from atalaia.analyses.detect.methods.rare import RARE
from atalaia.analyses.detect.methods.regression import REGRESSION
from atalaia.analyses.detect.methods.seasonal import SEASONAL
from atalaia.analyses.detect.methods.support.exploration import SIGNIFICANT
from atalaia.analyses.detect.methods.support.shewhart import RARE_BELOW, chart_method


def _choose(facts: Columns, options: MethodOptions) -> np.ndarray:
    rules = {
        RARE.name: (facts["mean"] < RARE_BELOW) & (options.rate is None),
        SEASONAL.name: facts["season_p"] < SIGNIFICANT,
        REGRESSION.name: facts["trend_p"] < SIGNIFICANT,
    }
    return np.select(list(rules.values()), list(rules), INDIVIDUALS.name)


_CHARTS = INDIVIDUALS, SEASONAL, REGRESSION, RARE
METHODS = chart_method("control-chart", _CHARTS, _choose, options=("sigmas", "spread"), evaluated=8)
