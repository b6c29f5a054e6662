"""Every sentence and warning about a curve and its fit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from diffusion.analysis import plain
from diffusion.formatting import amount, counted, named, ranged, relative_text, share_text
from diffusion.network.data import Curve, RegularSeries, has_fractions
from diffusion.network.slopes import smoothed

CONFIDENT_WEIGHT = 0.8
TOO_SHORT_TO_BACKTEST = "The curve is too short to backtest, so the forecast is untested on it."

_MIN_POINTS = 40  # the paper asks for 50; a little short of that does no harm
_MIN_BUSY_POINTS = 10
_MIN_ADOPTERS = 2000
_MIN_R2 = 0.9  # the lowest among the paper's own 17 curves
_POOR_MISS = 0.25  # in the total still to come
_PEAK_PROMINENCE = 0.2  # of a second peak, as a share of the highest

_FAMILY_DESCRIPTIONS = {
    "gaussian": "most people have about the same number of ties",
    "uniform": "the number of ties varies evenly over a range, with no one far above it",
    "lognormal": "most people have few ties and a minority has many",
    "scale-free": "most people have few ties and a handful have very many",
}
_HUB_VERDICTS = {
    "yes": "Hubs drive this market, so reaching the best-connected people early should pay",
    "no": "Hubs do not drive this market, so broad reach should pay better than courting influencers",
    "unclear": "The curve cannot tell whether hubs drive this market",
}


def people(count: float) -> str:
    return amount(round(count, 1))


def family_sentence(families: pd.DataFrame, applies: bool, autocorrelated: bool) -> str:
    best, second = families.sort_values("weight", ascending=False).head(2).itertuples()
    if not applies:
        return (
            "This curve does not meet the method's conditions (see the warnings), so it cannot tell what the "
            f"adopters' network is like. The nearest family is {best.family}; take that, and the figures "
            "below, as rough at best."
        )
    description = _FAMILY_DESCRIPTIONS[best.family]
    if best.weight >= CONFIDENT_WEIGHT:
        return f"The adopters' network looks {best.family} (weight {best.weight:.0%}): {description}."
    reason = (
        "The curve strays from every fit for stretches, so more than a network shaped it."
        if autocorrelated
        else "The curve does not settle it."
    )
    return (
        f"The adopters' network may be {best.family} (weight {best.weight:.0%}), where {description}, or "
        f"{second.family} ({second.weight:.0%}). {reason}"
    )


def network_sentences(
    estimates: Mapping[str, Any], hubs: str, autocorrelated: bool, degree_given: bool
) -> list[str]:
    verdict = _HUB_VERDICTS[hubs]
    if autocorrelated and hubs != "unclear":
        verdict = f"On that uncertain reading, {verdict[0].lower()}{verdict[1:]}"
    degree = (
        f"The mean number of ties was given as {amount(estimates['mean_degree']['median'])}, which pins down "
        f"the influence of one tie, q, at {ranged(estimates['q'])}."
        if degree_given
        else f"People have about {ranged(estimates['mean_degree'], of=' ties each')}, but a curve "
        "identifies this poorly: many weak ties look like a few strong ones. Rely on their product, the "
        "contagion, or give the mean if you know it (--mean-degree; in the project file: mean_degree)."
    )
    return [
        f"{verdict}. The best-connected 1% hold "
        f"{ranged(estimates['top_share'], share_text, ' of all ties')}.",
        f"Word of mouth brought {ranged(estimates['word_of_mouth'], share_text, ' of the adopters so far')}. "
        "The rest came through advertising and other outside influence.",
        degree,
    ]


def clustering_sentence(clustering: Mapping[str, float], known: bool, measured: bool) -> str:
    if known:
        return (
            f"These ranges allow for circles of friends: {'in the edge list' if measured else 'as given'}, "
            f"{clustering['median']:.0%} of the pairs among a person's contacts know each other."
        )
    return (
        "A curve cannot show how far people form circles of friends, so these ranges allow for anything from "
        f"{clustering['lo_95']:.0%} to {clustering['hi_95']:.0%} of the pairs among a person's contacts "
        "knowing each other. If you know that share, give it (--clustering or --edges; in the project file: "
        "clustering or edges)."
    )


def bass_sentence(estimates: Mapping[str, Any], r2: float, bass: Mapping[str, Any]) -> str:
    subjects = {"contagion": "contagion", "p": "outside influence", "market": "the market"}
    ratios = {name: bass["estimates"][name]["median"] / estimates[name]["median"] for name in subjects}
    gaps = [
        f"{subjects[name]} {relative_text(ratio)}"
        for name, ratio in ratios.items()
        if abs(np.log(ratio)) > (0.05 if name == "market" else 0.1)
    ]
    fit = f"It explains {_explained(bass['r2'])} of the curve, against {_explained(r2)}."
    if not gaps:
        return f"A plain Bass fit, which ignores the network, tells much the same story. {fit}"
    credit = share_text(bass["estimates"]["word_of_mouth"]["median"])
    return (
        f"A plain Bass fit, which ignores the network, would put {named(gaps)}, and credit word of mouth "
        f"with {credit}. {fit}"
    )


def _explained(r2: float) -> str:
    return f"{r2:.1%}" if r2 > 0 else "none"


def forecast_sentence(
    values: Mapping[str, Any], market: Mapping[str, float], market_given: bool, doubt: str | None
) -> str:
    """With a `doubt` about the median, the ranges come first."""
    noun = "index points" if values["is_index"] else "adopters"
    if market_given:
        size = f"the given {people(market['median'])}"
    else:
        size = f"{_span(market)} in all" if doubt else f"about {ranged(market, people, ' in all')}"
    so_far = f"{people(values['adopters'])} {noun} so far, of {size}"
    if values["finished"]:
        return f"The curve has all but run its course: {so_far}."
    ahead = f"{values['horizon']:,} more {values['period']}{'s' if values['horizon'] > 1 else ''}"
    to_come = values["to_come"]
    if doubt is None:
        return f"The curve is unfinished: {so_far}. In {ahead}, expect {ranged(to_come, people)}."
    return (
        f"The curve is unfinished: {so_far}. In {ahead}, expect anything from {_span(to_come)} (95% range). "
        f"Plan on that range: its middle is {people(to_come['median'])}, but {doubt}."
    )


def _span(values: Mapping[str, float]) -> str:
    return f"{people(values['lo_95'])} to {people(values['hi_95'])}"


def doubt_about_median(scores: pd.DataFrame | None, is_rough: bool) -> str | None:
    """From the curve's own backtest `scores`, or else from the record of real curves.

    Three good folds do not clear a rough curve, as they mostly look less far ahead than the forecast.
    """
    if scores is not None:
        own = scores[(scores["model"] == "network") & (scores["actual_total"] > 0)]
        if (miss := (own["total"] / own["actual_total"] - 1).abs().median()) > _POOR_MISS:
            return f"from earlier points of this curve the middle was typically off by {miss:.0%}"
    return "on real curves as rough as this the middle is often off by half or more" if is_rough else None


def backtest_sentence(scores: pd.DataFrame) -> str:
    errors = scores.groupby("model")["rmse"].mean()
    own = scores[scores["model"] == "network"]
    winner = {"network": "the network model", "bass": "Bass", "last_value": "the last value"}[errors.idxmin()]
    return (
        f"Backtested from {counted(len(own), 'earlier point')}, {winner} forecast this curve best. "
        f"The typical miss per period was {amount(errors['network'])} for the network model, "
        f"{amount(errors['bass'])} for Bass and {amount(errors['last_value'])} for repeating the last value. "
        f"The network model's 95% ranges held {own['coverage_95'].mean():.0%} of the outcomes."
    )


def graph_sentence(graph: Mapping[str, float], comparison: pd.DataFrame) -> str:
    rows = comparison.set_index("family")
    closest, overall = rows["cross_entropy"].drop("all").idxmin(), rows.loc["all"]
    match = "undefined" if plain(overall["r2"]) is None else f"{overall['r2']:.2f}"
    return (
        f"The edge list has {graph['people']:,} people with {amount(graph['mean_degree'])} ties each, "
        f"and its top 1% hold {share_text(graph['top_share'])} of the ties. The recovered degrees match "
        f"it with R² {match} and cross entropy {overall['cross_entropy']:.2f}, where a perfect match would "
        f"score {overall['cross_entropy'] - overall['divergence']:.2f}. The {closest} fit comes closest."
    )


def simulation_networks(on_edge_list: bool) -> str:
    return "the edge list" if on_edge_list else "random networks"


def simulation_sentence(check: Mapping[str, Any]) -> str:
    return (
        f"Simulated person by person {counted(check['runs'], 'time')} on {check['on']}, the fit explains "
        f"{_explained(check['r2'])} of the curve, and {check['inside']:.0%} of the periods lie within the "
        "simulations' 95% range."
    )


def failed_conditions(curve: Curve, best_r2: float) -> list[str]:
    """Each of the paper's conditions that the curve fails. Any one is a reason to doubt the family."""
    failed = _shape_problems(curve)
    if not best_r2 >= _MIN_R2:
        explained = max(best_r2, 0) if np.isfinite(best_r2) else 0
        failed.append(
            f"No network family fits: the best explains {np.floor(100 * explained):.0f}% of the curve's "
            f"ups and downs, where {_MIN_R2:.0%} is expected. An outside event, a campaign, the season or "
            "plain noise may have shaped it more than word of mouth did."
        )
    points = int(curve.observed.sum())
    if points < _MIN_POINTS:
        failed.append(
            f"The curve has only {counted(points, 'point')}, and it takes about 50 to tell networks apart. "
            "Use shorter periods if you have them."
        )
    elif (bulk := int(np.ptp(curve.quantile_periods(0.025, 0.975))) + 1) < _MIN_BUSY_POINTS:
        failed.append(
            f"Nearly everyone adopted within {counted(bulk, 'period')}, too few to show the curve's shape. "
            "Use shorter periods if you have them."
        )
    if curve.is_index:
        failed.append(
            "The values are an index, not counts of people. Interest can come and go where adoption happens "
            "once, and the size of the market is unknown. If they are counts, say so with --counts (in the "
            "project file: index = false)."
        )
    elif curve.total < _MIN_ADOPTERS:
        failed.append(
            f"The curve has only {curve.total:,.0f} adopters, and it takes several thousand for the network "
            "to show through chance."
        )
    return failed


