"""Replays scored against what happened."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from diffusion.analysis import QUANTILES, ROW_COLUMNS, Analysis
from diffusion.formatting import amount, counted
from diffusion.generations.data.history import History
from diffusion.generations.data.timeline import Timeline
from diffusion.generations.ensemble import Blend
from diffusion.generations.folds import LEVELS, Replay, check_horizon, plan_folds, replay
from diffusion.generations.summary.phrases import BASELINE_NAMES, launches
from diffusion.generations.variants import BASELINES, is_blended
from diffusion.scoring import coverage, crps, rmse

_SCORES = ["rmse", "crps", "coverage_80", "coverage_95"]
_ROW_COLUMNS = ["model", "generation", "cutoff", *ROW_COLUMNS, "actual"]
_NOTICEABLE = 0.05
_FEW_LAUNCHES = 4
_STREAK = 3


def backtest(
    history: History,
    models: Sequence[str] = ("default",),
    *,
    horizon: int | None = None,
    after: int = 0,
    seed: int = 0,
) -> Analysis:
    """The whole backtest in one call, with the history's signals as they are and nothing kept."""
    horizon = check_horizon(horizon, history.period)
    folds, notes = plan_folds(history, after)
    names = models_to_replay(models, history.has_text)
    replays = [replay(history, fold, name, horizon, seed) for name in names for fold in folds]
    return score_backtest(history, replays, notes)


def models_to_replay(models: Sequence[str], has_text: bool) -> list[str]:
    """Those asked for, the default's twin without comments if there are any, and the baselines."""
    twin = ["default_no_text"] if has_text and "default" in models else []
    return list(dict.fromkeys([*models, *twin, *BASELINES]))


def score_backtest(history: History, replays: Iterable[Replay], notes: Sequence[str] = ()) -> Analysis:
    """Rows and scores of the line's total. The sentences are about the first model among the replays.

    A model's RMSE and CRPS are the means of its launches'; its coverage is over all its rows.
    """
    replays = list(replays)
    order = list(dict.fromkeys(one.model for one in replays))
    replays.sort(key=lambda one: (order.index(one.model), one.fold.cutoff))
    timeline = Timeline.of(history)
    tables, per_launch = [], []
    for index, one in enumerate(replays):
        actual = one.outcomes(timeline)
        known = np.isfinite(actual)
        if not known.any():
            if one.quantiles:
                replays[index] = replace(one, quantiles={}, warnings=["There are no sales to score it on."])
            continue
        quantiles = final_quantiles(one, replays, history)
        labels = {"model": one.model, "generation": one.fold.generation, "cutoff": one.fold.cutoff}
        levels = {name: quantiles[np.abs(LEVELS - level).argmin()] for name, level in QUANTILES.items()}
        columns = {"period": one.periods, "mean": quantiles.mean(axis=0), **levels, "actual": actual}
        rows = pd.DataFrame(labels | columns)[known]
        errors = {"rmse": rmse(rows.actual, rows["median"]), "crps": crps(actual, quantiles)[known].mean()}
        tables.append(rows)
        per_launch.append(labels | errors | _coverages(rows) | {"periods": len(rows)})

    rows = (
        pd.concat(tables, ignore_index=True)[_ROW_COLUMNS] if tables else pd.DataFrame(columns=_ROW_COLUMNS)
    )
    by_launch = pd.DataFrame(per_launch, columns=["model", "generation", "cutoff", *_SCORES, "periods"])
    scores = pd.DataFrame(
        [
            {"model": model, "rmse": own.rmse.mean(), "crps": own.crps.mean(), "launches": len(own)}
            | _coverages(rows[rows.model == model])
            for model, own in by_launch.groupby("model", sort=False)
        ],
        columns=["model", *_SCORES, "launches"],
    )
    lead = next((model for model in order if model in set(scores.model)), None)
    helped, on_comments = _comments(history, replays, by_launch)
    values = {
        "model": lead,
        "launches": int(by_launch.generation[by_launch.model == lead].nunique()),
        "after": replays[0].fold.after if replays else None,
        "horizon": max((len(one.periods) for one in replays), default=None),
        "unit": history.unit,
        "period": history.period,
        "measure": "in_use" if timeline.is_stock else "sales",
        "comments_helped": helped,
    }
    sentences = _verdict(values, scores, by_launch) + on_comments
    warnings = [*notes, *_gathered(replays)]
    if scores.launches.nunique() > 1:
        warnings.append("Not every model was scored on the same launches, so compare them launch by launch.")
    return Analysis(values, {"rows": rows, "scores": scores, "by_launch": by_launch}, sentences, warnings)


