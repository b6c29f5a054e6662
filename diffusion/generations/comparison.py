"""The paper's table of models: each is fitted and scored up to a hold-out, and tested on it."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from diffusion.analysis import Analysis
from diffusion.errors import ModelInputError
from diffusion.formatting import amount, counted
from diffusion.generations.backtest import final_quantiles
from diffusion.generations.data.history import History
from diffusion.generations.data.timeline import Timeline
from diffusion.generations.fit import fit_model
from diffusion.generations.folds import FEWEST_PERIODS, Fold, Replay, check_horizon, plan_folds, replay_of
from diffusion.generations.variants import BASELINES, COMPARED_MODELS, check_model, describe
from diffusion.scoring import rmse

_COLUMNS = ["model", "train_rmse", "holdout_rmse", "dic", "log_marginal_likelihood", "loo"]
_DETAILS = ["log_marginal_likelihood_se", "loo_se", "loo_unreliable", "observations", "description"]


@dataclass(frozen=True, eq=False)
class Assessment:
    """One model's forecast of the hold-out, and the criteria of its fit. A baseline has no criteria."""

    replay: Replay
    criteria: dict[str, float] = field(default_factory=dict)

    def to_arrays(self) -> dict[str, np.ndarray]:
        return self.replay.to_arrays() | {"criteria": np.array(json.dumps(self.criteria))}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Assessment:
        return cls(Replay.from_arrays(arrays), json.loads(str(arrays["criteria"])))


def compare(
    history: History, models: Sequence[str] = COMPARED_MODELS, *, horizon: int | None = None, seed: int = 0
) -> Analysis:
    """The whole comparison in one call, with the history's signals as they are and nothing kept."""
    holdout = plan_holdout(history, horizon)
    return compare_models(history, [assess(history, holdout, name, horizon, seed) for name in models])


def plan_holdout(history: History, horizon: int | None = None) -> Fold:
    """The latest launch with a whole horizon of sales after it, else the latest, else the last periods."""
    horizon = check_horizon(horizon, history.period)
    timeline, (folds, _) = Timeline.of(history), plan_folds(history)
    whole = [
        fold for fold in folds if int(timeline.calendar.position(fold.launch)) + horizon <= timeline.length
    ]
    if folds:
        return (whole or folds)[-1]
    known = np.flatnonzero(np.isfinite(timeline.total))
    if len(known) <= FEWEST_PERIODS:
        raise ModelInputError(
            f"Comparing models takes sales for {counted(FEWEST_PERIODS + 1, history.period)}, so that "
            f"some can be held out, and there are {len(known)}."
        )
    first = int(known[-min(horizon, len(known) // 4)])
    wave = timeline.launched_before(first) - 1
    name, cutoff = timeline.waves[wave][-1], timeline.calendar.start(first) - pd.Timedelta(days=1)
    launch = history.launches.launch[history.launches.generation == name].iloc[0]
    return Fold(name, launch, cutoff, first - int(timeline.launches[wave]))


def assess(
    history: History, holdout: Fold, model: str, horizon: int | None = None, seed: int = 0
) -> Assessment:
    """The slow step, for one model. Whatever `history` holds from after the cut-off is cut off first."""
    horizon = check_horizon(horizon, history.period)
    check_model(model)
    try:
        fit = fit_model(history.until(holdout.cutoff), model, seed=seed)
        if model in BASELINES:
            return Assessment(replay_of(fit, holdout, horizon, seed))
        from diffusion.inference.evidence import criteria

        return Assessment(replay_of(fit, holdout, horizon, seed), criteria(fit, seed))
    except ModelInputError as error:
        return Assessment(Replay(holdout, model, pd.DatetimeIndex([]), warnings=[str(error)]))


def compare_models(
    history: History, assessments: Iterable[Assessment], past: Iterable[Replay] = ()
) -> Analysis:
    """The table. Replays of launches before the hold-out, in `past`, teach the default its weights."""
    assessments, past, timeline = list(assessments), list(past), Timeline.of(history)
    if not assessments:
        raise ModelInputError("Name at least one model to compare.")
    holdout, rows, paths = assessments[0].replay.fold, [], []
    affected: dict[str, list[str]] = {}
    for assessment in assessments:
        one = assessment.replay
        row = {"model": one.model, "description": describe(one.model), **assessment.criteria}
        actual = one.outcomes(timeline)
        if (known := np.isfinite(actual)).any():
            median = np.median(final_quantiles(one, past, history), axis=0)
            row["holdout_rmse"] = rmse(actual[known], median[known])
            columns = {"model": one.model, "period": one.periods, "median": median, "actual": actual}
            paths.append(pd.DataFrame(columns)[known])
        rows.append(row)
        for warning in one.warnings:
            affected.setdefault(warning, []).append(one.model)
    table = pd.DataFrame(rows, columns=_COLUMNS + _DETAILS)
    held_out = pd.concat(paths) if paths else pd.DataFrame(columns=["model", "period", "median", "actual"])
    alike = table[(table.model != "var") & table.loo.notna()]
    values = {
        "generation": holdout.generation,
        "cutoff": str(holdout.cutoff.date()),
        "horizon": int(held_out.period.nunique()),
        "unit": history.unit,
        "period": history.period,
        "best_holdout": _best(table, "holdout_rmse", lowest=True),
        "best_evidence": _best(alike, "log_marginal_likelihood"),
        "best_loo": _best(alike, "loo"),
    }
    warnings = [f"{', '.join(models)}: {warning}" for warning, models in affected.items()]
    if table.observations.nunique() > 1:
        warnings.append(
            "var is fitted to fewer figures, so its DIC, marginal likelihood and LOO do not compare."
        )
    if len(rough := table.model[table.loo_unreliable > 0.05 * table.observations]):
        warnings.append(
            f"Single periods weigh heavily on {', '.join(rough)} (Pareto k over 0.7), so LOO is rough."
        )
    if len(rough := table.model[table.log_marginal_likelihood_se > 1]):
        warnings.append(f"The log marginal likelihood of {', '.join(rough)} may be off by more than 1.")
    tables = {"models": table, "holdout": held_out.reset_index(drop=True)}
    return Analysis(values, tables, _sentences(values, table.set_index("model"), holdout), warnings)


def _best(table: pd.DataFrame, column: str, *, lowest: bool = False) -> str | None:
    ranked = table.dropna(subset=column).sort_values(column, ascending=lowest, kind="stable")
    return next(iter(ranked.model), None)


def _sentences(values: dict, table: pd.DataFrame, holdout: Fold) -> list[str]:
    period, best = values["period"], values["best_holdout"]
    sentences = [f"Each model was fitted on what was known on {values['cutoff']}."]
    if best is not None:
        what = "that followed" if holdout.after else f"from the launch of {holdout.generation}"
        errors = table.holdout_rmse.dropna()
        others = [f"{name} by {amount(errors[name])}" for name in ("default", *BASELINES) if name in errors]
        others = [text for text in others if not text.startswith(f"{best} ")]
        sentences.append(
            f"Over the {counted(values['horizon'], period)} {what}, {best} came closest: off by "
            f"{amount(errors[best])} {values['unit']} a {period} (RMSE)"
            + "".join(f"; {text}" for text in others)
            + "."
        )
    if values["best_evidence"] is not None:
        sentences.append(
            f"On the fitted sales, the marginal likelihood favours {values['best_evidence']} and LOO favours "
            f"{values['best_loo']}. Higher is better for those two, and lower for RMSE and DIC."
        )
    sentences.append("One hold-out is thin evidence. Backtest a model on every launch before you choose it.")
    return sentences
