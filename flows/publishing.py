"""Records a run, and publishes its findings in one transaction."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import pandas as pd

from diffusion.analysis import Analysis
from flows.project.cache import library_versions
from flows.project.line import Line
from flows.project.publication import Publication, View, load_publication
from flows.project.workspace import Workspace
from storage.store import runs

# Each comment's topic shares are large, and only the dashboard's newest run needs them.
_RUNS_WITH_COMMENT_SHARES = 3


@dataclass(frozen=True)
class Findings:
    forecast: Analysis
    backtest: Analysis
    explanation: Analysis | None
    topics: Analysis | None
    views: list[View]


@contextmanager
def recorded_run(workspace: Workspace) -> Iterator[int]:
    """A new run's number. If the block fails before publishing, the run is marked as failed."""
    settings = workspace.project.for_the_record()
    run_id = runs.start_run(workspace.database, workspace.seed, settings, library_versions())
    try:
        yield run_id
    except BaseException as error:
        runs.fail_run(workspace.database, run_id, str(error) or type(error).__name__)
        raise


def publish(line: Line, run_id: int, findings: Findings) -> Publication:
    workspace, tables = line.workspace, findings.forecast.tables
    main = {kind: analysis for kind, analysis in vars(findings).items() if isinstance(analysis, Analysis)}
    results = [runs.StoredResult(kind, analysis.to_dict()) for kind, analysis in main.items()]
    for view in findings.views:
        results.append(runs.StoredResult(view.kind, view.analysis.to_dict(), view.name, view.generation))
    inputs = dict(workspace.input_hashes)
    if line.text.has_any(line.as_of):
        inputs["(stored comments)"] = line.text.content_hash(line.as_of)
    runs.publish_run(
        workspace.database,
        run_id,
        as_of=line.as_of.date(),
        inputs=inputs,
        fits=workspace.used,
        findings=results,
        forecast_rows=pd.concat(
            [table for table in (tables["total"], tables["by_generation"]) if len(table)]
        ),
    )
    _remove_old_comment_shares(workspace)
    publication = load_publication(workspace.database, run_id)
    assert publication is not None
    return publication


def _remove_old_comment_shares(workspace: Workspace) -> None:
    recent = runs.list_runs(workspace.database, status=runs.PUBLISHED, limit=4 * _RUNS_WITH_COMMENT_SHARES)
    names = [run.fits["topics"] for run in recent if "topics" in run.fits]
    workspace.fits.remove(set(names) - set(names[:_RUNS_WITH_COMMENT_SHARES]))
