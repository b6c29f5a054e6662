"""Why a launch's forecast is what it is: what moved it from a typical launch, and the launches like it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from diffusion.analysis import Analysis
from diffusion.catalogue.drivers import drivers
from diffusion.catalogue.forecast import Forecast
from diffusion.errors import ModelInputError
from diffusion.formatting import amount, change_text, named

SOURCE_NAMES = {
    "attributes": "its attributes",
    "line": "its line",
    "season": "the season",
    "volume": "the number of comments",
    "topics": "their topics",
    "intent": "intent and scorn in them",
    "words": "their words",
    "signals": "signals",
    "prior": "your own prior",
    "sales": "its sales so far",
}
_EFFECT_NAMES = {
    ("attributes", "combination"): "the attributes in combination",
    ("line", "line"): "how its line has done",
    ("line", "predecessor"): "its predecessor's sales",
    ("line", "overlap"): "earlier launches of its line still on sale",
    ("line", "successors"): "later launches of its line",
    ("volume", "volume"): "comments before launch",
    ("volume", "momentum"): "comments in the last fortnight of the run-up",
    ("volume", "volume since launch"): "comments since launch",
    ("volume", "momentum since launch"): "comments in the last fortnight",
    ("market", "market"): "the market's level over time",
}
_IN_A_SENTENCE = SOURCE_NAMES | {
    "topics": "the comments' topics",
    "intent": "intent and scorn in the comments",
    "words": "the comments' words",
}
_NOTICEABLE = 0.03
_MOST_NAMED = 3


def reasons(forecast: Forecast) -> Analysis:
    """The tables `drivers` (by source), `effects` (in detail), `terms`, `analogues` and `analogue_sales`."""
    assert forecast.fit is not None
    typical, effects = drivers(forecast)
    by_source = effects.groupby("source", sort=False, as_index=False)["factor"].prod()
    by_source["label"] = by_source["source"].map(SOURCE_NAMES)
    by_source["total"] = typical * by_source["factor"].cumprod()
    effects["label"] = list(map(_label, effects["source"], effects["name"]))
    parts = [
        (c.source, term, np.exp(part)) for c in forecast.fit.contributions for term, part in c.labels.items()
    ]
    analogues, sales = _analogues(forecast)
    tables = {
        "drivers": by_source,
        "effects": effects.assign(generation=forecast.generation),
        "terms": pd.DataFrame(parts, columns=["source", "term", "factor"]),
        "analogues": analogues,
        "analogue_sales": sales,
    }
    values = {"typical_total": typical, "comment_count": round(forecast.fit.comments)}
    return Analysis(values, tables, [_moves(typical, by_source), _like(analogues)])


def summarise_explanation(forecast: Forecast, summary: Analysis) -> Analysis:
    """The reasons in a forecast's `summary`, and how much each effect matters across the catalogue."""
    if forecast.fit is None:
        raise ModelInputError(f"{forecast.model} is a baseline, and has nothing to explain. Use default.")
    spreads = (
        pd.DataFrame(
            [
                (c.source, _label(c.source, c.name), c.spread**2)
                for c in forecast.fit.contributions
                if c.spread
            ],
            columns=["source", "label", "variance"],
        )
        .groupby(["source", "label"], as_index=False)
        .sum()
    )
    importance = spreads.assign(typical_effect=np.expm1(np.sqrt(spreads["variance"]))).drop(
        columns="variance"
    )
    importance = importance.sort_values("typical_effect", ascending=False, ignore_index=True)
    why = reasons(forecast)
    leaders = [f"{row.label} ({row.typical_effect:.0%})" for row in importance.head(_MOST_NAMED).itertuples()]
    across = f"Across the catalogue, what typically moves a launch most, up or down, is {named(leaders)}."
    tables = {
        name: table
        for name, table in summary.tables.items()
        if name in {*why.tables, "comments", "total", "history"}
    }
    sentences = [summary.sentences[0], *why.sentences, *_words(why.tables["terms"]), across]
    return Analysis(summary.values, tables | {"importance": importance}, sentences, summary.warnings)


def _label(source: str, name: str) -> str:
    is_users = source in ("attributes", "signals")
    return _EFFECT_NAMES.get((source, name)) or (name if is_users else _IN_A_SENTENCE[source])


def _moves(typical: float, by_source: pd.DataFrame) -> str:
    if by_source.empty:
        return "By this age a typical launch has stopped selling."
    sizes = np.abs(np.log(by_source["factor"].clip(lower=1e-9)))
    largest = by_source.loc[sizes[sizes >= _NOTICEABLE].nlargest(_MOST_NAMED).index]
    moves = [f"{_IN_A_SENTENCE[row.source]} ({change_text(row.factor)})" for row in largest.itertuples()]
    moved = f"What moves this one most is {named(moves)}." if moves else "Nothing sets this one far apart."
    return f"A typical launch sells about {amount(typical)} in that time. {moved}"


def _like(analogues: pd.DataFrame) -> str:
    names = [
        row.generation if pd.isna(row.total) else f"{row.generation} with {amount(row.total)}"
        for row in analogues.head(_MOST_NAMED).itertuples()
    ]
    return f"The earlier launches most like it, and their sales at that age, are {named(names)}."


def _words(terms: pd.DataFrame) -> list[str]:
    words = terms[terms["source"] == "words"]
    sides = {"larger": words[words["factor"] > 1], "smaller": words[words["factor"] < 1]}
    return [
        f"Words in its comments that went with {side} launches: {', '.join(rows['term'])}."
        for side, rows in sides.items()
        if len(rows)
    ]


def _analogues(forecast: Forecast) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`total` covers the ages that are forecast, and is missing where some of them are unknown."""
    assert forecast.fit is not None
    catalogue, similar, window = forecast.catalogue, forecast.fit.analogues, forecast.age + forecast.horizon
    rows = pd.Index(catalogue.names).get_indexer(list(similar))
    sales = catalogue.sales(rows, window, catalogue.now(forecast.origin.cutoff))
    table = catalogue.launches.iloc[rows][["generation", "launch"]].reset_index(drop=True)
    table = table.assign(similarity=list(similar.values()), total=sales[:, forecast.age :].sum(axis=1))
    at, ages = np.nonzero(np.isfinite(sales))
    return table, pd.DataFrame(
        {"generation": table["generation"].to_numpy()[at], "age": ages + 1, "units": sales[at, ages]}
    )
