"""The paper's comparison of models, and the explanation of one."""

from collections.abc import Sequence

from diffusion.analysis import Analysis
from diffusion.generations.comparison import Assessment, assess, compare_models, plan_holdout
from diffusion.generations.data.history import History
from diffusion.generations.effects import explain
from diffusion.generations.fit import Fit
from diffusion.generations.folds import Fold, check_horizon
from diffusion.generations.variants import check_model, is_blended
from flows.project.line import Line
from flows.steps.backtest import model_key, replays
from storage.store.fits import Arrays


def comparison(line: Line, models: Sequence[str], horizon: int | None = None) -> Analysis:
    horizon = check_horizon(horizon, line.calendar.period)
    holdout, calls = plan_holdout(line.records, horizon), {}
    for model in map(check_model, models):
        history = line.history(model, holdout.cutoff)
        key = model_key(line, history, holdout, model, horizon)
        calls[f"comparisons/{key}"] = (history, holdout, model, horizon, line.workspace.seed)
    found = line.workspace.kept_each("Comparing models", _assess, calls)
    past = replays(line, [model for model in models if is_blended(model)])
    return compare_models(line.history(), map(Assessment.from_arrays, found), past)


def explanation(line: Line, fit: Fit) -> Analysis:
    workspace = line.workspace
    name = f"explanations/{model_key(line, fit.history, fit.model)}"
    return workspace.kept_analysis(name, lambda: explain(fit, seed=workspace.seed))


def _assess(history: History, holdout: Fold, model: str, horizon: int, seed: int) -> Arrays:
    return assess(history, holdout, model, horizon, seed).to_arrays()
