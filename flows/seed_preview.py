"""The topics that other seed words would give. Nothing is published or kept."""

from pathlib import Path

from diffusion.analysis import Analysis
from flows.project.line import Line
from flows.project.workspace import locked_workspace
from flows.steps.topics import describe
from nlp.seeds import Seeds
from storage.errors import InputError
from storage.store import runs


def preview_seeds(folder: Path, seeds: Seeds) -> Analysis:
    """With the published run's date and random seed, so that any difference comes from the seed words."""
    with locked_workspace(folder) as workspace:
        published = next(iter(runs.list_runs(workspace.database, status=runs.PUBLISHED, limit=1)), None)
        workspace.seed = published.seed if published else 0
        line = Line.load(workspace, published.as_of if published else None)
        if not line.text.has_any(line.as_of):
            raise InputError("There are no comments to try these seeds on. Add a [[comments]] entry first.")
        analysis = describe(line.text.topics(line.as_of, seeds))
        analysis.tables["launches"] = workspace.launches()[["generation", "launch"]]
        return analysis
