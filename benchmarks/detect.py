"""False alarms and outbreaks found, on simulated series: python benchmarks/detect.py [CHECK...]

CHECK is 1 (against Farrington), 2 (other kinds of series) or 3 (with report delay).
"""

import logging
import sys

import numpy as np
import polars as pl
from scipy.signal import lfilter

import atalaia
from atalaia.analyses.detect.alarms import apply_method
from atalaia.analyses.detect.methods import Task
from atalaia.analyses.detect.settings import DetectSettings
from atalaia.core.periods import Period
from atalaia.core.series import Timeline
from atalaia.simulate.outbreaks import LONGEST, draw_counts, simulate_endemic, simulate_outbreaks

SERIES, WEEKS, YEAR = 2000, 7 * 52, 52
OTHERS = ("ears-c1", "ears-c2", "ears-c3", "cusum", "glr", "control-chart")
# Period, length, periods judged, series, and the level's own noise: its size and correlation.
KINDS = {
    "daily, with a weekday pattern": (Period.DAY, 1461, 168, 150, 0, 0),
    "monthly, 7 years": (Period.MONTH, 84, 12, 2000, 0, 0),
    "monthly, 1 to 2 years": (Period.MONTH, 24, 12, 1000, 0, 0),
    "weekly, under a year": (Period.WEEK, 50, 40, 400, 0, 0),
    "weekly, rare (0.02 to 3 cases)": (Period.WEEK, WEEKS, 24, 800, 0, 0),
    "weekly, past outbreaks": (Period.WEEK, WEEKS, 24, 800, 0, 0),
    "weekly, level correlated 0.5": (Period.WEEK, WEEKS, 24, 800, 0.25, 0.5),
    "weekly, level correlated 0.9": (Period.WEEK, WEEKS, 24, 800, 0.3, 0.9),
    "weekly, level correlated 0.97": (Period.WEEK, WEEKS, 24, 800, 0.5, 0.97),
}


def judge(method, counts, judged, period=Period.WEEK, alpha=None):
    length = counts.shape[1]
    task = Task(Timeline(period, 500, 499 + length), counts, counts, length - judged)
    return apply_method(DetectSettings(method, alpha=alpha), task)


def against_farrington(rng):
    print(f"1. {SERIES:,} weekly series of 7 years, each with an outbreak in the last")
    mean, dispersion = simulate_endemic(SERIES, WEEKS, Period.WEEK, rng)
    quiet = draw_counts(mean, dispersion, rng)
    starts = rng.integers(WEEKS - YEAR, WEEKS - LONGEST, SERIES)
    outbreaks = simulate_outbreaks(np.sqrt(mean * dispersion), starts, rng)
    seeded = quiet + outbreaks.cases

    def score(name, false, alarm):
        # Series left out of a shorter run raise no alarm.
        whole = np.pad(alarm, ((0, SERIES - len(alarm)), (0, 0)))
        rate, found = false.mean(), outbreaks.found(whole).sum() / len(alarm)
        delay = outbreaks.delays(whole).mean()
        print(f"   {name:27} false alarms {rate:5.2%}, found {found:5.1%}, after {delay:.2f} weeks")
        return rate, found

    rate, theirs = score(
        "farrington", *(judge("farrington", y, YEAR).alarm for y in (quiet, seeded))
    )
    calm, raised = (judge("auto", counts, YEAR) for counts in (quiet, seeded))
    own_rate, _ = score("auto", calm.alarm, raised.alarm)
    level = np.quantile(calm.statistic, 1 - rate)
    _, ours = score("auto, at farrington's rate", calm.statistic > level, raised.statistic > level)
    for method in OTHERS:
        score(method, *(judge(method, y[:600], YEAR).alarm for y in (quiet, seeded)))
    gain = 100 * (ours - theirs)
    for text, met in {
        f"auto's false alarms are {own_rate:.2%}; target 0.6 to 1.4%": 0.006 <= own_rate <= 0.014,
        f"auto finds {gain:.1f} points more; target 7": gain >= 7,
    }.items():
        print(f"   {text}: {'met' if met else 'MISSED'}")


def other_kinds(rng):
    print("2. auto's false alarms at --alpha 0.01")
    for name, (period, length, judged, series, size, correlation) in KINDS.items():
        mean, dispersion = simulate_endemic(series, length, period, rng)
        shocks = rng.normal(0, size * np.sqrt(1 - correlation**2), mean.shape)
        mean *= np.exp(lfilter([1], [1, -correlation], shocks))
        if period is Period.DAY:
            mean *= np.resize([1.3, 1.2, 1.1, 1, 1, 0.4, 0.2], length)
        if "rare" in name:
            mean, dispersion = mean / 50, np.sqrt(dispersion)
        counts = draw_counts(mean, dispersion, rng)
        for _ in range(4 * ("past outbreaks" in name)):
            starts = rng.integers(50, length - judged - LONGEST, series)
            counts += simulate_outbreaks(np.sqrt(mean * dispersion), starts, rng).cases
        print(f"   {name:32} {judge('auto', counts, judged, period).alarm.mean():.2%}")


def with_delay(rng):
    print("3. auto's false alarms at --alpha 0.01, with 40, 35, 15 and 10% reported in each week")
    series, length, runs = 150, 4 * YEAR, []
    weeks = Period.WEEK.starts(2400 + np.arange(length))
    for _ in range(20):
        final = draw_counts(*simulate_endemic(series, length, Period.WEEK, rng), rng)
        parts = rng.multinomial(final.astype(int), [0.4, 0.35, 0.15, 0.1])
        place, week, delay = np.nonzero(parts)
        rows = {"date": weeks[week], "report_date": weeks[week] + 7 * delay + 6, "place": place}
        table = pl.DataFrame(rows | {"count": parts[place, week, delay]})
        span = {"as_of": str(weeks[-1] + 6), "start": str(weeks[-4])}
        runs.append(atalaia.detect(table, by="place", **span))
    shares = pl.concat(runs).group_by("date").agg(pl.col("alarm").mean()).sort("date")
    for back, share in enumerate(shares["alarm"].reverse()):
        print(f"   {back} weeks back: {share:.2%}")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    checks = {"1": against_farrington, "2": other_kinds, "3": with_delay}
    for number in sys.argv[1:] or checks:
        checks[number](np.random.default_rng([2026, int(number)]))
