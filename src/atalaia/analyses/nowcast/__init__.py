"""How many events have happened that are not reported yet, and how many are to come?

Start with `function.py`, then `estimate.py`, which runs one of `methods/`. `forecast.py` carries a
nowcast on, `replay.py` makes past ones again, and `delays.py` describes the delays.
"""

from typing import TYPE_CHECKING

from atalaia.core.modules import imported_on_use

if TYPE_CHECKING:
    from atalaia.analyses.nowcast.briefing import NowcastBriefing
    from atalaia.analyses.nowcast.cases import Cases, nowcast_if_dated
    from atalaia.analyses.nowcast.chapter import delivery_cautions
    from atalaia.analyses.nowcast.commands import NOWCAST_OPTIONS
    from atalaia.analyses.nowcast.contribution import disease_briefing, nowcast_briefing
    from atalaia.analyses.nowcast.delay_study import delays
    from atalaia.analyses.nowcast.estimate import SHOWN, nowcast_of, require_reports
    from atalaia.analyses.nowcast.feed_health import joined_lately, silent_periods
    from atalaia.analyses.nowcast.forecast import Ahead, Forecast, baseline_name, require_draws
    from atalaia.analyses.nowcast.function import nowcast
    from atalaia.analyses.nowcast.methods.result import Nowcast, NowcastStatus
    from atalaia.analyses.nowcast.methods.task import METHODS_FOLDER, NowcastSettings
    from atalaia.analyses.nowcast.observations import nowcast_counts
    from atalaia.analyses.nowcast.quantiles import quantile_table, range_columns
    from atalaia.analyses.nowcast.replay import ADDED_COLUMNS, final_counts, replay_nowcasts
    from atalaia.analyses.nowcast.scores import ACCURACY, VALIDITY, summarise, with_row_scores
else:
    __getattr__ = imported_on_use(__name__)
