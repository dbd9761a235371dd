"""How far a period's verdict can be trusted."""

from atalaia.core.status import Ranked


class AlarmStatus(Ranked):
    OK = "ok"
    FEW_CASES = "few-cases"  # Farrington's rule gives no limit and no alarm
    FLAT_BASELINE = "flat-baseline"  # it never varied, so any rise passes the limit
    SHORT_HISTORY = "short-history"
    NOWCAST = "nowcast"  # the count is an estimate
    UNDER_REPORTING = "possible-under-reporting"
    # From here on there is no verdict, unless what is reported already passes the limit.
    INCOMPLETE = "incomplete"
    TOO_MANY_ZEROS = "too-many-zeros"
    NOT_CONVERGED = "not-converged"
    TOO_LITTLE_HISTORY = "too-little-history"
    MISSING = "missing"


NO_VERDICT = AlarmStatus.INCOMPLETE.rank