def _shape_problems(curve: Curve) -> list[str]:
    smooth = smoothed(curve.after_launch, bandwidth=2)
    top, problems = smooth.max(), []
    peaks = _count_peaks(smooth, max(_PEAK_PROMINENCE * top, 2 * np.sqrt(top)))
    if peaks > 1:
        problems.append(
            f"The curve has {peaks} separate peaks, and the method needs one dominant peak. Price cuts, "
            "holidays or separate communities make such waves. Try one wave at a time."
        )
    if curve.after_launch[:2].mean() > 0.7 * top:
        problems.append(
            "The curve starts at or near its peak, so it has no growth stage to read the network from. "
            "Add the earlier periods, or use shorter ones."
        )
    if smooth[-1] > 0.7 * top:
        problems.append(
            "The curve has not clearly passed its peak. Networks differ most in the decline, and until then "
            "the size of the market is little more than a guess."
        )
    return problems


def _count_peaks(values: np.ndarray, prominence: float) -> int:
    """Rises and then falls of at least `prominence`. scipy.signal would add seconds to every start."""
    peaks, direction, extreme = 0, -1, 0.0
    for value in [*values, 0.0]:
        if direction * (value - extreme) > 0:
            extreme = value
        elif abs(value - extreme) >= prominence:
            peaks += direction > 0
            direction, extreme = -direction, value
    return peaks


