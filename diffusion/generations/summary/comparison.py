"""The comparison of models as tables, and its winners in sentences."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd

from diffusion.analysis import Analysis
from diffusion.errors import ModelInputError
from diffusion.formatting import amount, counted
from diffusion.generations.comparison import Assessment, tabulate
from diffusion.generations.data.history import History
from diffusion.generations.folds import Fold, FoldForecast
from diffusion.generations.summary.phrases import fold_warnings
from diffusion.generations.variants import BASELINES


def summarise_comparison(
    history: History, assessments: Iterable[Assessment], past: Iterable[FoldForecast] = ()
) -> Analysis:
    assessments = list(assessments)
    if not assessments:
        raise ModelInputError("Name at least one model to compare.")
    tables, holdout = tabulate(history, assessments, list(past)), assessments[0].forecast.fold
    table, held_out = tables["models"], tables["holdout"]
    affected: dict[str, list[str]] = {}
    for assessment in assessments:
        for warning in fold_warnings(assessment.forecast):
            affected.setdefault(warning, []).append(assessment.forecast.model)
    comparable = table[(table.model != "var") & table.loo.notna()]
    values = {
        "generation": holdout.generation,
        "cutoff": str(holdout.cutoff.date()),
        "horizon": int(held_out.period.nunique()),
        "unit": history.unit,
        "period": history.period,
        "best_holdout": _best(table, "holdout_rmse", lowest=True),
        "best_evidence": _best(comparable, "log_marginal_likelihood"),
        "best_loo": _best(comparable, "loo"),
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
        by_error: dict[str, list[str]] = {}
        for name in ("default", *BASELINES):
            if name in errors and name != best:
                by_error.setdefault(amount(errors[name]), []).append(name)
        others = [f"{' and '.join(names)} by {error}" for error, names in by_error.items()]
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
