"""A backtest as tables, and its verdict in sentences."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import pandas as pd

from diffusion.analysis import Analysis
from diffusion.formatting import amount, counted, past_launches
from diffusion.generations.backtest import PairedScores, score
from diffusion.generations.data.history import History
from diffusion.generations.data.timeline import Timeline
from diffusion.generations.folds import MIN_TRAINING_PERIODS, FoldForecast, candidate_folds
from diffusion.generations.summary.phrases import BASELINE_NAMES, fold_warnings
from diffusion.generations.variants import BASELINES

_FEW_LAUNCHES = 4
_STREAK = 3


def summarise_backtest(history: History, forecasts: Iterable[FoldForecast], after: int = 0) -> Analysis:
    """The tables `rows`, `scores` and `by_launch`. The sentences are about the first model with scores."""
    forecasts = list(forecasts)
    order = list(dict.fromkeys(each.model for each in forecasts))
    forecasts.sort(key=lambda each: (order.index(each.model), each.fold.cutoff))
    tables = score(history, forecasts)
    scores, by_launch = tables["scores"], tables["by_launch"]
    lead = next(iter(scores.model), None)
    helped, on_comments = _comments(history, forecasts, by_launch)
    values = {
        "model": lead,
        "launches": int(by_launch.generation[by_launch.model == lead].nunique()),
        "after": forecasts[0].fold.after if forecasts else None,
        "horizon": max((len(each.periods) for each in forecasts), default=None),
        "unit": history.unit,
        "period": history.period,
        "measure": "in_use" if history.measure == "in_use" else "sales",
        "comments_helped": helped,
    }
    warnings = [*_on_folds(history, after), *_on_forecasts(forecasts, by_launch)]
    if scores.launches.nunique() > 1:
        warnings.append("Not every model was scored on the same launches, so compare them launch by launch.")
    return Analysis(values, tables, _verdict(values, scores, by_launch) + on_comments, warnings)


def _verdict(values: dict, scores: pd.DataFrame, by_launch: pd.DataFrame) -> list[str]:
    model, count, period = values["model"], values["launches"], values["period"]
    if model is None:
        return [
            "No past launch could be replayed, so nothing shows yet how well this method forecasts this line."
        ]
    scores = scores.set_index("model")
    when = f"{counted(values['after'], period)} after launch" if values["after"] else "the day before launch"
    name = "the default forecast" if model == "default" else model
    sentences = [
        f"Replayed on {past_launches(count)} from {when}, {name} was typically off by "
        f"{amount(scores.rmse[model])} {values['unit']} a {period} (RMSE)."
    ]
    for baseline in BASELINES:
        if baseline != model and baseline in scores.index:
            paired = PairedScores.of(by_launch, model, baseline)
            verdict = {1: "beat", 0: "was not clearly better or worse than", -1: "lost to"}[paired.sign]
            sentences.append(
                f"It {verdict} the baseline {BASELINE_NAMES[baseline]} ({baseline}, off by "
                f"{amount(scores.rmse[baseline])}): its {_details(paired)}."
            )
    held = scores.coverage_80[model]
    advice = ", so allow for more than they show" if held < 0.7 else ""
    sentences.append(f"Its 80% intervals held {held:.0%} of the outcomes{advice}.")
    if count < _FEW_LAUNCHES:
        sentences.append(f"With only {past_launches(count)}, luck plays a large part in these scores.")
    return sentences


def _comments(
    history: History, forecasts: list[FoldForecast], by_launch: pd.DataFrame
) -> tuple[bool | None, list[str]]:
    """Whether comments helped, or None if that was not tested."""
    if not history.has_comments:
        return None, ["There are no comments, so they played no part."]
    informed = [each.fold.cutoff for each in forecasts if each.model == "default" and each.used_comments]
    tested = by_launch[by_launch.cutoff.isin(informed)]
    if not {"default", "default_no_text"} <= set(tested.model):
        return None, [
            "Whether the comments help was not tested: no launch was replayed with and without them."
        ]
    paired = PairedScores.of(tested, "default", "default_no_text")
    sign = paired.sign if paired.sign * (paired.won.mean() - 0.5) >= 0 else 0  # not on a single launch
    verdict = {1: "helped", 0: "made no clear difference", -1: "hurt"}[sign]
    return sign > 0, [f"The comments {verdict}: with them the forecast's {_details(paired)}."]


def _details(paired: PairedScores) -> str:
    rmse, crps = (
        f"{abs(change):.0%} {'lower' if change < 0 else 'higher'}" if change < 10 else "many times higher"
        for change in (paired.rmse, paired.crps)
    )
    text = (
        f"error was {rmse} ({crps} by CRPS, which scores the intervals too), and it came closer on "
        f"{paired.won.sum()} of {past_launches(len(paired.won))}"
    )
    streak = int((~paired.won[::-1]).cummin().sum())
    return f"{text}, but on none of the last {streak}" if _STREAK <= streak < len(paired.won) else text


def _on_folds(history: History, after: int) -> Iterator[str]:
    timeline = Timeline.of(history)
    for fold, status in candidate_folds(history, after).items():
        name, cutoff = fold.generation, fold.cutoff.date()
        if status == "no_outcome":
            yield f"{name} was not replayed: there are no sales after {cutoff} to score it on."
        elif status == "short_history":
            needed = counted(MIN_TRAINING_PERIODS, history.period)
            yield f"{name} was skipped: too little history, under {needed} of sales by {cutoff}."
        elif len(names := timeline.cohorts[timeline.cohort_of(name)]) > 1:
            yield f"{' and '.join(names)} launched together and are replayed once, as {name}."


def _on_forecasts(forecasts: list[FoldForecast], by_launch: pd.DataFrame) -> list[str]:
    """Each warning, said once for all the launches that share it."""
    scored = set(zip(by_launch.model, by_launch.cutoff, strict=True))
    affected: dict[tuple[str, bool, str], list[str]] = {}
    for each in forecasts:
        is_scored = (each.model, each.fold.cutoff) in scored
        warnings = fold_warnings(each) if is_scored or each.error else ["There are no sales to score it on."]
        for warning in warnings:
            affected.setdefault((each.model, is_scored, warning), []).append(each.fold.generation)
    return [
        f"Replaying {', '.join(names)}: {warning}"
        if is_scored
        else f"{model} skipped {', '.join(names)}. {warning}"
        for (model, is_scored, warning), names in affected.items()
    ]
