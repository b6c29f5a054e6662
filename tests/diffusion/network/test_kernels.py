import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import solve_ivp

from diffusion.bass import bass_share
from diffusion.network import degrees
from diffusion.network.kernels import Cascade, expected_adopters
from diffusion.network.slopes import Slopes, estimate_slopes, solve_constraints

NETWORKS = {
    "gaussian": degrees.gaussian(20, 5),
    "poisson": degrees.poisson(4),
    "uniform": degrees.uniform(3, 70),
    "lognormal": degrees.lognormal(12, 0.9),
    "scale-free": degrees.scale_free(9, 2.4, 800),
}


def curve(network, p, q, periods, initial_adopters=0.0):
    return expected_adopters(
        Cascade(network, np.array([p]), np.array([q]), np.array([1e5]), initial_adopters), periods
    )[0]


@pytest.mark.parametrize("initial_adopters", [0, 2000])
@pytest.mark.parametrize("name", NETWORKS)
def test_the_compiled_curve_matches_a_general_solver(name, initial_adopters):
    network, p, spared = NETWORKS[name], 0.001, 1 - initial_adopters / 1e5
    k, shares, mean = network.degrees[0], network.shares[0], network.mean()[0]
    q = 0.25 / mean

    def change(t, theta):
        return -q * (theta - spared * np.exp(-p * t) * (shares * k * theta ** (k - 1)).sum() / mean)

    times = np.arange(1, 81)
    theta = solve_ivp(change, (0, 80), [1.0], t_eval=times, rtol=1e-10, atol=1e-12).y[0]
    adopted = 1e5 * (1 - spared * np.exp(-p * times) * (theta[:, None] ** k @ shares))
    assert curve(network, p, q, 80, initial_adopters) == pytest.approx(np.diff(adopted, prepend=0), rel=0.005)


def test_many_weak_ties_give_the_bass_curve():
    adopters = np.cumsum(curve(degrees.gaussian(3000, 30), 0.003, 0.2 / 3000, 60)) / 1e5
    assert adopters == pytest.approx(bass_share(np.arange(1, 61), 0.003, 0.2), abs=0.003)


@given(st.sampled_from(list(NETWORKS)), st.floats(-14, -1), st.floats(-9, 1))
def test_adopters_are_never_negative_or_more_than_the_market(name, log_p, log_q):
    adopters = curve(NETWORKS[name], np.exp(log_p), np.exp(log_q), 50)
    assert adopters.min() >= 0
    assert adopters.sum() <= 1e5 * (1 + 1e-9)


@pytest.mark.parametrize(
    ("name", "reference"),
    [
        ("gaussian", stats.norm(20, 5)),
        ("poisson", stats.poisson(4)),
        ("uniform", stats.randint(3, 71)),
        ("lognormal", stats.lognorm(0.9, scale=12 * np.exp(-0.405))),
    ],
)
def test_families_have_their_textbook_moments(name, reference):
    assert NETWORKS[name].mean()[0] == pytest.approx(reference.mean(), rel=0.005)
    assert NETWORKS[name].cv()[0] == pytest.approx(reference.std() / reference.mean(), rel=0.01)


def test_the_top_share_matches_a_sorted_sample():
    sample = np.sort(NETWORKS["scale-free"].sample(0, 400_000, np.random.default_rng(0)))
    assert sample.mean() == pytest.approx(9, rel=0.02)
    assert NETWORKS["scale-free"].top_share()[0] == pytest.approx(
        sample[-4000:].sum() / sample.sum(), rel=0.03
    )


@pytest.mark.parametrize(
    ("law", "truth", "lowest", "parameters"),
    [
        ("gaussian", stats.norm(20, 4), 12, [20, 4]),
        ("poisson", stats.poisson(9), 1, [9, 3]),
        ("uniform", stats.randint(4, 31), 4, [4, 30]),
        ("lognormal", stats.lognorm(0.8, scale=np.exp(2.5)), np.exp(0.9), [2.5, 0.8]),
        ("scale-free", stats.truncpareto(1.5, (1.5e5 * 3**1.5) ** 0.4 / 3, scale=3), 3, [2.5, 3]),
    ],
)
def test_the_constraints_return_the_network_that_made_the_slopes(law, truth, lowest, parameters):
    p, q = 0.001, 0.02
    slopes = Slopes(p, q * (truth.moment(2) / truth.mean() - 2) - 3 * p, -(lowest * q + p))
    solution = solve_constraints(law, slopes, q, 1e5)
    assert list(solution.parameters.values()) == pytest.approx(parameters)
    assert solution.mean_degree == pytest.approx(truth.mean())


def test_slopes_are_read_from_a_curve():
    slopes = estimate_slopes(curve(degrees.gaussian(10, 0.01), 5e-5, 0.02, 150))
    assert 5e-5 < slopes.p < 1e-4  # word of mouth adds to the counts from the first period on
    assert slopes.adjusted_growth == pytest.approx(0.02 * 8, rel=0.15)
    assert slopes.adjusted_decline == pytest.approx(0.02 * 10, rel=0.1)
