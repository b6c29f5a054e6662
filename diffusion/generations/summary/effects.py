"""What `explain` reports: the split of buyers and the signals' effects."""

from __future__ import annotations

import numpy as np
import pandas as pd

from diffusion.analysis import Analysis
from diffusion.calendar import default_horizon
from diffusion.formatting import counted, percentages_of_whole, signed
from diffusion.generations.effects import decompose
from diffusion.generations.fit import Fit
from diffusion.generations.summary.phrases import fit_warnings, signal_name, sources

_NEGLIGIBLE = 0.005  # of a generation's sales


def summarise_effects(fit: Fit, *, seed: int = 0) -> Analysis:
    tables = decompose(fit, seed)
    values = {
        "model": fit.model,
        "as_of": str(fit.history.as_of.date()),
        "unit": fit.history.unit,
        "period": fit.history.period,
        "signals": list(dict.fromkeys(tables["effects"].signal)),
    }
    sentences = _on_buyers(fit, tables["split"]) + _on_signals(fit, tables["effects"])
    return Analysis(values, tables, sentences, fit_warnings(fit))


def is_clear(effects: pd.DataFrame) -> pd.Series:
    """Which effects are neither negligible nor of doubtful sign."""
    return (effects.lo_95 * effects.hi_95 > 0) & (effects.share.abs() > _NEGLIGIBLE)


def ranged_shares(split: pd.DataFrame) -> list[str]:
    """Each of one generation's kinds of buyer, as its share and range."""
    shares = zip(
        percentages_of_whole(split.share.tolist()), split.share_lo_95, split.share_hi_95, strict=True
    )
    return [f"{share} ({low:.0%} to {high:.0%})" for share, low, high in shares]


def _on_buyers(fit: Fit, split: pd.DataFrame) -> list[str]:
    if split.generation.nunique() == 1:
        return ["The line has one generation so far, so all its buyers are new."]
    sentences = []
    for basis, rows in split.groupby("basis", sort=False):
        name = rows.generation.iloc[-1]
        if name == split.generation.iloc[0]:
            continue
        new, leapt, switched = ranged_shares(rows[rows.generation == name])
        first = counted(default_horizon(fit.history.period), fit.history.period)
        opening = f"Of {name}'s sales so far" if basis == "history" else f"Of {name}'s first {first} of sales"
        sentences.append(
            f"{opening}, {new} {'went' if basis == 'history' else 'should go'} to new buyers, {switched} to "
            f"switchers, who own the generation before, and {leapt} "
            "to leapfroggers, who skip that generation for this one."
        )
    return [
        *sentences,
        "Sales do not record who bought, so the model infers this split from their timing. "
        "These are 95% ranges.",
    ]


def _on_signals(fit: Fit, effects: pd.DataFrame) -> list[str]:
    sales = effects[effects.outcome == "sales"]
    used = sources(fit.design.covariates.signal_names)
    on_comments = (
        [] if "comments" in used else ["No comments went into this model, so no sales are put down to them."]
    )
    if sales.empty:
        return on_comments
    clear = sales[is_clear(sales)]
    if clear.empty:
        return [
            *on_comments,
            "No signal had a clear effect on any generation's sales: each range includes next to none.",
        ]
    clear = clear.iloc[np.argsort(-clear["median"].abs().to_numpy(), kind="stable")]
    sentences = [
        f"{'Before' if row.phase == 'pre-launch' else 'After'} launch, the largest effect of "
        f"{signal_name(row.signal)} was on the sales of "
        f"{row.generation}: {signed(row.median)} {fit.history.unit} "
        f"({signed(row.lo_95)} to {signed(row.hi_95)})."
        for row in clear.drop_duplicates(["signal", "phase"]).head(4).itertuples()
    ]
    usual = " or, for your own signals, the usual change" if "signals" in used else ""
    return [
        *on_comments,
        *sentences,
        "An effect before launch is measured against an average launch, and one after launch against "
        f"no change since the launch{usual}. They show what went with sales, which need not be what caused "
        "them.",
    ]
