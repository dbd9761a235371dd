"""The command line of nowcast. It imports no numerics."""

from pathlib import Path
from typing import Any

from atalaia.analyses.common.commands import Command
from atalaia.analyses.common.options import MAX_DELAY, SEED, Option

NOWCAST_OPTIONS = {
    **MAX_DELAY,
    "window": Option("N", "Give trailing sums of N periods.", int),
    "ahead": Option("N", "Also forecast the N periods after the as-of one.", int),
    "history": Option("FILE", "Older finished counts, for the forecast.", Path),
    **SEED,
    "preset": Option("NAME", "For ratio: published coefficients, vdm-2011 or vdm-2012."),
    "train_until": Option("DATE", "For ratio: learn from no later events."),
}


def _adapt(given: dict[str, Any]) -> None:
    if "hubverse" in given:
        given["table"] = "hubverse"


NOWCAST = Command(
    "nowcast",
    "Estimate the events that have happened but are not reported yet, and those to come.",
    "nowcast.function:nowcast",
    "nowcast.page:nowcast_page",
    options={
        "method": Option("NAME", "auto (the default), ratio or chain-ladder."),
        **NOWCAST_OPTIONS,
        "target": Option("NAME", "For --hubverse: the target, or the --by column that has it."),
        "location": Option("NAME", "For --hubverse: the location, or the --by column that has it."),
        "quantiles": Option("7|23|LIST", "For --hubverse: 7 levels, 23, or like 0.05,0.5,0.95."),
        "reference_date": Option(
            "DATE", "For --hubverse: horizons count from it, not from --as-of."
        ),
    },
    outputs=("quantiles",),
    tables={
        "draws": "the joint draws",
        "hubverse": "hubverse quantiles",
        "diagnostics": "ratio's regressions",
    },
    adapt=_adapt,
)
DELAYS = Command(
    "delays",
    "Describe how long reports take: by weekday, holiday and month, and over time.",
    "nowcast.delay_study:delays",
    "nowcast.delays_page:delays_page",
    options=MAX_DELAY,
)
COMMANDS = NOWCAST, DELAYS
