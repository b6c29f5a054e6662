import json
import tomllib
from datetime import date

import numpy as np
import pandas as pd
import pytest

import launchcast
from benchmarks.network_cases import cascade
from diffusion.analysis import Analysis
from diffusion.errors import ModelInputError
from diffusion.network.graph import Graph
from flows.steps.curve import analyse_entry, write_simulated
from launchcast.results.network import NetworkResult
from storage.files.edges import read_edges
from storage.project.curves import CurveSettings
from tests.diffusion.network.cascades import planted_cascade
from tests.flows.projects import uncached


@pytest.fixture(scope="module")
def planted():
    return planted_cascade()


@pytest.fixture(scope="module")
def result(planted):
    return launchcast.network(planted.table, edges=planted.edges)


def test_the_planted_network_is_reported(result, planted):
    document = result.to_dict()
    degrees = np.sort(planted.graph.degrees)
    assert (document["family"], document["confident"], document["hubs"], document["warnings"]) == (
        "lognormal",
        True,
        "yes",
        [],
    )
    assert sum(family["weight"] for family in document["families"]) == pytest.approx(1)
    assert document["r2"] > 0.99 > document["bass"]["r2"]
    for name, truth, tolerance in [
        ("contagion", planted.contagion, 0.1),
        ("p", planted.p, 0.3),
        ("degree_cv", degrees.std() / degrees.mean(), 0.1),
        ("top_share", degrees[-400:].sum() / degrees.sum(), 0.15),
        ("market", planted.people, 0.02),
        ("word_of_mouth", 1 - planted.p * np.minimum(planted.times, 70).sum() / planted.counts.sum(), 0.02),
    ]:
        assert document["estimates"][name]["median"] == pytest.approx(truth, rel=tolerance), name
    assert "identifies this poorly" in result.summary()
    assert document["constraints"]


def test_the_true_family_comes_closest_to_the_edge_list(result):
    comparison = result.tables["degree_comparison"].set_index("family")
    assert comparison["cross_entropy"].drop("all").idxmin() == "lognormal"
    assert (comparison["divergence"] > 0).all()
    assert result.to_dict()["simulation"]["r2"] > 0.97


def test_a_stored_result_reads_and_plots_the_same(result):
    stored = NetworkResult(Analysis.from_dict(json.loads(json.dumps(result._analysis.to_dict()))))
    assert stored.to_dict() == result.to_dict()
    assert stored.headline_tables().keys() == result.headline_tables().keys()
    figures = stored.figures()
    fits, degrees = figures["The curve and its fits"], figures["Degree distribution"]
    assert fits.layout.yaxis.type == "log"
    assert [trace.name.split()[0] for trace in fits.data[1:5]] == [
        "gaussian",
        "uniform",
        "lognormal",
        "scale-free",
    ]
    assert degrees.data[-1].name == "Edge list"


def test_an_unfinished_curve_is_forecast_better_than_by_bass(planted):
    result = launchcast.network(planted.table, until="2024-01-20", horizon=50, backtest=True)
    rows, rest = result.tables["forecast"], planted.counts[20:]
    assert rows["period"].tolist() == planted.table["day"][20:].tolist()
    assert rows["median"].sum() == pytest.approx(rest.sum(), rel=0.15)
    assert ((rows["lo_95"] <= rest) & (rest <= rows["hi_95"])).mean() >= 0.9
    market = result.to_dict()["estimates"]["market"]
    assert market["lo_95"] < planted.people < market["hi_95"]
    errors = result.tables["backtest_scores"].groupby("model")["rmse"].mean()
    assert errors.idxmin() == "network"
    assert {"Rest of the curve", "Forecasts from earlier points"} <= result.figures().keys()


