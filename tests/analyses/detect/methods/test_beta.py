"""Melo's chart for rates."""

import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats
from scipy.special import expit, logit

import atalaia
from atalaia.analyses.detect.methods import MethodOptions
from atalaia.analyses.detect.methods.beta_glr import beta_glr
from atalaia.analyses.detect.methods.support.beta_arma import LINKS, BetaArma, fit_beta_arma
from atalaia.analyses.detect.methods.support.beta_evidence import Evidence
from atalaia.core.periods import Period

PUBLISHED = {
    "brasilia": ("humidity", "10,18", "1,13", "2018-07-01", 193.2053),
    "itaparica": ("reservoir", "1,3", "12,19,24", "2023-01-01", 240.3971),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_estimates_equal_the_published(shared, cli, tmp_path, name):
    subject, ar, ma, until, height = PUBLISHED[name]
    source, files = shared / f"rates/{name}_{subject}.csv", [tmp_path / "a.csv", tmp_path / "b.csv"]
    covariates = [f"--covariate={column}" for column in pl.read_csv(source, n_rows=1).columns[2:]]
    done = cli(
        *("detect", source, "--rate=rate", "--ar", ar, "--ma", ma, "--train-until", until),
        *("--coefficients", files[0], "--diagnostics", files[1], *covariates),
    )
    assert done.code == 0, done.err
    theirs = pl.read_csv(shared / f"rates/{name}_published_fit.csv")
    both = theirs.join(pl.read_csv(files[0]), "term", suffix="_ours")
    assert both.height == theirs.height
    for column in {"estimate", "std_error"} & set(theirs.columns):
        np.testing.assert_allclose(both[f"{column}_ours"], both[column], atol=1e-3)
    assert pl.read_csv(files[1])["log_likelihood"].item() == pytest.approx(height, abs=1e-3)


def plain_likelihood(rates, x, terms, link, on_link_scale, rise=0.0, since=0):
    """Of each rate, under ARMA(1, 1) with one covariate, by a loop."""
    alpha, ar, ma, slope, precision = terms
    heights, error, last = [], 0.0, link.of(rates[0]) - slope * x[0]
    for t in range(1, len(rates)):
        predictor = alpha + slope * x[t] + ar * last + ma * error + rise * (t >= since)
        mean = link.rate(predictor)
        if np.isnan(rates[t]):
            last, error = predictor - slope * x[t], 0.0
            continue
        heights.append((rates[t], mean * precision, (1 - mean) * precision))
        last = link.of(rates[t]) - slope * x[t]
        error = link.of(rates[t]) - predictor if on_link_scale else rates[t] - mean
    return stats.beta.logpdf(*np.transpose(heights)).sum()


def simulate(rng, series, length, level, precision, rise_from=None):
    """AR(1) of 0.5 on the logit scale. The rise is of 0.6."""
    rates = np.full((series, length), level)
    for t in range(1, length):
        mean = expit(
            (logit(level) + logit(rates[:, t - 1])) / 2 + 0.6 * (t >= (rise_from or length))
        )
        rates[:, t] = rng.beta(mean * precision, (1 - mean) * precision)
    return rates


@pytest.mark.parametrize("on_link_scale", [True, False])
@pytest.mark.parametrize("link", LINKS)
def test_the_fit_is_a_maximum_of_a_plain_likelihood(rng, link, on_link_scale):
    rates, x = simulate(rng, 1, 120, 0.3, 40), rng.normal(size=120)
    rates[0, [30, 31, 77]] = np.nan
    model = BetaArma((1,), (1,), LINKS[link], on_link_scale)
    fit = fit_beta_arma(model, rates, x[None, :, None], np.ones((1, 4), dtype=bool))
    terms = np.append(fit.coefficients[0], fit.precision)

    def height(terms):
        return plain_likelihood(rates[0], x, terms, LINKS[link], on_link_scale)

    assert fit.converged[0]
    assert fit.log_likelihood[0] == pytest.approx(height(terms))
    slopes = [(height(terms + step) - height(terms - step)) / 2e-5 for step in 1e-5 * np.eye(5)]
    np.testing.assert_allclose(slopes, 0, atol=0.02)


def test_the_statistic_is_the_likelihood_ratio_at_the_best_rise(rng):
    rates, x = simulate(rng, 1, 100, 0.2, 80, rise_from=96), rng.normal(size=(1, 100, 1))
    model = BetaArma((1,), (1,), LINKS["logit"], True)
    fit = fit_beta_arma(model, rates[:, :90], x[:, :90], np.ones((1, 4), dtype=bool))
    fit.coefficients[0, 2] = 0.4  # so that the rise feeds back
    predictor = model.run(fit.coefficients, rates, x)[0]
    evidence = Evidence(model, fit, rates[:, 90:], predictor[:, 90:], np.array([[0.2]]))
    ratios, rises = evidence.at_best_rise()
    terms = np.append(fit.coefficients[0], fit.precision)

    def depth(rise):
        return -plain_likelihood(rates[0], x[0, :, 0], terms, model.link, True, rise, 96)

    best = optimize.minimize_scalar(depth, bounds=(0, 3))
    assert ratios[0, -1, 3] == pytest.approx(depth(0) - best.fun, rel=0.01)
    assert rises[0, -1, 3] == pytest.approx(best.x, rel=0.02)


def test_the_limit_is_calibrated_and_a_rise_is_dated_and_sized(rng, task):
    rates = simulate(rng, 16, 256, 0.001, 4e4, rise_from=250)
    given = task(rates, 100, Period.MONTH, train_end=100, options=MethodOptions(ar=(1,)))
    found = beta_glr(given, 0.03)
    assert 0.015 < found.alarm[:, :150].mean() < 0.045
    np.testing.assert_array_equal(found.alarm, given.judged > found.upper)
    first = np.arange(16), 150 + found.alarm[:, 150:].argmax(axis=1)
    assert found.alarm[first].all()
    assert np.median(first[1] - found.age[first]) == 150
    assert np.median(found.ratio[first]) == pytest.approx(np.exp(0.6), rel=0.15)


def test_manaus_malaria(shared):
    table = atalaia.detect(
        shared / "outbreak/brazil_admissions_monthly.csv",
        where={"disease": "malaria", "place": "Manaus"},
        population="population",
        method="beta-glr",
    )
    assert set(table["status"]) == {"ok"}
    assert table["observed"].mean() == pytest.approx(table["expected"].mean(), rel=0.25)


def test_series_that_a_beta_cannot_fit_get_a_status(rng, weekly):
    some_zeros = rng.poisson(3, 100)
    table = weekly(
        constant=np.full(100, 7),
        few=some_zeros,
        rare=rng.poisson(0.3, 100),
        young=np.where(np.arange(100) < 70, np.nan, 9),
    ).with_columns(population=1000)
    found = atalaia.detect(
        table, by="place", population="population", method="beta-glr", start=table["date"][80]
    )
    assert (some_zeros == 0).any()
    assert found.select("place", "status", pl.col("alarm").is_null()).unique(
        maintain_order=True
    ).rows() == [
        ("constant", "not-converged", True),
        ("few", "ok", False),
        ("rare", "too-many-zeros", True),
        ("young", "too-little-history", True),
    ]


def test_epidemic_rates_get_a_limit_that_can_be_passed(shared):
    """Simulated from this fit, most runs sink to nothing, and must not set the limit."""
    found = atalaia.detect(
        shared / "outbreak/foz_do_iguacu_dengue_weekly.csv",
        population="population",
        method="beta-glr",
        start="2018-01-01",
    )
    assert set(found["status"]) == {"ok"}
    assert {2020, 2022} <= set(found.filter("alarm")["date"].dt.year())
    assert not found.filter(pl.col("observed") < 1e-4)["alarm"].any()


def test_a_table_of_rates_is_told_which_option_it_needs(rng, weekly):
    table = weekly(a=rng.uniform(0.2, 0.4, 60)).rename({"count": "share"}).with_columns(rain=1.5)
    with pytest.raises(atalaia.InputError, match="--rate COL"):
        atalaia.detect(table, method="beta-glr")


@pytest.mark.parametrize(
    ("name", "cause"),
    [(".", "keeps only counts"), ("a" * 300 + ".csv", "Check the path")],
    ids=["folder", "overlong"],
)
def test_rates_from_a_path_that_is_no_table_get_a_clear_error(tmp_path, name, cause):
    with pytest.raises(atalaia.InputError, match=cause):
        atalaia.detect(tmp_path / name, rate="share")
