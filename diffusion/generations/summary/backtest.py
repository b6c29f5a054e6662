"""A backtest as tables, and its verdict in sentences."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import pandas as pd

from diffusion.analysis import Analysis
from diffusion.calendar import shift
from diffusion.formatting import amount, counted, past_launches, relative_text
from diffusion.generations.backtest import PairedScores, coinciding_baselines, score
from diffusion.generations.data.history import History
from diffusion.generations.data.timeline import Timeline
from diffusion.generations.folds import MIN_TRAINING_PERIODS, Fold, FoldForecast, FoldStatus, candidate_folds
from diffusion.generations.summary.phrases import MEMBER_NAMES, fold_warnings
from diffusion.generations.variants import BASELINES

FEW_LAUNCHES = 4


def summarise_backtest(
    history: History,
    forecasts: Iterable[FoldForecast],
    after: int = 0,
    *,
    lead: int = 1,
    start: pd.Timestamp | None = None,
    past: Iterable[FoldForecast] | None = None,
) -> Analysis:
    """The tables of `score`. The sentences are about the first model with scores.

    Weights are learned from the `past` folds, by default the `forecasts` themselves.
    """
    forecasts = list(forecasts)
    order = list(dict.fromkeys(each.model for each in forecasts))
    forecasts.sort(key=lambda each: (order.index(each.model), each.fold.cutoff))
    past = forecasts if past is None else list(past)
    tables = score(history, forecasts, past)
    scores, by_launch = tables["scores"], tables["by_launch"]
    first = next(iter(scores.model), None)
    helped, on_comments = _comments(history, forecasts, past, by_launch)
    values = {
        "model": first,
        "launches": int(by_launch.generation[by_launch.model == first].nunique()),
        "after": forecasts[0].fold.after if forecasts else None,
        "lead": int(lead),
        "start": None if start is None else str(start.date()),
        "horizon": max((len(each.periods) for each in forecasts), default=None),
        "unit": history.unit,
        "period": history.period,
        "measure": "in_use" if history.measure == "in_use" else "sales",
        "comments_helped": helped if history.has_comments else None,
        "signals_helped": None if history.amounts is None else helped,
    }
    folds = candidate_folds(history, after, lead, start)
    warnings = [*_on_folds(history, folds), *_on_forecasts(forecasts, by_launch, history.period)]
    if scores.launches.nunique() > 1:
        warnings.append("Not every model was scored on the same launches, so compare them launch by launch.")
    return Analysis(values, tables, _verdict(values, scores, by_launch) + on_comments, warnings)


def _verdict(values: dict, scores: pd.DataFrame, by_launch: pd.DataFrame) -> list[str]:
    model, count, period = values["model"], values["launches"], values["period"]
    if model is None:
        if values["start"]:
            return [f"No launch from {values['start']} on could be backtested. Choose an earlier date."]
        return ["No past launch could be backtested, so nothing shows yet how well this line is forecast."]
    scores = scores.set_index("model")
    when = (
        "the day before launch" if values["lead"] == 1 else f"{counted(values['lead'], 'day')} before launch"
    )
    if values["after"]:
        when = f"{counted(values['after'], period)} after launch"
    since = f" since {values['start']}," if values["start"] else ""
    name = "the default forecast" if model == "default" else model
    sentences = [
        f"Backtested on {past_launches(count)}{since} from {when}, {name} was typically off by "
        f"{amount(scores.rmse[model])} {values['unit']} a {period} (RMSE)."
    ]
    same = model not in BASELINES and coinciding_baselines(by_launch)
    for baseline in BASELINES[:1] if same else BASELINES:
        if baseline != model and baseline in scores.index:
            paired = PairedScores.of(by_launch, model, baseline)
            verdict = {1: "beat", 0: "was not clearly better or worse than", -1: "lost to"}[paired.sign]
            also = f", which here is also {MEMBER_NAMES[BASELINES[1]]}" if same else ""
            sentences.append(
                f"It {verdict} the baseline {MEMBER_NAMES[baseline]} ({baseline}, off by "
                f"{amount(scores.rmse[baseline])}){also}: its {_details(paired)}."
            )
    held = scores.coverage_80[model]
    advice = ", so allow for more than they show" if held < 0.7 else ""
    sentences.append(f"Its 80% ranges held {held:.0%} of the outcomes{advice}.")
    if count < FEW_LAUNCHES:
        sentences.append(f"With only {past_launches(count)}, luck plays a large part in these scores.")
    return sentences


def _comments(
    history: History, forecasts: list[FoldForecast], past: list[FoldForecast], by_launch: pd.DataFrame
) -> tuple[bool | None, list[str]]:
    """Whether comments and signals together helped, or None if that was not tested."""
    if not history.has_signals:
        return None, ["There are no comments, so they played no part."]
    present = {"comments": history.has_comments, "signals": history.amounts is not None}
    used = " and ".join(filter(present.__getitem__, present))
    informed = [each for each in forecasts if each.model == "default" and each.used_comments]
    tested = by_launch[by_launch.cutoff.isin([each.fold.cutoff for each in informed])]
    if not {"default", "default_no_text"} <= set(tested.model):
        return None, [
            f"Whether the {used} help was not tested: no launch was backtested with and without them."
        ]
    paired = PairedScores.of(tested, "default", "default_no_text")
    sign = _majority_sign(paired)
    if sign == 0:
        # Scored without their counterparts, the forecasts are not pooled.
        unpooled = pd.concat([score(history, informed, past)["by_launch"], tested[tested.model != "default"]])
        if _majority_sign(PairedScores.of(unpooled, "default", "default_no_text")) < 0:
            return False, [
                f"The {used} hurt when counted in full. As far as they did count, the forecast's "
                f"{_details(paired)}."
            ]
    verdict = {1: "helped", 0: "made no clear difference", -1: "hurt"}[sign]
    return sign > 0, [f"The {used} {verdict}: with them the forecast's {_details(paired)}."]


def _majority_sign(paired: PairedScores) -> int:
    """No verdict rests on a single launch."""
    return paired.sign if paired.sign * (paired.won.mean() - 0.5) >= 0 else 0


def _details(paired: PairedScores) -> str:
    rmse, crps = (relative_text(1 + change) for change in (paired.rmse, paired.crps))
    text = (
        f"error was {rmse} ({crps} by CRPS, which scores the ranges too), and it came closer on "
        f"{paired.won.sum()} of {past_launches(len(paired.won))}"
    )
    return f"{text}, but on none of the last {paired.losing_streak}" if paired.losing_streak else text


def _on_folds(history: History, folds: dict[Fold, FoldStatus]) -> Iterator[str]:
    timeline = Timeline.of(history)
    for fold, status in folds.items():
        name, cutoff = fold.generation, fold.cutoff.date()
        if status == "no_outcome":
            yield f"{name} was not backtested: there are no sales after {cutoff} to score it on."
        elif status == "short_history":
            needed = counted(MIN_TRAINING_PERIODS, history.period)
            yield f"{name} was skipped: too little history, under {needed} of sales by {cutoff}."
        elif len(names := timeline.cohorts[timeline.cohort_of(name)]) > 1:
            yield f"{' and '.join(names)} launched together and are backtested once, as {name}."


def _on_forecasts(forecasts: list[FoldForecast], by_launch: pd.DataFrame, period: str) -> list[str]:
    """Each warning, said once for all the launches that share it."""
    scored = set(zip(by_launch.model, by_launch.cutoff, strict=True))
    affected: dict[tuple[str, bool, str], list[str]] = {}
    for each in forecasts:
        is_scored = (each.model, each.fold.cutoff) in scored
        warnings = fold_warnings(each) if is_scored or each.error else ["There are no sales to score it on."]
        if is_scored and shift(each.periods[-1], period, 1) <= each.fold.launch:
            warnings.append("The horizon ends before the launch. Lengthen it, or shorten the lead.")
        for warning in warnings:
            affected.setdefault((each.model, is_scored, warning), []).append(each.fold.generation)
    said = [
        f"Backtesting {', '.join(names)}: {warning}"
        if is_scored
        else f"{model} skipped {', '.join(names)}. {warning}"
        for (model, is_scored, warning), names in affected.items()
    ]
    return list(dict.fromkeys(said))
