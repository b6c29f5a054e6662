"""A catalogue's backtest, and its verdict in sentences."""

from __future__ import annotations

import pandas as pd

from diffusion.analysis import Analysis
from diffusion.catalogue.backtest import PairedErrors, log_errors
from diffusion.catalogue.fitter import Fitter
from diffusion.catalogue.refits import FEWEST_LAUNCHES
from diffusion.formatting import counted, past_launches, relative_text

BASELINE_NAMES = {"typical_launch": "'a typical launch'", "last_launch": "'same as the last launch'"}
FEW_LAUNCHES = 20


def summarise_backtest(fitter: Fitter, tables: dict[str, pd.DataFrame], after: int, lead: int) -> Analysis:
    """The sentences are about the first model with scores."""
    catalogue, scores, by_launch = fitter.catalogue, tables["scores"], tables["by_launch"]
    model = next(iter(scores["model"]), None)
    values = {
        "kind": "catalogue",
        "model": model,
        "launches": int(scores["launches"].iloc[0]) if model else 0,
        "after": after,
        "lead": lead,
        "horizon": fitter.horizon,
        "unit": catalogue.unit,
        "period": catalogue.calendar.period,
        "measure": "sales",
        "comments_helped": None,
        "comments_change": None,
    }
    if model is None:
        verdict = (
            "No past launch could be backtested, so nothing shows yet how well this method does. There are "
            f"too few earlier launches: one needs sales of its own, and {FEWEST_LAUNCHES} before it."
        )
        return Analysis(values, tables, [verdict])
    errors = log_errors(tables["launch_totals"])
    sentences = _verdict(values, scores.set_index("model"), errors)
    if short := int((by_launch["periods"][by_launch["model"] == model] < fitter.horizon).sum()):
        sentences.append(
            f"{counted(short, 'launch has', 'launches have')} sales for only part of the "
            f"{counted(fitter.horizon, catalogue.calendar.period)}. Only that part is scored."
        )
    if fitter.has_evidence:
        paired = PairedErrors.of(errors, "default", "default_no_text")
        values |= {"comments_helped": paired.sign > 0, "comments_change": paired.change}
        kinds = {"comments": fitter.comments is not None, "signals": len(catalogue.signals) > 0}
        verdict = {1: "helped", 0: "made no clear difference", -1: "hurt"}[paired.sign]
        subject = " and ".join(kind for kind, present in kinds.items() if present)
        sentences.append(f"The {subject} {verdict}: with them the forecast's {_details(paired)}.")
    else:
        sentences.append("There are no comments or signals, so they played no part.")
    return Analysis(values, tables, sentences)


def _verdict(values: dict, scores: pd.DataFrame, errors: pd.DataFrame) -> list[str]:
    model, count, period = values["model"], values["launches"], values["period"]
    when = "the day before launch" if values["lead"] == 1 else f"{values['lead']} days before launch"
    if values["after"]:
        when = f"{counted(values['after'], period)} after launch"
    name = "the default forecast" if model == "default" else model
    sentences = [
        f"Backtested on {past_launches(count)} from {when}, {name} of "
        f"{counted(values['horizon'], period)} of sales "
        f"was within a factor of {1 + scores['typical_miss'][model]:.2f} for half of them."
    ]
    for baseline, words in BASELINE_NAMES.items():
        repeats = baseline == "last_launch" and errors[baseline].equals(errors["typical_launch"])
        if baseline != model and not repeats:
            paired = PairedErrors.of(errors, model, baseline)
            verdict = {1: "beat", 0: "was not clearly better or worse than", -1: "lost to"}[paired.sign]
            sentences.append(f"It {verdict} the baseline {words}: its {_details(paired)}.")
    held = scores["total_coverage_80"][model]
    advice = ", so allow for more than they show" if held < 0.7 else ""
    sentences.append(f"Its 80% ranges held {held:.0%} of the launches' totals{advice}.")
    if count < FEW_LAUNCHES:
        sentences.append(f"With only {past_launches(count)}, luck plays a large part in these scores.")
    return sentences


def _details(paired: PairedErrors) -> str:
    return (
        f"error was {relative_text(1 + paired.change)}, and it came "
        f"closer on {paired.won} of {counted(paired.launches, 'launch', 'launches')}"
    )
