"""The command line of excess. It imports no numerics."""

from pathlib import Path

from atalaia.analyses.common.commands import Command
from atalaia.analyses.common.options import MAX_DELAY, SEED, Option, flag

EXCESS = Command(
    "excess",
    "Compare counts with their baseline: excess, limits and episodes.",
    "excess.function:excess",
    "excess.page:excess_page",
    "excess.layer:excess_mapped",
    options={
        "method": Option("NAME", "auto (the default), serfling, momo or direct."),
        "baseline": Option(
            "KIND", "quiet (the default) has no epidemics or heat; ordinary has the usual ones."
        ),
        "train_until": Option("DATE", "Fit the baseline to nothing later."),
        "exclude": Option("A:B", "Leave these days out of the baseline.", list),
        "history": Option("FILE", "Older finished counts, for the baseline.", Path),
        "period": Option("A:B", "Give these days' total.", list),
        "interval": Option("NAME", "For --period: full, silcocks or poisson-excess."),
        "episodes": flag("Give one row for each episode."),
        "since": Option("DATE", "Give the cumulative excess from this day."),
        "with_total": flag("Add the total of --by, and make the strata add up to it."),
        "standard": Option("NAME", "Add age-standardised rates: european (2013) or who."),
        **MAX_DELAY,
        **SEED,
    },
)
COMMANDS = (EXCESS,)
