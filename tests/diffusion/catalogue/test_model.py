"""The equations and the inference, against brute-force versions."""

import numpy as np
import pytest
from scipy import integrate, stats

from diffusion.catalogue import priors
from diffusion.catalogue.calibration import Calibration, widened
from diffusion.catalogue.curves import SUCCESSORS, Observed, fit_population, laplace, pseudo_observations
from diffusion.catalogue.hierarchy import Posterior, learn_variances
from diffusion.catalogue.model import KNOTS, Noise, expected_sales
from diffusion.catalogue.predict import own_sales, posterior_draws


@pytest.mark.parametrize(("p", "q", "peak"), [(0.02, 0.6, 6), (0.5, 0.1, 1), (0.8, -0.7, 1)])
def test_the_curve_solves_the_bass_equation(p, q, peak):
    edges, unit = np.arange(13) - 0.25, 12 * priors.TIME_UNIT
    solved = integrate.solve_ivp(
        lambda _, f: (p + q * f) * (1 - f), (0, 12), [0.0], t_eval=edges.clip(0), rtol=1e-10, atol=1e-12
    ).y[0]
    sales = expected_sales(np.log([500, p * unit, (p + q) * unit]), edges, np.zeros(12))
    assert sales == pytest.approx(500 * np.diff(solved) / solved[-1], rel=1e-5)
    assert (sales / np.diff(edges.clip(0))).argmax() + 1 == peak


def test_the_errors_likelihood_is_that_of_an_ar1_with_a_gap():
    noise, known = Noise(np.ones(KNOTS), 0.6), np.array([True, True, False, True])
    errors = np.array([0.3, -1.0, 9.0, 0.5])
    innovations = np.array([0.3, (-1.0 - 0.6 * 0.3) / 0.8, 0.5])
    density = stats.t(priors.NU).logpdf
    assert noise.log_likelihood(errors, known) == pytest.approx(np.sum(density(innovations) - density(0)))


def test_the_process_is_the_bayesian_regression_and_leaves_a_launch_out():
    rng = np.random.default_rng(0)
    x, y, noise = rng.normal(size=(30, 4)), rng.normal(size=30), rng.uniform(0.2, 1, 30)
    posterior = Posterior.of(0.7 * x @ x.T, np.arange(30), y, noise)

    def ridge(rows):
        return np.linalg.solve(
            x[rows].T / noise[rows] @ x[rows] + np.eye(4) / 0.7, x[rows].T @ (y / noise)[rows]
        )

    assert 0.7 * x.T @ posterior.solve(y) == pytest.approx(ridge(np.arange(30)))
    without = ridge(np.arange(30) != 7)
    assert 0.7 * x.T @ posterior.solve(y, without=7) == pytest.approx(without)
    assert posterior.leave_one_out_means(0.7 * x @ x.T)[7] == pytest.approx(x[7] @ without)


def test_useless_evidence_is_shrunk_away():
    rng = np.random.default_rng(1)
    useful, useless = rng.normal(size=(2, 300, 20)) / np.sqrt(20)
    y = useful @ rng.normal(size=20) + rng.normal(0, 0.5, 300)
    kernels = [useful @ useful.T, useless @ useless.T]
    learned = learn_variances(kernels, np.array([0.03, 0.03]), y, np.zeros(300), y.var())
    assert learned.effects[0] > 0.4 > 0.02 > learned.effects[1]
    assert learned.residual == pytest.approx(0.25, rel=0.2)


def test_the_curves_recover_what_was_planted(simulated):
    catalogue, rows = simulated.catalogue(), np.arange(90)
    population = fit_population(catalogue, rows, 10_000, 16)
    observed = Observed.of(catalogue, rows, 10_000, population)
    fitted = laplace(observed, population, population.mean, population.covariance)
    assert np.corrcoef(fitted.mode[:, 0], np.log(simulated.truth["size"]))[0, 1] > 0.97
    peaks = fitted.expected.argmax(axis=1)
    assert peaks[simulated.launches["category"] == "watch"].max() <= 1
    assert np.median(peaks[simulated.launches["category"] == "doorbell"]) >= 3
    assert population.gamma[SUCCESSORS] < -0.5
    # December against October and February. A slower swing is the hierarchy's to tell from launches' sizes.
    terms, _ = catalogue.calendar.season_terms(np.array([40, 48, 56]))
    assert terms @ population.gamma[: terms.shape[1]] @ [-0.5, 1, -0.5] == pytest.approx(0.29, abs=0.12)

    young = Observed.of(catalogue, rows[-1:], catalogue.first_periods[-1] + 1, population)
    assert (
        pseudo_observations(young, population)[1][0, 0]
        > 3 * pseudo_observations(observed, population)[1][-1, 0]
    )


def test_the_update_matches_weighting_the_priors_draws(forecast_of):
    forecast = forecast_of(30, days=-15)
    fit, observed = forecast.fit, own_sales(forecast.catalogue, forecast.origin, forecast.fit)
    noise, curve = fit.population.noise, laplace(observed, fit.population, fit.mean, fit.covariance).expected
    theta = np.random.default_rng(0).multivariate_normal(fit.mean, fit.covariance, 100_000)
    expected = expected_sales(theta, observed.edges, observed.log_factors(fit.population))
    errors = observed.residuals(expected, observed.offset(curve)) / noise.sigma(curve)
    weights = np.exp(noise.log_likelihood(errors, observed.known))
    ahead = slice(forecast.age + 1, forecast.age + 10)
    brute = np.quantile(
        expected[:, ahead].sum(axis=1), [0.1, 0.5, 0.9], weights=weights, method="inverted_cdf"
    )
    paths = expected_sales(
        posterior_draws(observed, fit, 0), observed.edges, observed.log_factors(fit.population)
    )
    assert np.quantile(paths[:, ahead].sum(axis=1), [0.1, 0.5, 0.9]) == pytest.approx(brute, rel=0.05)


def test_ranges_are_corrected_for_small_and_large_launches():
    rng = np.random.default_rng(2)
    sizes = rng.normal(10, 1, 200)
    errors = rng.normal(0, 1.5 / 1.2816, 200) * np.exp(-0.3 * (sizes - 10))
    correction = Calibration.fit(errors, sizes)
    held = np.abs(errors) < [correction.factor(size) for size in np.exp(sizes)]
    assert [held[sizes < 10].mean(), held[sizes > 10].mean()] == pytest.approx([0.8, 0.8], abs=0.07)
    assert Calibration.fit(errors[:0], sizes[:0]).factor(5.0) == 1

    draws = np.exp(rng.normal(size=(1001, 3)))
    before, after = (np.log(paths.sum(axis=1)) for paths in (draws, widened(draws, 2.0, 0.0)))
    assert (np.median(after), after.std()) == pytest.approx((np.median(before), 2 * before.std()))
