"""Melo's (2016) chart for rates: a generalised likelihood ratio on a beta-ARMA model."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, ndtri

from atalaia.analyses.detect.methods import (
    AlarmStatus,
    Columns,
    MethodOptions,
    Result,
    Task,
    cycle_of,
)
from atalaia.analyses.detect.methods.support.beta_arma import (
    LINKS,
    BetaArma,
    BetaFit,
    fit_beta_arma,
)
from atalaia.analyses.detect.methods.support.beta_evidence import Evidence
from atalaia.analyses.detect.methods.support.calibration import (
    calibrate,
    calibrated_method,
    periods_to_simulate,
    run_chart,
)
from atalaia.analyses.detect.methods.support.exploration import lilliefors, ljung_box
from atalaia.core.arrays import Flags, Floats
from atalaia.core.notes import Message
from atalaia.core.periods import Period

# All by judgement.
_TRAINING = dict.fromkeys(Period, 156) | {Period.DAY: 365, Period.MONTH: 60, Period.YEAR: 30}
_MOST_ZEROS = 0.25  # the share of the training rates that may be 0 or 1
_FEWEST, _FEWEST_PER_TERM = 20, 3  # known periods
_SIMULATED_LENGTH = 48  # periods in each run that sets the limit
_MOST_CLIPPED = 0.25  # the chance of a draw under the floor, in a simulated period that counts
_WILD = 25.0  # a limit that shows the model to be too unstable to notice anything
_ORDERS = [((), ()), ((1,), ()), ((1, 2), ()), ((), (1,)), ((1,), (1,))]  # the AR and MA lags tried


@dataclass(frozen=True)
class BetaModels:
    """One for each series. A series that could not be fitted has NaN coefficients."""

    model: BetaArma
    fit: BetaFit
    free: Flags  # [series, term]
    rates: Floats  # [series, period], with no zero or one
    covariates: Floats
    faults: dict[AlarmStatus, Flags]

    def estimates(self, covariates: tuple[str, ...]) -> Columns:
        lags = [f"{kind}{lag}" for kind in ("ar", "ma") for lag in getattr(self.model, kind)]
        terms, fit = np.array(["alpha", *lags, *covariates, "precision"]), self.fit
        errors = np.sqrt(np.einsum("sii->si", fit.covariance))
        errors[:, -1] *= fit.precision
        cells = np.nonzero(np.pad(self.free, ((0, 0), (0, 1)), constant_values=True))
        return {
            "series": cells[0],
            "term": terms[cells[1]],
            "estimate": np.column_stack([fit.coefficients, fit.precision])[cells],
            "std_error": errors[cells],
        }


def fit_rates(task: Task, end: int) -> BetaModels:
    """To the periods before `end`."""
    covariates = np.zeros((*task.observed.shape, 0)) if task.covariates is None else task.covariates
    model, candidates = _candidates(task.options, cycle_of(task.period), end, covariates.shape[2])
    rates, at_edge = _inside(task, end)
    rates[np.isnan(covariates).any(axis=2)] = np.nan
    past = np.where(np.isnan(task.history), np.nan, rates)[:, :end]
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
    return BetaModels(model, fit, free, rates, covariates, faults)


def _candidates(options: MethodOptions, cycle: int, end: int, extra: int) -> tuple[BetaArma, Flags]:
    """A model with every lag that may be chosen, and the terms of each choice. AIC chooses."""
    orders: list[tuple[tuple[int, ...], tuple[int, ...]]] = [(options.ar or (), options.ma or ())]
    if options.ar is None and options.ma is None:
        seasonal = [((1, cycle), ()), ((1, 2, cycle), ())]
        orders = _ORDERS + seasonal * (cycle > 2 and end >= max(5 * cycle, 60))
    ar, ma = (tuple(sorted({lag for order in orders for lag in order[side]})) for side in (0, 1))
    masks = [
        [True, *(lag in own_ar for lag in ar), *(lag in own_ma for lag in ma), *[True] * extra]
        for own_ar, own_ma in orders
    ]
    link, on_link_scale = LINKS[options.link or "logit"], options.ma_scale != "response"
    return BetaArma(ar, ma, link, on_link_scale), np.array(masks)


def _inside(task: Task, end: int) -> tuple[Floats, Flags]:
    """A zero becomes half a case, or half the lowest rate of the training span; a one, likewise."""
    rates, past = task.observed, task.history[:, :end]
    low, high = (
        np.where(room > 0, room, 1).min(axis=1, keepdims=True, initial=1) / 2
        if task.population is None
        else 0.5 / task.population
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


def beta_glr(task: Task, alpha: float) -> Result:
    """`task` has rates, and a training span."""
    found, end, seed = Result(task, "beta-glr"), task.train_end or 0, task.options.seed
    models = fit_rates(task, end)
    model, covariates = models.model, models.covariates
    found.coefficients = models.estimates(task.options.covariate)
    for status, where in models.faults.items():
        found.mark(status, where[:, None])
    found.mark(AlarmStatus.MISSING, np.isnan(covariates[:, task.first :]).sum(axis=2) > 0)
    rows = np.flatnonzero(models.fit.converged)
    if not len(rows):
        return found
    fit, rates = models.fit.of(rows), models.rates[rows]
    covariates = np.nan_to_num(covariates[rows])
    predictor, _ = model.run(fit.coefficients, rates, covariates)
    mean, later = model.link.rate(predictor), np.s_[:, task.first :]

    limits = np.array(
        [
            _limit(model, fit.of(own), rates[own, :end], covariates[own, :end], alpha, seed)
            for own in np.arange(len(rows))[:, None]
        ]
    )
    is_wild = np.isin(np.arange(len(found.rank)), rows[limits > _WILD])
    found.mark(AlarmStatus.NOT_CONVERGED, is_wild[:, None])
    typical = np.nanmedian(mean[:, :end], axis=1, keepdims=True)
    weighed = Evidence(model, fit, rates[later], predictor[later], typical)
    evidence, rise = weighed.at_best_rise()
    statistic, age, found.alarm[rows] = run_chart(evidence, limits)
    found.upper[rows] = weighed.highest_quiet_rates(limits, found.alarm[rows])
    found.upper[is_wild] = np.nan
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
        "normality_p": lilliefors(residuals),
        "autocorrelation_p": ljung_box(residuals, lags),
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
    predictor, _ = model.run(np.repeat(fit.coefficients, runs, axis=0), simulated, covariates)
    later = np.s_[:, model.order :]
    # A run can sink to the floor and stay there, where each clipped draw would pass for a rise.
    mean = model.link.rate(predictor[later])
    afloat = betainc(mean * fit.precision, (1 - mean) * fit.precision, floor) < _MOST_CLIPPED
    simulated, periods = np.where(afloat, simulated[later], np.nan), max(afloat.sum(), 1)
    evidence, _ = Evidence(model, fit, simulated, predictor[later], typical).at_best_rise()
    return calibrate(
        lambda limit: run_chart(evidence, np.full(runs, limit))[2].sum() / periods, alpha
    )


def _coefficients(task: Task) -> Columns:
    return fit_rates(task, len(task.timeline)).estimates(task.options.covariate)


METHODS = {
    "beta-glr": calibrated_method(
        beta_glr,
        Message("detect.about_beta_glr"),
        takes_counts=False,
        takes_rates=True,
        options=("covariate", "ar", "ma", "link", "ma_scale"),
        training=_TRAINING,
        coefficients=_coefficients,
    )
}
