"""How each method would do on the user's own series, with simulated outbreaks added."""

from dataclasses import replace

import numpy as np
import polars as pl

from atalaia.analyses.detect.alarms import apply_method, has_farrington, watch_of
from atalaia.analyses.detect.inputs import Observed
from atalaia.analyses.detect.methods.baseline import baselines
from atalaia.analyses.detect.methods.status import NO_VERDICT
from atalaia.analyses.detect.methods.watch import Findings, Watch
from atalaia.analyses.detect.settings import EARS, DetectSettings
from atalaia.core.arrays import Flags, Floats, divide
from atalaia.core.errors import InputError
from atalaia.core.threads import on_one_thread
from atalaia.simulate.outbreaks import LONGEST, simulate_outbreaks

OUTBREAKS = 300
_COMPARED = ("auto", "farrington", *EARS, "cusum", "glr", "control-chart")
_FEWEST_PERIODS = 3 * LONGEST  # that are monitored by default; a year's, if that is more


@on_one_thread
def evaluate(observed: Observed, settings: DetectSettings, every_method: bool) -> pl.DataFrame:
    """One row for each method. All of them meet the same outbreaks."""
    if settings.method == "beta-glr" or settings.rate is not None:
        raise InputError("--evaluate adds cases to counts. Leave out --rate and `beta-glr`.")
    watch, rng = _settled(observed, settings), np.random.default_rng(settings.seed)
    deviations = _deviations(watch)
    room = np.isfinite(deviations + watch.history)
    room[:, -LONGEST // 2 :] = False
    if not len(places := np.argwhere(room)):
        raise InputError(
            f"--evaluate needs more than {LONGEST // 2} complete {watch.period}s to monitor, and "
            "some history before them. Give an earlier --from, or a longer series."
        )
    series, starts = rng.choice(places, OUTBREAKS).T
    outbreaks = simulate_outbreaks(deviations[series], starts, rng)
    counts = watch.history[series] + outbreaks.cases
    people = None if watch.population is None else watch.population[series]
    seeded = replace(watch, observed=counts, history=counts, population=people)

    names = [name for name in _COMPARED if name != "farrington" or has_farrington(watch.period)]
    rows = []
    for name in names if every_method else [settings.method]:
        own = replace(settings, method=name)
        quiet, alarm = apply_method(watch, own), apply_method(seeded, own).alarm
        judged, delays = _judged(watch, quiet), outbreaks.delays(alarm)
        rows.append(
            {
                "method": name,
                "periods": int(judged.sum()),
                "false_alarms": float(divide(quiet.alarm[judged].sum(), judged.sum(), np.nan)),
                "outbreaks": OUTBREAKS,
                "found": float(outbreaks.found(alarm).mean()) if judged.any() else np.nan,
                "delay": float(divide(delays.sum(), len(delays), np.nan)),
            }
        )
    return pl.DataFrame(rows).fill_nan(None)


def _settled(observed: Observed, settings: DetectSettings) -> Watch:
    """Without the periods whose counts are not final."""
    watch, _ = watch_of(observed, settings)
    first, length = watch.first, len(watch.timeline)
    if settings.start is None and settings.train_until is None:
        first = max(first, length // 2, length - max(round(watch.period.per_year), _FEWEST_PERIODS))
    counts = np.where(observed.estimated, np.nan, watch.history)
    return replace(watch, observed=counts, history=counts, first=first, draws=None)


def _deviations(watch: Watch) -> Floats:
    """[series, period], by the default baseline; at least 1, so that an outbreak has cases."""
    deviations = np.full(watch.history.shape, np.nan)
    for baseline in baselines(watch, Findings.blank(watch, "auto")):
        stage, variance = baseline.stage, baseline.mean * baseline.dispersion
        deviations[baseline.series, stage.start : stage.stop] = variance[:, -len(stage.positions) :]
    return np.asarray(np.maximum(np.sqrt(deviations), 1))


def _judged(watch: Watch, found: Findings) -> Flags:
    return (found.rank < NO_VERDICT) & np.isfinite(watch.judged)
