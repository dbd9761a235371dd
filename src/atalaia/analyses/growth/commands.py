"""The command line of growth. It imports no numerics."""

from atalaia.analyses.common.commands import Command
from atalaia.analyses.common.options import GENERATION, MAX_DELAY, SEED, START, Option

GROWTH = Command(
    "growth",
    "Tell whether cases are growing, how fast, and their Rt.",
    "growth.function:growth",
    "growth.page:growth_page",
    options={
        "method": Option("NAME", "auto (the default) or cori."),
        **GENERATION,
        "window": Option("N", "Average over the last N periods. For cori, a week by default.", int),
        **START,
        **MAX_DELAY,
        **SEED,
    },
)
COMMANDS = (GROWTH,)
