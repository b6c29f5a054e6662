"""Clustering in the estimates, against cascades on a network of circles of friends."""

import numpy as np
import pandas as pd
import pytest

import launchcast
from benchmarks.network_cases import cascade
from diffusion.network.clustering import allow_for_clustering
from diffusion.network.estimates import hub_verdict
from diffusion.network.graph import Graph, describe_graph


def circles(rng, people=12_000, size=6):
    """Circles whose members all know each other. Most people are in one, and a few in many."""
    seats = rng.permutation(np.repeat(np.arange(people), np.ceil(rng.lognormal(-0.3, 1, people)).astype(int)))
    members = seats[: len(seats) // size * size].reshape(-1, size)
    return members[:, np.column_stack(np.triu_indices(size, 1))].reshape(-1, 2)


def holds(document, name, truth):
    return document["estimates"][name]["lo_95"] <= truth <= document["estimates"][name]["hi_95"]


def test_contagion_among_circles_of_friends_is_missed_only_if_they_are_denied():
    rng = np.random.default_rng(0)
    edges = circles(rng)
    counts, truth = cascade(Graph.from_edges(edges), rng)
    curve = pd.DataFrame({"period": range(len(counts)), "adopters": counts})
    unknown, denied, mapped = (
        launchcast.network(curve, simulations=0, **options).to_dict()
        for options in ({}, {"clustering": 0}, {"edges": pd.DataFrame(edges, columns=["source", "target"])})
    )
    assert [holds(case, "contagion", truth["contagion"]) for case in (unknown, denied, mapped)] == [
        True,
        False,
        True,
    ]
    clustering = describe_graph(Graph.from_edges(edges), rng)["clustering"]
    assert holds(unknown, "clustering", clustering)
    assert mapped["estimates"]["clustering"]["median"] == pytest.approx(clustering, abs=0.03)
    assert "yes" not in {unknown["hubs"], mapped["hubs"]}
    assert unknown["forecast"] == denied["forecast"]


@pytest.mark.parametrize("clustering", [None, 0.0, 0.3, 1.0])
def test_the_estimates_stay_possible(clustering):
    rng = np.random.default_rng(0)
    names = ["p", "contagion", "degree_cv", "word_of_mouth"]
    fitted = {name: rng.random(2000) for name in names}
    fitted |= {"top_share": rng.uniform(0.011, 0.6, 2000), "mean_degree": rng.uniform(2, 50, 2000)}
    draws = allow_for_clustering(fitted, clustering, rng)
    assert draws["q"] * draws["mean_degree"] == pytest.approx(draws["contagion"])
    assert ((draws["top_share"] >= 0.01) & (draws["top_share"] <= 1)).all()
    assert ((draws["word_of_mouth"] >= 0) & (draws["word_of_mouth"] <= 1)).all()
    assert (draws["contagion"] == fitted["contagion"]).all() == (clustering == 0)


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [(0.085, 0.3, "yes"), (0.06, 0.3, "unclear"), (0.05, 0.07, "unclear"), (0.015, 0.035, "no")],
)
def test_hubs_are_answered_only_across_the_range(low, high, verdict):
    assert hub_verdict(np.linspace(low, high, 200), applies=True) == verdict
