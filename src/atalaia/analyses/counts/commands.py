"""The command line of counts. It imports no numerics."""

from atalaia.analyses.common.commands import Command

COUNTS = Command(
    "counts",
    "Count the events of each period, as known on a day.",
    "counts.function:counts",
    "counts.page:counts_page",
)
COMMANDS = (COUNTS,)
