import numpy as np
import pytest
from scipy import stats
from scipy.sparse.csgraph import dijkstra

from diffusion.network import degrees
from diffusion.network.graph import Graph, describe_graph
from diffusion.network.kernels import Cascade, Observations, expected_adopters, predict_counts
from diffusion.network.simulate import adopters_per_period, adoption_times
from diffusion.scoring import r_squared

TRIANGLE_WITH_TAIL = np.array([[0, 1], [1, 2], [2, 0], [2, 3], [3, 4]])


def test_times_are_those_of_shortest_paths_through_exponential_delays():
    rng, p, q = np.random.default_rng(0), 0.05, 0.6
    graph = Graph.from_edges(TRIANGLE_WITH_TAIL, people=6)
    ours = np.array([adoption_times(graph, p, q, rng) for _ in range(800)])
    theirs = []
    for _ in range(800):
        delays = np.zeros((7, 7))
        delays[:6, :6] = graph.matrix.toarray() * rng.exponential(1 / q, (6, 6))
        delays[6, :6] = rng.exponential(1 / p, 6)
        theirs.append(dijkstra(delays, indices=6)[:6])
    theirs = np.array(theirs)
    for measure in (
        lambda t: t[:, 2],
        lambda t: t[:, 5],
        lambda t: t[:, 4] - t[:, 0],
        lambda t: t[:, 1] - t[:, 0],
    ):
        assert stats.ks_2samp(measure(ours), measure(theirs)).pvalue > 0.005


def test_a_large_cascade_follows_the_equation():
    rng = np.random.default_rng(1)
    times = adoption_times(
        Graph.configuration_model(rng.integers(2, 21, 100_000), rng), 0.002, 0.02, rng, initial_adopters=1000
    )
    cascade = Cascade(degrees.uniform(2, 20), np.array([0.002]), np.array([0.02]), np.array([1e5]), 1000)
    assert (times == 0).sum() == 1000
    assert r_squared(adopters_per_period(times, 80), expected_adopters(cascade, 80)[0]) > 0.995


def test_the_filter_predicts_each_count_with_the_right_variance():
    rng, people, errors = np.random.default_rng(2), 20_000, []
    cascade = Cascade(degrees.uniform(2, 20), np.array([0.001]), np.array([0.03]), np.array([people]))
    for _ in range(20):
        graph = Graph.configuration_model(rng.integers(2, 21, people), rng)
        counts = adopters_per_period(adoption_times(graph, 0.001, 0.03, rng), 30)
        (mean,), (variance,) = predict_counts(
            cascade, Observations(counts, np.ones(30), np.ones(30)), None, True
        )
        at_risk = people - counts.cumsum() + counts
        errors.append((counts - mean) / np.sqrt(mean * (1 - mean / at_risk) + variance))
    assert np.mean(errors) == pytest.approx(0, abs=0.15)
    assert np.std(errors) == pytest.approx(1, abs=0.1)


def test_repeats_and_ties_to_oneself_are_dropped():
    assert Graph.from_edges(np.array([[0, 1], [1, 0], [0, 1], [2, 2], [1, 2]])).degrees.tolist() == [1, 2, 1]


def test_a_graph_is_described():
    facts = describe_graph(Graph.from_edges(TRIANGLE_WITH_TAIL), np.random.default_rng(0))
    assert (facts["people"], facts["ties"], facts["mean_degree"]) == (5, 5, 2)
    assert facts["clustering"] == pytest.approx((1 + 1 + 1 / 3 + 0) / 4, abs=0.03)
