"""From a curve's values to everything that is said about it."""

from dataclasses import asdict
from typing import Any

import numpy as np

from diffusion.analysis import Analysis, estimate, estimates_table, forecast_rows
from diffusion.calendar import PERIODS_PER_YEAR, default_horizon
from diffusion.errors import ModelInputError
from diffusion.formatting import amount, counted
from diffusion.network import estimates as tables
from diffusion.network import summary as meaning
from diffusion.network.backtest import backtest
from diffusion.network.checks import compare_degrees, describe_graph, simulate_fit
from diffusion.network.conditions import failed_conditions
from diffusion.network.data import Curve
from diffusion.network.fit import Fit, fit_bass, fit_networks
from diffusion.network.forecast import forecast
from diffusion.network.model import Known
from diffusion.network.options import Question
from diffusion.network.timeline import Timeline
from diffusion.scoring import coverage, r_squared

_DOUBTED_WEIGHT = 0.6
_FINISHED_SHARE = 0.97
_USUAL_SIMULATIONS = 20
_MOST_CLUSTERING = 0.15
_FEWEST_FRACTIONAL_PEOPLE = 2000


def analyse(values: np.ndarray, timeline: Timeline, question: Question) -> Analysis:
    """`values` has the new adopters of each period on `timeline`, with NaN where they are unknown."""
    fitting, drawing, forecasting, replaying, simulating = np.random.default_rng(question.seed).spawn(5)
    curve = Curve.from_values(values, _is_index(values, question.index))
    known = _known(curve, question)
    fit, bass = fit_networks(curve, known, fitting), fit_bass(curve, known, fitting)

    best_r2 = tables.families_table(fit)["r2"].max()
    failed, strays = failed_conditions(curve, best_r2), fit.leader.model.noise.strays_in_runs
    # Weights compare the families on the premise that one of them made the curve.
    hedged = fit.hedged(_DOUBTED_WEIGHT) if failed or strays else fit
    # A curve that is merely short or small has an honest posterior, which ill-fitting families would spoil.
    basis = hedged if fit.leader.model.noise.is_rough else fit
    draws = tables.quantities(basis, drawing)
    outlook, rows, draws["market"] = _outlook(fit, timeline, question, forecasting)
    estimates = {name: estimate(column) for name, column in draws.items()}
    families = tables.families_table(hedged)
    leader = families.loc[families["weight"].idxmax()]
    found = {
        "family": leader["family"],
        "r2": leader["r2"],
        "confident": bool(leader["weight"] >= meaning.CONFIDENT_WEIGHT),
        "hubs": meaning.hub_verdict(draws["top_share"], applies=not failed),
        **outlook,
        "slopes": {**asdict(fit.slopes), "z1": fit.slopes.adjusted_growth, "z2": fit.slopes.adjusted_decline},
        "bass": _describe_bass(bass, drawing),
    }
    result = Analysis(
        values=found,
        tables={
            "families": families,
            "estimates": estimates_table(estimates),
            "constraints": tables.constraints_table(fit),
            "fitted": tables.fitted_table(fit, bass),
            "forecast": rows,
            "degrees": tables.degrees_table(basis, question.graph, drawing),
        },
        sentences=[
            meaning.family_sentence(families, not failed, strays),
            *meaning.network_sentences(estimates, found["hubs"], strays, question.mean_degree is not None),
            meaning.bass_sentence(estimates, found["r2"], found["bass"]),
            meaning.outlook_sentence(found, estimates["market"], known.market is not None),
        ],
        warnings=[*failed, *_data_warnings(values, curve)],
    )
    if question.backtest:
        _add_backtest(result, curve, known, replaying)
    _add_checks(result, basis, question, simulating)
    for table in result.tables.values():
        for column in table.columns.intersection(["period", "cutoff"]):
            table[column] = timeline.at(curve.first + table[column].to_numpy())
    return result


def _has_fractions(values: np.ndarray) -> bool:
    return bool(np.any(np.abs(values - np.round(values)) > 1e-6))


def _is_index(values: np.ndarray, stated: bool | None) -> bool:
    """Small fractions are shares, or thousands or millions of people, and cannot be read as counts."""
    if stated is not None:
        return stated
    return _has_fractions(values) and np.nansum(values) < _FEWEST_FRACTIONAL_PEOPLE


