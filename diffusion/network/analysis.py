"""From a curve's values to its estimates, forecast, backtest and checks.

The method needs one dominant peak, about 50 points, thousands of adopters, counts and not an index, and a
family that fits. A curve that fails any of these (`summary.failed_conditions`) draws a warning, its families'
weights are capped, and it gets no verdict on hubs. A curve that strays from its best fit for stretches has
its weights capped too, with a remark in place of the warning.
"""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from diffusion.analysis import Analysis, estimate, estimates_table, forecast_rows
from diffusion.calendar import PERIODS_PER_YEAR, default_horizon
from diffusion.errors import ModelInputError
from diffusion.network import estimates, summary
from diffusion.network.backtest import backtest
from diffusion.network.checks import compare_degrees, degrees_match, simulate_fit
from diffusion.network.clustering import allow_for_clustering
from diffusion.network.data import Curve, Timeline, looks_like_index
from diffusion.network.fit import Fit, fit_bass, fit_networks
from diffusion.network.forecast import forecast
from diffusion.network.graph import describe_graph
from diffusion.network.options import NetworkOptions
from diffusion.network.priors import Fixed
from diffusion.scoring import coverage, r_squared

_MAX_WEIGHT_IF_MISSPECIFIED = 0.6
_FINISHED_SHARE = 0.97
_DEFAULT_SIMULATIONS = 20


def analyse(values: np.ndarray, timeline: Timeline, options: NetworkOptions) -> Analysis:
    """`values` has the new adopters of each period on `timeline`, with NaN where they are unknown."""
    fit_rng, draw_rng, forecast_rng, backtest_rng, check_rng = np.random.default_rng(options.seed).spawn(5)
    curve = Curve.from_values(values, looks_like_index(values) if options.index is None else options.index)
    fixed = _fixed_parameters(curve, options)
    fit, bass = fit_networks(curve, fixed, fit_rng), fit_bass(curve, fixed, fit_rng)

    failed = summary.failed_conditions(curve, estimates.families_table(fit)["r2"].max())
    autocorrelated = fit.noise.is_autocorrelated
    # Weights compare the families on the premise that one of them made the curve.
    tempered = fit.tempered(_MAX_WEIGHT_IF_MISSPECIFIED) if failed or autocorrelated else fit
    # A curve that is merely short or small has an honest posterior, which ill-fitting families would spoil.
    posterior = tempered if fit.noise.is_overdispersed else fit
    mapped = None if options.graph is None else describe_graph(options.graph, check_rng)
    clustering = mapped["clustering"] if mapped and options.clustering is None else options.clustering
    comparison = None if options.graph is None else compare_degrees(posterior, options.graph)
    draws = allow_for_clustering(
        estimates.quantities(posterior, draw_rng),
        clustering,
        draw_rng,
        degree_given=fixed.mean_degree is not None,
        shape_confirmed=comparison is not None and degrees_match(comparison),
    )
    forecast_values, rows, draws["market"] = _forecast(fit, timeline, options.horizon, forecast_rng)
    intervals = {name: estimate(column) for name, column in draws.items()}
    families = estimates.families_table(tempered)
    best = families.loc[families["weight"].idxmax()]
    results = {
        "family": best["family"],
        "r2": best["r2"],
        "confident": bool(best["weight"] >= summary.CONFIDENT_WEIGHT),
        "hubs": estimates.hub_verdict(draws["top_share"], applies=not failed),
        **forecast_values,
        "slopes": {**asdict(fit.slopes), "z1": fit.slopes.adjusted_growth, "z2": fit.slopes.adjusted_decline},
        "bass": estimates.bass_values(bass, draw_rng),
    }
    analysis = Analysis(
        values=results,
        tables={
            "families": families,
            "estimates": estimates_table(intervals),
            "constraints": estimates.constraints_table(fit),
            "fitted": estimates.fitted_table(fit, bass),
            "forecast": rows,
            "degrees": estimates.degrees_table(posterior, options.graph, draw_rng),
        },
        sentences=[
            summary.family_sentence(families, not failed, autocorrelated),
            *summary.network_sentences(
                intervals, results["hubs"], autocorrelated, fixed.mean_degree is not None
            ),
            summary.clustering_sentence(
                intervals["clustering"], clustering is not None, options.clustering is None
            ),
            summary.bass_sentence(intervals, results["r2"], results["bass"]),
        ],
        warnings=[*failed, *summary.data_warnings(values, curve)],
    )
    if options.backtest:
        _add_backtest(analysis, curve, fixed, backtest_rng)
    scores = analysis.tables.get("backtest_scores")
    doubt = summary.doubt_about_median(scores, fit.noise.is_overdispersed)
    analysis.sentences.append(
        summary.forecast_sentence(results, intervals["market"], fixed.market is not None, doubt)
    )
    if scores is not None:
        analysis.sentences.append(summary.backtest_sentence(scores))
    runs = options.simulations
    if comparison is not None and mapped:
        _add_graph_comparison(analysis, curve, mapped, comparison)
        runs = _DEFAULT_SIMULATIONS if runs is None else runs
    if runs:
        simulated = simulate_fit(posterior, options.graph, runs, check_rng, clustering or 0.0)
        _add_simulation(analysis, simulated, curve, runs, mapped is not None)
    for table in analysis.tables.values():
        for column in table.columns.intersection(["period", "cutoff"]):
            table[column] = timeline.at(curve.first + table[column].to_numpy())
    return analysis


