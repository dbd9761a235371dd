"""The command line of backtest. It imports no numerics."""

from atalaia.analyses.common.commands import Command
from atalaia.analyses.common.options import SCHEDULER, Option
from atalaia.analyses.nowcast import NOWCAST_OPTIONS

BACKTEST = Command(
    "backtest",
    "Make past nowcasts again, without hindsight, and score them.",
    "backtest.function:backtest",
    "backtest.page:backtest_page",
    options={
        "method": Option("NAME", "auto (the default), ratio, chain-ladder or all.", list),
        "start": Option("DATE", "The first as-of day.", flag="--from"),
        "end": Option("DATE", "The last as-of day.", flag="--to"),
        "every": Option("N", "Periods between as-of days (1).", int),
        "horizons": Option("A:B", "Score these periods before each as-of day; -1 is the next."),
        **NOWCAST_OPTIONS,
        **SCHEDULER,
    },
    outputs=("scores",),
    tables={"predictions": "each nowcast and its final count"},
)
COMMANDS = (BACKTEST,)
