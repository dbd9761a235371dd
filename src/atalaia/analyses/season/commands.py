"""The command line of season. It imports no numerics."""

from pathlib import Path

from atalaia.analyses.common.commands import Command
from atalaia.analyses.common.options import MAX_DELAY, SEED, START, Option, column

SEASON = Command(
    "season",
    "Tell whether an epidemic season has begun, and how high it is.",
    "season.function:season",
    "season.page:season_page",
    "season.layer:season_mapped",
    options={
        "method": Option("NAME", "auto (the default) or mem."),
        "rate": column("rates, in place of counts"),
        **START,
        "history": Option("FILE", "Older finished counts, for the limits.", Path),
        **MAX_DELAY,
        **SEED,
    },
    outputs=("levels",),
    tables={"seasons": "each season's start, end, peak and rank"},
)
COMMANDS = (SEASON,)