def test_the_command_and_the_function_agree_and_doubt_an_index(command, planted, tmp_path):
    file = tmp_path / "curve.csv"
    pd.DataFrame({"week": range(1, 31), "share": planted.counts[:30] / planted.people}).to_csv(
        file, index=False
    )
    run = command("network", file, "--json", "--seed", 3, "--mean-degree", 13, "--simulations", 2)
    document = json.loads(run.stdout)
    assert document == launchcast.network(file, seed=3, mean_degree=13, simulations=2).to_dict()
    assert document["estimates"]["mean_degree"] == {"median": 13, "lo_95": 13, "hi_95": 13}
    assert document["forecast"][0]["period"] == 31
    assert any("an index" in warning for warning in document["warnings"])
    assert not document["confident"]
    assert max(family["weight"] for family in document["families"]) < 0.61


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"mean_degree": 0.5}, "--mean-degree"),
        ({"mean_degree": float("nan")}, "--mean-degree"),
        ({"clustering": 30}, "--clustering"),
        ({"horizon": 2.5}, "whole number"),
        ({"market": 100}, "have adopted already"),
        ({"until": 12}, "such as 2024-03-31"),
        ({"until": "2024-01-03"}, "A fit needs 6"),
        ({"edges": "nowhere.csv"}, "nowhere.csv"),
    ],
)
def test_bad_arguments_are_explained(planted, arguments, words):
    with pytest.raises(launchcast.InputError, match=words):
        launchcast.network(planted.table, **arguments)


def test_a_project_sees_only_what_was_known(tmp_path):
    launch, as_of = date(2024, 1, 1), date(2024, 6, 5)
    [entry] = tomllib.loads(write_simulated(tmp_path, 'The "Two"', launch, date(2024, 12, 1), 0))["curves"]
    settings = CurveSettings(**entry, backtest=False, mean_degree=12)
    dated = analyse_entry(settings, tmp_path, as_of, launch, 0, uncached)
    assert dated.tables["forecast"]["period"][0] == pd.Timestamp("2024-06-03")

    counts = pd.read_csv(tmp_path / settings.file)[["adopters"]]
    counts.iloc[22:] *= 9
    counts.rename_axis("period").to_csv(tmp_path / "undated.csv")
    undated = settings.model_copy(update={"file": "undated.csv", "period": "week"})
    assert analyse_entry(undated, tmp_path, as_of, launch, 0, uncached).to_dict() == dated.to_dict()

    with pytest.raises(launchcast.InputError) as refusal:
        analyse_entry(settings, tmp_path, launch, launch, 0, uncached)
    assert isinstance(refusal.value.__cause__, ModelInputError)


def test_ebola_fits_better_than_bass(shared_data):
    document = launchcast.network(shared_data / "curves" / "ebola_sierra_leone_weekly.csv").to_dict()
    assert document["r2"] > 0.91 > document["bass"]["r2"]


def test_a_curve_driven_by_an_event_draws_warnings(shared_data):
    result = launchcast.network(shared_data / "curves" / "trends_hogwarts_legacy_weekly.csv")
    assert "No network family fits" in result.summary()
    assert "cannot tell" in result.summary()
    assert result.to_dict()["hubs"] == "unclear"


def test_a_rough_curve_leads_with_the_range_and_may_fade_slowly():
    rng, days = np.random.default_rng(0), np.arange(90)
    counts = rng.poisson(
        3000 * np.minimum(days / 6, (6 / np.maximum(days, 1)) ** 1.1) * rng.lognormal(0, 0.2, 90)
    )
    result = launchcast.network(pd.DataFrame({"day": days[:20], "adopters": counts[:20]}), horizon=70)
    to_come = result.to_dict()["to_come"]
    assert to_come["lo_95"] < counts[20:].sum() < to_come["hi_95"]
    assert "expect anything from" in result.summary()


@pytest.mark.system
@pytest.mark.parametrize("graph", range(3))
def test_contagion_on_a_real_graph_is_within_its_range(shared_data, graph):
    path = sorted((shared_data / "graphs").iterdir())[graph]
    counts, truth = cascade(Graph.from_edges(read_edges(path).table.to_numpy()), np.random.default_rng(0))
    document = launchcast.network(pd.DataFrame({"period": range(len(counts)), "adopters": counts})).to_dict()
    contagion = document["estimates"]["contagion"]
    assert contagion["lo_95"] < truth["contagion"] < contagion["hi_95"]
