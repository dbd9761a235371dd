"""The command line of detect. It imports no numerics."""

from typing import Any

from atalaia.analyses.common.commands import Command
from atalaia.analyses.common.options import MAX_DELAY, SCHEDULER, SEED, START, Option, column, flag
from atalaia.core.errors import InputError


def _adapt(given: dict[str, Any]) -> None:
    if given.pop("evaluate", False):
        if given.keys() & {"report", *DETECT.tables}:
            raise InputError("detect.evaluate_alone")
        given["table"] = "evaluation"


DETECT = Command(
    "detect",
    "Find outbreaks: judge each period against limits learnt from earlier ones.",
    "detect.function:detect",
    "detect.page:detect_page",
    "detect.layer:detect_mapped",
    options={
        "method": Option(
            "NAME",
            "auto (the default), farrington, ears-c1, ears-c2, ears-c3, cusum, glr, control-chart, "
            "individuals, seasonal, regression, rare or beta-glr.",
        ),
        **START,
        "train_until": Option("DATE", "Learn from nothing later."),
        "alpha": Option("P", "The share of quiet periods that alarm.", float),
        "sigmas": Option("K", "A control chart's limits, in deviations.", float),
        "spread": Option("NAME", "For regression: residual, mean or prediction (the default)."),
        "rate": column("rates, in place of counts"),
        "covariate": Option("COL", "For beta-glr.", list),
        "ar": Option("LAGS", "For beta-glr, such as 1,3. Default: by AIC."),
        "ma": Option("LAGS", "For beta-glr, such as 12."),
        "link": Option("NAME", "For beta-glr: logit, loglog or cloglog."),
        "ma_scale": Option("NAME", "beta-glr's errors: link (the default) or response."),
        "evaluate": flag("Compare methods on simulated outbreaks instead."),
        **MAX_DELAY,
        **SEED,
        **SCHEDULER,
    },
    outputs=("alarms", "evaluation"),
    tables={"coefficients": "beta-glr's estimates", "diagnostics": "each series' checks"},
    adapt=_adapt,
)
COMMANDS = (DETECT,)
