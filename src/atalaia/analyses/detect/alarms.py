"""From the series to each period's verdict, by any method."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from atalaia.analyses.detect.inputs import Observed
from atalaia.analyses.detect.methods.auto import auto
from atalaia.analyses.detect.methods.beta_glr import BetaModels, beta_glr, fit_rates
from atalaia.analyses.detect.methods.control_chart import control_chart
from atalaia.analyses.detect.methods.cusum import cusum
from atalaia.analyses.detect.methods.ears import ears
from atalaia.analyses.detect.methods.farrington import farrington
from atalaia.analyses.detect.methods.ranking import q_values, signal_ranks
from atalaia.analyses.detect.methods.status import NO_VERDICT, AlarmStatus
from atalaia.analyses.detect.methods.watch import Findings, Watch
from atalaia.analyses.detect.settings import CHARTS, EARS, DetectSettings
from atalaia.core.arrays import Flags, Floats
from atalaia.core.calendars import Calendar
from atalaia.core.errors import InputError
from atalaia.core.parallel import map_blocks
from atalaia.core.periods import Period
from atalaia.core.series import Timeline, View, long_table, to_column, whole_if_possible
from atalaia.core.strata import require_free_names
from atalaia.core.threads import on_one_thread

_log = logging.getLogger("atalaia")
DEFAULT_ROWS = 50_000  # unless --from asks for more
_SERIES_IN_A_BLOCK = 500
_BETA_TRAINING = {Period.DAY: 365, Period.MONTH: 60, Period.YEAR: 30}  # in periods; else 156
_STATUSES = pl.Series("status", [status.value for status in AlarmStatus])
_USES_POPULATION = ("auto", "cusum", "glr", "beta-glr")


@dataclass(frozen=True)
class Detection:
    observed: Observed
    settings: DetectSettings
    watch: Watch
    found: Findings
    models: BetaModels | None
    notes: tuple[str, ...]

    @property
    def view(self) -> View:
        return self.observed.view

    @property
    def timeline(self) -> Timeline:
        """Of the periods judged."""
        whole = self.watch.timeline
        return replace(whole, first=whole.first + self.watch.first)

    @property
    def is_rate(self) -> bool:
        return self.settings.method == "beta-glr" or self.settings.rate is not None

    @property
    def has_verdict(self) -> Flags:
        return self.found.alarm | (self.found.rank < NO_VERDICT)

    @property
    def strength(self) -> Floats:
        """The statistic as about a normal score, so that different methods can be ranked."""
        statistic = self.found.statistic
        if self.settings.method in ("cusum", "glr", "beta-glr"):
            statistic = np.sqrt(2 * np.maximum(statistic, 0))
        elif self.settings.method == "farrington":
            statistic = 2.33 * statistic
        # A baseline that never varied gives no statistic, and little evidence.
        return np.where(np.isnan(statistic) & self.found.alarm, 2.0, statistic)

    @cached_property
    def table(self) -> pl.DataFrame:
        found, timeline, observed = self.found, self.timeline, self.watch.judged
        began = timeline.period.starts(timeline.numbers - np.nan_to_num(found.age).astype(int))
        columns: dict[str, np.ndarray] = {"observed": observed}
        columns |= {n: getattr(found, n) for n in ("expected", "lower", "upper", "statistic")}
        columns |= {"alarm": found.alarm, "method": found.method, "status": found.rank}
        columns |= {
            "start": np.where(found.alarm & np.isfinite(found.age), began, np.datetime64("NaT")),
            "ratio": np.where(found.alarm, found.ratio, np.nan),
            "q_value": q_values(found.p_value),
            "rank": signal_ranks(found.alarm, self.strength, observed - found.expected),
        }
        if self.observed.draws is not None:
            own = np.s_[:, self.watch.first :]
            chances = np.where(self.observed.estimated[own], found.p_alarm, np.nan)
            columns |= {"reported": self.observed.reported[own], "p_alarm": chances}
        require_free_names(self.view.strata.by, columns)
        table = long_table(self.view.strata, timeline, **columns)
        table = table.with_columns(
            _STATUSES.gather(table["status"]),
            pl.col("rank").cast(pl.Int64),
            alarm=pl.when(pl.Series(self.has_verdict.ravel())).then("alarm"),
        )
        counts = ["observed"] * (not self.is_rate) + ["reported"] * ("reported" in columns)
        return whole_if_possible(table, *counts)

    def diagnostics(self) -> pl.DataFrame:
        """One row for each series, about its last fit."""
        if not (facts := self.found.diagnostics):
            return pl.DataFrame()
        require_free_names(self.view.strata.by, facts)
        table = pl.DataFrame([to_column(*fact) for fact in facts.items()])
        counts = {"periods", "left_out", "outliers"} & facts.keys()
        return self.view.strata.label(np.arange(table.height), whole_if_possible(table, *counts))

    @on_one_thread
    def coefficients(self) -> pl.DataFrame:
        """Of the training span; with none given, of every period."""
        settings, models = self.settings, self.models
        if models is None:
            raise InputError("Only `beta-glr` has coefficients. Add --method beta-glr.")
        if settings.train_until is None and settings.start is None:
            _log.info("With no training span given, the coefficients are fitted to every period.")
            whole = len(self.watch.timeline)
            models = fit_rates(self.watch, self.observed.covariates, whole, settings.beta)
        return self.estimates(models)

    def estimates(self, models: BetaModels) -> pl.DataFrame:
        lags = [f"{kind}{lag}" for kind in ("ar", "ma") for lag in getattr(models.model, kind)]
        terms, fit = np.array(["alpha", *lags, *self.settings.covariates, "precision"]), models.fit
        errors = np.sqrt(np.einsum("sii->si", fit.covariance)).copy()
        errors[:, -1] *= fit.precision
        cells = np.nonzero(np.pad(models.free, ((0, 0), (0, 1)), constant_values=True))
        estimates = np.column_stack([fit.coefficients, fit.precision])
        columns = {
            "term": terms[cells[1]],
            "estimate": estimates[cells],
            "std_error": errors[cells],
        }
        require_free_names(self.view.strata.by, columns)
        table = pl.DataFrame([to_column(*column) for column in columns.items()])
        return self.view.strata.label(cells[0], table)


@on_one_thread
def run_detection(observed: Observed, settings: DetectSettings) -> Detection:
    watch, notes = watch_of(observed, settings)
    models = None
    if settings.method == "beta-glr":
        models = fit_rates(watch, observed.covariates, watch.train_end or 0, settings.beta)
        found = beta_glr(watch, settings.level, observed.covariates, models, settings.seed)
    else:
        blocks = watch.blocks(_SERIES_IN_A_BLOCK)
        found = Findings.joined(
            map_blocks(_judge, settings, blocks, "Detecting", large_arrays=True)
        )
    own = np.s_[:, watch.first :]
    found.mark(AlarmStatus.NOWCAST, observed.estimated[own])
    found.mark(AlarmStatus.INCOMPLETE, observed.incomplete[own])
    found.mark(AlarmStatus.MISSING, np.isnan(watch.judged))
    found.alarm &= found.rank <= AlarmStatus.INCOMPLETE.rank
    unjudged = ~found.alarm & (found.rank >= NO_VERDICT)
    found.p_value[unjudged] = found.statistic[unjudged] = np.nan
    return Detection(observed, settings, watch, found, models, (*map(str, observed.notes), *notes))


@on_one_thread
def _judge(settings: DetectSettings, block: Watch) -> Findings:
    return apply_method(block, settings)


def apply_method(watch: Watch, settings: DetectSettings) -> Findings:
    """Any but `beta-glr`."""
    method, alpha = settings.method, settings.level
    if method in CHARTS:
        return control_chart(watch, settings.chart)
    if method in EARS:
        return ears(watch, alpha, int(method[-1]))
    if method == "farrington":
        if not has_farrington(watch.period):
            raise InputError(
                f"`farrington` is for weeks or months, and these counts are per {watch.period}. "
                "Use --method auto, or for daily counts --per week."
            )
        return farrington(watch, alpha)
    return auto(watch, alpha) if method == "auto" else cusum(watch, alpha, method)


def has_farrington(period: Period) -> bool:
    return period.is_weekly or period is Period.MONTH


def watch_of(observed: Observed, settings: DetectSettings) -> tuple[Watch, list[str]]:
    view, values, population = observed.view, observed.values, observed.population
    first, train_end, notes = _spans(view, settings)
    if settings.method == "beta-glr":
        values = _shares(observed, population, settings)
    elif population is not None and settings.method not in _USES_POPULATION:
        notes.append(
            f"`{settings.method}` works on the counts, and makes no use of the population."
        )
    history = np.where(observed.incomplete, np.nan, values)
    holidays = None
    if view.period is Period.DAY and observed.calendar != Calendar():
        holidays = observed.calendar.is_holiday(view.timeline.starts)
    extras = population, holidays, observed.draws
    return Watch(view.timeline, values, history, first, train_end, *extras), notes


def _shares(observed: Observed, population: Floats | None, settings: DetectSettings) -> Floats:
    if population is None and settings.rate is None:
        raise InputError("`beta-glr` is for rates. Add --population COL, or --rate COL.")
    rates = observed.values if population is None else observed.values / population
    if len(outside := np.argwhere((rates < 0) | (rates > 1))):
        series, period = outside[0]
        raise InputError(
            f"The rate of {observed.view.timeline.starts[period]} is {rates[series, period]:g}. "
            "`beta-glr` needs shares from 0 to 1. Give cases with --population, divide the rates "
            "by their base (such as 100,000), or use --method control-chart."
        )
    return rates


def _spans(view: View, settings: DetectSettings) -> tuple[int, int | None, list[str]]:
    """The first position to judge, the end of the training span, and notes on either."""
    timeline, period, notes = view.timeline, view.period, []
    length, is_beta = len(timeline), settings.method == "beta-glr"
    first = 0 if settings.start is None else max(period.number(settings.start) - timeline.first, 0)
    if first >= length:
        raise InputError(f"--from is {settings.start}, after {view.as_of}. Give an earlier day.")
    end = None
    if settings.train_until is not None:
        end = min(period.number(settings.train_until) - timeline.first + 1, length)
        if end <= 0 or (end == length and not is_beta):
            raise InputError(
                f"--train-until is {settings.train_until}, which leaves nothing to "
                f"{'learn from' if end <= 0 else 'monitor'}. Give a day from "
                f"{timeline.starts[0]} to before {timeline.starts[-1]}."
            )
        if end == length:
            notes.append("Every period is in the training span, so none is monitored.")
        elif settings.start is not None and first < end:
            notes.append(f"Monitoring starts after the training span, on {timeline.starts[end]}.")
    elif is_beta and settings.start is not None:
        end = first
    elif is_beta:
        usual = _BETA_TRAINING.get(period, 156)
        end = usual if usual < length else 2 * length // 3
        notes.append(
            f"The chart's model is fitted to the {end} {period}s before {timeline.starts[end]}. "
            "--train-until sets another span."
        )
    first, most = max(first, end or 0), max(DEFAULT_ROWS // len(view.strata), 1)
    if settings.start is None and length - first > most:
        first = length - most
        notes.append(f"These are the last {most:,} {period}s. --from gives earlier ones.")
    return first, end, notes
