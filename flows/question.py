"""What a user asks of a forecast."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from diffusion.generations.scenarios import Scenario
from diffusion.generations.variants import check_model
from flows.project.workspace import Workspace
from storage.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Question:
    """`scope` says whether the target and the costs are about the whole `line` or the `generation`."""

    generation: str | None = None
    horizon: int | None = None
    model: str = "default"
    target: float | None = None
    cost_over: float | None = None
    cost_under: float | None = None
    scope: str = "line"
    scenario: Scenario | None = None

    @classmethod
    def of(cls, workspace: Workspace, scenario: Scenario | None = None, **asked: Any) -> Question:
        """The project's `[forecast]` section, with whatever was `asked` and is not None in its place."""
        standing = workspace.project.forecast.model_dump()
        asked = {name: value for name, value in asked.items() if value is not None}
        # A standing target is meant for the standing horizon and generation.
        changed = {name for name in asked if asked[name] != standing[name]}
        if "horizon" in changed or (standing["scope"] == "generation" and "generation" in changed):
            standing["target"] = None
        question = cls(**standing | asked, scenario=scenario)
        check_model(question.model)
        if (question.cost_over is None) != (question.cost_under is None):
            raise InputError(
                "Give both --cost-over and --cost-under: the cost of one unit too many and too few."
            )
        if question.scope not in ("line", "generation"):
            raise InputError(f"The scope must be line or generation, not {question.scope!r}.")
        if question.generation is None:
            return question
        return replace(question, generation=workspace.generation(question.generation).name)
