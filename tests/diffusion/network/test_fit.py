import numpy as np
import pytest

from diffusion.network.data import Curve
from diffusion.network.estimates import quantities
from diffusion.network.fit import estimate_noise, fit_networks
from diffusion.network.forecast import forecast
from diffusion.network.graph import Graph
from diffusion.network.priors import Fixed
from diffusion.network.simulate import adopters_per_period, adoption_times
from diffusion.network.summary import failed_conditions
from diffusion.scoring import coverage
from tests.diffusion.network.cascades import planted_cascade


@pytest.fixture
def planted():
    return planted_cascade()


def fit(values, **fixed):
    return fit_networks(Curve.from_values(values), Fixed(**fixed), np.random.default_rng(0), 200)


def holds(draws, truth):
    return np.quantile(draws, 0.005) <= truth <= np.quantile(draws, 0.995)


def bell(periods=80, peak=30, width=8, height=1000):
    return np.round(height * np.exp(-0.5 * ((np.arange(periods) - peak) / width) ** 2)) + 1


@pytest.mark.parametrize(
    ("family", "draw"),
    [
        ("gaussian", lambda rng: rng.poisson(6, 60_000)),
        ("uniform", lambda rng: rng.integers(2, 26, 60_000)),
        ("scale-free", lambda rng: np.minimum(3 * (1 + rng.pareto(1.5, 60_000)), 400).astype(int)),
    ],
)
def test_a_planted_network_is_recovered(family, draw):
    rng = np.random.default_rng(2)
    graph = Graph.configuration_model(draw(rng), rng)
    fitted = fit(adopters_per_period(adoption_times(graph, 0.002, 0.25 / graph.degrees.mean(), rng), 70))
    draws = quantities(fitted, rng)
    assert fitted.family_weights()[family] > 0.5
    assert np.median(draws["contagion"]) == pytest.approx(0.25, rel=0.1)
    assert holds(draws["p"], 0.002)
    assert holds(draws["mean_degree"], graph.degrees.mean())

    tempered = fitted.tempered(0.5).family_weights()
    assert tempered[family] == pytest.approx(0.5)
    assert sum(tempered.values()) == pytest.approx(1)


def test_known_values_pin_down_q_and_cap_the_forecast(planted):
    fitted = fit(planted.counts[:30], mean_degree=planted.mean_degree, market=planted.people)
    rng = np.random.default_rng(0)
    assert np.median(quantities(fitted, rng)["q"]) == pytest.approx(
        planted.contagion / planted.mean_degree, rel=0.1
    )
    assert forecast(fitted, 400, rng, 100).adopters.sum(axis=1).max() <= planted.people - fitted.curve.total


def test_gaps_and_a_launch_burst_do_not_distort_the_fit(planted):
    rng = np.random.default_rng(3)
    times = adoption_times(
        planted.graph, planted.p, planted.contagion / planted.mean_degree, rng, initial_adopters=2000
    )
    counts = adopters_per_period(times, 50).astype(float)
    total = counts.sum()
    counts[[12, 13, 14, 30]] = np.nan, np.nan, -5, np.nan
    fitted = fit(counts)
    assert fitted.curve.initial_adopters == pytest.approx(2000, rel=0.3)
    assert fitted.curve.total == pytest.approx(total, rel=0.01)
    assert np.median(quantities(fitted, rng)["contagion"]) == pytest.approx(planted.contagion, rel=0.15)


def test_a_very_long_curve_is_fitted_in_cells_at_its_own_rates(planted):
    counts = adopters_per_period(planted.times * 20, 1400)
    fitted = fit(counts, mean_degree=planted.mean_degree)
    assert len(fitted.curve.counts) <= 200
    assert fitted.curve.counts.sum() == counts.sum()
    contagion = quantities(fitted, np.random.default_rng(0))["contagion"]
    assert np.median(contagion) == pytest.approx(planted.contagion / 20, rel=0.1)


def test_ranges_hold_on_a_curve_that_drifts_from_the_model(planted):
    rng = np.random.default_rng(4)
    counts = rng.poisson(planted.counts * np.exp(0.3 * np.sin(np.arange(70) / 3)))
    fitted = fit(counts[:40])
    low, high = np.quantile(forecast(fitted, 30, rng).adopters, [0.025, 0.975], axis=0)
    assert fitted.noise.is_autocorrelated
    assert coverage(counts[40:], low, high) >= 0.9


@pytest.mark.parametrize(("constant", "extra_cv"), [(1, 0), (6, 0), (1, 0.1)])
def test_overdispersion_is_measured(constant, extra_cv):
    expected = np.geomspace(5, 5000, 400)
    truth = constant + extra_cv**2 * expected
    residuals = np.random.default_rng(0).normal(0, np.sqrt(truth))
    noise = estimate_noise(residuals, np.zeros(400), expected, np.ones(400, bool))
    assert noise.dispersion == pytest.approx(truth, rel=0.35)
    assert noise.autocorrelation < 0.15


@pytest.mark.parametrize(
    ("values", "is_index", "r2", "words"),
    [
        (bell(width=4) + bell(peak=60, width=4), False, 0.95, "2 separate peaks"),
        (bell()[30:], False, 0.95, "starts at or near its peak"),
        (bell(peak=78), False, 0.95, "not clearly passed its peak"),
        (bell()[::3], False, 0.95, "only 27 points"),
        (bell(width=1, height=90_000), False, 0.95, "within 5 periods"),
        (bell(height=40), False, 0.95, "several thousand"),
        (bell(height=99), True, 0.95, "an index"),
        (bell(), False, 0.7, "No network family fits"),
    ],
)
def test_each_failed_condition_is_named_alone(values, is_index, r2, words):
    [sentence] = failed_conditions(Curve.from_values(values, is_index), r2)
    assert words in sentence


def test_a_noisy_single_peak_meets_the_conditions():
    values = np.random.default_rng(0).poisson(bell() * np.random.default_rng(1).gamma(25, 0.04, 80))
    assert failed_conditions(Curve.from_values(values), 0.95) == []
