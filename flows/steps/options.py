"""What a forecast is asked for, in either kind of project, and how the answers join its analysis."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from diffusion.analysis import Analysis
from diffusion.catalogue import variants as catalogue_variants
from diffusion.decisions import Outlook, summarise_build, summarise_target
from diffusion.generations import variants as line_variants
from diffusion.scenario import Scenario
from flows.project.workspace import Workspace
from storage.errors import InputError
from storage.project.settings import Project


def model_descriptions(project: Project) -> dict[str, str]:
    """The models that this kind of project has."""
    if project.is_catalogue:
        return dict(catalogue_variants.MODELS)
    return {name: line_variants.describe(name) for name in line_variants.MODELS}


def check_model(project: Project, name: str) -> str:
    return (catalogue_variants if project.is_catalogue else line_variants).check_model(name)


@dataclass(frozen=True, kw_only=True)
class ForecastOptions:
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
    def for_project(
        cls, workspace: Workspace, scenario: Scenario | None = None, **overrides: Any
    ) -> ForecastOptions:
        """The project's `[forecast]` section, with the `overrides` that are not None in its place."""
        standing = workspace.project.forecast.model_dump()
        overrides = {name: value for name, value in overrides.items() if value is not None}
        # A standing target is meant for the standing horizon and generation.
        changed = {name for name in overrides if overrides[name] != standing[name]}
        about_one = standing["scope"] == "generation" or workspace.project.is_catalogue
        if "horizon" in changed or (about_one and "generation" in changed):
            standing["target"] = None
        options = cls(**standing | overrides, scenario=scenario)
        check_model(workspace.project, options.model)
        if (options.cost_over is None) != (options.cost_under is None):
            raise InputError(
                "Give both --cost-over and --cost-under: the cost of one unit too many and too few."
            )
        if options.scope not in ("line", "generation"):
            raise InputError(f"The scope must be line or generation, not {options.scope!r}.")
        if options.generation is None:
            return options
        return replace(options, generation=workspace.generation(options.generation).name)

    @property
    def asks_for_decisions(self) -> bool:
        return self.target is not None or self.cost_over is not None


def include_decisions(analysis: Analysis, outlook: Outlook, options: ForecastOptions) -> None:
    """Under a what-if, `outlook` is that of the what-if."""
    premise = "" if options.scenario is None else "In that what-if: "
    if options.target is not None:
        include(analysis, "target", summarise_target(outlook, options.target), premise)
    if options.cost_over is not None and options.cost_under is not None:
        include(analysis, "build", summarise_build(outlook, options.cost_over, options.cost_under), premise)


def include(analysis: Analysis, name: str, part: Analysis, premise: str = "") -> None:
    analysis.values[name] = part.values
    analysis.tables.update({f"{name}_{key}": table for key, table in part.tables.items()})
    analysis.sentences += [premise + part.sentences[0], *part.sentences[1:]]
    analysis.warnings += part.warnings
    analysis.answers += [premise + text if text == part.sentences[0] else text for text in part.answers]
