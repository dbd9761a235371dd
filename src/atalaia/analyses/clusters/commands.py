"""The command line of clusters. It imports no numerics."""

from dataclasses import replace

from atalaia.analyses.common.commands import Command
from atalaia.analyses.common.options import MAX_DELAY, PLACES, SCHEDULER, SEED, Option

CLUSTERS = Command(
    "clusters",
    "Find recent rises that neighbouring places share.",
    "clusters.function:clusters",
    "clusters.page:clusters_page",
    options={
        **PLACES,
        "places": replace(PLACES["places"], is_required=True),
        "method": Option("NAME", "auto (the default), permutation or poisson."),
        "max_radius": Option("KM", "The widest circle. Default: the 25 nearest places.", float),
        "max_places": Option("N", "The most places in a circle.", int),
        "max_duration": Option("N", "The most periods. Default: 7 days, 4 weeks or 3 months.", int),
        "replicates": Option("N", "The simulations behind the p-values (999).", int),
        "start": Option(
            "DATE", "For permutation and poisson: the first period used.", flag="--from"
        ),
        **MAX_DELAY,
        **SEED,
        **SCHEDULER,
    },
    outputs=("clusters",),
    tables={"unmatched": "the labels that match no place, or several"},
)
COMMANDS = (CLUSTERS,)
