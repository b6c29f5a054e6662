"""Fits the sales model, unless its fit is stored, and answers a question from it."""

import logging

from diffusion.analysis import Analysis
from diffusion.generations.decisions import chance_of_passing, units_to_build
from diffusion.generations.fit import Fit, fit_model
from diffusion.generations.forecast import forecast
from diffusion.generations.scenarios import under
from diffusion.generations.summary.what_if import what_if
from diffusion.generations.variants import is_blended
from flows.project.line import Line
from flows.question import Question
from flows.steps.backtest import model_key, replays
from storage.store.fits import Arrays

log = logging.getLogger("launchcast")


def fit_line(line: Line, model: str) -> Fit:
    workspace, history = line.workspace, line.history(model)

    def sample() -> Arrays:
        log.info("Fitting %s to the sales, as of %s", model, history.as_of.date())
        return fit_model(history, model, seed=workspace.seed).to_arrays()

    workspace.used["sales"] = f"sales/{model_key(line, history, model)}"
    return Fit.from_arrays(workspace.kept(workspace.used["sales"], sample), history)


def answer(line: Line, question: Question, fit: Fit) -> Analysis:
    """The forecast, with a `what_if`, `target` and `build` among its values where they were asked for.

    Under a what-if the forecast itself stays the base one, and the decisions are those of the what-if.
    """
    past = replays(line, [fit.model]) if is_blended(fit.model) else []
    found = forecast(
        fit, generation=question.generation, horizon=question.horizon, past=past, seed=line.workspace.seed
    )
    analysis, premise = found.analysis(), ""
    if question.scenario is not None:
        _include(analysis, "what_if", what_if(found, question.scenario))
        found, premise = under(found, question.scenario), "In that what-if: "
    scope = found.generation if question.scope == "generation" else None
    if question.target is not None:
        _include(analysis, "target", chance_of_passing(found, question.target, scope), premise)
    if question.cost_over is not None and question.cost_under is not None:
        _include(
            analysis, "build", units_to_build(found, question.cost_over, question.cost_under, scope), premise
        )
    analysis.warnings = list(dict.fromkeys([*analysis.warnings, *line.warnings([fit.model])]))
    return analysis


def _include(analysis: Analysis, name: str, part: Analysis, premise: str = "") -> None:
    analysis.values[name] = part.values
    analysis.tables.update({f"{name}_{key}": table for key, table in part.tables.items()})
    analysis.sentences += [premise + part.sentences[0], *part.sentences[1:]]
    analysis.warnings += part.warnings