def final_quantiles(one: Replay, others: Iterable[Replay], history: History) -> np.ndarray:
    """A replay's forecast as it would have been given: blended, from what was known at its cut-off alone."""
    if not is_blended(one.model):
        return one.quantiles[one.model]
    earlier = [other for other in others if other.fold.cutoff < one.fold.cutoff]
    known_then = Timeline.of(history.until(one.fold.cutoff))
    return Blend.learn(earlier, one.model, known_then).combine(one.quantiles)


def _coverages(rows: pd.DataFrame) -> dict[str, float]:
    return {f"coverage_{n}": coverage(rows.actual, rows[f"lo_{n}"], rows[f"hi_{n}"]) for n in (80, 95)}


@dataclass(frozen=True)
class _Duel:
    """One model against another, on the launches that both forecast."""

    rmse: float  # the first's over the second's, less one
    crps: float
    won: pd.Series  # by launch, on RMSE

    @classmethod
    def of(cls, by_launch: pd.DataFrame, model: str, other: str) -> _Duel:
        ours, theirs = (by_launch[by_launch.model == name].set_index("cutoff") for name in (model, other))
        ours, theirs = ours.align(theirs, join="inner", axis=0)
        changes = [
            ours[s].sum() / theirs[s].sum() - 1 if theirs[s].sum() > 0 else np.inf for s in ("rmse", "crps")
        ]
        return cls(float(changes[0]), float(changes[1]), (ours.rmse < theirs.rmse).sort_index())

    @property
    def sign(self) -> int:
        """1 for a win and -1 for a loss, if the two scores agree on a noticeable difference."""
        if max(self.rmse, self.crps) < 0 and self.rmse + self.crps < -2 * _NOTICEABLE:
            return 1
        return -1 if min(self.rmse, self.crps) > 0 and self.rmse + self.crps > 2 * _NOTICEABLE else 0

    def details(self) -> str:
        rmse, crps = (
            f"{abs(change):.0%} {'lower' if change < 0 else 'higher'}" if change < 10 else "many times higher"
            for change in (self.rmse, self.crps)
        )
        text = (
            f"error was {rmse} ({crps} by CRPS, which scores the intervals too), and it came closer on "
            f"{self.won.sum()} of {launches(len(self.won))}"
        )
        streak = int((~self.won[::-1]).cummin().sum())
        return f"{text}, but on none of the last {streak}" if _STREAK <= streak < len(self.won) else text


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
        f"Replayed on {launches(count)} from {when}, {name} was typically off by "
        f"{amount(scores.rmse[model])} {values['unit']} a {period} (RMSE)."
    ]
    for baseline in BASELINES:
        if baseline != model and baseline in scores.index:
            duel = _Duel.of(by_launch, model, baseline)
            verdict = {1: "beat", 0: "was not clearly better or worse than", -1: "lost to"}[duel.sign]
            sentences.append(
                f"It {verdict} the baseline {BASELINE_NAMES[baseline]} ({baseline}, off by "
                f"{amount(scores.rmse[baseline])}): its {duel.details()}."
            )
    held = scores.coverage_80[model]
    advice = ", so allow for more than they show" if held < 0.7 else ""
    sentences.append(f"Its 80% intervals held {held:.0%} of the outcomes{advice}.")
    if count < _FEW_LAUNCHES:
        sentences.append(f"With only {launches(count)}, luck plays a large part in these scores.")
    return sentences


def _comments(
    history: History, replays: list[Replay], by_launch: pd.DataFrame
) -> tuple[bool | None, list[str]]:
    """Whether comments helped, or None if that was not tested."""
    if not history.has_text:
        return None, ["There are no comments, so they played no part."]
    informed = [one.fold.cutoff for one in replays if one.model == "default" and one.had_text]
    tested = by_launch[by_launch.cutoff.isin(informed)]
    if not {"default", "default_no_text"} <= set(tested.model):
        return None, [
            "Whether the comments help was not tested: no launch was replayed with and without them."
        ]
    duel = _Duel.of(tested, "default", "default_no_text")
    sign = duel.sign if duel.sign * (duel.won.mean() - 0.5) >= 0 else 0  # not on one lucky launch
    verdict = {1: "helped", 0: "made no clear difference", -1: "hurt"}[sign]
    return sign > 0, [f"The comments {verdict}: with them the forecast's {duel.details()}."]


def _gathered(replays: list[Replay]) -> list[str]:
    """Each replay's warnings, said once for all the launches that share them."""
    affected: dict[tuple[str, bool, str], list[str]] = {}
    for one in replays:
        for warning in one.warnings:
            affected.setdefault((one.model, bool(one.quantiles), warning), []).append(one.fold.generation)
    return [
        f"Replaying {', '.join(names)}: {warning}"
        if ran
        else f"{model} skipped {', '.join(names)}. {warning}"
        for (model, ran, warning), names in affected.items()
    ]