def _fixed_parameters(curve: Curve, options: NetworkOptions) -> Fixed:
    so_far = float(np.nansum(curve.values))
    if options.market is not None and options.market < so_far * (1 - 1e-9):
        raise ModelInputError(
            f"the market is given as {options.market:,.10g}, but {so_far:,.10g} have adopted already. "
            "Give a larger market, or none to have it estimated."
        )
    return Fixed(options.mean_degree, options.market)


def _forecast(
    fit: Fit, timeline: Timeline, given_horizon: int | None, rng: np.random.Generator
) -> tuple[dict[str, Any], pd.DataFrame, np.ndarray]:
    """Values about the curve's future, its forecast rows, and draws of the market."""
    curve, horizon = fit.curve, given_horizon
    if horizon is None and timeline.period in PERIODS_PER_YEAR:
        horizon = default_horizon(timeline.period)
    adopters, market = forecast(fit, horizon or min(len(curve), 400), rng)
    if horizon is None:
        # With no calendar to give a year, go on until the forecast has flattened.
        cumulative = np.median(np.cumsum(adopters, axis=1), axis=0)
        horizon = max(default_horizon(None), int(np.searchsorted(cumulative, 0.95 * cumulative[-1])) + 1)
        adopters = adopters[:, :horizon]
    total = curve.total * curve.unit
    values = {
        "period": timeline.unit,
        "is_index": curve.is_index,
        "adopters": total,
        "finished": bool(total >= _FINISHED_SHARE * np.median(market)),
        "horizon": horizon,
        "horizon_given": given_horizon is not None,
        "to_come": estimate(adopters.sum(axis=1)),
    }
    return values, forecast_rows(len(curve) + np.arange(horizon), adopters), market


def _add_backtest(analysis: Analysis, curve: Curve, fixed: Fixed, rng: np.random.Generator) -> None:
    rows, scores = backtest(curve, fixed, rng)
    if scores.empty:
        analysis.warnings.append(summary.TOO_SHORT_TO_BACKTEST)
        return
    analysis.tables.update(backtest=rows, backtest_scores=scores)


def _add_graph_comparison(
    analysis: Analysis, curve: Curve, statistics: dict[str, float], comparison: pd.DataFrame
) -> None:
    analysis.values["graph"], analysis.tables["degree_comparison"] = statistics, comparison
    analysis.sentences.append(summary.graph_sentence(statistics, comparison))
    analysis.warnings += summary.graph_warnings(statistics, curve)


def _add_simulation(
    analysis: Analysis, rows: pd.DataFrame, curve: Curve, runs: int, on_edge_list: bool
) -> None:
    analysis.tables["simulated"] = rows
    actual, rows = curve.values[curve.observed], rows[curve.observed]
    analysis.values["simulation"] = check = {
        "runs": runs,
        "on": summary.simulation_networks(on_edge_list),
        "r2": r_squared(actual, rows["median"]),
        "inside": coverage(actual, rows["lo_95"], rows["hi_95"]),
    }
    analysis.sentences.append(summary.simulation_sentence(check))
