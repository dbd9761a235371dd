"""What repeats: the shape of the year, and the pattern of the week."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from atalaia.core.arrays import Floats, Ints, centred_sums, divide, mean_by, trailing_sums

# All in years.
_HALF_LIFE = 6.0  # of another year's weight
_SMOOTH = 18 / 365  # the blur of the season, which seldom comes on the same day twice
_SHARP = 2.5 / 365  # that of what does, such as Christmas
_ODD_REACH = 0.5  # on either side, over which a stretch is compared with the other years
_RUN_UP = 0.2  # before today, for which an earlier year must be known too

_PRIOR_STRENGTH = 0.5  # the part of other years' shape that recurs; worth one year of evidence
_OWN_YEAR = 1e-4  # a year's weight in its own season, which tells only where it has no other
_UNSEASONED = 0.05  # the weight of such periods, as their season is hindsight
_PATTERN_HALF_LIFE = 112  # days
_DAY_SCATTER = 0.02  # the relative variance of a day within its week, beyond Poisson's
_LEAST_FACTOR = 0.001  # of a day on which nothing ever happens


@dataclass(frozen=True)
class YearlyShape:
    """[series, period] on the log scale, future periods included. Zero where there is none."""

    smooth: Floats
    detail: Floats  # what a sharp season has beyond the smooth one
    fairness: Floats  # of each past period as a test of the season


def usual_season(logs: Floats, weights: Floats, per_year: float, steps: int) -> YearlyShape:
    """Each period's season comes from the other years, so that past errors are true ones."""
    periods = logs.shape[1]
    year = min(round(per_year), periods)
    ends = np.clip(np.arange(periods) + year // 2, year - 1, periods - 1)
    level = divide(trailing_sums(logs * weights, year), trailing_sums(weights, year))[:, ends]
    departure, known = (np.pad(each, ((0, 0), (0, steps))) for each in (logs - level, weights))

    covered = _across_years(known, per_year, _SHARP) > 0.1
    run_up = max(periods - 1 - round(_RUN_UP * per_year), 0)
    has_season = (covered[:, run_up:].mean(axis=1, keepdims=True) > 0.9) & (per_year > 1)

    def usual(trust: Floats, blur: float) -> Floats:
        sums = _across_years(np.stack([trust * departure, trust]), per_year, blur)
        return np.asarray(sums[0] / (np.abs(sums[1]) + 1e-9) * has_season)

    # A stretch that is unlike the other years, as in a pandemic, counts for less.
    trust, reach = known, max(round(_ODD_REACH * per_year), 1)
    for _ in range(2):
        misfit = known * (departure - usual(trust, _SMOOTH)) ** 2
        oddness = np.abs(divide(centred_sums(misfit, reach), centred_sums(known, reach))) + 1e-6
        typical = np.exp(mean_by(np.log(oddness), known * covered))
        trust = known / (1 + oddness / typical / 2)
    smooth, sharp = usual(trust, _SMOOTH), usual(trust, _SHARP)

    telling = np.sqrt(trust * known) * covered
    slope = divide(mean_by(smooth * departure, telling), mean_by(smooth**2, telling))
    years = (known * covered).sum(axis=1, keepdims=True) / per_year
    strength = np.clip((slope * years + _PRIOR_STRENGTH) / (years + 1), 0, 1)
    fairness = np.where(covered | ~has_season, 1, _UNSEASONED)[:, :periods]
    return YearlyShape(smooth * strength, (sharp - smooth) * covered, fairness)


def _across_years(values: Floats, per_year: float, blur: float) -> Floats:
    """For each period, a weighted sum of the values at that time of the other years."""
    periods = values.shape[-1]
    lags = np.arange(1 - periods, periods) / per_year
    years = np.round(lags)
    comb = np.exp(-0.5 * ((lags - years) / max(blur, 0.2 / per_year)) ** 2)
    comb *= np.where(years == 0, _OWN_YEAR, np.exp2(-np.abs(years) / _HALF_LIFE))
    size = next_fast_len(2 * periods, real=True)
    sums = irfft(rfft(values, size) * rfft(comb, size), size)
    return np.asarray(sums[..., periods - 1 : 2 * periods - 1])


def weekly_pattern(counts: Floats, weights: Floats, kinds: Ints) -> Floats:
    """[series, day]: the factor for each day's kind, shrunk to 1 as far as it may be chance.

    `kinds` numbers the weekdays and holidays, and goes on beyond the counts.
    """
    days = counts.shape[1]
    counts, past = np.maximum(counts, 0), kinds[:days]
    around = centred_sums(counts, 3) / 7
    ratios = divide(counts, around)
    worth = np.exp2((np.arange(days) - days) / _PATTERN_HALF_LIFE) * (centred_sums(weights, 3) == 7)
    worth *= around / (1 + _DAY_SCATTER * around)

    of_kind = past[:, None] == np.arange(kinds.max() + 1)
    sums = worth @ of_kind
    means = divide((worth * ratios) @ of_kind, sums, 1.0)
    scatter = mean_by((ratios - means[:, past]) ** 2, worth)
    noise = divide(scatter * (worth**2 @ of_kind), sums**2)
    signal = np.maximum(mean_by((means - 1) ** 2 - noise, sums), 0)
    pattern = 1 + (means - 1) * divide(signal, signal + noise)
    return np.asarray(np.maximum(pattern, _LEAST_FACTOR)[:, kinds])
