"""What a fit means for the market, in sentences."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from diffusion.analysis import plain
from diffusion.formatting import amount, counted, ranged, share_text

CONFIDENT_WEIGHT = 0.8
# The best-connected 1% hold about 2% of the ties where everyone is alike, and 10% or more under a power law.
_FEW_HUBS, _STRONG_HUBS = 0.04, 0.08

_FAMILY_MEANINGS = {
    "gaussian": "most people have about the same number of ties",
    "uniform": "the number of ties varies evenly over a range, with no one far above it",
    "lognormal": "most people have few ties and a minority has many",
    "scale-free": "most people have few ties and a handful have very many",
}
_HUB_VERDICTS = {
    "yes": "Hubs drive this market, so reaching the best-connected people early should pay",
    "some": "Well-connected people matter in this market but do not dominate it",
    "no": "Hubs do not drive this market, so broad reach should pay better than courting influencers",
    "unclear": "The curve cannot say whether hubs drive this market",
}


def hub_verdict(top_shares: np.ndarray, applies: bool) -> str:
    """One of yes, some, no and unclear, from draws of the share of ties that the top 1% hold."""
    low, median, high = np.quantile(top_shares, [0.1, 0.5, 0.9])
    if not applies or (low < _FEW_HUBS and high > _STRONG_HUBS):
        return "unclear"
    return "yes" if median >= _STRONG_HUBS else "some" if median >= _FEW_HUBS else "no"


def people(count: float) -> str:
    return amount(round(count, 1))


def family_sentence(families: pd.DataFrame, applies: bool, strays: bool) -> str:
    best, second = families.sort_values("weight", ascending=False).head(2).itertuples()
    if not applies:
        return (
            "This curve does not meet the method's conditions (see the warnings), so it cannot tell what the "
            f"adopters' network is like. The nearest family is {best.family}; take that, and the figures "
            "below, as rough at best."
        )
    meaning = _FAMILY_MEANINGS[best.family]
    if best.weight >= CONFIDENT_WEIGHT:
        return f"The adopters' network looks {best.family} (weight {best.weight:.0%}): {meaning}."
    reason = (
        "The curve strays from every fit for stretches, so more than a network shaped it."
        if strays
        else "The curve does not settle it."
    )
    return (
        f"The adopters' network may be {best.family} (weight {best.weight:.0%}), where {meaning}, or "
        f"{second.family} ({second.weight:.0%}). {reason}"
    )


def network_sentences(estimates: Mapping[str, Any], hubs: str, strays: bool, degree_given: bool) -> list[str]:
    verdict = _HUB_VERDICTS[hubs]
    if strays and hubs != "unclear":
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
        "These ranges assume that ties fall at random. Where people form tight circles of friends, contagion "
        "reads too low and hubs look stronger than they are.",
    ]


def bass_sentence(estimates: Mapping[str, Any], r2: float, bass: Mapping[str, Any]) -> str:
    subjects = {"contagion": "contagion", "p": "outside influence", "market": "the market"}
    ratios = {name: bass["estimates"][name]["median"] / estimates[name]["median"] for name in subjects}
    gaps = [
        f"{subjects[name]} {_relative(ratio)}"
        for name, ratio in ratios.items()
        if abs(np.log(ratio)) > (0.05 if name == "market" else 0.1)
    ]
    fit = f"It explains {_explained(bass['r2'])} of the curve, against {_explained(r2)}."
    if not gaps:
        return f"A plain Bass fit, which ignores the network, tells much the same story. {fit}"
    listed = " and ".join(filter(None, [", ".join(gaps[:-1]), gaps[-1]]))
    credit = share_text(bass["estimates"]["word_of_mouth"]["median"])
    return (
        f"A plain Bass fit, which ignores the network, would put {listed}, and credit word of mouth with "
        f"{credit}. {fit}"
    )


def _explained(r2: float) -> str:
    return f"{r2:.1%}" if r2 > 0 else "none"


def _relative(ratio: float) -> str:
    if ratio >= 2:
        return f"{amount(round(ratio, 1))} times as high"
    return f"{abs(ratio - 1):.0%} {'higher' if ratio > 1 else 'lower'}"


def outlook_sentence(values: Mapping[str, Any], market: Mapping[str, float], market_given: bool) -> str:
    noun = "index points" if values["is_index"] else "adopters"
    size = (
        f"the given {people(market['median'])}"
        if market_given
        else f"about {ranged(market, people, ' in all')}"
    )
    so_far = f"{people(values['adopters'])} {noun} so far, of {size}"
    if values["finished"]:
        return f"The curve has all but run its course: {so_far}."
    ahead = f"{values['horizon']:,} more {values['period']}{'s' if values['horizon'] > 1 else ''}"
    return f"The curve is unfinished: {so_far}. In {ahead}, expect {ranged(values['to_come'], people)}."


def backtest_sentence(scores: pd.DataFrame) -> str:
    errors = scores.groupby("model")["rmse"].mean()
    own = scores[scores["model"] == "network"]
    winner = {"network": "the network model", "bass": "Bass", "last_value": "the last value"}[errors.idxmin()]
    return (
        f"Replayed from {counted(len(own), 'earlier point')}, {winner} forecast this curve best. "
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


def simulation_sentence(check: Mapping[str, Any]) -> str:
    return (
        f"Simulated person by person {counted(check['runs'], 'time')} on {check['on']}, the fit explains "
        f"{_explained(check['r2'])} of the curve, and {check['inside']:.0%} of the periods lie within the "
        "simulations' 95% range."
    )
