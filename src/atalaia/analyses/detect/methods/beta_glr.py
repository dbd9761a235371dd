"""Melo's chart for rates: a generalised likelihood ratio on a beta-ARMA model."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, ndtri

from atalaia.analyses.detect.methods import checks
from atalaia.analyses.detect.methods.beta_arma import BetaArma, BetaFit, fit_beta_arma
from atalaia.analyses.detect.methods.beta_evidence import Evidence
from atalaia.analyses.detect.methods.change import calibrate, periods_to_simulate, run_chart
from atalaia.analyses.detect.methods.links import LINKS
from atalaia.analyses.detect.methods.status import AlarmStatus
from atalaia.analyses.detect.methods.watch import Findings, Watch, cycle_of
from atalaia.core.arrays import Flags, Floats

_MOST_ZEROS = 0.25
_FEWEST, _FEWEST_PER_TERM = 20, 3
_SIMULATED_LENGTH = 48
_MOST_CLIPPED = 0.25  # the chance of a draw under the floor, in a simulated period that counts
_WILD = 25.0  # a limit that shows the model to be too unstable to notice anything
_ORDERS = [((), ()), ((1,), ()), ((1, 2), ()), ((), (1,)), ((1,), (1,))]


@dataclass(frozen=True)
class BetaOptions:
    ar: tuple[int, ...] | None = None  # with neither, the lags are chosen by AIC
    ma: tuple[int, ...] | None = None
    link: str = "logit"
    on_link_scale: bool = True
    seed: int = 0


@dataclass(frozen=True)
class BetaModels:
    """One for each series. A series that could not be fitted has NaN coefficients."""

    model: BetaArma
    fit: BetaFit
    free: Flags  # [series, term]
    rates: Floats  # [series, period], with no zero or one
    faults: dict[AlarmStatus, Flags]


def fit_rates(watch: Watch, covariates: Floats, end: int, options: BetaOptions) -> BetaModels:
    """To the periods before `end`. `covariates` is [series, period, covariate]."""
    model, candidates = _candidates(options, cycle_of(watch.period), end, covariates.shape[2])
    rates, at_edge = _inside(watch, end)
    rates[np.isnan(covariates).any(axis=2)] = np.nan
    past = np.where(np.isnan(watch.history), np.nan, rates)[:, :end]
    held = np.isfinite(past[:, model.order :]).sum(axis=1)
    short = held < max(_FEWEST, _FEWEST_PER_TERM * (candidates.sum(axis=1).max() + 1))
    sparse = at_edge[:, :end].sum(axis=1) > _MOST_ZEROS * np.isfinite(past).sum(axis=1)
    varies = np.fmax.reduce(past, axis=1, initial=0) > np.fmin.reduce(past, axis=1, initial=1)
    rows = np.flatnonzero(~short & ~sparse & varies)

    count, terms = len(rates), candidates.shape[1]
    shapes = (count, terms), count, (count, terms + 1, terms + 1), count
    fit = BetaFit(*(np.full(shape, np.nan) for shape in shapes), np.zeros(count, dtype=bool))  # type: ignore[call-arg]
    free = np.tile(candidates[0], (count, 1))
    for some in np.array_split(rows, len(rows) // 100 + 1) if len(rows) else ():
        each, masks = np.repeat(some, len(candidates)), np.tile(candidates, (len(some), 1))
        fits = fit_beta_arma(model, past[each], np.nan_to_num(covariates[each, :end]), masks)
        # With any other MA terms, the errors would grow without bound as monitoring goes on.
        is_invertible = _dies_out(model.ma, -model.split(fits.coefficients)[2])
        sound = fits.converged & (is_invertible | (not model.on_link_scale))
        aic = np.where(sound, masks.sum(axis=1) - fits.log_likelihood, np.inf)
        chosen = np.arange(len(some)) * len(candidates) + aic.reshape(len(some), -1).argmin(axis=1)
        some, chosen = some[sound[chosen]], chosen[sound[chosen]]
        free[some] = masks[chosen]
        for name, values in vars(fits.of(chosen)).items():
            getattr(fit, name)[some] = values
    faults = {
        AlarmStatus.TOO_LITTLE_HISTORY: short,
        AlarmStatus.TOO_MANY_ZEROS: sparse & ~short,
        AlarmStatus.NOT_CONVERGED: ~fit.converged & ~sparse & ~short,
    }
    return BetaModels(model, fit, free, rates, faults)


def _candidates(options: BetaOptions, cycle: int, end: int, extra: int) -> tuple[BetaArma, Flags]:
    """A model with every lag that may be chosen, and the terms of each choice."""
    orders: list[tuple[tuple[int, ...], tuple[int, ...]]] = [(options.ar or (), options.ma or ())]
    if options.ar is None and options.ma is None:
        seasonal = [((1, cycle), ()), ((1, 2, cycle), ())]
        orders = _ORDERS + seasonal * (cycle > 2 and end >= max(5 * cycle, 60))
    ar, ma = (tuple(sorted({lag for order in orders for lag in order[side]})) for side in (0, 1))
    masks = [
        [True, *(lag in own_ar for lag in ar), *(lag in own_ma for lag in ma), *[True] * extra]
        for own_ar, own_ma in orders
    ]
    return BetaArma(ar, ma, LINKS[options.link], options.on_link_scale), np.array(masks)


def _inside(watch: Watch, end: int) -> tuple[Floats, Flags]:
    """A zero becomes half a case, or half the lowest rate of the training span; a one, likewise."""
    rates, past = watch.observed, watch.history[:, :end]
    low, high = (
        np.where(room > 0, room, 1).min(axis=1, keepdims=True, initial=1) / 2
        if watch.population is None
        else 0.5 / watch.population
        for room in (past, 1 - past)
    )
    inside = np.where(rates <= 0, low, np.where(rates >= 1, 1 - high, rates))
    return inside, (rates <= 0) | (rates >= 1)


def _dies_out(lags: tuple[int, ...], terms: Floats) -> Flags:
    """Whether a recursion with these [series, lag] terms forgets its past."""
    if not lags:
        return np.ones(len(terms), dtype=bool)
    companion = np.tile(np.eye(max(lags), k=-1), (len(terms), 1, 1))
    companion[:, 0, np.array(lags) - 1] = np.nan_to_num(terms)
    return np.asarray(np.abs(np.linalg.eigvals(companion)).max(axis=1) < 1)


def beta_glr(
    watch: Watch, alpha: float, covariates: Floats, models: BetaModels, seed: int
) -> Findings:
    """`watch` has rates, and a training span."""
    found, model, end = Findings.blank(watch, "beta-glr"), models.model, watch.train_end
    for status, where in models.faults.items():
        found.mark(status, where[:, None])
    found.mark(AlarmStatus.MISSING, np.isnan(covariates[:, watch.first :]).sum(axis=2) > 0)
    rows = np.flatnonzero(models.fit.converged)
    if not len(rows):
        return found
    fit, rates, covariates = (
        models.fit.of(rows),
        models.rates[rows],
        np.nan_to_num(covariates[rows]),
    )
    predictor = model.run(fit.coefficients, rates, covariates).predictor
    mean, later = model.link.rate(predictor), np.s_[:, watch.first :]

    limits = np.array(
        [
            _limit(model, fit.of(own), rates[own, :end], covariates[own, :end], alpha, seed)
            for own in np.arange(len(rows))[:, None]
        ]
    )
    found.mark(
        AlarmStatus.NOT_CONVERGED,
        np.isin(np.arange(len(found.rank)), rows[limits > _WILD])[:, None],
    )
    typical = np.nanmedian(mean[:, :end], axis=1, keepdims=True)
    weighed = Evidence(model, fit, rates[later], predictor[later], typical)
    evidence, rise = weighed.at_best_rise()
    statistic, age, found.alarm[rows] = run_chart(evidence, limits)
    found.upper[rows] = weighed.highest_quiet_rates(limits, found.alarm[rows])
    found.upper[rows[limits > _WILD]] = np.nan
    found.expected[rows], found.age[rows] = mean[later], age
    found.statistic[rows] = np.where(np.isnan(rates[later]), np.nan, statistic)
    found.ratio[rows] = np.exp(np.take_along_axis(rise, age[..., None], 2)[..., 0])

    precision = fit.precision[:, None]
    below = betainc(mean * precision, (1 - mean) * precision, rates)[:, model.order : end]
    residuals = ndtri(np.clip(below, 1e-12, 1 - 1e-12))
    lags = models.free[rows, 1 : 1 + len(model.ar) + len(model.ma)].sum(axis=1)
    facts = {
        "periods": np.isfinite(residuals).sum(axis=1),
        "limit": limits,
        "log_likelihood": fit.log_likelihood,
        "aic": 2 * (models.free[rows].sum(axis=1) + 1 - fit.log_likelihood),
        "normality_p": checks.lilliefors(residuals),
        "autocorrelation_p": checks.ljung_box(residuals, lags),
    }
    for name, values in facts.items():
        found.diagnostics[name] = np.full(len(models.rates), np.nan)
        found.diagnostics[name][rows] = values
    return found


def _limit(
    model: BetaArma, fit: BetaFit, rates: Floats, covariates: Floats, alpha: float, seed: int
) -> float:
    """For one series. Each run draws its true coefficients, so the limit allows for their error."""
    rng, terms = np.random.default_rng(seed), int((np.diag(fit.covariance[0]) > 0).sum())
    held = int(np.isfinite(rates[0, model.order :]).sum())
    length = min(_SIMULATED_LENGTH, rates.shape[1] - model.order)
    runs = periods_to_simulate(alpha) // length
    drawn = rng.multivariate_normal(
        np.zeros(fit.covariance.shape[1]), fit.covariance[0], runs, check_valid="ignore"
    )
    precision = fit.precision * np.exp(drawn[:, -1]) * (held - terms) / held
    truths = fit.coefficients + drawn[:, :-1]
    truths[~_dies_out(model.ar, model.split(truths)[1])] = fit.coefficients

    def draw(mean: Floats) -> Floats:
        return np.clip(rng.beta(mean * precision, (1 - mean) * precision), floor, 1 - 1e-9)

    span = np.s_[:, -length - model.order :]
    floor = np.nanmin(rates) / 10  # a drawn rate near zero would drag the next ones to it
    simulated, covariates = (np.repeat(each[span], runs, axis=0) for each in (rates, covariates))
    typical = np.nanmedian(rates, axis=1, keepdims=True)
    simulated = np.where(np.isnan(simulated), typical, simulated)
    simulated[:, model.order :] = np.nan
    model.run(truths, simulated, covariates, draw=draw)
    predictor = model.run(
        np.repeat(fit.coefficients, runs, axis=0), simulated, covariates
    ).predictor
    later = np.s_[:, model.order :]
    # A run can sink to the floor and stay there, where each clipped draw would pass for a rise.
    mean = model.link.rate(predictor[later])
    afloat = betainc(mean * fit.precision, (1 - mean) * fit.precision, floor) < _MOST_CLIPPED
    simulated, periods = np.where(afloat, simulated[later], np.nan), max(afloat.sum(), 1)
    evidence, _ = Evidence(model, fit, simulated, predictor[later], typical).at_best_rise()
    return calibrate(
        lambda limit: run_chart(evidence, np.full(runs, limit))[2].sum() / periods, alpha
    )