def _known(curve: Curve, question: Question) -> Known:
    so_far = float(np.nansum(curve.values))
    if question.market is not None and question.market < so_far * (1 - 1e-9):
        raise ModelInputError(
            f"the market is given as {question.market:,.10g}, but {so_far:,.10g} have adopted already. "
            "Give a larger market, or none to have it estimated."
        )
    return Known(question.mean_degree, question.market)


def _outlook(fit: Fit, timeline: Timeline, question: Question, rng: np.random.Generator) -> tuple[Any, ...]:
    """Facts about the curve's future, its forecast rows, and draws of the market."""
    curve = fit.curve
    horizon = question.horizon
    if horizon is None and timeline.period in PERIODS_PER_YEAR:
        horizon = default_horizon(timeline.period)
    adopters, market = forecast(fit, horizon or min(len(curve), 400), rng)
    if horizon is None:
        # With no calendar to give a year, go on until the forecast has flattened.
        so_far = np.median(np.cumsum(adopters, axis=1), axis=0)
        horizon = max(default_horizon(None), int(np.searchsorted(so_far, 0.95 * so_far[-1])) + 1)
        adopters = adopters[:, :horizon]
    total = curve.total * curve.unit
    facts = {
        "period": timeline.unit,
        "is_index": curve.is_index,
        "adopters": total,
        "finished": bool(total >= _FINISHED_SHARE * np.median(market)),
        "horizon": horizon,
        "horizon_given": question.horizon is not None,
        "to_come": estimate(adopters.sum(axis=1)),
    }
    return facts, forecast_rows(len(curve) + np.arange(horizon), adopters), market


def _describe_bass(bass: Fit, rng: np.random.Generator) -> dict[str, Any]:
    law = bass.leader
    estimates = {name: estimate(draws) for name, draws in tables.quantities(bass, rng).items()}
    return {"r2": law.r2_at(law.closest), "r2_counts": law.r2_at(law.best), "estimates": estimates}


def _data_warnings(values: np.ndarray, curve: Curve) -> list[str]:
    warnings = []
    if gaps := int((~curve.known).sum()):
        warnings.append(
            f"The fit skips {counted(gaps, 'period')} with no value or a negative one. The total counts "
            "what the fit expects there."
        )
    if _has_fractions(values) and not curve.is_index:
        warnings.append(
            "Some values are not whole numbers, yet they were read as counts of people. If they are an "
            "index, say so with --index (in the project file: index = true)."
        )
    if curve.burst:
        warnings.append(
            f"The first period stands far above the next, so {amount(curve.burst * curve.unit)} of it is "
            "taken to have come at the very start, as pre-orders do."
        )
    return warnings


def _add_backtest(result: Analysis, curve: Curve, known: Known, rng: np.random.Generator) -> None:
    rows, scores = backtest(curve, known, rng)
    if scores.empty:
        result.warnings.append("The curve is too short to backtest, so the forecast is untested on it.")
        return
    result.tables.update(backtest=rows, backtest_scores=scores)
    result.sentences.append(meaning.backtest_sentence(scores))


def _add_checks(result: Analysis, fit: Fit, question: Question, rng: np.random.Generator) -> None:
    graph, curve, runs = question.graph, fit.curve, question.simulations
    if graph is not None:
        facts, comparison = describe_graph(graph, rng), compare_degrees(fit, graph)
        result.values["graph"], result.tables["degree_comparison"] = facts, comparison
        result.sentences.append(meaning.graph_sentence(facts, comparison))
        if not curve.is_index and not 0.5 <= facts["people"] / curve.total <= 20:
            result.warnings.append(
                f"The edge list has {facts['people']:,} people and the curve {curve.total:,.0f} adopters. "
                "The curve reflects the ties among those who adopt, which may be a different network."
            )
        if facts["clustering"] > _MOST_CLUSTERING:
            result.warnings.append(
                f"The edge list is clustered: {facts['clustering']:.0%} of pairs of a person's "
                "contacts know each other, where the method assumes almost none. "
                "Expect the contagion to read too low."
            )
        runs = _USUAL_SIMULATIONS if runs is None else runs
    if runs:
        rows = result.tables["simulated"] = simulate_fit(fit, graph, runs, rng)
        actual, rows = curve.values[curve.known], rows[curve.known]
        result.values["simulation"] = check = {
            "runs": runs,
            "on": "random networks" if graph is None else "the edge list",
            "r2": r_squared(actual, rows["median"]),
            "inside": coverage(actual, rows["lo_95"], rows["hi_95"]),
        }
        result.sentences.append(meaning.simulation_sentence(check))