def spacing_warnings(series: RegularSeries) -> list[str]:
    if series.regrouped_step is not None:
        return [
            "The times are unevenly spaced, so each count was spread up to the next time and regrouped in "
            f"steps of {series.regrouped_step}."
        ]
    if series.imputed_zeros:
        return [
            f"The file lists no zeros, so {counted(series.imputed_zeros, 'missing period')} among very small "
            "counts were read as having no adopters."
        ]
    return []


def data_warnings(values: np.ndarray, curve: Curve) -> list[str]:
    warnings = []
    if gaps := int((~curve.observed).sum()):
        warnings.append(
            f"The fit skips {counted(gaps, 'period')} with no value or a negative one. The total counts "
            "what the fit expects there."
        )
    if has_fractions(values) and not curve.is_index:
        warnings.append(
            "Some values are not whole numbers, yet they were read as counts of people. If they are an "
            "index, say so with --index (in the project file: index = true)."
        )
    if curve.initial_adopters:
        warnings.append(
            f"The first period stands far above the next, so {amount(curve.initial_adopters * curve.unit)} "
            "of it is taken to have come at the very start, as pre-orders do."
        )
    return warnings


def graph_warnings(graph: Mapping[str, float], curve: Curve) -> list[str]:
    if curve.is_index or 0.5 <= graph["people"] / curve.total <= 20:
        return []
    return [
        f"The edge list has {graph['people']:,} people and the curve {curve.total:,.0f} adopters. "
        "The curve reflects the ties among those who adopt, which may be a different network."
    ]
